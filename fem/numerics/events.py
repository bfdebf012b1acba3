"""Finding the time at which a stop condition crosses zero."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..roots import root_between
from .frames import Frame


class Event:
    """Follows `condition` through the frames of a run, in order."""

    def __init__(self, condition: Callable[[Frame], float]) -> None:
        self.condition = condition
        self.last = (0.0, 0.0)  # the latest time looked at, and the condition then

    def begin(self, frame: Frame) -> None:
        self.last = (frame.time, self.condition(frame))

    def effects(self, frame: Frame, local: np.ndarray, built_up: np.ndarray) -> np.ndarray:
        """What a step's `local` error does to the condition, what all errors so far do, and what the step itself did.

        Far from zero each is a share of its value. Near zero it is the share by which it would move the crossing.
        """
        value, (time, before) = self.condition(frame), self.last
        scale = max(abs(value), abs(value - before) / max(frame.time - time, 1e-300) * frame.time) or np.inf
        effects = [
            abs(self.condition(replace(frame, values=frame.values - each)) - value) for each in (local, built_up)
        ]
        return np.array([*effects, abs(value - before)]) / scale

    def crossing(self, course: Callable[[float], Frame], start: float, end: float) -> tuple[float, float] | None:
        """A bracket of the first crossing up to `end`, from the middle, the end, and any dip toward zero between."""
        earlier = self.last
        samples = [(time, self.condition(course(time))) for time in ((start + end) / 2, end)]
        (_, first), (_, middle), (_, last) = earlier, *samples
        curvature = first - 2 * middle + last
        if curvature * first > 0 and abs(offset := (first - last) / (2 * curvature)) < 1:
            turn = (start + end) / 2 + offset * (end - start) / 2
            samples = sorted([*samples, (turn, self.condition(course(turn)))])
        for sample in samples:
            if earlier[1] != 0 and np.sign(sample[1]) != np.sign(earlier[1]):
                return earlier[0], sample[0]
            earlier = sample
        self.last = earlier
        return None

    def root(self, course: Callable[[float], Frame], early: float, late: float) -> float:
        return root_between(lambda time: self.condition(course(time)), early, late, 1e-12 * late)
