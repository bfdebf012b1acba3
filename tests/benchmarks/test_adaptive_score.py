import math

from benchmarks.adaptive.case import Quantity
from benchmarks.adaptive.trials import Trial, score
from nusselt import Estimate


def trial(exact, bar, converged=True):
    return Trial("", Quantity(float, exact), Estimate(1.0, bar, math.nan, converged), 0.0)


def test_a_short_bar_an_infinite_bar_and_an_exception_are_misses():
    failed = Trial("", Quantity(float, 1.5), "SolverError", 0.0)
    trials = [trial(1.5, 1), trial(0.5, 2), trial(1.5, 0.25), trial(1.5, math.inf, False), failed]
    assert score([*trials, trial(math.inf, math.inf, False)]) == (5, 2, 4)


def test_a_diverging_quantity_needs_an_infinite_bar():
    assert trial(math.inf, math.inf, False).is_right
    assert not trial(math.inf, 10, False).is_right
    assert not trial(math.inf, math.inf).is_right
