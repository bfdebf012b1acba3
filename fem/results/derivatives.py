"""The derivative of each number that a steady state gives, by the nodal values of its fields."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..discrete.row_sums import RowSum, add_flux_slopes
from ..discrete.sampling import Sampled
from ..discrete.spaces import Unknown
from ..discrete.surfaces import surface_points
from ..discrete.transport import TransportEquation
from ..mesh.points import Points, among, node_dofs, nodes, quadrature, union
from ..parallel import anywhere, global_max, global_min, global_sum
from .flows import meter_of
from .formulas import Formula, Nodal, just_inside

if TYPE_CHECKING:
    from .field import Field
    from .lines import Line
    from .sections import Section
    from .state import State

_STEP = 1e-6  # of a field's range


class Derivative:
    """It is added up answer by answer, and each rank holds its own share.

    `by_values`: for each field by name, the derivative by each entry of its array.
    `at_points`: the magnitude of the part of that which comes from values at points.
    `lifts`: where the goal has a reaction in it, the weights of that on the rows of each cell, (cell, node, component).
    """

    def __init__(self, state: State, fluxes: list[tuple[Nodal, str]]) -> None:
        self.state, self.mesh, self.system = state, state.mesh, state._system
        self.system.assign(state._frame.values)
        for equation in self.system.equations:
            equation.update(0.0, slopes=True)
        self.rows = {unknown: np.zeros(len(unknown.array)) for unknown in self.system.unknowns}
        self.lifts: dict[str, np.ndarray] = {}
        self.at_points: dict[str, np.ndarray] = {}
        self._fluxes = {formula: (name, np.zeros(formula.values.size)) for formula, name in fluxes}
        self._leaves: dict[Any, np.ndarray] = {state.fields[u.name]._formula: row for u, row in self.rows.items()}
        self._leaves |= {formula: row for formula, (_, row) in self._fluxes.items()}

    def by_values(self) -> dict[str, np.ndarray]:
        self.add_fluxes()
        return {unknown.name: row for unknown, row in self.rows.items()}

    def add_fluxes(self) -> None:
        """Pass on to the fields what has been gathered for the nodal values of their fluxes."""
        for formula, (name, row) in self._fluxes.items():
            weights = row.reshape(*formula.dofs.shape, self.mesh.dim)
            cells = np.flatnonzero(weights.any(axis=(1, 2)))
            points = just_inside(nodes(self.mesh, cells, formula.degree))
            self.add_flux(self.system.scalars[name], points, weights[cells])
            row[:] = 0

    def add_reading(self, formula: Formula, points: Points, weights: np.ndarray) -> None:
        """That of the sum of `weights` times the formula at `points`."""
        for leaf, row in self._leaves.items():
            width = int(np.prod(leaf.shape))
            if leaf is formula:
                slopes = np.einsum(
                    "nqc,nqi->nic", weights.reshape(*points.shape, width), points.shape_functions(leaf.degree)
                )
            elif (slopes := _by_differences(formula, leaf, points, weights)) is None:
                continue
            places = leaf.dofs[points.cells][..., None] * width + np.arange(width)
            row += np.bincount(places.ravel(), slopes.ravel(), len(row))

    def add_values(self, unknown: Unknown, points: Points, weights: np.ndarray) -> None:
        if unknown in self.rows:
            self.add_reading(self.state.fields[unknown.name]._formula, points, weights)

    def add_flux(self, equation: TransportEquation, points: Points, weights: np.ndarray) -> None:
        """That of the sum of `weights` times the flux -K grad u + u drift. The drift is taken as given."""
        unknown, sampled = equation.unknown, equation.conductivity.sampled
        conductivity = Sampled(sampled.value, points, sampled.fields)
        gradient = points.gradients(unknown.space, unknown.array)
        self.add_gradients(unknown, points, -_times(conductivity(0.0), weights))
        for variable, slope in conductivity.slopes(0.0).items():
            self.add_values(variable.unknown, points, -np.sum(weights * _times(slope, gradient), axis=-1))
        if equation.drift:
            self.add_values(unknown, points, np.sum(weights * equation.drift.at(points, 0.0), axis=-1))

    def add_gradients(self, unknown: Unknown, points: Points, weights: np.ndarray) -> None:
        slopes = np.einsum("nq...d,nqid->ni...", weights, points.basis_gradients(unknown.space))
        self.rows[unknown] += unknown.summed_here(unknown.dofs[points.cells], slopes).ravel()

    def add_reaction(self, equation: Any, weights: np.ndarray, cells: np.ndarray | None = None) -> None:
        """That of the volume's share in the rows of the residual, summed with `weights` (node, component)."""
        unknown = equation.unknowns[0]
        RowSum(equation, weights.ravel(), cells).add_volume_slopes(0.0, self.rows, {})
        lift = self.lifts.setdefault(unknown.name, np.zeros((*unknown.dofs.shape, unknown.block_size)))
        cells = equation.cells if cells is None else cells
        lift[cells] += weights[unknown.dofs[cells]]


