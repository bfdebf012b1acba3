"""Finding the time at which a stop condition crosses zero."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..roots import root_between
from .frames import Frame


class Event:
    """Follows `condition` through the frames of a run, in order."""

    def __init__(self, condition: Callable[[Frame], float], tolerance: float) -> None:
        self.condition, self.tolerance = condition, tolerance
        self.last = (0.0, 0.0)  # the latest time looked at, and the condition then

    def begin(self, frame: Frame) -> None:
        self.last = (frame.time, self.condition(frame))

    def excess(self, frame: Frame, error: np.ndarray) -> float:
        """What a step's `error` does to the condition, over what is allowed.

        Far from zero that is a share of its value. Near zero it is what would move the crossing by that share.
        """
        value = self.condition(frame)
        effect = abs(self.condition(replace(frame, values=frame.values - error)) - value)
        time, before = self.last
        scale = max(abs(value), abs(value - before) / (frame.time - time) * frame.time)
        return effect / (0.1 * self.tolerance * scale) if scale else 0.0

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
