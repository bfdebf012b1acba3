"""Faces as flat pieces, for a ray tracer."""

import basix
import numpy as np

from .mesh import Mesh
from .points import lattice, quadrature
from .rays import Facets

_FLAT = 1e-7  # of a face's size


def flat_pieces(mesh: Mesh, faces: np.ndarray, numbers: np.ndarray, divisions: int) -> Facets:
    """All ranks' `faces`, under their `numbers`. A curved one is cut into `divisions` along each edge."""
    outward = np.pad(quadrature(mesh, faces, 1).normals[:, 0], [(0, 0), (0, 3 - mesh.dim)])
    is_curved, parts = _is_curved(mesh, faces), []
    for chosen, count in ((~is_curved, 1), (is_curved, divisions)):
        pieces = _simplices(mesh, count)
        corners = lattice(mesh, faces[chosen], count).x[:, pieces].reshape(-1, mesh.dim, 3)
        rows = np.repeat(np.flatnonzero(chosen), len(pieces))
        is_reversed = np.sum(Facets(corners, rows).normals * outward[rows], axis=1) < 0
        corners[is_reversed] = corners[is_reversed, ::-1]
        parts += mesh.comm.allgather((corners, numbers[rows]))
    corners, face = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.argsort(face, kind="stable")
    if mesh.symmetry:  # the axis is no surface
        order = order[corners[order, :, 0].any(axis=1)]
    return Facets(corners[order], face[order])


def _is_curved(mesh: Mesh, faces: np.ndarray) -> np.ndarray:
    """Whether it is bent, or has a bent edge."""
    x, grid = lattice(mesh, faces, 2).x, _grid(mesh, 2)
    affine = np.column_stack([np.ones(len(grid)), grid])
    x = x - x[:, :1]
    return np.abs(x - affine @ np.linalg.pinv(affine) @ x).max(axis=(1, 2)) > _FLAT * np.abs(x).max(axis=(1, 2))


def _grid(mesh: Mesh, divisions: int) -> np.ndarray:
    """The points of a face's lattice, in whole numbers."""
    shape = basix.cell.subentity_types(mesh.local.shape)[mesh.dim - 1][0]
    return np.rint(divisions * basix.create_lattice(shape, divisions, basix.LatticeType.equispaced, True)).astype(int)


def _simplices(mesh: Mesh, divisions: int) -> np.ndarray:
    """The segments or triangles between the points of a face's lattice."""
    grid = _grid(mesh, divisions)
    place = {tuple(point): index for index, point in enumerate(grid)}
    steps = [[[0], [1]]] if mesh.dim == 2 else [[[0, 0], [1, 0], [0, 1]], [[1, 0], [1, 1], [0, 1]]]
    found = [[place.get(tuple(point + step), -1) for step in simplex] for point in grid for simplex in steps]
    return np.array([corners for corners in found if min(corners) >= 0])