def at_points(derivative: Derivative, slope: np.ndarray, field: Field, x: np.ndarray, region: str | None) -> None:
    points, rows = field._probes.located(x, region)
    derivative.add_fluxes()
    before = {unknown: row.copy() for unknown, row in derivative.rows.items()}
    derivative.add_reading(field._formula, points, slope.reshape(len(x), 1, *field._formula.shape)[rows])
    derivative.add_fluxes()
    for unknown, row in derivative.rows.items():
        derivative.at_points[unknown.name] = derivative.at_points.get(unknown.name, 0) + np.abs(row - before[unknown])


def along(derivative: Derivative, slope: np.ndarray, field: Field, line: Line, places: np.ndarray) -> None:
    at_points(derivative, slope, field, line.at(places), line.region)


def crossing(derivative: Derivative, slope: np.ndarray, field: Field, line: Line, distance: float) -> None:
    scalar = field.magnitude() if field._formula.shape else field
    places = np.clip(distance / line.length + np.array([-1e-6, 1e-6]), 0, 1)
    rise = np.diff(line.values(scalar._formula, places))[0] / (np.diff(places)[0] * line.length)
    along(derivative, -slope / (rise or np.inf), scalar, line, places.mean(keepdims=True))


def integral(derivative: Derivative, slope: np.ndarray, field: Field, kind: str, name: str | None) -> None:
    points, weights = field._probes.rule(kind, name, field._formula.degree + (not field._formula.is_polynomial))
    derivative.add_reading(field._formula, points, np.multiply.outer(weights, slope))


def extreme(derivative: Derivative, slope: np.ndarray, field: Field, sign: int, where: tuple[Any, ...]) -> None:
    """The place of a smooth extreme moves, but to first order that does not change its value."""
    x = np.zeros((1, 3))
    x[0, : field.mesh.dim] = field._greatest(sign, where[0], where[1], where[2], locate=True)[1]
    kind, name = field.mesh.resolve(where[0], region=where[1], boundary=where[2])
    scalar = field.magnitude() if field._formula.shape else field
    at_points(derivative, slope, scalar, x, name if kind == "region" else None)


def measure_above(derivative: Derivative, slope: np.ndarray, field: Field, level: float, entities: np.ndarray) -> None:
    """The surface at that level is spread over the cells that it cuts, so this is right only as they get small."""
    mesh, formula = field.mesh, field._scalar
    values = formula(nodes(mesh, entities, formula.degree))
    widths = 0.3 * np.ptp(values, axis=1)
    near = (values.min(axis=1) - widths < level) & (level < values.max(axis=1) + widths)
    points, widths = quadrature(mesh, entities[near], 8), widths[near, None]
    density = np.maximum(1 - np.abs(formula(points) - level) / widths, 0) / widths
    shares = field._probes.shares(entities)[near, None]
    derivative.add_reading(formula, points, slope * shares * points.weights * density)


def flow(derivative: Derivative, slope: np.ndarray, name: str, faces: np.ndarray, into: str | None) -> None:
    equation = derivative.system.scalars[name]
    meter = meter_of(equation, into)
    held, known = (meter.faces, meter.known) if into is None else (meter.held_inside, meter.known_inside)
    unknown, points = equation.unknown, surface_points(equation.unknown, union([held]))
    counted = slope * among(points.faces, faces)
    for sides in equation.periodicity.sides:  # a pair is made to add up to zero
        pair = among(points.faces, union(sides))
        areas = points.weights.sum(axis=1) * pair
        counted = counted - pair * global_sum(unknown.mesh.comm, areas @ counted) / global_sum(
            unknown.mesh.comm, areas.sum()
        )
    shares, surplus = _shares(unknown, points, counted)
    if unknown.faces is None:
        derivative.add_flux(equation, points, -surplus[..., None] * points.normals)
    derivative.add_reaction(equation, shares[:, None], meter.region)
    weights = {
        flux: rows[:, None]
        * (slope * among(flux.points.faces, faces)[:, None] - flux.points.values(flux.unknown.space, shares))
        for flux, rows in zip(equation.fluxes, known, strict=True)
    }
    add_flux_slopes(equation, 0.0, weights, derivative.rows)  # type: ignore[arg-type]


def flow_through(derivative: Derivative, slope: np.ndarray, name: str, cut: Section) -> None:
    derivative.add_flux(derivative.system.scalars[name], cut.points, slope * cut.weights[..., None] * cut.normals)


def volume_flow(derivative: Derivative, slope: np.ndarray, through: Section | np.ndarray) -> None:
    velocity = derivative.system.unknowns[0]
    if isinstance(through, np.ndarray):
        points = surface_points(velocity, through)
        derivative.add_values(velocity, points, -slope * points.weights[..., None] * points.normals)
    else:
        derivative.add_values(velocity, through.points, slope * through.weights[..., None] * through.normals)


