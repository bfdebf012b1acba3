"""The balance of a reservoir. It is summed from the field's own discrete equations, so the two conserve together."""

from collections.abc import Callable

import numpy as np

from ..parallel import anywhere, global_sum
from ..physics.numbers import Reservoir, cells_of
from .equation import Equation
from .levels import Content, floating_parts, floating_reservoirs
from .numbers import Number, NumberEquation, Row
from .row_sums import RowSum, add_flux_slopes
from .sampling import Fields, Sampler
from .spaces import Unknown
from .transport import TransportEquation


class ReservoirEquation(NumberEquation):
    """capacity d(number)/dt + what the `body` gains from it = source."""

    is_conserved = True
    problem: Reservoir

    def __init__(self, problem: Reservoir, number: Number, numbers: Fields, body: TransportEquation) -> None:
        super().__init__(problem, number, numbers, transient=body.is_transient)
        self.body, self.source = body, self._sample(problem.source)
        self._terms: dict[Sampler, np.ndarray] = {
            each: cells_of(problem.name, each.term.ambient)[each.points.cells, None]
            for each in [*body.terms, *body.emissions]
            if each.term.ambient and number.unknown in each.unknowns
        }
        self._held = self._held_nodes()
        self._holds = anywhere(self.mesh.comm, self._held)
        self.closed: tuple[Content, list[tuple[Reservoir, Number]]] | None = None  # their total is its equation
        self._reaction = RowSum(body, self._held)

    @property
    def stores(self) -> bool:
        return self.is_transient and self.problem.capacity > 0

    @property
    def needs(self) -> set[Unknown]:
        return {*super().needs, self.body.unknown}

    def is_part_of(self, algebraic: list[Equation]) -> bool:
        return self.body in algebraic and not self.problem.capacity

    def measure(self) -> float:
        value = self.number.value
        return max(abs(value - self.problem.initial) * self.stores, 1e-6 * abs(value), self.body.measure())

    def magnitude(self) -> float:
        return max(map(abs, (self.number.value, *self.body.unknown.extremes())))

    def imbalance(self, time: float) -> float:
        if self.closed:
            content, reservoirs = self.closed
            gains = (each.capacity * (number.value - each.initial) for each, number in reservoirs)
            return content.gained() + sum(gains)
        rate = float(self.shift.value) * (self.number.value - self.past.x.array[0])
        return self.problem.capacity * rate + self._gain(time) - self._value(self.source, time)

    def rows(self, time: float, columns: list[Unknown]) -> tuple[Row, Row]:
        body = self.body
        if self.closed:
            return {
                body.unknown: np.pad(self.closed[0].slopes(), (0, len(body.unknown.array) - body.unknown.owned))
            }, {}
        rest, mass = ({column: np.zeros(len(column.array)) for column in columns} for _ in range(2))

        weights = {
            each: self._terms.get(each.sampler, 0.0) - each.points.values(body.unknown.space, self._held)
            for each in body.surface_integrals
        }
        add_flux_slopes(body, time, weights, rest)
        for term in (term.source for term in body.supplies if term.source in self._terms):
            for variable, slope in term.slopes(time, [*columns]).items():
                column, points = variable.unknown, term.points
                moments = points.moments(column.space, np.broadcast_to(self._terms[term] * slope, points.shape))
                rest[column] += column.summed_here(variable.nodes_of(points), moments)
        if self._holds:
            self._reaction.add_volume_slopes(time, rest, mass)
        return rest, mass

    def held_rows(self) -> Row:
        return {} if self.closed else {self.body.unknown: self._held}

    def _gain(self, time: float) -> float:
        body, gain = self.body, 0.0
        if self._holds:
            body.update(time)
            gain += self._held @ body.residual(body.unknown, time)
        fluxes: dict[Sampler, Callable[[float], np.ndarray]] = {flux.source: flux.flux for flux in body.fluxes}
        where: dict[Sampler, Sampler] = {
            each.source: each for each in (*body.supplies, *(f.sampler for f in body.fluxes))
        }
        for term, rows in self._terms.items():
            gain += np.sum(where[term].points.weights * rows * fluxes.get(term, where[term])(time))
        return float(global_sum(self.mesh.comm, gain))

    def _held_nodes(self) -> np.ndarray:
        """How much of the reaction at each node is this reservoir's: as much as its share in the node's value."""
        body, unknown = self.body, self.body.unknown
        shares = [cells_of(self.problem.name, each.value)[each.points.cells, None] for each in body.fixed.sampled]
        held = np.zeros(unknown.owned)
        held[body.fixed.places] = body.fixed.combined(shares)
        ties = body.constraints[0].ties
        return unknown.with_ghosts(ties.test @ held if ties else held)


def keep_totals(body: TransportEquation, equations: list[NumberEquation]) -> None:
    """In a steady problem, let a body and reservoirs that exchange only with each other keep what they start with."""
    own = {each.number.name: each for each in equations if isinstance(each, ReservoirEquation) and each.body is body}
    others = [term for term in body.terms if not any(term in each._terms for each in own.values())]
    is_fed = any(not term.is_constant or anywhere(body.mesh.comm, term(0.0)) for term in others) if own else True
    if is_fed or body.problem.initial is None or body.is_carried:
        return
    for cells, _ in floating_parts(body, body.terms):
        reservoirs = [own[name] for name in floating_reservoirs(body, cells)]
        if reservoirs and all(each.problem.source.is_zero for each in reservoirs):
            reservoirs[0].closed = Content(body, cells), [(each.problem, each.number) for each in reservoirs]
