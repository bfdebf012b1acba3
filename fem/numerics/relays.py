"""Outputs that switch when a reading reaches a level. A step is made to end there, and the next starts afresh."""

import numpy as np

from ..discrete.controllers import RelayEquation
from ..discrete.system import System
from ..errors import SolverError
from ..roots import root_between
from .frames import Frame, between

_NEAR = 0.05  # of the tolerance, times the gap between a relay's levels: so close, a level counts as reached
_LOOKS = 16  # within a step
_CHATTER = 20  # switches with no step between them


class Relays:
    def __init__(self, system: System, tolerance: float) -> None:
        self.system, self._near = system, _NEAR * min(tolerance, 1e-3)
        self._relays = [equation for equation in system.equations if isinstance(equation, RelayEquation)]
        self._in_a_row = 0

    def due(self, values: np.ndarray) -> list[RelayEquation]:
        return [relay for relay in self._relays if self._margin(relay, values) < self._near]

    def switched(self, time: float, values: np.ndarray) -> np.ndarray:
        """`values`, with the other output for each relay that is due."""
        for relay in self.due(values):
            if (count := self._in_a_row + 1) > _CHATTER * len(self._relays):
                raise SolverError(
                    f"{relay.number.name!r} switches without end at t = {time:g} s: each switch takes its reading "
                    "past the other level at once. Move the sensor away from what it sets, or widen the gap."
                )
            values, place, self._in_a_row = values.copy(), self.system.places[relay.unknowns[0]], count
            values[place] = 1 - values[place].round()
        return values

    def crossing(self, first: Frame, second: Frame) -> float | None:
        """The first time at which a level is reached, if the step between these frames goes past one."""
        self._in_a_row = 0
        return min(filter(None, (self._crossing(relay, first, second) for relay in self._relays)), default=None)

    def _crossing(self, relay: RelayEquation, first: Frame, second: Frame) -> float | None:
        def of_margin(frame: Frame) -> Frame:
            assert frame.rates is not None
            now, later = (self._margin(relay, frame.values + span * frame.rates) for span in (0.0, length))
            return Frame(frame.time, np.array(now), np.array((later - now) / length), arrival=frame.arrival)

        def margin(time: float) -> float:
            return float(between(*ends, time).values)

        if not (length := second.time - first.time):
            return None
        ends, times = (of_margin(first), of_margin(second)), np.linspace(first.time, second.time, _LOOKS + 1)
        margins = np.array([margin(time) for time in times])
        if margins.min() > -self._near:
            return None
        past = (margins < 0).argmax()
        return max(root_between(margin, times[past - 1], times[past], 1e-12 * length), np.nextafter(first.time, np.inf))

    def _margin(self, relay: RelayEquation, values: np.ndarray) -> float:
        places = self.system.places
        return relay.margin(values[places[relay.unknowns[0]]][0], values[places[relay.reader.unknown]])
