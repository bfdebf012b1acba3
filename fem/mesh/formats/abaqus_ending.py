"""An Abaqus deck has no closing mark, so that it is cut short shows only in what it lacks."""

import basix
import numpy as np

from ...errors import InputError
from ..arrays import reference_faces
from ..faces import face_keys
from ..raw import RawMesh, stack

_IF_WHOLE = "if it is whole, add the line *END at its end"
_SMALLEST_CAVITY = {"triangle": 4, "tetrahedron": 12}  # the faces of a square or a cube


def check_ending(keyword: str, body: str, raw: RawMesh) -> None:
    """Raise or add a notice if the deck, whose last keyword is given, seems to be cut short."""
    mid_line = not body.rstrip(" \t").endswith("\n")
    if keyword == "ELEMENT":
        used = np.zeros(len(raw.points), bool)
        for block in raw.cell_blocks:
            used[block.nodes] = True
        unused = np.count_nonzero(~used)
        if unused > (0 if mid_line else max(8, len(used) // 10)) or _has_loose_faces(raw):
            raise InputError(
                "it ends within its elements and has nodes or faces that are in no cell, so it seems to be cut short "
                f"({_IF_WHOLE})"
            )
        if unused > 2 or _has_gaps(raw):
            sign = f"{unused} nodes are in none" if unused > 2 else "there are gaps among them"
            raw.notices.append(f"The file ends within its elements and {sign}. It may be cut short ({_IF_WHOLE}).")
    if keyword in ("ELEMENT", "NODE", "NSET", "ELSET") and mid_line:
        raw.notices.append("The file ends in the middle of a line. If it is not cut short, end that line.")


def _has_loose_faces(raw: RawMesh) -> bool:
    listed = [face_keys(block.vertices) for block in raw.blocks if block.dim == raw.dim - 1]
    of_cells = (
        face_keys(block.nodes[:, face])
        for block in raw.cell_blocks
        for face in basix.topology(basix.CellType[block.shape])[-2]
    )
    return bool(listed) and not np.isin(np.concatenate(listed), np.concatenate(list(of_cells))).all()


def _has_gaps(raw: RawMesh) -> bool:
    """Whether a mesh of simplices has a surface that touches itself, or a cavity of only a few cells."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    if len({(block.shape, block.nodes.shape[1]) for block in raw.cell_blocks}) > 1:
        return False
    cells = stack(raw.cell_blocks)
    if cells.shape not in _SMALLEST_CAVITY:
        return False
    faces = cells.vertices[:, reference_faces(cells.shape)].reshape(-1, cells.dim)
    _, first, counts = np.unique(face_keys(faces), return_index=True, return_counts=True)
    outer = faces[first[counts == 1]]
    rims = np.stack([face_keys(np.delete(outer, vertex, axis=1)) for vertex in range(cells.dim)], axis=1).ravel()
    if not len(outer) or np.any(np.unique(rims, return_counts=True)[1] != 2):
        return True
    one, other = (np.argsort(rims) // cells.dim).reshape(-1, 2).T
    count, surface = connected_components(coo_array((np.ones(len(one)), (one, other)), (len(outer),) * 2), False)
    return bool(count > 1 and np.bincount(surface).min() < _SMALLEST_CAVITY[cells.shape])
