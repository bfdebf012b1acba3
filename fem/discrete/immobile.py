"""The equation of a field that nothing transports: an ordinary differential equation at each node."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..mesh.points import centres
from .assembly import ArrayBlock
from .collocation import nodal_slopes
from .equation import Block
from .spaces import Unknown
from .transport import TransportEquation


class ImmobileEquation(TransportEquation):
    """capacity du/dt = supply. Each node's row is weighted by the volume of the cells round it."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.is_symmetric = False
        self._volumes = centres(self.mesh, self.cells).weights.sum(axis=1, keepdims=True)
        self._volumes = np.broadcast_to(self._volumes, self.unknown.dofs.shape)

    def update(self, time: float, *, slopes: bool = False) -> None:
        self._time = time  # it has no form whose coefficients would need values

    def volume_residual(self, unknown: Unknown, cells: np.ndarray | None = None) -> np.ndarray:
        supplies = sum((term.source(self._time) for term in self.interpolated), np.zeros(unknown.dofs.shape))
        residual = -unknown.summed_here(unknown.dofs, self._volumes * supplies)
        if shift := float(self.shift.value):
            residual += shift * self._masses * (unknown.array - self.past.x.array)
        return residual

    def blocks(self, columns: list[Unknown], cells: np.ndarray | None = None) -> Iterator[Block]:
        return iter(())

    def array_blocks(self, columns: list[Unknown]) -> Iterator[ArrayBlock]:
        unknown = self.unknown
        if self.is_transient:
            nodes = np.arange(unknown.count)[:, None]
            yield ArrayBlock(unknown, unknown, nodes, nodes, lambda time: self._masses, is_mass=True)
        for column in (each for each in columns if any(each in term.variables for term in self.interpolated)):
            dofs = unknown.dofs, column.dofs
            rows, others = (each.reshape(-1, 1) for each in dofs) if column.degree == unknown.degree else dofs
            yield ArrayBlock(unknown, column, rows, others, partial(self._slopes, column))

    def row_weights(self) -> np.ndarray:
        return self._row_weights

    def fastest_time(self) -> float:
        return np.inf

    def diffusivities(self, cells: np.ndarray, time: float) -> np.ndarray:
        """It has no layers of its own that a cell could be too large for."""
        return np.full(len(cells), np.inf)

    def _slopes(self, column: Unknown, time: float) -> np.ndarray:
        slopes = -self._volumes * nodal_slopes(self.interpolated, column, time)
        if column.degree == self.unknown.degree:
            return slopes
        return slopes[..., None] * self.interpolated[0].source.points.basis(column.space)

    @cached_property
    def _masses(self) -> np.ndarray:
        """This rank's share of each."""
        return self.unknown.summed_here(self.unknown.dofs, self._volumes * self.capacity.sampled(0.0))

    @cached_property
    def _row_weights(self) -> np.ndarray:
        unknown, points = self.unknown, self.coefficients.points
        moments = unknown.summed(unknown.dofs, points.moments(unknown.space, np.ones(points.shape)))
        return (moments / (unknown.summed(unknown.dofs, self._volumes) + 1e-300))[: unknown.owned]
