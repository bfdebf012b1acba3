"""The work limit of a convergence study: what its runs have cost, and whether a finer one is affordable.

Which runs are made is decided from their numbers of cells, and so alike on every machine. The clock can only end the
series, at `max_seconds`.
"""

import math
import resource
import socket
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from ..memory import available_memory
from ..parallel import current_comm, global_min

_STEADY_CELL, _TRANSIENT_CELL = 4e-5, 2e-4  # the nominal seconds that each cell of a solve takes
_CHEAP = 0.01  # of the limit; a run that nominally takes less is worth making only to be surer


class Work:
    """Time and memory of runs at falling sizes. Every rank holds the same figures, and so decides alike."""

    def __init__(self, max_seconds: float) -> None:
        self._max_seconds = max_seconds
        self._memory = 0.7 * global_min(current_comm(), available_memory())
        self._start = _peak_bytes()
        self._seconds: dict[float, float] = {}
        self._nominal: dict[float, float] = {}
        self._bytes: dict[float, float] = {}
        self._refused = (0.0, "")

    @contextmanager
    def measuring(self, size: float) -> Iterator[None]:
        """Record the block as the run at `size`."""
        start = time.perf_counter()
        yield
        ranks = current_comm().allgather(
            (socket.gethostname(), time.perf_counter() - start, _peak_bytes() - self._start)
        )
        machines: Counter[str] = Counter()
        for machine, _, grown in ranks:
            machines[machine] += grown
        self._seconds[size] = max(seconds for _, seconds, _ in ranks)
        if size < min(self._bytes, default=math.inf):  # a coarser run does not move the peak
            self._bytes[size] = max(machines.values())

    def refuse(self, size: float, reason: str) -> None:
        """Rule out `size` and all below it."""
        self._refused = size, reason

    def count(self, size: float, cells: float, *, transient: bool) -> None:
        """Record the largest solve of the run at `size`. A function that makes none in Nusselt counts as free."""
        self._nominal[size] = cells * (_TRANSIENT_CELL if transient else _STEADY_CELL)

    def is_cheap(self, size: float) -> bool:
        return self._nominal_for(size) < _CHEAP * self._max_seconds

    def is_too_large(self, size: float) -> bool:
        """Whether a smaller step in size would make better use of what is left."""
        return bool(self._memory_obstacle(size)) or self._nominal_for(size) > self._max_seconds

    def obstacle(self, size: float) -> str:
        """Why a run at `size` is past the limit, or nothing if it is not."""
        if sum(self._seconds.values()) + _extrapolated(self._seconds, size, steepest=5) > self._max_seconds:
            return f"On this machine a finer run would pass max_seconds = {self._max_seconds:g}."
        return self._memory_obstacle(size)

    def _nominal_for(self, size: float) -> float:
        fine, *coarser = sorted(self._nominal)
        power = 3.0
        if coarser and 0 < self._nominal[coarser[0]] < self._nominal[fine]:
            power = min(math.log(self._nominal[fine] / self._nominal[coarser[0]]) / math.log(coarser[0] / fine), 3)
        return self._nominal[fine] * (fine / size) ** power

    def _memory_obstacle(self, size: float) -> str:
        if size <= self._refused[0] * (1 + 1e-9):
            return self._refused[1]
        if (needed := _extrapolated(self._bytes, size, steepest=4)) > self._memory:
            return f"A finer run would need about {needed / 1e9:.3g} GB, too much of this machine's memory."
        return ""


def _extrapolated(costs: dict[float, float], size: float, steepest: float) -> float:
    """Cost grows as in 3-D until the runs show their own power, which fixed costs make look too low."""
    fine, *coarser = sorted(costs)
    cost, power = costs[fine], 3.0
    if coarser and cost <= 1.5 * costs[coarser[0]]:  # mostly a fixed cost, of which no more than this share grows
        return cost * (0.6 + 0.4 * (fine / size) ** power)
    if coarser and costs[coarser[0]] > 0:
        seen = math.log(cost / costs[coarser[0]]) / math.log(coarser[0] / fine)
        power = min(max(seen + 0.5, 2), steepest)
        if seen > steepest and fine == next(iter(costs)):  # the first run also compiled its forms
            cost, power = costs[coarser[0]] * (coarser[0] / fine) ** 3, 3.0
    return cost * (fine / size) ** power


def _peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
