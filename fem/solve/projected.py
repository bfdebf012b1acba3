"""A transient by projection: see `numerics.projection`."""

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from ..numerics.events import Event
from ..numerics.frames import Frame
from ..numerics.linear import NotConvergedError
from ..numerics.projection import Projection
from ..results import History
from ..results.ledger import ProjectionLedger
from .plan import Follower, Plan
from .recording import Record
from .resolution import check_sampling
from .stepped import march

_MARGIN = 0.03  # of the tolerance: the estimate of the error is rough, and more accuracy costs little
_FOLLOWED = 1e-2  # of the final time: from here on the solution is kept when no times are asked for


def project(plan: Plan) -> History:
    projection = Projection(partial(getattr, plan.solution, "solver"), _MARGIN * plan.tolerance)
    plan.solution.on_release(projection.release)
    asked = [time for time in plan.times or [] if time > 0]
    earliest = min(asked[0], plan.end / 10) if asked else _FOLLOWED * plan.end
    projection.cover(earliest, plan.end)
    event = _find_event(plan, plan.event, projection, earliest) if plan.event else None
    final = plan.end if event is None else event
    if plan.times is None:
        follower = Follower(plan, final)
        candidates = [0.0, *np.geomspace(_FOLLOWED, 0.08, 8) * final, *np.linspace(0.1, 1, 37)[:-1] * final]
        times = [time for time in candidates if follower.wants(projection.frame(time))]
    else:
        times = [time for time in plan.times if time < final]
    times.append(final)
    projection.knots = [0.0, *np.geomspace(1e-4, 0.1, 20) * final, *np.linspace(0.1, 1, 19)[1:-1] * final, final]
    for time in times:
        plan.review(projection.frame(time))
        plan.progress(time)
    check_sampling(plan.solution.system, [0.0])
    plan.solution.notes.update(time_integration="rational Krylov projection", krylov_vectors=projection.vectors)
    return History(
        plan.solution,
        _Course(plan, projection),
        times,
        end=plan.end,
        stopped=event is not None,
        review=plan.review,
        ledger=ProjectionLedger(projection),
    )


class _Course:
    """The projection. Before the first kept time it may give up, and time steps then stand in for it."""

    def __init__(self, plan: Plan, projection: Projection) -> None:
        self.knots, self._plan, self._projection = projection.knots, plan, projection
        self._early: History | None = None

    def frame(self, time: float) -> Frame:
        if self._early is None or time >= self._early.times[-1]:
            try:
                return self._projection.frame(time)
            except NotConvergedError:
                end = self._projection.earliest
                plan = replace(self._plan, end=end, times=[end], event=None, progress=lambda time: None)
                notes = dict(plan.solution.notes)
                plan.solution.system.assign(self._projection.initial)
                self._early = march(plan, Record(plan.solution), np.inf)
                plan.solution.notes = notes
        return self._early._course.frame(time)


def _find_event(plan: Plan, event: Event, projection: Projection, earliest: float) -> float | None:
    """Scan for the crossing; then raise the accuracy until its time stands still."""
    latest, found = plan.end, None
    for _ in range(12):
        bracket = _scan(event, projection, earliest, latest)
        if bracket is None and latest == plan.end:
            return None
        if bracket is None:
            latest = plan.end
        elif bracket[0] == 0:
            earliest, latest, found = earliest / 100, min(2 * earliest, plan.end), None
        else:
            before, found = found, event.root(projection.frame, *bracket)
            if before is not None and abs(found - before) < 0.3 * plan.tolerance * found:
                return found
            projection.accuracy = max(projection.accuracy / 30, 1e-12)
            earliest, latest = min(earliest, _FOLLOWED * found * 0.9), min(2 * found, plan.end)
        projection.cover(earliest, latest)
    raise NotConvergedError("the time of the event did not settle")


def _scan(event: Event, projection: Projection, earliest: float, latest: float) -> tuple[float, float] | None:
    event.begin(projection.frame(0.0))
    at_start = event.last[1]
    event.begin(projection.frame(earliest))
    if at_start != 0 and np.sign(event.last[1]) != np.sign(at_start):
        return 0.0, earliest
    times = np.geomspace(earliest, latest, 2 + int(5 * np.log10(latest / earliest)))
    brackets = (event.crossing(projection.frame, early, late) for early, late in pairwise(times))
    return next(filter(None, brackets), None)
