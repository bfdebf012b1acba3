"""A transient step by step: see `numerics.stepping`."""

from dataclasses import replace
from functools import partial
from itertools import chain, pairwise

import numpy as np

from ..numerics.events import Event
from ..numerics.frames import Frame, between
from ..numerics.linear import NotConvergedError
from ..numerics.signals import Stop, stops_in_data
from ..numerics.stepping import Position, Stepper
from ..results import History
from .plan import Follower, Plan
from .recording import Record
from .resolution import check_sampling
from .watch import step_share

_KEPT_SWITCHES = 100
_FEW_TURNS = 10


def march(plan: Plan, record: Record, max_step: float) -> History:
    system, event = plan.solution.system, plan.event
    found = stops_in_data(system, plan.end)
    stops = _merged([Stop(time) for time in plan.times or [plan.end] if time > 0], found)
    plan.review.switches += [stop.time for stop in stops if stop.switch]
    check_sampling(system, _moments(found, plan.end))
    # What a function of time and of place or a field will do cannot be seen ahead for certain.
    is_foreseen = all(d.value.arguments == {"t"} for eq in system.equations for d in eq.sampled if d.is_timed)
    longest = max_step if plan.times and is_foreseen else min(max_step, plan.end / 20)
    if (share := step_share(system.mesh.num_cells)) < 1:
        longest = share * min(longest, max(b - a for a, b in pairwise([0.0, *(stop.time for stop in stops)])))
    # Where nothing damps them, the errors of the cycles of periodic data add up.
    tolerance = plan.tolerance / float(np.clip(len(found) / _FEW_TURNS, 1, 100))
    stepper = Stepper(plan.solution.solver, stops, tolerance, longest, event.excess if event else None)
    follower, asked = Follower(plan, plan.end), set(plan.times or [plan.end])
    if plan.times is None and len(plan.review.switches) <= _KEPT_SWITCHES:
        asked.update(plan.review.switches[1:])  # a peak often falls on one

    def note(position: Position, *, stopped: bool = False) -> None:
        frame = position.frame
        kept = stopped or frame.time in asked or (plan.times is None and follower.wants(frame))
        if kept:
            plan.review(frame, with_flow=frame.time > 0)
        record.add(frame, kept, {"step": position.step, "ranges": stepper.scales.ranges, "stopped": stopped})
        plan.progress(frame.time)

    resumed = record.resume(plan.end)
    stopped = bool(resumed and resumed[1]["stopped"] and event)
    if resumed:
        stepper.scales.ranges = resumed[1]["ranges"]
        position = stepper.resumed(resumed[0], resumed[1]["step"])
        follower.wants(position.frame)
        upcoming = stepper.positions(position)
    else:
        start, first = stepper.opening()
        position = replace(first, frame=start)
        note(position)
        upcoming = chain([first], stepper.positions(first))
    if event:
        event.begin(position.frame)
    for arrived in [] if stopped else upcoming:
        course = partial(between, position.frame, arrived.frame)
        if event and (bracket := event.crossing(course, position.frame.time, arrived.frame.time)):
            note(replace(arrived, frame=_locate(event, stepper, position, arrived.frame, bracket)), stopped=True)
            stopped = True
            break
        note(position := arrived)
    notes = {"time_integration": "ESDIRK 4(3)", "steps": stepper.accepted, "rejected_steps": stepper.rejected}
    plan.solution.notes.update(notes)
    return History(plan.solution, record.finish(), record.times, end=plan.end, stopped=stopped, review=plan.review)


def _moments(found: list[Stop], end: float) -> list[float]:
    """A few times at which to look at the data: between their first switches, on their first turns, and all along."""
    switches = [0.0, *(stop.time for stop in found if stop.switch)][:4]
    turns = [stop.time for stop in found if not stop.switch][:4]
    return [*((early + late) / 2 for early, late in pairwise(switches)), *turns, 0.0, 0.29 * end, 0.61 * end]


def _merged(asked: list[Stop], found: list[Stop]) -> list[Stop]:
    """All stops in order. One that the data suggest gives way to a neighbour that is the same but for rounding."""
    stops: list[Stop] = []
    exact = {stop.time for stop in asked}
    for stop in sorted(asked + found):
        last = stops[-1] if stops else None
        if (
            last
            and stop.time - last.time <= 1e-13 * stop.time
            and not (last.time != stop.time and {last.time, stop.time} <= exact)
        ):
            stops[-1] = Stop(stop.time if stop.time in exact else last.time, last.switch or stop.switch)
        else:
            stops.append(stop)
    return stops


def _locate(event: Event, stepper: Stepper, start: Position, end: Frame, bracket: tuple[float, float]) -> Frame:
    """The frame of the event. A step is taken to where interpolation puts it, so that little is left to interpolate."""
    course = partial(between, start.frame, end)
    time = event.root(course, *bracket)
    length = time - start.frame.time
    if end.arrival == "jump" or not 0.01 < length / (end.time - start.frame.time) < 0.99:
        return course(time)
    try:
        middle = stepper.step(start, length, time)[0].frame
    except NotConvergedError:
        return course(time)

    def refined(time: float) -> Frame:
        return between(start.frame, middle, time) if time <= middle.time else between(middle, end, time)

    if event.condition(refined(bracket[0])) * event.condition(refined(bracket[1])) > 0:
        return course(time)
    return refined(event.root(refined, *bracket))
