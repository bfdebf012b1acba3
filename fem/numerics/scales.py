"""The range of each field, against which the error of a time step is measured."""

import numpy as np
from mpi4py import MPI

from ..discrete.system import System
from ..mesh.points import centres
from ..parallel import global_sum

_PAST_PEAK = 2.0  # a peak that has gone counts for at most this many times the range that is left


def bulk_range(comm: MPI.Intracomm, values: np.ndarray, shares: np.ndarray) -> tuple[float, float]:
    """The mean, less and plus the mean deviation: a range that a thin pulse hardly adds to."""
    mean = global_sum(comm, shares @ values)
    deviation = global_sum(comm, shares @ np.abs(values - mean))
    return float(mean - deviation), float(mean + deviation)


class Scales:
    """`ranges` holds the least and greatest value so far of each field, and under "bulk of NAME" of its bulk."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.ranges: dict[str, list[float]] = {}
        volumes = centres(system.mesh, system.mesh.cells()).weights.sum(axis=1, keepdims=True)
        self._shares, self._least = {}, dict[str, float]()
        for name, equation in system.scalars.items():
            nodal = equation.unknown.summed(equation.unknown.dofs, volumes)
            nodal[equation.unknown.absent] = 0
            nodal = nodal[: equation.unknown.owned]
            self._shares[name] = nodal / global_sum(system.mesh.comm, nodal.sum())

    def faded(self) -> float:
        """How many times its present magnitude the range of a decaying scalar is; at least one."""
        unknowns = [equation.unknown for equation in self.system.scalars.values()]
        return max([1.0, *(u.scale / (max(map(abs, u.extremes())) or np.inf) for u in unknowns)])

    def accept(self, scales: dict[str, float], ranges: dict[str, list[float]]) -> None:
        self.ranges = ranges
        for equation in self.system.equations:
            equation.unknowns[0].scale = scales[equation.unknowns[0].name]

    def at_least(self, sizes: dict[str, float]) -> None:
        """Give fields the range that they are sure to reach."""
        self._least = sizes

    def measure(self) -> tuple[dict[str, float], dict[str, list[float]]]:
        """Each field's range over space and over time up to the system's present values, and the new `ranges`."""
        scales, ranges = {}, {}

        def widened(key: str, low: float, high: float) -> float:
            earlier = self.ranges.get(key, [low, high])
            ranges[key] = [min(low, earlier[0]), max(high, earlier[1])]
            return ranges[key][1] - ranges[key][0]

        for name, equation in self.system.scalars.items():
            unknown = equation.unknown
            low, high = unknown.extremes()
            bulk = bulk_range(unknown.mesh.comm, unknown.array[: unknown.owned], self._shares[name])
            left = max(high - low, widened(f"bulk of {name}", *bulk))
            scales[name] = min(widened(name, low, high), _PAST_PEAK * left)
        for each in self.system.equations:
            if (name := each.unknowns[0].name) not in scales:
                scales[name] = widened(name, 0.0, each.measure())
        return {name: max(scale, self._least.get(name, 0.0)) for name, scale in scales.items()}, ranges
