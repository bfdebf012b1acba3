"""A whole mesh on rank 0, as arrays in the numbers of its input, which are the same on any number of ranks."""

import numpy as np

from .arrays import MeshData, reference_faces
from .mesh import Mesh


def gathered(mesh: Mesh, rows: np.ndarray) -> np.ndarray:
    """All ranks' rows on rank 0, and none elsewhere."""
    return np.concatenate(mesh.comm.gather(rows) or [rows[:0]]) if mesh.comm.size > 1 else rows


def by_cell(mesh: Mesh, rows: np.ndarray) -> np.ndarray:
    """One row for each of this rank's cells, gathered in the order of `whole_mesh`."""
    return gathered(mesh, rows)[np.argsort(gathered(mesh, mesh.local.cell_numbers))]


def whole_mesh(mesh: Mesh) -> MeshData:
    """The mesh on rank 0, and an empty one elsewhere. An inner face is listed twice."""
    local = mesh.local
    cells, numbers = local.node_numbers[local.cell_nodes], gathered(mesh, local.node_numbers)
    points = np.zeros((numbers.max(initial=-1) + 1, mesh.dim))
    points[numbers] = gathered(mesh, local.x[:, : mesh.dim])
    regions = {name: gathered(mesh, local.cell_numbers[mesh.cells(name)]) for name in mesh.regions}
    boundaries = {}
    for name in mesh.boundaries:
        faces = mesh.faces(name)
        boundaries[name] = gathered(mesh, cells[faces[:, :1], reference_faces(local.cell_name)[faces[:, 1]]])
    return MeshData(points, local.cell_name, by_cell(mesh, cells), regions, boundaries)
