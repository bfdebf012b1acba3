"""Time steps by backward differentiation formulas, whose order and step size follow an estimate of the error.

They advance what is stored (the enthalpy, not the temperature), so energy is conserved at any step size. PETSc's BDF
has a fixed order, and lets no equation mend its own balance.
"""

from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..errors import SolverError
from .bdf import Past
from .control import ErrorControl
from .events import Event
from .frames import Frame, Step, between
from .implicit import Solver, failure
from .linear import NotConvergedError
from .relays import Relays
from .signals import Forecast, Stop
from .starts import Starter

_GROWTH = {1: 10.0, 2: 10.0, 3: 3.0, 4: 2.0, 5: 1.6}  # the most that a step of each order is over the one before
_UNSMOOTH = 2.0  # the least factor by which a smooth solution gains from one more order
_AIM, _REJECT = 0.7, 2.0  # of the allowed error
_NEWTON = 0.1  # of the allowed error
_SHORTEST = 1e-30  # of the time so far: an ignition takes steps that the clock cannot show, but only a runaway these
_FAILURES = 12  # of one step, before the run starts afresh from there
_AIMS = 6  # at ending a step on the switch of a relay
_STALLED = 30  # fresh starts in a row
_WATCHED, _HOPELESS = 200, 300  # so many steps must cover one part in so many of the way so far, or ahead


