"""A transient step by step: see `numerics.stepping`."""

from bisect import bisect_left
from dataclasses import replace
from functools import partial
from itertools import chain, pairwise

import numpy as np

from ..discrete.system import System
from ..numerics.frames import Frame, between
from ..numerics.signals import Forecast, Stop
from ..numerics.stepping import Stepper
from ..results import History
from ..results.ledger import Entry, StepLedger
from .plan import Follower, Plan
from .recording import Record
from .resolution import check_sampling
from .watch import step_share

_KEPT_SWITCHES = 100


def march(plan: Plan, record: Record, max_step: float) -> History:
    system, event, solver = plan.solution.system, plan.event, plan.solution.solver
    forecast = Forecast(system, plan.end)
    stops = [_on_asked_time(stop, plan.times or []) for stop in forecast.stops if stop.time < plan.end * (1 - 1e-13)]
    stops.append(Stop(plan.end, switch=any(stop.switch for stop in forecast.stops[len(stops) :])))
    plan.review.switches += [stop.time for stop in stops[:-1] if stop.switch]
    check_sampling(system, _moments(system, forecast, stops))
    # What cannot be seen ahead for certain must not be stepped over, and with no times asked for steps are kept.
    longest = max_step if plan.times and forecast.is_complete else min(max_step, plan.end / 20)
    if (share := step_share(system.mesh.num_cells)) < 1:
        longest = share * min(longest, max(b - a for a, b in pairwise([0.0, *(stop.time for stop in stops)])))
    asked = plan.times or [*plan.review.switches[1 : 1 + _KEPT_SWITCHES], plan.end]  # a peak often falls on a switch
    stepper = Stepper(solver, forecast, stops, asked, plan.tolerance, longest, event)
    follower = Follower(plan, plan.end)

    def note(frame: Frame, kept: bool, *, stopped: bool = False) -> None:
        if kept:
            plan.review(frame, with_flow=frame.time > 0)
        else:
            plan.review.glance(frame)
        notes = {"step": stepper.wanted, "ranges": stepper.control.scales.ranges, "stopped": stopped}
        record.add(frame, kept, notes | ledger.notes(frame.time))
        plan.progress(frame.time)

    if resumed := record.resume(plan.end):
        start, notes = resumed
        ledger, stopped = record.ledger(), bool(notes["stopped"] and event)
        stepper.control.scales.ranges = notes["ranges"]
        first = [] if stopped or start.time == plan.end else stepper.resumed(start, notes["step"])
        follower.wants(start)
    else:
        start, first = stepper.opening()
        ledger, stopped = StepLedger(start), False
    if record.is_streamed:
        ledger.keep_up(solver)
    if not resumed:
        note(start, asked[0] == 0 or (plan.times is None and follower.wants(start)))
    if event:
        event.begin(start)
    before, upcoming = None, iter([time for time in asked if time > start.time] + [np.inf])
    following = next(upcoming)
    for step in chain(first, stepper.steps(first[-1])) if first else []:
        frame, entry = step.frame, Entry(step.frame, step.length, step.order, step.starts_afresh, step.read_at)
        last = before.frame if before else start
        course, end = partial(between, last, frame), frame.time
        if end > last.time and event and (bracket := event.crossing(course, last.time, end)):
            end, stopped = max(event.root(course, *bracket), np.nextafter(last.time, np.inf)), True
        if switches := bool(stepper.relays.due(frame.values)):
            plan.review.switches.append(frame.time)
        times = []
        while following < end:
            times.append(following)
            following = next(upcoming)
        ledger.add(solver, entry, [*times, end] if end > last.time else [])
        for time in [*times, end] if end > last.time else []:
            found = frame if time == frame.time else stepper.conserving(before, step, time) if before else course(time)
            kept = (
                time < end
                or time == following
                or stopped
                or (plan.times is None and (follower.wants(found) or switches))
            )
            note(found, kept, stopped=stopped and time == end)
        following = next(upcoming) if following == end else following
        before = step
        if stopped:
            break
    plan.solution.notes.update(time_integration="BDF 1-5", steps=stepper.accepted, rejected_steps=stepper.rejected)
    return History(
        plan.solution, record.finish(), record.times, end=plan.end, stopped=stopped, review=plan.review, ledger=ledger
    )


def _on_asked_time(stop: Stop, times: list[float]) -> Stop:
    """A result that is asked for at a switch is that before the switch, whichever way rounding has put it."""
    nearest = times[min(bisect_left(times, stop.time * (1 - 1e-14)), len(times) - 1)] if times else np.inf
    return replace(stop, time=nearest) if abs(nearest - stop.time) <= 1e-14 * stop.time else stop


def _moments(system: System, forecast: Forecast, stops: list[Stop]) -> list[float]:
    """A few times at which to look at the data: between their first switches, on their first turns, and all along."""
    end, timed = stops[-1].time, [value for each in system.equations for value in each.sampled if value.is_timed]
    stretches = list(pairwise([0.0, *(stop.time for stop in stops if stop.switch or stop.time == end)]))[:4]
    turns = [stop.time for stop in stops[:-1] if not stop.switch][:4]
    is_stepwise = all(forecast.is_constant(value, *each) for value in timed for each in stretches)
    all_along = [] if is_stepwise and stretches[-1][1] == end else [0.0, 0.29 * end, 0.61 * end]
    return [*((early + late) / 2 for early, late in stretches), *turns, *all_along]
