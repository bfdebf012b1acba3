"""How much error one time step may make, so that the error of the whole run comes out under the tolerance.

The errors of the steps are carried along and damped as the solution is. While their sum is small a step may make a fair
share of the tolerance, and as the sum nears the tolerance ever less.
"""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from ..parallel import global_maxima, global_sum
from .bdf import HIGHEST_ORDER, Past
from .events import Event
from .frames import Frame
from .implicit import Solver
from .newton import ROUNDING
from .scales import Scales

# Shares of the tolerance:
_FRESH = 0.2  # for a step while no error has built up
_BUDGET = 0.9  # for the sum
_PER_RUN = 0.15  # allowed in any case, spread over the run
_PER_RANGE = 0.02  # and for each change of a field by its whole range
_PER_DAMPING = 2.5  # more, for the share of an error that each step damps away
_LEAST, _MOST = 1e-3, 0.8
_EVENTS = 0.4  # for the time of an event, which interpolation adds to

_UNKNOWN_DAMPING = 0.1
_MELT_ORDER = 3
_MELTS = 0.3  # the part of an error in the enthalpy round one vertex that counts, at a tolerance of 1e-3


@dataclass(frozen=True)
class Verdict:
    """`excess` is the step's error over what is allowed, at the `order` that it is judged by and those beside it."""

    order: int
    excess: dict[int, float]
    allowed: float
    scales: dict[str, float]
    ranges: dict[str, list[float]]