class Stepper:
    """`stops` end on the last time of the run. Results are `asked` for at other times.

    `wanted` is the size of the step to try next.
    """

    def __init__(
        self,
        solver: Solver,
        forecast: Forecast,
        stops: list[Stop],
        asked: list[float],
        tolerance: float,
        longest: float,
        event: Event | None,
    ) -> None:
        self.solver, self.system, self.comm = solver, solver.system, solver.system.mesh.comm
        self.forecast, self.stops, self.tolerance, self.longest, self.event = forecast, stops, tolerance, longest, event
        self.asked, self.accepted, self.rejected = [time for time in asked if time > 0], 0, 0
        self.control = ErrorControl(solver, tolerance, stops[-1].time, event)
        self.wanted, self.relays = np.inf, Relays(self.system, tolerance)
        for equation in self.system.equations:
            equation.update(0.0)
        self._starter = Starter(solver, self.control)
        self._error = Past.starting(np.zeros_like(self.system.values()))
        self._checked = 0, 0, 0.0, self.system.values()

    def opening(self) -> tuple[Frame, list[Step]]:
        """The frame at time zero, and the steps of its first instants."""
        system = self.system
        self.solver.complete(0.0)
        values = system.values()
        self._enter(0.0, self.stops[0])
        self._starter.foresee(values, self.stops, min(self.asked[0], self.stops[0].time))
        self.control.accept(0.0)
        steps = self._instants(0.0, values, system.stored(), self.stops[0])
        for equation in system.equations:  # what has no initial value of its own follows from the rest
            is_known = equation.stores or equation.is_set_at_start or equation in system.algebraic
            for unknown in equation.unknowns[1:] if is_known else equation.unknowns:
                values[system.places[unknown]] = steps[-1].frame.values[system.places[unknown]]
        return Frame(0.0, values, np.zeros_like(values), steps[0].frame.span), steps

    def resumed(self, frame: Frame, wanted: float) -> list[Step]:
        """The first instants after a checkpoint."""
        self.system.assign(frame.values)
        self.control.accept(frame.time)
        stop = next(stop for stop in self.stops if stop.time > frame.time)
        self._enter(frame.time, stop)
        steps = self._instants(frame.time, frame.values, self.system.stored(), stop)
        self.wanted = wanted
        return steps

    def steps(self, last: Step) -> Iterator[Step]:
        """Each accepted step after `last`, up to the last stop."""
        stalled, before = 0, None
        for stop in (stop for stop in self.stops if stop.time > last.frame.time):
            if before is not None:
                self._enter(before.time, stop)
                if before.switch:
                    yield from (steps := self._instants(before.time, last.frame.values, last.stored, stop))
                    last = steps[-1]
                elif before.kink:
                    self._start_afresh(last)
            while last.frame.time < stop.time:
                try:
                    if self.relays.due(last.frame.values):
                        self.wanted = np.inf  # the last step was cut short
                        steps = self._instants(last.frame.time, last.frame.values, last.stored, stop)
                    else:
                        steps, stalled = [self._advance(last, stop)], 0
                except NotConvergedError as error:
                    # No step is small enough: either the data jump here, or the solution does not go on.
                    if (stalled := stalled + 1) > _STALLED or error.cause or self.wanted < _SHORTEST * last.frame.time:
                        raise self._failure(last.frame.time, error) from None
                    steps = self._instants(last.frame.time, last.frame.values, last.stored, stop)
                last = steps[-1]
                self._check_progress(last.frame)
                yield from steps
            before = stop

    def _enter(self, time: float, stop: Stop) -> None:
        """Begin the stretch up to `stop`. A value that is constant in it is then worked out once."""
        self.control.stretch = stop.time - time
        self._latest = stop.time * (1 - 1e-13) if stop.switch else stop.time
        for equation in self.system.equations:
            for value in (value for value in equation.sampled if value.is_timed):
                value.constant_in = (time, self._latest) if self.forecast.is_constant(value, time, stop.time) else None

    def _start_afresh(self, last: Step) -> None:
        self._values = Past.starting(last.frame.values, last.frame.rates)
        self._stored = Past.starting(last.stored, last.stored_rate)
        self._error = Past.starting(self._error.latest, np.zeros_like(self._error.latest))
        self._order = 2

    def _advance(self, last: Step, stop: Stop) -> Step:
        time, reason = last.frame.time, NotConvergedError("the step became too small for the error to meet tol")
        for failures in range(_FAILURES):
            if self.wanted < _SHORTEST * time or (reason.cause and self.wanted < 1e-13 * time):
                break
            count = np.ceil((stop.time - time) / min(self.wanted, self.longest) - 1e-6)
            length = (stop.time - time) / max(count, 1) if count < 4 else min(self.wanted, self.longest)
            end = stop.time if count <= 1 else time + length
            try:
                step = self._solve(end - time if length > 1e-13 * time else length, end)
                for _ in range(_AIMS):
                    if (switch := self.relays.crossing(last.frame, step.frame)) is None:
                        break
                    step = self._solve(switch - time, switch)
            except NotConvergedError as failed:
                self.wanted, reason = length / (30 if failed.cause else 4), failed
                self._order = max(self._order - (failures > 0), 2)
            else:
                if self._judge(step, may_grow=not failures):
                    self.accepted += 1
                    return step
            self.rejected += 1
        raise reason

    def _solve(self, length: float, end: float) -> Step:
        system, order, read_at = self.system, self._order, min(end, self._latest)
        shift, base = self._stored.shift(length, order), self._stored.base(length, order)
        system.assign(self._values.predicted(length, order))
        self.solver.correct(read_at, shift, base, _NEWTON * self.control.allowed)
        values, stored = system.values(), system.stored()
        rates = shift * (values - self._values.base(length, order))
        frame = Frame(end, values, rates, 1 / shift, "step" if length > 1e-11 * end else "jump")
        return Step(frame, length, order, not self._values.ages[1], read_at, stored, shift * (stored - base))

    def _judge(self, step: Step, *, may_grow: bool) -> bool:
        """Accept or reject `step`, and choose the order and size of the next."""
        order, length = step.order, step.length
        values = self._values.extended(length, step.frame.values, order + 3)
        stored = self._stored.extended(length, step.stored, order + (3 if self.control.watches_stored else 1))
        verdict = self.control.judge(step.frame, order, values, stored, self._error.differences[0])
        factors = {q: (_AIM / max(excess, 1e-30)) ** (1 / (q + 1)) for q, excess in verdict.excess.items()}
        if verdict.excess[verdict.order] > _REJECT:
            best = max((q for q in factors if q <= verdict.order), key=factors.__getitem__)
            self._order = order if step.starts_afresh else best
            self.wanted = length * float(np.clip(factors[best], 1e-3 if step.starts_afresh else 0.1, 0.8))
            return False

        error = self._error.base(length, order)
        if not step.starts_afresh:
            error -= values.defect(order) * step.frame.span
        self._error = self._error.extended(length, self.control.carried(error), order + 1)
        self._values, self._stored = values, stored
        self.system.assign(step.frame.values)
        self.control.accept(step.read_at, verdict)
        if step.starts_afresh:  # its error was overrated
            self.wanted = length * (min(max(factors[1], 2.0), _GROWTH[2]) if may_grow else 1.0)
            return True
        if order == 2 and factors.get(1, 0) < 1.5 * factors[2]:
            factors.pop(1, None)  # order one loses a share of every smooth change, always to the same side
        is_flowing = any(equation.may_be_unstable for equation in self.system.equations)
        if is_flowing and order > 2 and verdict.excess[order - 1] < _UNSMOOTH * verdict.excess[order]:
            # Differences that do not fall are noise: the higher orders amplify what a flow carries across cells.
            factors = {order - 1: factors[order - 1]}
        most = self.longest / length if may_grow else 1.0
        growths = {q: min(factor, _GROWTH[q], most) for q, factor in factors.items()}
        self._order = max(
            growths,
            key=lambda q: (growths[q] * (1.05 if q == order and growths[q] < most else 1), factors[q] ** (q + 1)),
        )
        self.wanted = length * max(growths[self._order], 0.3)
        return True

    def conserving(self, before: Step, after: Step, time: float) -> Frame:
        """The frame at a time within the step `after`. Where the enthalpy is not linear, its content is put right."""
        frame = between(before.frame, after.frame, time)
        ends = [replace(step.frame, values=step.stored, rates=step.stored_rate) for step in (before, after)]
        if not any(equation.has_kinks for equation in self.system.equations):
            return frame
        stored = between(ends[0], ends[1], time)
        self.system.assign(frame.values)
        if self.control.watches_stored and after.frame.arrival == "step":
            # In a melt the field has kinks within the step, and the enthalpy has none. So it is found from that.
            span, tolerance = after.frame.span / 4, _NEWTON * self.control.allowed
            past = stored.values - span * np.asarray(stored.rates)
            with suppress(NotConvergedError):
                self.solver.correct(min(time, after.read_at), 1 / span, past, tolerance)
                frame = replace(frame, values=self.system.values())
            self.system.assign(frame.values)
        self.system.restore(stored.values, np.abs(after.frame.values - before.frame.values))
        return replace(frame, values=self.system.values())

    def _instants(self, time: float, values: np.ndarray, stored: np.ndarray, stop: Stop) -> list[Step]:
        """The first steps after a jump, which end well before the next result or stop."""
        following = self.asked[min(bisect_right(self.asked, time * (1 + 1e-12)), len(self.asked) - 1)]
        gap = min(stop.time, following) - time
        try:
            steps = self._starter.instants(time, self.relays.switched(time, values), stored, gap, self._latest)
        except NotConvergedError as error:
            raise self._failure(time, error) from None
        self.system.assign(steps[-1].frame.values)
        self.control.accept(steps[-1].read_at)
        self._start_afresh(steps[-1])
        self.wanted = min(self.wanted, gap / 100, self.longest / 30, max(self._starter.fastest / 30, steps[-1].length))
        if self._starter.is_hurried:  # such a rate would throw a longer step's prediction far out
            self.wanted = min(self.wanted, 30 * steps[-1].length)
        return steps

    def _check_progress(self, frame: Frame) -> None:
        """Raise if steps keep failing and get nowhere, as they do where a value flips back and forth with the field."""
        accepted, rejected, reached, values = self._checked
        if self.accepted - accepted < _WATCHED:
            return
        time, self._checked = frame.time, (self.accepted, self.rejected, frame.time, frame.values)
        following = next((stop.time for stop in self.stops if stop.time > reached), time)
        is_slow = min(time, following - time) > _HOPELESS * (time - reached)
        moved = np.max(self.control.norms(frame.values - values) * self.tolerance / self.control.units())
        if self.rejected - rejected > _WATCHED / 5 and is_slow and moved < 0.01:
            raise SolverError(
                f"The transient is stuck at t = {time:g} s: {_WATCHED} steps advanced it by {time - reached:.2g} s. "
                "If a value jumps with the field, spread the jump over a small range; or if it is a heater that "
                "switches on and off, use a Thermostat."
            )

    def _failure(self, time: float, error: NotConvergedError) -> Exception:
        advice = (
            "Check whether the solution runs away there, or a property or source has a pole. Else try a finer mesh, "
            "a wider melting interval, or data that start less abruptly."
        )
        return failure(f"The transient failed at t = {time:g} s", error, advice)
