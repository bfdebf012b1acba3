"""What `nusselt inspect` tells of a mesh."""

from dataclasses import dataclass

import numpy as np

from ..parallel import global_max, global_min, global_sum
from .arrays import reference_entities, vertex_count
from .exchange import bounding_box
from .faces import face_vertices
from .mesh import Mesh
from .points import among
from .validity import shape_quality


@dataclass(frozen=True)
class NamedPart:
    """A region or a boundary.

    kind: "region", "boundary", or "inner surface" if any of its faces has cells on both sides.
    count: its cells or faces.
    measure: its volume or area in metres to the power `length_power`.
    bounds: the box round it in metres, shape (2, dim).
    """

    name: str
    kind: str
    count: int
    measure: float
    length_power: int
    bounds: np.ndarray


@dataclass(frozen=True)
class Summary:
    """A mesh in numbers, the same on every rank.

    bounds, edge_lengths: the least and the greatest, in metres.
    worst_quality, mean_quality: 1 for a regular cell, and near 0 for a flat or stretched one.
    unnamed_faces: how many outer faces are in no boundary.
    """

    dim: int
    symmetry: str | None
    cell_type: str
    order: int
    cells: int
    nodes: int
    bounds: np.ndarray
    edge_lengths: tuple[float, float]
    worst_quality: float
    mean_quality: float
    parts: tuple[NamedPart, ...]
    unnamed_faces: int


def summarise(mesh: Mesh) -> Summary:
    """Measure the mesh and each of its names. Collective."""
    comm, geometry, cell_type = mesh.comm, mesh.dolfinx.geometry, mesh.dolfinx.topology.cell_name()
    cells = geometry.dofmaps[0]
    ends = (geometry.x[cells[:, start]] - geometry.x[cells[:, end]] for start, end in reference_entities(cell_type, 1))
    lengths = np.concatenate([np.linalg.norm(edge, axis=1) for edge in ends])
    quality = shape_quality(mesh.dolfinx)
    unnamed = mesh.outer_faces()
    for name in mesh.boundaries:
        unnamed = unnamed[~among(unnamed, mesh.faces(name))]
    return Summary(
        dim=mesh.dim,
        symmetry=mesh.symmetry,
        cell_type=cell_type,
        order=1 if cells.shape[1] == vertex_count(cell_type) else 2,
        cells=mesh.num_cells,
        nodes=geometry.index_map().size_global,
        bounds=mesh.bounds,
        edge_lengths=(global_min(comm, lengths), global_max(comm, lengths)),
        worst_quality=global_min(comm, quality),
        mean_quality=float(global_sum(comm, quality.sum())) / mesh.num_cells,
        parts=(*(_region(mesh, name) for name in mesh.regions), *(_boundary(mesh, name) for name in mesh.boundaries)),
        unnamed_faces=global_sum(comm, len(unnamed)),
    )


def _region(mesh: Mesh, name: str) -> NamedPart:
    cells = mesh.cells(name)
    bounds = _bounds(mesh, mesh.dolfinx.geometry.dofmaps[0][cells])
    return NamedPart(
        name, "region", global_sum(mesh.comm, len(cells)), mesh.measure(region=name), _body_dim(mesh), bounds
    )


def _boundary(mesh: Mesh, name: str) -> NamedPart:
    faces = mesh.faces(name)
    sides, inner = global_sum(mesh.comm, len(faces)), global_sum(mesh.comm, int(mesh.inner(name).sum()))
    kind, bounds = "inner surface" if inner else "boundary", _bounds(mesh, face_vertices(mesh.dolfinx, faces))
    return NamedPart(name, kind, sides - inner // 2, mesh.measure(boundary=name), _body_dim(mesh) - 1, bounds)


def _bounds(mesh: Mesh, nodes: np.ndarray) -> np.ndarray:
    return bounding_box(mesh.comm, mesh.dolfinx.geometry.x[nodes.ravel(), : mesh.dim])


def _body_dim(mesh: Mesh) -> int:
    """A plane mesh is measured as it is drawn, and a cylindrical one for each metre of its length."""
    return {None: mesh.dim, "cylindrical": 2}.get(mesh.symmetry, 3)
