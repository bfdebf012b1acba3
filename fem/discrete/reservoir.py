"""The balance of a reservoir. It is summed from the field's own discrete equations, so the two conserve together."""

from collections.abc import Callable, Iterator

import numpy as np

from ..mesh.points import Points
from ..parallel import anywhere, global_sum
from ..physics.numbers import Reservoir, cells_of
from .assembly import Rows
from .equation import Block, Equation
from .levels import Content, floating_parts, floating_reservoirs
from .numbers import Number, NumberEquation, Row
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
        self._blocks: dict[tuple[Unknown, ...], list[Block]] = {}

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

        def add(column: Unknown, nodes: np.ndarray, points: Points, slope: np.ndarray) -> None:
            moments = points.moments(column.space, np.broadcast_to(slope, points.shape))
            rest[column] += column.summed_here(nodes, moments)

        weights = {
            each: self._terms.get(each.sampler, 0.0) - each.points.values(body.unknown.space, self._held)
            for each in body.surface_integrals
        }
        for exchange in body.exchanges:
            for column, slopes in exchange.distant_slopes(time, weights).items():
                if column in rest:
                    rest[column] += slopes
        for integral, weight in weights.items():
            for (column, nodes), slope in zip(integral.columns(), integral.slopes(time), strict=True):
                if column in rest:
                    add(column, nodes, integral.points, weight * slope)
        for term in (term.source for term in body.supplies if term.source in self._terms):
            for variable, slope in term.slopes(time, [*columns]).items():
                add(variable.unknown, variable.nodes_of(term.points), term.points, self._terms[term] * slope)
        for block, row in self._volume_rows(columns) if self._holds else []:
            (mass if block.is_mass else rest)[block.column] += row
        for each in body.array_blocks(columns) if self._holds else []:
            shares = np.einsum("ni,nij->nj", self._held[each.rows], each.entries(time))
            rest[each.column] += each.column.summed_here(each.columns, shares)
        return rest, mass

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

    def _volume_rows(self, columns: list[Unknown]) -> Iterator[tuple[Block, np.ndarray]]:
        """The sum of the held nodes' rows, which the body's matrix leaves out, from the cells round them."""
        unknown = self.body.unknown
        cells = self.body.cells[self._held[unknown.dofs[self.body.cells]].any(axis=1)]
        if tuple(columns) not in self._blocks:
            self._blocks[tuple(columns)] = list(self.body.blocks(columns, cells))
        for block in self._blocks[tuple(columns)]:
            column, height, width = block.column, len(unknown.array), len(block.column.array)
            places = column.unrolled(column.dofs[cells]).reshape(len(cells), column.dofs.shape[1] * column.block_size)
            pattern = Rows.of([(unknown.dofs[cells], places)], height, width)
            values = np.zeros(len(pattern.columns))
            scale = None if block.scale is None else np.ascontiguousarray(block.scale(), float)
            block.form.add_to_matrix(pattern, values, (np.arange(height), np.arange(width)), scale)
            yield block, np.bincount(pattern.columns, values * self._held.repeat(np.diff(pattern.starts)), width)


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
