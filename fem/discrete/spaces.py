"""Function spaces, and the unknown fields that live in them."""

from abc import ABC, abstractmethod
from functools import cached_property
from types import SimpleNamespace
from typing import Any
from weakref import WeakKeyDictionary, ref

import basix
import basix.ufl
import numpy as np
import ufl
from dolfinx import cpp, fem, graph, la

from ..mesh import Mesh
from ..mesh.points import Points, among, geometry_degree, node_dofs, union
from ..parallel import anywhere, global_max, global_min, require_communicators
from .cuts import cut_open


def lagrange_space(mesh: Mesh, degree: int, shape: tuple[int, ...] = ()) -> fem.FunctionSpace:
    element = _lagrange(mesh, degree, shape)
    if degree == geometry_degree(mesh):  # the nodes are numbered already, and DOLFINx's edges are slow to make
        geometry = mesh.dolfinx.geometry
        return numbered_space(mesh, element, geometry.index_map(), geometry.dofmaps[0])
    return fem.functionspace(mesh.dolfinx, element)


def numbered_space(mesh: Mesh, element: Any, index_map: Any, dofs: np.ndarray) -> fem.FunctionSpace:
    """The space in which each cell has the given nodes."""
    compiled = fem.finiteelement(mesh.dolfinx.topology.cell_type, element, np.float64)._cpp_object
    layout = cpp.fem.create_element_dof_layout(compiled, [])
    lists = graph.adjacencylist(np.ascontiguousarray(dofs, np.int32))._cpp_object
    dofmap = cpp.fem.DofMap(layout, index_map, element.block_size, lists, element.block_size)
    return fem.FunctionSpace(
        mesh.dolfinx, element, cpp.fem.FunctionSpace_float64(mesh.dolfinx._cpp_object, compiled, dofmap)
    )


class CellwiseFunction(ufl.Coefficient):
    """A function whose `x.array` is laid out as (cell, point, ...), and which is never shared between ranks."""

    def __init__(self, mesh: Mesh, element: Any) -> None:
        super().__init__(ufl.FunctionSpace(mesh.dolfinx.ufl_domain(), element))
        self.x = SimpleNamespace(array=np.zeros(len(mesh.cells()) * element.dim))


def linear_part(mesh: Mesh, function: fem.Function) -> fem.Function:
    """The linear interpolant of `function`. It shares the vector, so it never needs updating."""
    space = function.function_space
    element = _lagrange(mesh, 1, ())
    vertices = numbered_space(mesh, element, space.dofmap.index_map, space.dofmap.list[:, : element.dim])
    return fem.Function(vertices, x=function.x)


def _lagrange(mesh: Mesh, degree: int, shape: tuple[int, ...]) -> Any:
    variant = basix.LagrangeVariant.equispaced
    return basix.ufl.element("Lagrange", mesh.dolfinx.basix_cell(), degree, variant, shape=shape or None)


