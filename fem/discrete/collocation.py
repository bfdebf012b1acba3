"""Terms that are evaluated at nodes and interpolated from there.

A field that nothing transports obeys an ordinary differential equation at each node. Every equation that trades with it
takes the interpolant of those very rates. So the trade is conserved, and a fast reaction that is at rest at the nodes
is at rest in between.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import partial
from types import SimpleNamespace
from typing import Any

import basix
import basix.ufl
import numpy as np
import ufl

from ..mesh import Mesh
from ..mesh.points import Points, centres, face_nodes, lagrange, node_dofs, nodes
from ..physics.regional import Regional
from ..physics.terms import Formula, Reading
from .assembly import ArrayBlock, Form
from .rates import sampled_term
from .sampling import Fields, Readings, SampledTerm, Sampler
from .spaces import CellwiseFunction, Unknown

_INSET = 1e-11  # nodes are read this far inside their cell, so that a jump along faces is seen from both sides


class Interpolated(Sampler):
    """At `points`, the interpolant of `source`, which is the term at the nodes of the field `host`."""

    def __init__(self, term: Formula, points: Points, fields: Fields, host: Unknown) -> None:
        self.term, self.host = term, host
        entities = points.faces if points.on_faces else points.cells
        self.dofs = node_dofs(host.mesh, host.space, entities)
        self.source = sampled_term(term, _node_points(points, host.degree), fields)
        self.own, self.is_linear, self.sampled = self.source.own, self.source.is_linear, list(self.source.sampled)
        super().__init__(points, self.source.variables, is_timed=self.source.is_timed, supply=True)
        self.shapes = points.shape_functions(host.degree)  # (cell, point, node)
        if points.on_faces:
            on_face = face_nodes(host.mesh, host.degree)[points.faces[:, 1]]
            self.shapes = np.take_along_axis(self.shapes, on_face[:, None, :], axis=2)
        else:
            self._volumes = centres(host.mesh, points.cells).weights.sum(axis=1, keepdims=True)
            self.node_volumes = host.summed(self.dofs, np.broadcast_to(self._volumes, self.dofs.shape)) + 1e-300

    def __call__(self, time: float, *, strict: bool = False, instead: Readings | None = None) -> np.ndarray:
        values = self.nodal(self.source(time, strict=strict))
        if self.points.on_faces:
            return np.einsum("nqk,nk->nq", self.shapes, values)
        return self.points.interpolated(self.host.degree, values[..., None])[..., 0]

    def nodal(self, values: np.ndarray) -> np.ndarray:
        """For each cell's nodes. In the volume, cells that disagree on a node all take their mean."""
        values = np.broadcast_to(values, self.dofs.shape)
        return values if self.points.on_faces else self.at_nodes(values)[self.dofs]

    def at_nodes(self, values: np.ndarray) -> np.ndarray:
        weighted = np.broadcast_to(self._volumes * values, self.dofs.shape)
        return self.host.summed(self.dofs, weighted) / self.node_volumes

    def _compute(self, time: float, readings: Readings, strict: bool) -> np.ndarray:
        raise NotImplementedError("it is read through its source")


class CellMoments:
    """Assembles `form(test, shape)` in each cell, for each test function and each shape function of two degrees."""

    def __init__(
        self, mesh: Mesh, cells: np.ndarray, test_degree: int, degree: int, form: Callable[..., ufl.Form]
    ) -> None:
        even = basix.LagrangeVariant.equispaced
        tests, shapes = (
            basix.ufl.element("Lagrange", mesh.dolfinx.basix_cell(), each, even, discontinuous=True)
            for each in (test_degree, degree)
        )
        space: Any = ufl.FunctionSpace(mesh.dolfinx.ufl_domain(), tests)
        space.dofmap = SimpleNamespace(list=np.arange(len(cells) * tests.dim).reshape(-1, tests.dim))
        self._function, self._shape = CellwiseFunction(mesh, shapes), (shapes.dim, len(cells), tests.dim)
        self._form = Form(mesh, form(ufl.TestFunction(space), self._function), cells)

    def __call__(self) -> np.ndarray:
        """(cell, test function, shape function)"""
        moments = np.zeros(self._shape)
        for unit, part in zip(np.eye(len(moments)), moments, strict=True):
            self._function.x.array.reshape(-1, len(unit))[:] = unit
            self._form.add_to_vector(part)
        return np.moveaxis(moments, 0, -1)


def sampled_supply(term: Formula, points: Points, fields: Fields) -> SampledTerm | Interpolated:
    """At the nodes of a collocated field if it feeds or reads one, and else at `points` themselves."""
    involved = _involved(term, fields)
    if term.rate is None and fields.own:
        involved.append(fields.own)
    hosts = [each for each in involved if (each.faces is not None if points.on_faces else each.is_collocated)]
    if not hosts or any(isinstance(each, Reading) and each.kind != "value" for each in term.inputs.values()):
        return sampled_term(term, points, fields)
    return Interpolated(term, points, fields, max(hosts, key=lambda host: (host.degree, host.name)))


def slope_blocks(
    row: Unknown, terms: list[Interpolated], columns: Collection[Unknown], tests: Callable[[], np.ndarray]
) -> Iterator[ArrayBlock]:
    """The derivatives of minus `terms`, which have the same nodes.

    `tests` gives the integrals (cell, i, k) of the row's i-th test function times the k-th shape function of those.
    """

    def entries(column: Unknown, time: float) -> np.ndarray:
        found = tests() * -nodal_slopes(terms, column, time)[:, None, :]
        at_nodes = terms[0].source.points
        return (
            found
            if column.degree == terms[0].host.degree and not at_nodes.on_faces
            else found @ at_nodes.basis(column.space)
        )

    for column in (column for column in columns if any(column in term.variables for term in terms)):
        cells = terms[0].points.cells
        yield ArrayBlock(row, column, row.dofs[cells], column.dofs[cells], partial(entries, column))


def nodal_slopes(terms: list[Interpolated], column: Unknown, time: float) -> np.ndarray:
    slopes = [term.source.slopes(time, [column])[column] for term in terms if column in term.variables]
    return terms[0].nodal(sum(slopes[1:], slopes[0]))


def _involved(term: Formula, fields: Fields) -> list[Unknown]:
    if term.rate:
        fields = fields.common.fields
        return [*(fields.others[name] for name in term.rate.changes), *_involved(term.rate, fields)]
    found = []
    for given in term.inputs.values():
        if isinstance(given, Formula):
            found += _involved(given, fields)
        elif isinstance(given, Regional):
            found += [fields[name] for name in sorted(given.arguments & set(fields))]
        elif isinstance(given, Reading):
            found.append(fields.variable(given, term.name).unknown)
    return found


def _node_points(points: Points, degree: int) -> Points:
    """The nodes of the cells or faces of `points`, with the weights that integrate their interpolant."""
    mesh = points.mesh
    found = nodes(mesh, points.faces if points.on_faces else points.cells, degree)
    shape = mesh.local.shape
    if points.on_faces and mesh.dim == 1:
        return replace(found, rule=np.ones(1))
    shape = basix.cell.subentity_types(shape)[mesh.dim - 1][0] if points.on_faces else shape
    places, weights = basix.make_quadrature(shape, degree)
    rule = weights @ lagrange(shape, degree).tabulate(0, places)[0, ..., 0]
    inward = found.reference.mean(axis=1, keepdims=True) - found.reference
    return Points(mesh, found.cells, found.reference + _INSET * inward, found.pattern, rule, found.on_faces)
