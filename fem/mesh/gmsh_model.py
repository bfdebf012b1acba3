"""Meshing a Gmsh model."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import gmsh
import numpy as np

from ..parallel import current_comm, together
from .data import MeshData, shape_element
from .memory import check_cells
from .mesh import Mesh


def generate(
    build: Callable[[], None],
    *,
    dim: int,
    scale: float | Sequence[float] = 1.0,
    order: int = 2,
    symmetry: str | None = None,
    cells: float | None = None,
) -> Mesh:
    """Mesh the Gmsh model that `build` makes on rank 0, and multiply its coordinates by `scale`."""
    if cells is not None:
        check_cells(cells, dim)
    comm, data = current_comm(), None
    with together(comm):
        if comm.rank == 0:
            with _session():
                build()
                gmsh.model.mesh.generate(dim)
                gmsh.model.mesh.setOrder(order)
                data = _extract(dim, np.broadcast_to(scale, 3)[:dim] if np.ndim(scale) == 0 else np.array(scale)[:dim])
    return Mesh.from_data(data, symmetry)


@contextmanager
def _session() -> Iterator[None]:
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    try:
        yield
    finally:
        gmsh.finalize()


def _extract(dim: int, scale: np.ndarray) -> MeshData:
    tags, xyz, _ = gmsh.model.mesh.getNodes()
    points = np.zeros((int(tags.max()) + 1, dim))
    points[tags] = xyz.reshape(-1, 3)[:, :dim] * scale
    (kind,), (numbers,), (nodes,) = gmsh.model.mesh.getElements(dim)
    name, _, order, count, local, _ = gmsh.model.mesh.getElementProperties(kind)
    cell_type = name.split()[0].lower().replace("line", "interval")
    local = local.reshape(count, -1)
    local = local if cell_type in ("triangle", "tetrahedron") else (local + 1) / 2
    ordering = np.abs(shape_element(cell_type, order).points[:, None] - local).sum(axis=2).argmin(axis=1)
    row = np.zeros(int(numbers.max()) + 1, int)
    row[numbers] = np.arange(len(numbers))
    regions, boundaries = {}, {}
    for group_dim, tag in gmsh.model.getPhysicalGroups():
        name = gmsh.model.getPhysicalName(group_dim, tag) or str(tag)
        parts = [
            gmsh.model.mesh.getElements(group_dim, e) for e in gmsh.model.getEntitiesForPhysicalGroup(group_dim, tag)
        ]
        if group_dim == dim:
            regions[name] = np.concatenate([row[part[1][0]] for part in parts])
        elif group_dim == dim - 1:
            width = gmsh.model.mesh.getElementProperties(parts[0][0][0])[5]
            boundaries[name] = np.concatenate(
                [part[2][0].reshape(len(part[1][0]), -1)[:, :width] for part in parts if len(part[0])]
            )
    return MeshData(points, cell_type, nodes.reshape(-1, count)[:, ordering].astype(np.int64), regions, boundaries)
