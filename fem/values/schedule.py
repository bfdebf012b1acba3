"""A value that changes in steps at stated times."""

import copy
from typing import Any

import numpy as np

from ..errors import InputError
from .tables.table import unit_of
from .timing.intervals import Lookup
from .timing.tracing import Traced
from .units import to_si, to_si_array


class Schedule:
    """A value that changes in steps at stated times, once or in every period.

    A transient switches exactly at these times. Calling a schedule with a time gives its SI value, and it
    still switches exactly inside a function, as in `lambda x, t: power(t) * np.exp(-x[0] / 1e-3)`. The
    attributes with the names of the arguments are in SI.

    Args:
        times: The times of the changes, in s. They start at zero and ascend.
        values: One value for each time, as SI numbers or with units. Each holds until the next time, and
            the last from then on.
        period: The time after which the whole repeats, in s. It must be longer than the last time. By
            default nothing repeats.

    Attributes:
        unit: The SI unit of the values, or None if they are bare numbers.

    Example:
        >>> from nusselt import Schedule
        >>> pulses = Schedule([0, "1 s"], ["2 W/cm^3", 0], period="30 s")
        >>> round(pulses("60.5 s")), round(pulses("62 s"))
        (2000000, 0)
    """

    def __init__(self, times: Any, values: Any, *, period: Any = None) -> None:
        self.times = to_si_array(times, "s", "The schedule's times")
        self.unit = unit_of(values, "The schedule's values")
        """The SI unit of `values`; None where they were given as bare numbers."""
        self.values = to_si_array(values, self.unit or "1", "The schedule's values")
        self.period = None if period is None else to_si(period, "s", "The schedule's period")
        self._given = copy.copy(values)
        self.times.flags.writeable = self.values.flags.writeable = False
        if self.times.ndim != 1 or self.times.shape != self.values.shape or not len(self.times):
            raise InputError(
                "A schedule needs two flat lists, with one value for each time. Here the times have the shape "
                f"{self.times.shape} and the values {self.values.shape}. For a vector, list a schedule for each row."
            )
        if self.times[0] != 0:
            raise InputError(
                f"The schedule starts at {self.times[0]:g} s. Start it at time 0, with the value that holds at first."
            )
        if len(wrong := np.flatnonzero(np.diff(self.times) <= 0)):
            raise InputError(
                f"The schedule's times must ascend, but {self.times[wrong[0] + 1]:g} s follows "
                f"{self.times[wrong[0]]:g} s. Give each time once, with the value that holds from then on."
            )
        if self.period is not None and self.period <= self.times[-1]:
            raise InputError(
                f"The schedule's period, {self.period:g} s, must be longer than its last time, {self.times[-1]:g} s. "
                "List only the changes within the first period."
            )

    def __call__(self, t: Any) -> Any:
        """The SI value at `t`: a number, an array, a string with its unit or a Pint quantity."""
        time = t if isinstance(t, Traced | float) else to_si_array(t, "s", "t")
        if self.period is not None:
            time = np.maximum(time, 0) % self.period
        lookup = Lookup("hold", self.times, self.values)
        if isinstance(time, Traced):
            return time.apply(lookup, time)
        return lookup(time) if np.ndim(time) else float(lookup(time))

    def checked(self, unit: str, name: str, *, difference: bool = False) -> "Schedule":
        """This schedule as the parameter `name`, which needs the SI unit `unit`."""
        schedule = copy.copy(self)
        schedule.unit = unit
        schedule.values = to_si_array(self._given, unit, f"{name} from the schedule", difference=difference)
        return schedule

    def __repr__(self) -> str:
        repeat = "" if self.period is None else f", every {self.period:g} s"
        return (
            f"<Schedule of {len(self.times)} values from {self.values.min():g} to {self.values.max():g} "
            f"{self.unit or '(SI)'}{repeat}>"
        )
