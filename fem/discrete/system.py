"""All the equations of a model, and the order in which they can be solved."""

from collections.abc import Mapping
from itertools import accumulate

import numpy as np

from ..mesh.points import union
from ..parallel import global_sum
from ..physics.problem import Problem
from ..physics.regional import Solved
from ..physics.terms import Reading
from ..physics.transport import Transport
from ..roots import root_between
from .bounds import Bounds
from .conservation import keep_conserved_sums
from .equation import Equation, quadrature_degree
from .flow import FlowEquation, flow_unknowns
from .immobile import ImmobileEquation
from .initial import guess_scalar, set_values, start_scalar
from .levels import kept_totals
from .number_equations import number_equations, number_unknowns
from .numbers import Number
from .sampling import Common, Fields
from .spaces import Unknown
from .surface_transport import SurfaceEquation
from .transport import TransportEquation


class System:
    """Holds one state at a time. `values` and `stored` lay the fields end to end, with this rank's ghosts.

    The `unknowns` are the fields. The unknowns that are one number come after them, and `numbers` has their equations.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        transient: bool,
        guess: Mapping[str, Solved] | None = None,
        origins: Mapping[str, float] = {},
    ) -> None:
        self.mesh, self.is_transient = problem.mesh, transient
        self.mesh.local.use()
        guess = guess or {}
        # Amounts may start from the fields before them.
        scalars = sorted(problem.scalars, key=lambda scalar: (not scalar.stores, scalar.quantity.is_amount))
        own = {scalar.name: _unknown(scalar) for scalar in scalars}
        if problem.flow:
            own["velocity"], pressure = flow_unknowns(problem.flow)
        own |= number_unknowns(problem)
        fields = {scalar.name: _fields(scalars, own, scalar) for scalar in scalars}
        common = _common(scalars, _fields(scalars, own))
        for each in fields.values():
            each.common = common
        for scalar in scalars:
            if scalar.name in guess:
                set_values(own[scalar.name], guess[scalar.name], Fields({}))
            else:
                (start_scalar if transient and scalar.stores else guess_scalar)(
                    own[scalar.name], scalar, fields[scalar.name]
                )

        self.flow = None
        if problem.flow:
            velocity = own["velocity"]
            if (start := guess.get("velocity", problem.flow.initial)) is not None:
                set_values(velocity, start, _fields(scalars, own))
            self.flow = FlowEquation(problem.flow, velocity, pressure, _fields(scalars, own), transient=transient)
            velocity.array[self.flow.boundary.in_solid.repeat(self.mesh.dim)] = 0
        self.scalars = {
            scalar.name: _kind(scalar)(
                scalar,
                own[scalar.name],
                fields[scalar.name],
                transient=transient,
                quadrature=common.volume_degree if _shares_rates(scalar) else _quadrature(scalar, scalars),
                origin=origins.get(scalar.name),
            )
            for scalar in scalars
        }
        self.numbers = number_equations(problem, own, self.scalars, transient=transient)
        self.bounds = {name: Bounds(equation, from_present=equation.stores) for name, equation in self.scalars.items()}
        self.algebraic: list[Equation] = [each for each in self.scalars.values() if not each.problem.stores]
        for equation in (each for each in self.scalars.values() if not (transient and each.problem.stores)):
            equation.totals = kept_totals(equation)
        if not transient:
            keep_conserved_sums(self.scalars)
        self.algebraic += [each for each in self.numbers if each.is_part_of(self.algebraic)]
        self.equations: list[Equation] = [*([self.flow] if self.flow else []), *self.scalars.values()]
        self.unknowns = [unknown for equation in self.equations for unknown in equation.unknowns]
        self.equations += self.numbers
        laid = [unknown for equation in self.equations for unknown in equation.unknowns]
        ends = list(accumulate(len(unknown.array) for unknown in laid))
        self.places = {u: slice(end - len(u.array), end) for u, end in zip(laid, ends, strict=True)}

    def groups(self, among: list[Equation] | None = None) -> list[list[Equation]]:
        """The equations that depend on one another, each group after those that it needs."""
        if not (among := self.equations if among is None else among):
            return []
        reach = np.array([[a is b or bool(a.needs & set(b.unknowns)) for b in among] for a in among])
        reach = np.linalg.matrix_power(reach, len(reach))
        order = np.argsort(reach.sum(axis=1), kind="stable")
        members = dict.fromkeys(tuple(np.flatnonzero(reach[index] & reach[:, index])) for index in order)
        groups = [[among[index] for index in group] for group in members]
        return [group for group in groups if not group[0].is_explicit]

    def values(self) -> np.ndarray:
        return np.concatenate([unknown.array for unknown in self.places])

    def assign(self, values: np.ndarray) -> None:
        for unknown, place in self.places.items():
            unknown.array[:] = values[place]

    def impose(self, time: float) -> None:
        """Give the fixed and the tied values what the conditions ask."""
        for equation in self.equations:
            for constraints in equation.constraints:
                constraints.impose(time)

    def stored(self) -> np.ndarray:
        return np.concatenate([equation.stored() for equation in self.equations])

    def stored_rate(self, rates: np.ndarray) -> np.ndarray:
        by_field = {unknown: rates[place] for unknown, place in self.places.items()}
        return np.concatenate([equation.stored_rate(by_field) for equation in self.equations])

    def restore(self, stored: np.ndarray, direction: np.ndarray) -> None:
        """Move each field along `direction` until its body holds as much as in `stored`, if that is not linear."""
        start = 0
        for equation in self.equations:
            wanted, start = stored[start : (end := start + len(equation.past.x.array))], end
            if equation.has_kinks:
                _restore(equation, wanted, direction[self.places[equation.unknowns[0]]])

    def set_stage(self, shift: float, past: np.ndarray) -> None:
        """Make the rate of what is stored shift (stored - past)."""
        start = 0
        for equation in self.equations:
            array = equation.past.x.array
            array[:] = past[start : start + len(array)]
            equation.shift.value = shift
            start += len(array)


def _restore(equation: Equation, wanted: np.ndarray, direction: np.ndarray) -> None:
    unknown, weights = equation.unknowns[0], equation.coefficients.points.weights.ravel()
    start, free = unknown.array.copy(), np.ones(unknown.owned)
    free[equation.constraints[0].fixed] = 0
    direction = direction * unknown.with_ghosts(free)

    def surplus(share: float) -> float:
        unknown.array[:] = start + share * direction
        return global_sum(unknown.mesh.comm, weights @ (equation.stored() - wanted))

    at_start = surplus(0.0)
    far = -np.sign(at_start)
    surplus(root_between(surplus, 0.0, far, 1e-9) if at_start * surplus(far) < 0 else 0.0)


def _quadrature(scalar: Transport, scalars: list[Transport]) -> int:
    """A supply that is made of another field's gradient shares its points, so that one gains what the other spends."""

    def feeds(first: Transport, second: Transport) -> bool:
        return any(each == Reading(first.name, "gradient") for term in second.supplies for each in term.inputs.values())

    linked = [other for other in scalars if other is scalar or feeds(other, scalar) or feeds(scalar, other)]
    return max(
        quadrature_degree(each.mesh, each.degree, carried=bool(each.advection or each.drifts)) for each in linked
    )