class ErrorControl:
    """`allowed` is the share of a field's range that the latest step was held to.

    `stretch` is the time between the stops before and after the present step.
    """

    def __init__(self, solver: Solver, tolerance: float, end: float, event: Event | None) -> None:
        self.solver, self.system, self.comm = solver, solver.system, solver.system.mesh.comm
        self.tolerance, self.end, self.event = tolerance, end, event
        self.scales, self.allowed, self.stretch = Scales(self.system), _FRESH * tolerance, end
        self.fields = [equation.unknowns[0] for equation in self.system.equations]
        self._damping = np.zeros(len(self.fields))  # of late
        self._changes, self._travelled = np.zeros((2, len(self.fields)))  # in the latest step and in all, in ranges
        self._most_stored = np.zeros(len(self.fields))

    @property
    def watches_stored(self) -> bool:
        return any(group.has_met_kinks for group in self.solver.groups)

    def judge(self, frame: Frame, order: int, values: Past, stored: Past, built_up: np.ndarray) -> Verdict:
        """Of the step to `frame`, which the system holds. After a fresh start only the error of order one is known."""
        length, known = values.ages[1], len(values.ages) - 2
        order = min(order, known)
        scales, ranges = self.scales.measure()
        units, floors = self.units(scales), self._floors()
        if length < 1e-3 * self.stretch:  # a field that only now leaves zero has no range to measure against
            units[[not field.scale for field in self.fields]] = np.inf
        changes = self.norms(values.differences[1]) * length * self.tolerance / units
        self._changes, changes = changes, changes / (1 + self._travelled / 3)  # many cycles share one allowance
        allowed = np.maximum(
            _allowed(self.norms(built_up) / units, changes, length / self.end, self._damping), floors / units
        )
        highest = min(
            order + 1,
            known,
            HIGHEST_ORDER,
            max(order, min(len(stored.ages) - 2, _MELT_ORDER)) if self.watches_stored else known,
        )
        excess = {
            q: float(np.max(self._local_errors(values, stored, q, scales) / units / allowed))
            for q in range(max(order - 1, 1), highest + 1)
        }
        finer = 1.0
        if self.event and excess[order]:
            local = values.differences[order + 1] * values.error_factor(order)
            own, total, change = self.event.effects(frame, local, built_up) / [
                _EVENTS * self.tolerance,
                _EVENTS * self.tolerance,
                1,
            ]
            finer = own / _allowed(total, change, 0.0, 0.0) / excess[order]
            finer = float(np.clip(finer, 1, 1e4 * self.scales.faded()))  # within limits, since a condition can be noisy
        excess = {q: finer * each for q, each in excess.items()}
        return Verdict(order, excess, self.tolerance * float(allowed.min()) / finer, scales, ranges)

    def carried(self, error: np.ndarray) -> np.ndarray:
        """What the latest step leaves of an `error` in the values that it starts from."""
        left, before = self.solver.damped(error), self.norms(error)
        damping = np.clip(1 - self.norms(left) / (before + 1e-300), 0, 1)
        self._damping += 0.3 * (damping - self._damping) * (before > 0)
        for group in (group for group in self.solver.groups if not group.carries_errors):
            self._damping[[self.system.equations.index(each) for each in group.equations]] = _UNKNOWN_DAMPING
        return left

    def accept(self, time: float, verdict: Verdict | None = None) -> None:
        """Take the system's present values as accepted."""
        self.scales.accept(*((verdict.scales, verdict.ranges) if verdict else self.scales.measure()))
        self._travelled += self._changes * bool(verdict)
        self.allowed = verdict.allowed if verdict else self.allowed
        for bounds in self.system.bounds.values():
            bounds.include(time)

    def units(self, scales: dict[str, float] | None = None) -> np.ndarray:
        """The tolerance for each field."""
        scales = scales or self.scales.measure()[0]
        return np.maximum([self.tolerance * scales[field.name] for field in self.fields], self._floors())

    def norms(self, vector: np.ndarray) -> np.ndarray:
        """The size of each field's part of `vector`: the largest entry, or in a melt the root mean square."""
        parts = [vector[self.system.places[field]][: field.owned] for field in self.fields]
        norms = global_maxima(self.comm, [np.abs(part).max(initial=0) for part in parts])
        for index in self._melted():
            squares = global_sum(self.comm, parts[index] @ parts[index])
            norms[index] = np.sqrt(squares / self.fields[index].index_map.size_global)
        return norms

    def _floors(self) -> np.ndarray:
        """Errors so small that rounding would set the step."""
        magnitudes = global_maxima(self.comm, [np.abs(field.array).max(initial=0) for field in self.fields])
        return 10 * ROUNDING * magnitudes + 1e-300

    def _local_errors(self, values: Past, stored: Past, order: int, scales: dict[str, float]) -> np.ndarray:
        errors, equations = self.norms(values.differences[order + 1]), self.system.equations
        for index in self._melted() if len(stored.ages) > order + 1 else []:
            # Each quadrature point that melts leaves a kink in the field, which is the mesh's. The enthalpy has none,
            # and is measured against its own range.
            starts = [0, *accumulate(len(equation.past.x.array) for equation in equations)]
            size, rows = equations[index].nodal_size, stored.differences[:, starts[index] : starts[index + 1]]
            scale = scales[self.fields[index].name]
            self._most_stored[index] = max(self._most_stored[index], size(rows[0]), scale)
            weight = _MELTS * np.clip((1e-3 / self.tolerance) ** 0.75, 0.5, 10)  # finer steps are more, and add up
            errors[index] = weight * size(rows[order + 1]) * scale / self._most_stored[index]
        return errors * values.error_factor(order)

    def _melted(self) -> list[int]:
        groups = (group for group in self.solver.groups if group.has_met_kinks)
        return [self.system.equations.index(each) for group in groups for each in group.equations if each.has_kinks]


def _allowed(built_up: np.ndarray, change: np.ndarray, share_of_run: float, damping: np.ndarray | float) -> np.ndarray:
    """In units of the tolerance, for a step that changes a field by this share of its range."""
    room = np.minimum(_FRESH + _PER_DAMPING * damping, _MOST) * np.maximum(1 - built_up / _BUDGET, 0) ** 2
    return np.maximum(room, np.clip(np.maximum(_PER_RUN * share_of_run, _PER_RANGE * change), _LEAST, _FRESH))
