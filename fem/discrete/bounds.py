"""The values between which the maximum principle keeps a scalar."""

import numpy as np

from ..parallel import anywhere, global_max, global_min
from ..physics.conditions import Flux, Partition
from ..values.value import UnusableValueError
from .transport import TransportEquation


class Bounds:
    """`low` and `high` follow from the data met so far. They are infinite where sources leave them open."""

    def __init__(self, equation: TransportEquation, *, from_present: bool) -> None:
        self.equation = equation
        self.low, self.high = equation.unknown.extremes() if from_present else (np.inf, -np.inf)
        fluxes = [load.data[0] for load in equation.exchanges if isinstance(load.condition, Flux)]
        self._supplies = [equation.source.datum, *fluxes]
        self._levels = [*equation.fixed.data, *(load.level for load in equation.exchanges if load.level)]
        self._is_constant = all(datum.is_constant for datum in equation.data)
        self._widen(0.0)

    def include(self, time: float) -> None:
        if not self._is_constant:
            self._widen(time)

    def _widen(self, time: float) -> None:
        equation, unknown = self.equation, self.equation.unknown
        comm, problem = unknown.mesh.comm, equation.problem
        levels = [datum(time).ravel() for datum in self._levels]
        if equation.level and problem.sink:
            levels.append(equation.level.datum(time)[problem.sink.labels >= 0].ravel())
        values = np.concatenate([np.empty(0), *levels])
        low, high = min(self.low, global_min(comm, values)), max(self.high, global_max(comm, values))
        partitioned = any(isinstance(condition, Partition) for _, condition in problem.interfaces)

        floors = [] if partitioned else [low]
        if low >= 0 and (partitioned or not problem.is_heat):
            floors.append(0.0)
        self.low = next((floor for floor in floors if self._holds(floor, -1, time)), -np.inf)
        self.high = high if not (partitioned or equation.heating_flow) and self._holds(high, 1, time) else np.inf
        unknown.non_negative = not problem.is_heat and self.low >= 0

    def _holds(self, bound: float, outward: int, time: float) -> bool:
        """Whether nothing drives a field that stands at `bound` beyond it."""
        unknown = self.equation.unknown
        if not np.isfinite(bound):
            return False
        for datum in self._supplies:
            try:
                supply = datum(time, instead={unknown: np.full(datum.points.shape, bound)})
            except UnusableValueError:
                return False
            if anywhere(unknown.mesh.comm, outward * supply > 0):
                return False
        return True
