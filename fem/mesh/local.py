"""One rank's part of a mesh, as plain arrays.

A DOLFINx mesh takes several of MPI's two thousand communicators. So only the meshes in recent use have one, and the
others make theirs again when it is asked for.
"""

from dataclasses import dataclass
from typing import Any
from weakref import ref

import basix
import basix.ufl
import dolfinx
import numpy as np
import ufl
from mpi4py import MPI

from ..parallel import anywhere, require_communicators
from ..recent import Recent
from .arrays import shape_element

MESSAGE_TAG = 1201
_recent = Recent(32)


@dataclass(frozen=True)
class _Numbering:
    """What an index map is made from."""

    owned: int
    ghosts: np.ndarray
    owners: np.ndarray

    @classmethod
    def of(cls, index_map: Any) -> "_Numbering":
        return cls(index_map.size_local, np.array(index_map.ghosts), np.array(index_map.owners))

    def index_map(self, comm: MPI.Intracomm) -> Any:
        return dolfinx.cpp.common.IndexMap(comm, self.owned, self.ghosts, self.owners, MESSAGE_TAG)


class LocalMesh:
    """Reading an attribute never communicates. All copies of a `Mesh` with other names share one of these.

    x: the nodes, with three coordinates. cell_nodes: each cell's rows in `x`.
    cell_numbers, node_numbers: those in the input, which are the same on any number of ranks.
    """

    x: np.ndarray
    cell_numbers: np.ndarray
    node_numbers: np.ndarray
    _mesh: Any

    def __init__(self, comm: MPI.Intracomm, mesh: Any) -> None:
        topology, self._comm, self._key = mesh.topology, comm, object()
        self.shape: basix.CellType = mesh.basix_cell()
        self.cell_name, self.dim, self.degree = topology.cell_name(), topology.dim, mesh.geometry.cmaps[0].degree
        self.cell_nodes: np.ndarray = mesh.geometry.dofmaps[0]
        self.num_cells: int = topology.index_map(self.dim).size_global
        self._hold(mesh)

    @property
    def dolfinx(self) -> Any:
        """Collective, unless the mesh is in recent use."""
        if self._mesh is None:
            found = self._released()  # a function space may have kept it, and its forms need that very mesh
            self._hold(self._remade() if anywhere(self._comm, found is None) else found)
        return self._mesh

    def use(self) -> None:
        """Count the mesh among those in recent use. Collective."""
        self._hold(self.dolfinx)

    def moved(self, points: np.ndarray) -> "LocalMesh":
        """The same cells and numbers, with this rank's nodes at other points. Collective."""
        require_communicators(self._comm)
        topology = self.dolfinx.topology
        corners = np.array(topology.connectivity(self.dim, 0).array).reshape(-1, len(basix.geometry(self.shape)))
        nodes, vertices = (self.dolfinx.geometry.index_map(), self.cell_nodes), (topology.index_map(0), corners)
        numbers = self.node_numbers, self.cell_numbers
        return LocalMesh(self._comm, assembled(self._comm, self.cell_name, nodes, vertices, points, *numbers))

    def release(self) -> None:
        mesh, self._mesh = self._mesh, None
        self._released = ref(mesh)
        # Views would keep DOLFINx's objects alive.
        self.x, self.cell_numbers, self.node_numbers = map(np.array, (self.x, self.cell_numbers, self.node_numbers))
        self.cell_nodes = np.array(self.cell_nodes)
        self._nodes, self._vertices = map(_Numbering.of, (mesh.geometry.index_map(), mesh.topology.index_map(0)))
        self._corners = self.cell_nodes if self.degree == 1 else np.array(mesh.topology.connectivity(self.dim, 0).array)

    def _hold(self, mesh: Any) -> None:
        self._mesh = mesh
        self.x = mesh.geometry.x
        self.cell_numbers = mesh.topology.original_cell_index
        self.node_numbers = mesh.geometry.input_global_indices
        _recent.use(self._comm, self._key, self)

    def _remade(self) -> Any:
        require_communicators(comm := self._comm)
        nodes = self._nodes.index_map(comm)
        corners = self._corners.reshape(len(self.cell_nodes), len(basix.geometry(self.shape)))
        vertices = (nodes if self.degree == 1 else self._vertices.index_map(comm)), corners
        points = np.ascontiguousarray(self.x[:, : self.dim])
        return assembled(
            comm, self.cell_name, (nodes, self.cell_nodes), vertices, points, self.node_numbers, self.cell_numbers
        )


def assembled(
    comm: MPI.Intracomm,
    cell_name: str,
    nodes: tuple[Any, np.ndarray],
    vertices: tuple[Any, np.ndarray],
    points: np.ndarray,
    node_numbers: np.ndarray,
    cell_numbers: np.ndarray,
) -> Any:
    """The DOLFINx mesh. `nodes` and `vertices` are each an index map, and the cells in its numbers."""
    degree = 1 if nodes[1].shape[1] == vertices[1].shape[1] else 2
    topology = dolfinx.cpp.mesh.Topology(
        dolfinx.mesh.to_type(cell_name),
        vertices[0],
        dolfinx.cpp.common.IndexMap(comm, len(cell_numbers)),
        dolfinx.cpp.graph.AdjacencyList_int32(vertices[1]),
        cell_numbers,
    )
    element = dolfinx.fem.coordinate_element(shape_element(cell_name, degree))
    geometry = dolfinx.mesh.create_geometry(*nodes, element, points, node_numbers)
    domain = ufl.Mesh(basix.ufl.element("Lagrange", cell_name, degree, shape=(points.shape[1],)))
    return dolfinx.mesh.Mesh(dolfinx.cpp.mesh.Mesh_float64(comm, topology, geometry._cpp_object), domain)
