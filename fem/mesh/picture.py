"""A mesh and its names as the arrays that `plotting` draws."""

from typing import TYPE_CHECKING

import numpy as np

from ..plotting import Grid, PartsJob
from .arrays import reference_faces, vertex_count

if TYPE_CHECKING:
    from .mesh import Mesh

# VTK's straight cells, and the order of their vertices in Basix's numbering.
_VTK_CELLS = {
    (0, 1): (1, [0]),
    (1, 2): (3, [0, 1]),
    (2, 3): (5, [0, 1, 2]),
    (2, 4): (9, [0, 1, 3, 2]),
    (3, 4): (10, [0, 1, 2, 3]),
    (3, 8): (12, [0, 1, 3, 2, 4, 5, 7, 6]),
}


def parts_job(mesh: "Mesh") -> PartsJob:
    """Collective."""
    shape, geometry = mesh.dolfinx.topology.cell_name(), mesh.dolfinx.geometry
    corners = geometry.dofmaps[0][:, : vertex_count(shape)]

    def gathered(nodes: np.ndarray, dim: int) -> Grid:
        used, local = np.unique(nodes, return_inverse=True)
        shares = mesh.comm.allgather((geometry.x[used], local.reshape(nodes.shape)))
        starts = np.cumsum([0] + [len(points) for points, _ in shares])
        kind, order = _VTK_CELLS[dim, nodes.shape[1]]
        cells = np.vstack([rows + start for (_, rows), start in zip(shares, starts, strict=False)])[:, order]
        # Ranks share points, and cells that did not would show the cuts between ranks as surfaces.
        points, merged = np.unique(np.vstack([points for points, _ in shares]), axis=0, return_inverse=True)
        return Grid(points, merged.ravel()[cells], kind)

    parts = {f"region {name}": gathered(corners[mesh.cells(name)], mesh.dim) for name in mesh.regions}
    for name in mesh.boundaries:
        cells, facets = mesh.faces(name).T
        parts[f"boundary {name}"] = gathered(corners[cells[:, None], reference_faces(shape)[facets]], mesh.dim - 1)
    return PartsJob(gathered(corners, mesh.dim), mesh.dim, parts)
