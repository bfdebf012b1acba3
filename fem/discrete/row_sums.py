"""The derivative of a weighted sum of an equation's rows, fixed ones included, which its matrix leaves out.

Such a sum is a reaction: what enters through a boundary with a Dirichlet condition, or the force on a wall.
"""

from collections.abc import Mapping

import numpy as np

from .assembly import Rows
from .equation import Block, Equation
from .numbers import Row
from .spaces import Unknown
from .surfaces import SurfaceIntegral


class RowSum:
    """`weights` has one entry for each value of the equation's first unknown. With `cells`, only their shares count."""

    def __init__(self, equation: Equation, weights: np.ndarray, cells: np.ndarray | None = None) -> None:
        self.equation, self.weights, self.row = equation, weights, equation.unknowns[0]
        cells = equation.cells if cells is None else cells
        self._cells = cells[weights[_places(self.row, cells)].any(axis=1)]
        self._blocks: dict[tuple[Unknown, ...], list[Block]] = {}

    def add_volume_slopes(self, time: float, rest: Row, mass: Row) -> None:
        """Add this rank's share for each field in `rest`. The equation must have been updated with its slopes."""
        equation, cells, columns = self.equation, self._cells, tuple(rest)
        if columns not in self._blocks:
            self._blocks[columns] = [each for each in equation.blocks([*columns], cells) if each.row is self.row]
        for block in self._blocks[columns]:
            height, width = len(self.row.array), len(block.column.array)
            pattern = Rows.of([(_places(self.row, cells), _places(block.column, cells))], height, width)
            values = np.zeros(len(pattern.columns))
            scale = None if block.scale is None else np.ascontiguousarray(block.scale(), float)
            block.form.add_to_matrix(pattern, values, (np.arange(height), np.arange(width)), scale)
            weighted = values * self.weights.repeat(np.diff(pattern.starts))
            (mass if block.is_mass else rest)[block.column] += np.bincount(pattern.columns, weighted, width)
        for each in equation.array_blocks([*columns]):
            shares = np.einsum("ni,nij->nj", self.weights[each.rows], each.entries(time))
            rest[each.column] += each.column.summed_here(each.columns, shares)


def add_flux_slopes(equation: Equation, time: float, weights: Mapping[SurfaceIntegral, np.ndarray], row: Row) -> None:
    """Add this rank's share of the derivative of the surface integrals, each with `weights` at its points."""
    for exchange in equation.exchanges:
        for column, slopes in exchange.distant_slopes(time, weights).items():
            if column in row:
                row[column] += slopes
    for integral, weight in weights.items():
        points = integral.points
        for (column, nodes), slope in zip(integral.columns(), integral.slopes(time), strict=True):
            if column in row:
                moments = points.moments(column.space, np.broadcast_to(weight * slope, points.shape))
                row[column] += column.summed_here(nodes, moments)


def _places(unknown: Unknown, cells: np.ndarray) -> np.ndarray:
    return unknown.unrolled(unknown.dofs[cells]).reshape(len(cells), unknown.dofs.shape[1] * unknown.block_size)
