"""The solution at one time, and its course between such times."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from ..errors import InputError


@dataclass(frozen=True, eq=False)
class Frame:
    """All fields end to end, with their rates unless steady. `span` is a time step that suits this moment.

    `arrival` says how the frame before leads here: by a "step", by a "jump" too short to resolve, or over a "gap"
    whose steps were not kept.
    """

    time: float
    values: np.ndarray
    rates: np.ndarray | None = None
    span: float = 0.0
    arrival: Literal["step", "jump", "gap"] = "step"


@dataclass(frozen=True, eq=False)
class Step:
    """Where a step ended, and the formula that took it there. The data were read at the time `read_at`.

    If it `starts_afresh`, the formula knew only the values and rates at its start.
    """

    frame: Frame
    length: float
    order: int
    starts_afresh: bool
    read_at: float
    stored: np.ndarray
    stored_rate: np.ndarray


class Course(Protocol):
    """The solution as a function of time. It is smooth between its `knots`."""

    @property
    def knots(self) -> Sequence[float]: ...

    def frame(self, time: float) -> Frame: ...


@dataclass(frozen=True)
class Steps:
    """The course of a run that went step by step."""

    knots: Sequence[float]
    frames: Sequence[Frame]

    def frame(self, time: float) -> Frame:
        index = bisect_left(self.knots, time)
        if self.knots[index] == time:
            return self.frames[index]
        return between(self.frames[index - 1], self.frames[index], time)


def between(first: Frame, second: Frame, time: float) -> Frame:
    """The cubic that matches the values and rates at both ends."""
    assert first.rates is not None and second.rates is not None
    if second.arrival == "gap":
        raise InputError(
            f"The steps between t = {first.time:g} s and {second.time:g} s were not kept, to save memory or disk. "
            "Add the time that you need to times=, or stream with times=None, which keeps every step."
        )
    length = second.time - first.time
    s = (time - first.time) / length
    change = second.values - first.values
    if second.arrival == "jump":
        return Frame(time, first.values + s * change, second.rates, second.span, "jump")
    early, late = length * first.rates - change, length * second.rates - change
    values = first.values + s * change + s * (1 - s) * ((1 - s) * early - s * late)
    rates = (change + (1 - s) * (1 - 3 * s) * early + s * (3 * s - 2) * late) / length
    return Frame(time, values, rates, second.span)
