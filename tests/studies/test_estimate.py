"""The error bar, on series whose limit is known by construction."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nusselt.studies.estimate import judge, with_error

signs = st.sampled_from([-1, 1])
orders = st.floats(0.3, 4)
ratios = st.lists(st.sampled_from([1.5, 2]), min_size=2, max_size=5)


def judged(f, sizes, rtol=1e-3):
    return judge(tuple(sizes), tuple(float(f(size)) for size in sizes), rtol)


def falling(ratios):
    return 1 / np.cumprod([1, *ratios])


@given(orders, signs, ratios)
def test_a_power_law_shows_its_order_and_lies_within_the_bar(order, sign, ratios):
    estimate = judged(lambda h: 5 + sign * h**order, falling(ratios))
    assert 1 <= estimate.error / abs(estimate.value - 5) <= 50
    assert estimate.order == pytest.approx(order, rel=1e-6 if len(ratios) > 2 else 0.1)
    assert estimate.converged == (estimate.error <= 1e-3 * abs(estimate.value))


@given(orders, ratios, st.integers(-15, 15), st.integers(-9, 3), signs)
def test_the_verdict_is_the_same_in_any_units(order, ratios, decade, size_decade, sign):
    sizes, factor, length = falling(ratios), sign * 10.0**decade, 10.0**size_decade
    plain = judged(lambda h: 5 + h**order, sizes)
    scaled = judged(lambda h: factor * (5 + (h / length) ** order), length * sizes)
    assert scaled.error == pytest.approx(abs(factor) * plain.error, rel=1e-5, abs=0)
    assert scaled.converged == plain.converged


@given(st.floats(0, 2), signs, st.integers(3, 9), st.floats(0, 1e4))
def test_a_series_that_diverges_has_no_bar_however_large_its_offset(power, sign, runs, offset):
    estimate = judged(lambda h: offset + sign * (h**-power - math.log(h)), 0.5 ** np.arange(runs))
    assert (estimate.converged, estimate.error) == (False, math.inf)


def test_a_last_change_that_is_small_by_luck_does_not_shrink_the_bar():
    constants = {1: 0.4, 0.5: -0.4, 0.25: 0.1, 0.125: 0.40001}
    estimate = judged(lambda h: 1 + constants[h] * h**2, list(constants))
    assert estimate.error > estimate.value - 1
    assert not estimate.converged


@pytest.mark.parametrize(("order", "least"), [(1, 80), (2, 92), (3, 95)])
def test_most_bars_hold_where_each_mesh_has_a_random_constant(order, least):
    random = np.random.default_rng(order)
    estimates = [judged(lambda h: random.normal(0.5, 1) * h**order, 0.5 ** np.arange(5)) for _ in range(100)]
    assert sum(abs(each.value) <= each.error < math.inf for each in estimates) >= least
    assert np.median([each.error for each in estimates]) < 20 * 0.5 ** (4 * order)


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (6.392751, 0.0023, "6.3928 ± 0.0023"),
        (1.23456e-11, 2e-13, "1.235e-11 ± 2e-13"),
        (0.0, 0.5, "0 ± 0.5"),
        (3.25, math.inf, "3.25 ± inf"),
    ],
)
def test_a_value_shows_the_digits_that_its_error_leaves(value, error, text):
    assert with_error(value, error) == text