def _unknown(scalar: Transport) -> Unknown:
    cuts = union([scalar.sealed_faces, *(scalar.mesh.faces(term.where) for term in scalar.interfaces)])
    unknown = Unknown(scalar.name, scalar.quantity.unit, scalar.mesh, scalar.degree, cuts=cuts)
    if scalar.cells is not None:
        unknown.confine(scalar.cells)
    if scalar.on:
        unknown.confine_to_faces(scalar.mesh.faces(scalar.on))
    unknown.is_collocated = scalar.is_collocated
    return unknown


def _kind(scalar: Transport) -> type[TransportEquation]:
    return SurfaceEquation if scalar.on else ImmobileEquation if scalar.is_collocated else TransportEquation


def _shares_rates(scalar: Transport) -> bool:
    return any(term.rate for term in (*scalar.supplies, *scalar.surface_fluxes))


def _common(scalars: list[Transport], fields: Fields) -> Common:
    fed = [scalar for scalar in scalars if _shares_rates(scalar)]
    in_volume = [_quadrature(each, scalars) for each in fed]
    return Common(fields, max(in_volume, default=0), 2 * max((each.degree for each in fed), default=0) + 4, {})


def _fields(scalars: list[Transport], unknowns: Mapping[str, Unknown], asking: Transport | None = None) -> Fields:
    """The fields by the names that the functions of one equation have for them."""
    named = {scalar.quantity.symbol: unknowns[scalar.name] for scalar in scalars}
    named |= {name: unknown for name, unknown in unknowns.items() if isinstance(unknown, Number)}
    aliases = [scalar.quantity.alias for scalar in scalars]
    for scalar, alias in zip(scalars, aliases, strict=True):
        if alias and (scalar is asking or aliases.count(alias) == 1):
            named[alias] = unknowns[scalar.name]
    return Fields(named, unknowns[asking.name] if asking else None, unknowns)
