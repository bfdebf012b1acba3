"""Time steps with error control, by a fourth-order, L-stable, singly diagonally implicit Runge-Kutta method.

The method is the implicit half of Kennedy and Carpenter's ARK4(3)6L[2]SA. It advances what is stored (the enthalpy,
not the temperature), so energy is conserved at any step size. PETSc's TS steps the unknown itself, and would not.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError, SolverError
from ..parallel import global_max, global_sum
from .frames import Frame
from .implicit import Solver, failure
from .linear import NotConvergedError
from .newton import ROUNDING
from .scales import Scales
from .signals import Stop

_DIAGONAL = 1 / 4
_STAGES = [
    np.array(row)
    for row in (
        [1 / 4],
        [8611 / 62500, -1743 / 31250],
        [5012029 / 34652500, -654441 / 2922500, 174375 / 388108],
        [15267082809 / 155376265600, -71443401 / 120774400, 730878875 / 902184768, 2285395 / 8070912],
        [82889 / 524892, 0, 15625 / 83664, 69875 / 102672, -2260 / 8211],
    )
]
_THIRD_ORDER = [
    4586570599 / 29645900160,
    0,
    178811875 / 945068544,
    814220225 / 1159782912,
    -3700637 / 11593932,
    61727 / 225920,
]
_ERROR = np.append(_STAGES[-1], _DIAGONAL) - _THIRD_ORDER
_MARGIN = 0.25  # of the tolerance for each step: the errors of many add up, and interpolation adds its own
_STALLED = 30  # fresh starts in a row
_WATCHED, _HOPELESS = 200, 300  # so many steps must cover one part in so many of the way so far, or ahead
_KINKS = 0.25
_FORESEEN = 1e-8


@dataclass(frozen=True, eq=False)
class Position:
    """All that the next step starts from."""

    frame: Frame
    stored: np.ndarray
    stored_rate: np.ndarray
    step: float  # the size to try next


class Stepper:
    """`extra_error(frame, error)` may hold a step to more than the tolerance does: it rejects by exceeding one."""

    def __init__(
        self,
        solver: Solver,
        stops: list[Stop],
        tolerance: float,
        max_step: float,
        extra_error: Callable[[Frame, np.ndarray], float] | None,
    ) -> None:
        self.solver, self.system = solver, solver.system
        self.stops, self.tolerance, self.max_step = stops, tolerance, max_step
        self.accepted = self.rejected = 0
        self.scales = Scales(self.system)
        self.extra_error = extra_error
        for equation in self.system.equations:
            equation.update(0.0)
        fastest = min(equation.fastest_time() for equation in self.system.equations)
        self._instant = min(1e-3 * fastest, 1e-7 * stops[-1].time)
        self._last_step = np.nan
        self._checked = 0, 0, 0.0

    def opening(self) -> tuple[Frame, Position]:
        """The frame at time zero, and the position an instant later."""
        system = self.system
        values = system.values()
        self._foresee(values)
        self._note(0.0)
        position = self._restart(0.0, values, system.stored())
        if flow := system.flow:  # what has no initial value of its own follows from the rest
            for unknown in [flow.pressure] if flow.density else flow.unknowns:
                values[system.places[unknown]] = position.frame.values[system.places[unknown]]
        return Frame(0.0, values, np.zeros_like(values), position.frame.span), position

    def resumed(self, frame: Frame, step: float) -> Position:
        assert frame.rates is not None
        self.system.assign(frame.values)
        self._note(frame.time)
        stored, rate = self.system.stored(), self.system.stored_rate(frame.rates)
        if any(equation.stored_at_points for equation in self.system.scalars.values()):
            self.solver.settle(frame)
            rate = rate + (self.system.stored() - stored) / frame.span
        return Position(frame, stored, rate, step)

    def positions(self, position: Position) -> Iterator[Position]:
        """Each accepted step after `position`, up to the last stop."""
        stalled = 0
        for stop in self.stops:
            while position.frame.time < stop.time:
                try:
                    position, stalled = self._advance(position, stop), 0
                except NotConvergedError as error:
                    # No step is small enough: either the data jump here, or the solution does not go on.
                    if (stalled := stalled + 1) > _STALLED:
                        raise self._failure(position.frame.time, error) from None
                    position = self._restart(position.frame.time, position.frame.values, position.stored)
                self._check_progress(position.frame.time)
                yield position
            if stop.switch and position.frame.time == stop.time and stop is not self.stops[-1]:
                position = self._restart(stop.time, position.frame.values, position.stored)
                yield position

    def _check_progress(self, time: float) -> None:
        """Raise if steps keep failing and get nowhere, as they do where a value flips back and forth with the field."""
        accepted, rejected, reached = self._checked
        if self.accepted - accepted < _WATCHED:
            return
        self._checked = self.accepted, self.rejected, time
        following = next((stop.time for stop in self.stops if stop.time > reached), time)
        if self.rejected - rejected > _WATCHED / 5 and min(time, following - time) > _HOPELESS * (time - reached):
            raise SolverError(
                f"The transient is stuck at t = {time:g} s: {_WATCHED} steps advanced it by {time - reached:.2g} s. "
                "If a value jumps with the field, as a thermostat's does, spread the jump over a small range."
            )

    def step(self, start: Position, length: float, end: float, latest: float = np.inf) -> tuple[Position, np.ndarray]:
        """One step and its error. The data are read no later than at `latest`."""
        system, frame, span = self.system, start.frame, _DIAGONAL * length
        rates, stored_rates = np.empty((6, len(frame.values))), np.empty((6, len(start.stored)))
        rates[0], stored_rates[0], values = frame.rates, start.stored_rate, frame.values
        extrapolate = not any(group.melts for group in self.solver.groups)
        for index, row in enumerate(_STAGES, 1):
            base = frame.values + length * (row @ rates[:index])
            past = start.stored + length * (row @ stored_rates[:index])
            system.assign(base + span * rates[index - 1] if extrapolate else values)
            time = end if index == len(_STAGES) else frame.time + length * (row.sum() + _DIAGONAL)
            self.solver.stage(min(time, latest), span, past, min(1e-3 * self.tolerance, 1e-6))
            values, stored = system.values(), system.stored()
            rates[index], stored_rates[index] = (values - base) / span, (stored - past) / span
        arrived = Position(Frame(end, values, rates[-1].copy(), span), stored, stored_rates[-1].copy(), length)
        return arrived, length * (_ERROR @ rates)

    def _advance(self, start: Position, stop: Stop) -> Position:
        time, wanted, growth = start.frame.time, min(start.step, self.max_step), 5.0
        reason = NotConvergedError("the step became too small for the error to meet tol")
        while wanted > max(1e-3 * self._instant, 1e-14 * time):
            # Equal steps up to the stop, so that one matrix serves them all.
            count = np.ceil((stop.time - time) / wanted - 1e-6)
            length = (stop.time - time) / max(count, 1)
            length = self._last_step if abs(length / self._last_step - 1) < 1e-9 else length
            self._last_step = length
            latest = stop.time * (1 - 1e-13) if stop.switch else np.inf
            try:
                arrived, error = self.step(start, length, stop.time if count <= 1 else time + length, latest)
            except NotConvergedError as failed:
                wanted, growth, reason = length / 4, 1.0, failed
                self.rejected += 1
                continue
            excess = self._excess(error)
            if excess <= 1 and self.extra_error:  # within limits, since a condition can be noisy
                excess = max(excess, min(self.extra_error(arrived.frame, error), 1e4 * excess * self.scales.faded()))
            factor = np.clip(0.85 * max(excess, 1e-12) ** -0.25, 0.1, growth)
            if excess <= 1:
                self.accepted += 1
                self.system.assign(arrived.frame.values)
                self._note(min(arrived.frame.time, latest))
                following = wanted if factor > 0.95 and length * factor < 1.3 * wanted else length * factor
                return replace(arrived, step=float(following))
            wanted, growth = length * factor, 1.0
            self.rejected += 1
        raise reason

    def _restart(self, time: float, values: np.ndarray, stored: np.ndarray) -> Position:
        """Backward Euler steps of an instant each: the first takes up any jump, and the last gives the rates."""
        system = self.system
        gap = next(stop.time for stop in self.stops if stop.time > time) - time
        instant = min(max(self._instant, 1e-12 * time), gap / 10)
        for span in instant * np.array([1, 1e-2, 1e-4]):
            trail = [(values, stored)]
            system.assign(values)
            try:
                for count in (1, 2, 3):
                    self.solver.stage(time + count * span, span, trail[-1][1], 1e-9)
                    trail.append((system.values(), system.stored()))
            except NotConvergedError as error:
                last = error
                continue
            (before, stored_before), (after, stored_after) = trail[-2:]
            self._note(time + 3 * span)
            frame = Frame(time + 3 * span, after, (after - before) / span, span, "jump")
            return Position(frame, stored_after, (stored_after - stored_before) / span, 30 * span)
        raise self._failure(time, last) from None

    def _foresee(self, values: np.ndarray) -> None:
        """Give a field that starts at zero a least range, from a trial of the data to come.

        Else the far tail of a pulse would be followed as carefully as its peak, through hundreds of decades.
        """
        system = self.system
        blank = [eq.unknowns[0].name for eq in system.equations if eq.unknowns[0].extremes() == (0, 0)]
        if not blank or not any(sampled.is_timed for equation in system.equations for sampled in equation.sampled):
            return
        stored, least = system.stored(), dict.fromkeys(blank, 0.0)
        for stop in self.stops[:: 1 + len(self.stops) // 8]:
            with suppress(NotConvergedError, InputError):
                self.solver.stage(stop.time, 1e-4 * self.stops[-1].time, stored, 1e-3)
                scales = self.scales.present()
                least = {name: max(known, _FORESEEN * scales[name]) for name, known in least.items()}
            system.assign(values)
        self.scales.at_least(least)

    def _note(self, time: float) -> None:
        """Take the system's present values as accepted."""
        self.scales.accept()
        for bounds in self.system.bounds.values():
            bounds.include(time)

    def _excess(self, error: np.ndarray) -> float:
        """The error over the largest allowed."""
        comm, scales, ratios = self.system.mesh.comm, self.scales.present(), []
        for equation in self.system.equations:
            unknown = equation.unknowns[0]
            part = error[self.system.places[unknown]][: unknown.owned]
            size = global_max(comm, np.abs(part))
            if any(group.melts and equation in group.equations for group in self.solver.groups):
                # Each quadrature point that melts leaves a kink that is the mesh's, and no fault of the step.
                size = np.sqrt(global_sum(comm, part @ part) / unknown.index_map.size_global) * _KINKS
            rounding = 10 * ROUNDING * global_max(comm, np.abs(unknown.array))
            ratios.append(size / max(_MARGIN * self.tolerance * scales[unknown.name], rounding, 1e-300))
        return max(ratios)

    def _failure(self, time: float, error: NotConvergedError) -> Exception:
        advice = (
            "Check whether the solution runs away there, or a property or source has a pole. Else try a finer mesh, "
            "a wider melting interval, or data that start less abruptly."
        )
        return failure(f"The transient failed at t = {time:g} s", error, advice)