class Nodes:
    """A Lagrange space, whose nodes are doubled along the faces `cuts` so that its fields can jump there."""

    def __init__(self, mesh: Mesh, degree: int, shape: tuple[int, ...] = (), cuts: np.ndarray | None = None) -> None:
        self.mesh, self.degree, self.shape = mesh, degree, shape
        require_communicators(mesh.comm, 16)
        self.space = lagrange_space(mesh, degree, shape)
        self.cuts = union([] if cuts is None else [cuts])
        self._across = self.space.dofmap.list[:0]
        self.is_cut = anywhere(mesh.comm, len(self.cuts))
        if self.is_cut:
            index_map, dofs, self._across = cut_open(mesh, self.space, self.cuts)
            self.space = numbered_space(mesh, self.space.ufl_element(), index_map, dofs)
        self.dofs = self.space.dofmap.list
        self.index_map = self.space.dofmap.index_map
        self.block_size = self.space.dofmap.bs
        self.count = self.index_map.size_local + self.index_map.num_ghosts
        self.owned = self.index_map.size_local * self.block_size
        self._vectors: dict[int, la.Vector] = {}

    def across(self, faces: np.ndarray) -> np.ndarray:
        """The nodes of each face's cell, with those on the face replaced by their twins on the other side."""
        dofs = self.dofs[faces[:, 0]]
        cut = among(faces, self.cuts)
        dofs[cut] = self._across[np.searchsorted(self.cuts @ [8, 1], faces[cut] @ [8, 1])]
        return dofs

    def summed(self, dofs: np.ndarray, values: Any = 1.0) -> np.ndarray:
        """At each node, the sum over all ranks of the `values` listed for it; they may have more axes than `dofs`."""
        return self.shared(self.summed_here(dofs, values))

    def summed_here(self, dofs: np.ndarray, values: Any) -> np.ndarray:
        if np.ndim(values) == 0:
            return np.bincount(dofs.ravel(), minlength=self.count) * float(values)
        shape = np.shape(values)[dofs.ndim :]
        columns = np.broadcast_to(values, dofs.shape + shape).reshape(dofs.size, int(np.prod(shape))).T
        sums = [np.bincount(dofs.ravel(), column, self.count) for column in columns]
        return np.stack(sums, axis=-1, dtype=float).reshape(self.count, *shape)

    def averaged(self, dofs: np.ndarray, values: np.ndarray) -> np.ndarray:
        """At each node, the mean of the `values` listed for it; zero where there are none."""
        return (self.summed(dofs, values).T / np.maximum(self.summed(dofs), 1)).T

    def shared(self, local: np.ndarray, *, add: bool = True) -> np.ndarray:
        """Give every rank the sum of all ranks' values at its nodes, or without `add` the owner's value."""
        if self.mesh.comm.size == 1:
            return local
        width = int(np.prod(local.shape[1:]))
        if width not in self._vectors:
            self._vectors[width] = la.vector(self.index_map, width)
        vector = self._vectors[width]
        vector.array[:] = local.ravel()
        if add:
            vector.scatter_reverse(la.InsertMode.add)
        vector.scatter_forward()
        return vector.array.reshape(local.shape).copy()

    def assembled(self, shares: np.ndarray) -> np.ndarray:
        """A whole array from each rank's share of it, as of a residual."""
        return self.shared(shares.reshape(-1, self.block_size)).ravel()

    def with_ghosts(self, owned: np.ndarray) -> np.ndarray:
        """A whole array from its owned part."""
        padded = np.pad(owned, (0, self.count * self.block_size - len(owned)))
        return self.shared(padded.reshape(-1, self.block_size), add=False).ravel()

    def unrolled(self, dofs: np.ndarray) -> np.ndarray:
        """Places in the array of every component of the nodes `dofs`, along one more axis."""
        return dofs[..., None] * self.block_size + np.arange(self.block_size, dtype=np.int32)


class Variable(ABC):
    """What a coefficient can read of a field that is being solved for."""

    non_negative = False  # known from the data, so that users' functions need never see a negative value
    scale = 0.0  # the size of its variations, where that is known
    faces: np.ndarray | None = None  # those on which it lies, if it is no field of the volume
    is_collocated = False  # its equation at a node reads no other node of it
    absent = np.empty(0, int)  # the nodes at which it does not exist, and is held at zero

    def __init__(self) -> None:
        self._read_at: WeakKeyDictionary[Points, tuple[int, np.ndarray]] = WeakKeyDictionary()

    @property
    @abstractmethod
    def unknown(self) -> "Unknown": ...

    @property
    def change(self) -> Any:
        """In UFL: zero, with the derivative that the variable has."""
        return self.unknown.function - self.unknown.frozen

    def at(self, points: Points) -> np.ndarray:
        """The same array for as long as the field stays the same. It must not be changed in place."""
        version, kept = self.unknown.version(), self._read_at.get(points)
        if kept is None or kept[0] != version:
            kept = self._read_at[points] = version, self._read(points)
        return kept[1]

    def nodes_of(self, points: Points) -> np.ndarray:
        return self.unknown.dofs[points.cells]

    def _read(self, points: Points) -> np.ndarray:
        return self.unknown.interpolated(self.unknown.array, points)


