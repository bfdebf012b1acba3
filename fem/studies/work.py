"""The work limit of a convergence study: what its runs have cost, and whether a finer one is affordable."""

import math
import resource
import socket
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from ..mesh.memory import memory_limit
from ..parallel import current_comm, global_min


class Work:
    """Time and memory of runs at falling sizes. Every rank holds the same figures, and so decides alike."""

    def __init__(self, max_seconds: float) -> None:
        self._max_seconds = max_seconds
        self._memory = 0.7 * global_min(current_comm(), memory_limit())
        self._start = _peak_bytes()
        self._sizes: list[float] = []
        self._seconds: list[float] = []
        self._bytes: list[float] = []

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
        self._sizes.append(size)
        self._seconds.append(max(seconds for _, seconds, _ in ranks))
        self._bytes.append(max(machines.values()))

    def seconds_for(self, size: float) -> float:
        """The time that a run at `size` is expected to take."""
        return self._extrapolated(self._seconds, size, steepest=5)

    def obstacle(self, size: float) -> str:
        """Why a run at `size` is past the limit, or nothing if it is not."""
        if sum(self._seconds) + (seconds := self.seconds_for(size)) > self._max_seconds:
            return f"A finer run would take about {seconds:.3g} s, and pass max_seconds = {self._max_seconds:g}."
        if (needed := self._extrapolated(self._bytes, size, steepest=4)) > self._memory:
            return f"A finer run would need about {needed / 1e9:.3g} GB, too much of this machine's memory."
        return ""

    def _extrapolated(self, costs: list[float], size: float, steepest: float) -> float:
        """Cost grows as in 3-D until the runs show their own power, which fixed costs make look too low."""
        power = 3.0
        if len(costs) > 1 and costs[-1] > 1.5 * costs[-2] > 0:
            seen = math.log(costs[-1] / costs[-2]) / math.log(self._sizes[-2] / self._sizes[-1])
            power = min(max(seen + 0.5, 2), steepest)
        return costs[-1] * (self._sizes[-1] / size) ** power


def _peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
