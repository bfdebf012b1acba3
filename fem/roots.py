"""A bracketed root. Importing SciPy's `brentq` takes half a second, several times as long as a small transient."""

import math
from collections.abc import Callable


def root_between(f: Callable[[float], float], low: float, high: float, tolerance: float) -> float:
    """A point within `tolerance` of a change in the sign of `f`, by Chandrupatla's method.

    It interpolates through the last three points where they lie as on a smooth curve, and otherwise bisects.
    """
    newest, other = low, high
    f_newest, f_other, share = f(low), f(high), 0.5
    while f_newest and f_other and (width := abs(other - newest)) > tolerance:
        margin = 0.5 * tolerance / width
        trial = newest + min(max(share, margin), 1 - margin) * (other - newest)
        if trial in (newest, other):  # no number lies between them
            break
        f_trial, dropped, f_dropped = f(trial), newest, f_newest
        if (f_trial > 0) != (f_newest > 0):
            dropped, f_dropped, other, f_other = other, f_other, newest, f_newest
        newest, f_newest, share = trial, f_trial, 0.5
        along, rise = (newest - other) / (dropped - other), (f_newest - f_other) / (f_dropped - f_other)
        if 1 - math.sqrt(1 - along) < rise < math.sqrt(along):
            weight_of_other = f_newest / (f_other - f_newest) * (f_dropped / (f_other - f_dropped))
            weight_of_dropped = f_newest / (f_dropped - f_newest) * (f_other / (f_dropped - f_other))
            share = weight_of_other + weight_of_dropped * (dropped - newest) / (other - newest)
    return float(newest if abs(f_newest) < abs(f_other) else other)