class _Derived(Variable):
    def __init__(self, unknown: "Unknown") -> None:
        super().__init__()
        self._unknown = ref(unknown)  # a cycle would keep its communicators until the next collection

    @property
    def unknown(self) -> "Unknown":
        return self._unknown()  # type: ignore[return-value]


class _Gradient(_Derived):
    @property
    def change(self) -> Any:
        return ufl.grad(super().change)

    def _read(self, points: Points) -> np.ndarray:
        return points.gradients(self.unknown.space, self.unknown.array)


class _Beyond(_Derived):
    """The value on the other side of the faces that the points lie on."""

    def nodes_of(self, points: Points) -> np.ndarray:
        return self.unknown.across(points.faces)

    def _read(self, points: Points) -> np.ndarray:
        return points.values(self.unknown.space, self.unknown.array, self.nodes_of(points))


class Unknown(Nodes, Variable):
    """A field that is being solved for."""

    def __init__(self, name: str, unit: str, mesh: Mesh, degree: int, shape: tuple[int, ...] = (), cuts: Any = None):
        require_communicators(mesh.comm)  # for the whole solve
        Nodes.__init__(self, mesh, degree, shape, cuts)
        Variable.__init__(self)
        self.name, self.unit = name, unit
        self.function = fem.Function(self.space)
        self.array = self.function.x.array
        self.support = mesh.cells()
        self.offset = 0.0  # what is added to its values for the user
        self.gradient, self.beyond = _Gradient(self), _Beyond(self)
        self._version, self._seen = 0, b""
        self._tables: WeakKeyDictionary[Points, tuple[np.ndarray, np.ndarray]] = WeakKeyDictionary()

    @property
    def unknown(self) -> "Unknown":
        return self

    def confine(self, cells: np.ndarray) -> None:
        """Let a scalar exist only in the marked `cells`, round which it must have been cut."""
        self.support = np.flatnonzero(cells).astype(np.int32)
        self.absent = np.flatnonzero(self.summed(self.dofs[cells]) == 0)

    def confine_to_faces(self, faces: np.ndarray) -> None:
        self.faces, self.support = faces, np.unique(faces[:, 0])
        self.absent = np.flatnonzero(self.summed(node_dofs(self.mesh, self.space, faces)) == 0)

    def interpolated(self, values: np.ndarray, points: Points) -> np.ndarray:
        """Nodal `values` at `points`. What that takes is kept, for time steps ask again and again."""
        if self.shape or not len(points.cells) or not self._read_at.get(points):
            return points.values(self.space, values)
        if points not in self._tables:
            basis = points.basis(self.space)
            self._tables[points] = (
                self.dofs[points.cells].astype(np.intp),
                basis[0] if points.pattern is None else basis,
            )
        dofs, basis = self._tables[points]
        return values.take(dofs) @ basis.T if basis.ndim == 2 else np.einsum("ni,nqi->nq", values.take(dofs), basis)

    def version(self) -> int:
        """A number that changes whenever this rank's values have."""
        if (present := self.array.tobytes()) != self._seen:
            self._version, self._seen = self._version + 1, present
        return self._version

    @cached_property
    def frozen(self) -> fem.Function:
        """Equal to the field whenever a form is assembled, but left alone by differentiation."""
        return fem.Function(self.space, x=self.function.x)

    def extremes(self) -> tuple[float, float]:
        owned = self.array[: self.owned]
        if len(self.absent):
            owned = np.delete(owned, self.absent[self.absent < self.owned])
        return global_min(self.mesh.comm, owned), global_max(self.mesh.comm, owned)
