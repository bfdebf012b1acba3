"""Meshing a finished model until its cells fit the shapes."""

import math
from collections.abc import Mapping, Sequence

import basix
import gmsh
import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...mesh.arrays import shape_element
from ...mesh.gmsh_model import mesh_model
from ...mesh.memory import MeshTooLargeError, check_cells_here
from ...mesh.raw import RawMesh
from .bodies import Body
from .sizes import Sizes
from .survey import Face

_CAUTIONS = (1, 1.5, 2.25)  # by which cells on curved faces are made smaller, attempt by attempt
_GOOD_FIT, _POOR_FIT = 1e-3, 3e-3  # the error in a region's volume
_MESH_ADAPT = 1  # Gmsh's number for the algorithm that splits long edges


def fitted_mesh(
    dim: int,
    faces: Sequence[Face],
    regions: Mapping[str, Body],
    sizes: Mapping[str, float],
    of_faces: Mapping[int, float],
    at_points: Sequence[tuple[NDArray, float]],
) -> RawMesh:
    """The first mesh whose cells fit the curved faces. If none does, the last that could be made, with a notice."""
    of_pieces = {piece: sizes[name] for name, body in regions.items() for piece in body.pieces}
    is_curved = any(min(face.radius, *face.curves.values(), math.inf) < math.inf for face in faces)
    raw = None
    failures: list[InputError] = []
    for caution in _CAUTIONS if is_curved else _CAUTIONS[:1]:
        attempt = Sizes(dim, faces, of_pieces, of_faces, at_points, caution)
        gmsh.model.mesh.clear()
        try:
            check_cells_here(attempt.cells(), dim)
            with attempt.applied():
                raw = mesh_model(dim, 2 if is_curved else 1)
        except MeshTooLargeError as error:
            failures.append(MeshTooLargeError(f"{error} A very thin curved layer or wire needs many at any size."))
            break
        except InputError as error:
            failures.append(error)
            continue
        misfits = {name: abs(_measure(raw, name) / body.measure() - 1) for name, body in regions.items() if is_curved}
        raw.notices += [
            f"The cells of {name!r} miss the volume of its shape by {misfit:.1%}. Choose a smaller size for it."
            for name, misfit in misfits.items()
            if misfit > _POOR_FIT
        ]
        # Gmsh's usual algorithm can leave a chord right across a narrow curved face.
        bridged = [face.tag for face in faces if dim == 3 and face.radius < math.inf and _is_bridged(face)]
        for tag in bridged:
            gmsh.model.mesh.setAlgorithm(2, tag, _MESH_ADAPT)
        if not raw.notices and not bridged and max(misfits.values(), default=0) < _GOOD_FIT:
            break
    if raw is None:
        raise failures[0]
    return raw


def _is_bridged(face: Face) -> bool:
    (triangles,) = gmsh.model.mesh.getElements(2, face.tag)[1]
    return max(gmsh.model.mesh.getElementQualities(triangles, "maxEdge")) > 1.5 * face.radius


def _measure(raw: RawMesh, region: str) -> float:
    """Of a region of curved cells."""
    total = 0.0
    for block in raw.cell_blocks:
        if region in block.groups:
            points, weights = basix.make_quadrature(basix.CellType[block.shape], block.dim)
            slopes = shape_element(block.shape, 2).tabulate(1, points)[1:, :, :, 0].swapaxes(0, 1)
            nodes = raw.points[block.nodes, : block.dim]
            total += np.abs(sum(w * np.linalg.det(at @ nodes) for w, at in zip(weights, slopes, strict=True))).sum()
    return total
