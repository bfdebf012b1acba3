"""The heat or species that has passed a boundary since the start of a run."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ..discrete.system import System
from ..numerics.frames import Course

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(3)


def transferred(system: System, course: Course, times: np.ndarray, flow: Callable[[float], float]) -> np.ndarray:
    """The integral up to each of `times` of `flow(time)`, which reads the system's present state.

    Between two knots the flow is taken with the mean rate of storage. That sums to the true change of content, also
    over a sudden step at a wall, where the flow itself is infinite.
    """

    def stored(time: float) -> np.ndarray:
        system.assign(course.frame(time).values)
        return system.stored()

    knots = np.union1d(course.knots, times)
    fastest = min(knots[1], *(equation.fastest_time() / 30 for equation in system.equations))
    # More knots, for the time in which a sudden step crosses its first cell.
    opening = knots[1] / 4.0 ** np.arange(1, np.log(knots[1] / fastest) / np.log(4))
    knots, amounts = np.union1d(knots[knots <= times[-1]], opening), [0.0]
    for start, end in pairwise(knots):
        change = stored(end) - stored(start)
        # Evenly in the root of time, for a flow that falls as one over it.
        early, late = np.sqrt([start, end])
        roots = early + (late - early) * (_POINTS + 1) / 2
        amounts.append(amounts[-1])
        for root, weight in zip(roots, _WEIGHTS * (late - early) * roots, strict=True):
            time = float(np.clip(root**2, start, end))
            system.set_stage(1 / (end - start), stored(time) - change)
            amounts[-1] += weight * flow(time)
    return np.array(amounts)[np.searchsorted(knots, times)]
