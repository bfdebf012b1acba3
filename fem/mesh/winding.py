"""Putting nodes in the order that other programs need: cells of positive volume, and faces that look outwards.

DOLFINx takes a cell either way round. To VTK and Gmsh, a mirrored one has a negative volume.
"""

import basix
import numpy as np

from .arrays import DIMENSIONS, vertex_count
from .points import lagrange
from .validity import orientations


def positive_cells(points: np.ndarray, cells: np.ndarray, cell_type: str, degree: int) -> np.ndarray:
    """`cells`, whose nodes are in Basix's order, with those mirrored that are inside out."""
    signs = orientations(points[:, : DIMENSIONS[cell_type]], cells[:, : vertex_count(cell_type)], cell_type)[0]
    return _mirrored(cells, signs < 0, cell_type, degree)


def outward_faces(points: np.ndarray, faces: np.ndarray, shape: str, degree: int, inside: np.ndarray) -> np.ndarray:
    """`faces`, each wound so that its normal points away from its row of `inside`."""
    if shape == "point":
        return faces
    dim = DIMENSIONS[shape] + 1
    corners = points[faces[:, : vertex_count(shape)], :dim]
    axes = np.concatenate([(corners.mean(axis=1) - inside[:, :dim])[:, None], corners[:, 1:dim] - corners[:, :1]], 1)
    return _mirrored(faces, np.linalg.det(axes) < 0, shape, degree)


def _mirrored(elements: np.ndarray, which: np.ndarray, shape: str, degree: int) -> np.ndarray:
    nodes = lagrange(basix.CellType[shape], degree).points
    images = 1 - nodes if shape == "interval" else nodes[:, [1, 0, *range(2, nodes.shape[1])]]
    order = np.linalg.norm(images[:, None] - nodes, axis=-1).argmin(axis=1)
    result = elements.copy()
    result[which] = elements[which][:, order]
    return result