def force(derivative: Derivative, slope: np.ndarray, faces: np.ndarray) -> None:
    equation = derivative.system.flow
    assert equation is not None
    slope = slope * (np.arange(len(slope)) > 0) if derivative.mesh.symmetry else slope
    velocity, points = equation.velocity, surface_points(equation.velocity, equation.boundary.faces)
    shares, surplus = _shares(velocity, points, 1.0 * among(points.faces, faces))
    derivative.add_reaction(equation, -np.outer(shares, slope))
    viscosity = Sampled(equation.viscosity.sampled.value, points, equation.viscosity.sampled.fields)
    dyads = -surplus[..., None, None] * slope[:, None] * points.normals[..., None, :]
    dyads, gradient = dyads + dyads.swapaxes(2, 3), points.gradients(velocity.space, velocity.array)
    derivative.add_gradients(velocity, points, viscosity(0.0)[..., None, None] * dyads)
    derivative.add_values(equation.pressure, points, surplus * (points.normals @ slope))
    for variable, change in viscosity.slopes(0.0).items():
        derivative.add_values(variable.unknown, points, change * np.sum(dyads * gradient, axis=(2, 3)))


def bulk_value(derivative: Derivative, slope: np.ndarray, name: str, cut: Section, value: float) -> None:
    equation, points = derivative.system.scalars[name], cut.points
    passing = cut.weights * np.sum(equation.velocity_at(points, 0.0) * cut.normals, axis=-1)
    carried = passing * equation.carrying.sampled.at(points, 0.0)
    slope = slope / global_sum(derivative.mesh.comm, carried.sum())
    derivative.add_values(equation.unknown, points, slope * carried)
    for velocity in equation.carriers:
        surplus = cut.weights * equation.carried_at(points, 0.0, value)
        derivative.add_values(velocity, points, slope * surplus[..., None] * cut.normals)


def content(derivative: Derivative, slope: np.ndarray, name: str) -> None:
    equation = derivative.system.scalars[name]
    (points, weights), storage, unknown = equation.rule, equation.problem.storage, equation.unknown
    stored = storage.capacity() if storage.is_linear else storage.stored(equation.origin)
    sampled = Sampled(stored, points, equation.coefficients.fields)
    capacity = sampled(0.0) if storage.is_linear else sampled.slopes(0.0, [unknown])[unknown]
    derivative.add_values(unknown, points, slope * weights * capacity)


def power(derivative: Derivative, slope: np.ndarray, name: str) -> None:
    """That of the volume. What contacts spend is left out."""
    equation = derivative.system.scalars[name]
    unknown, points = equation.unknown, equation.coefficients.points
    weights = -slope * points.weights[..., None]
    derivative.add_flux(equation, points, weights * unknown.gradient.at(points))
    derivative.add_gradients(unknown, points, weights * equation.diffusive_flux(points, 0.0))


def _shares(unknown: Unknown, points: Points, counted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The weights of a sum over faces that share each node's reaction as in `flows`, each `counted` so many times.

    They are those on the nodes' reactions, and those at the `points` on the flux that the gradient gives.
    """
    dofs, areas = (
        node_dofs(unknown.mesh, unknown.space, points.faces),
        points.weights.sum(axis=1, keepdims=True) + 1e-300,
    )
    own, every = (unknown.summed(dofs, each) for each in (areas * counted[:, None], areas))
    shares = np.divide(own, every, out=np.zeros_like(own), where=every > 0)
    at_points = points.interpolated(unknown.degree, shares[unknown.dofs[points.cells]][..., None])[..., 0]
    return shares, points.weights * (counted[:, None] - at_points)


def _by_differences(formula: Formula, leaf: Nodal, points: Points, weights: np.ndarray) -> np.ndarray | None:
    """The slopes by each cell's own copy of its nodal values, so that one node of every cell is moved at once."""
    comm, shape = points.mesh.comm, (leaf.dofs.shape[1], int(np.prod(leaf.shape)))
    low, high = global_min(comm, leaf.values), global_max(comm, leaf.values)
    step = _STEP * (max(high - low, 1e-3 * max(-low, high)) or 1.0)

    def slope(direction: np.ndarray) -> np.ndarray:
        ends = []
        for sign in (1, -1):
            with leaf.moved(sign * step * direction):
                ends.append(formula(points))
        return np.nan_to_num(weights * (ends[0] - ends[1])).sum(axis=tuple(range(1, weights.ndim))) / (2 * step)

    if not anywhere(comm, slope(np.sqrt(np.arange(1.0, np.prod(shape) + 1)).reshape(shape))):
        return None
    slopes = [slope(each.reshape(shape)) for each in np.eye(int(np.prod(shape)))]
    return np.transpose(slopes).reshape(len(points.cells), *shape)


def _times(coefficient: np.ndarray, vector: np.ndarray) -> np.ndarray:
    return (coefficient @ vector[..., None])[..., 0] if coefficient.ndim > 2 else coefficient[..., None] * vector
