"""What a transient is asked for, and which times it keeps where it is asked for none."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..discrete.spaces import Unknown
from ..numerics.events import Event
from ..numerics.frames import Frame
from ..parallel import global_max, global_min
from ..results.solution import Solution
from .review import Review


@dataclass(frozen=True)
class Plan:
    solution: Solution
    review: Review
    end: float
    times: list[float] | None  # ascending, and ending on `end`
    tolerance: float
    event: Event | None
    progress: Callable[[float], None]


class Follower:
    """Where no times are asked for, picks enough frames to follow the solution."""

    def __init__(self, plan: Plan, end: float) -> None:
        self.plan, self.end = plan, end
        self.last: Frame | None = None
        self._ranges: dict[Unknown, tuple[float, float]] = {}

    def wants(self, frame: Frame) -> bool:
        system, last = self.plan.solution.system, self.last
        comm, change = system.mesh.comm, 0.0
        for unknown in (equation.unknowns[0] for equation in system.equations):
            values = frame.values[system.places[unknown]]
            low, high = self._ranges.get(unknown, (np.inf, -np.inf))
            low, high = self._ranges[unknown] = min(low, global_min(comm, values)), max(high, global_max(comm, values))
            if last and high - low > 1e-9 * max(-low, high):
                change = max(
                    change, global_max(comm, np.abs(values - last.values[system.places[unknown]])) / (high - low)
                )
        if last and frame.time - last.time < self.end / 41 and change < 0.05:
            return False
        # The first instants are left out, and so is the time that a sudden step needs to cross a cell.
        if last and (frame.arrival == "jump" or self._is_too_early(frame)):
            return False
        self.last = frame
        return True

    def _is_too_early(self, frame: Frame) -> bool:
        since = frame.time - max(switch for switch in self.plan.review.switches if switch < frame.time)
        crossed = self.plan.event is not None or since > 1e-3 * self.end
        return not crossed or (since < self.end / 20 and self.plan.review.overshoots(frame))
