"""Graded rows of points, all of whose cells shrink in proportion to one size."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..values.units import to_si
from .arguments import Measure


@dataclass(frozen=True)
class Axis:
    """A line from zero whose cells grow linearly from `size / low` and `size / high` at its ends to `size`."""

    length: float
    size: float
    low: float = 1
    high: float = 1

    @property
    def cells(self) -> float:
        """The number of cells, before it is rounded up."""
        return float(self._cells_up_to(self.length))

    def _cells_up_to(self, x: NDArray | float) -> NDArray:
        """The number of cells, with its fraction, between zero and `x`."""
        split = self._split
        before = _count(np.minimum(x, split), split, self.low)
        rest = self.length - split
        after = _count(rest, rest, self.high) - _count(np.minimum(self.length - x, rest), rest, self.high)
        return (before + after) / self.size

    def points(self, start: float = 0, stop: float | None = None) -> NDArray:
        """The ends of the cells from `start` to `stop`, both included; by default, of the whole line."""
        stop = self.length if stop is None else stop
        first, last, turn = (float(self._cells_up_to(x)) for x in (start, stop, self._split))
        counts = np.linspace(first, last, max(1, math.ceil((last - first) * (1 - 1e-9))) + 1)
        rest, total = self.length - self._split, self.cells
        rising = _distance(np.minimum(counts, turn) * self.size, self._split, self.low)
        falling = self.length - _distance((total - np.maximum(counts, turn)) * self.size, rest, self.high)
        points = np.where(counts <= turn, rising, falling)
        points[[0, -1]] = start, stop
        return points

    @property
    def _split(self) -> float:
        """Where the cells are longest."""
        if (self.low > 1) == (self.high > 1):
            return self.length / 2
        return self.length if self.low > 1 else 0.0


def _count(distance: NDArray | float, reach: float, ratio: float) -> NDArray:
    """The integral of size / (local size) from a graded end; `_distance` is its inverse."""
    if ratio == 1:
        return np.asarray(distance)
    return reach * ratio / (ratio - 1) * np.log1p((ratio - 1) * distance / reach)


def _distance(count: NDArray, reach: float, ratio: float) -> NDArray:
    if ratio == 1:
        return count
    return reach / (ratio - 1) * np.expm1(count * (ratio - 1) / (reach * ratio))


def read_grading(value: Measure, name: str = "grading") -> float:
    """How many times smaller than `size` the smallest cells are."""
    ratio = to_si(value, "1", name)
    if ratio < 1:
        raise InputError(f"{name} says how many times smaller the smallest cells are: give 1 or more, not {value!r}.")
    return ratio
