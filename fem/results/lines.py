"""A field along a straight line."""

from typing import Any

import numpy as np

from ..errors import InputError
from ..parallel import global_sum
from .formulas import Formula
from .probes import Probes, read_points


class Line:
    """Places on it are given as shares of its length."""

    def __init__(self, probes: Probes, start: Any, end: Any, region: str | None) -> None:
        (first, one), (last, other) = (read_points(point, probes.mesh.dim) for point in (start, end))
        self.length = float(np.linalg.norm(last - first)) if one and other else 0.0
        if not self.length:
            raise InputError(f"A line needs two different points as its start and end, not {start!r} and {end!r}.")
        self.probes, self.region, self._ends = probes, region, np.vstack([first, last])

    def values(self, formula: Formula, places: np.ndarray) -> np.ndarray:
        """Where the line passes a jump, the value is that just before it; at its start, just after."""
        if self.region is None and (jumps := self.probes.jumps(formula, self.at(places))).any():
            places = places + jumps * np.where(places > 0, -1e-8, 1e-8)
            if self.probes.jumps(formula, self.at(places[jumps])).any():
                raise InputError("The line runs along a surface where the field jumps. Say which side, with region=.")
        return self.probes.values(formula, self.at(places), self.region)

    def crossing(self, formula: Formula, level: float) -> float:
        places = self._through_every_cell()
        values = self.values(formula, places)
        sides = np.where(np.abs(values - level) <= 1e-12 * (abs(level) or np.abs(values).max()), 0, values - level)
        passed = np.flatnonzero(np.sign(sides) * np.sign(sides[0]) <= 0)
        if not len(passed):
            raise InputError(
                f"The field does not reach {level:g} on that line: it stays between {values.min():g} and "
                f"{values.max():g}. A bare level is in the field's unit."
            )
        low, high = places[max(passed[0] - 1, 0)], places[passed[0]]
        while high - low > 1e-11:
            places = np.linspace(low, high, 33)
            excess = self.probes.values(formula, self.at(places[1:-1]), self.region) - level
            index = np.argmax(np.append(excess * np.sign(sides[0]) <= 0, True))
            low, high = places[index : index + 2]
        return float(high * self.length)

    def at(self, places: np.ndarray) -> np.ndarray:
        return np.column_stack([1 - places, places]) @ self._ends

    def _through_every_cell(self) -> np.ndarray:
        """Even places, and more that close in on each border between cells, where a thin one might hide."""
        places = np.linspace(0, 1, 513)
        cells = self._cells(places)
        for _ in range(12):
            before = np.flatnonzero(np.diff(cells))
            middles = (places[before] + places[before + 1]) / 2
            places, cells = np.insert(places, before + 1, middles), np.insert(cells, before + 1, self._cells(middles))
        return places

    def _cells(self, places: np.ndarray) -> np.ndarray:
        mesh, (points, rows) = self.probes.mesh, self.probes.located(self.at(places), self.region)
        numbers = mesh.local.cell_numbers[points.cells]
        return global_sum(mesh.comm, np.bincount(rows, numbers, len(places)))
