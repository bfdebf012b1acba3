import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import curve_fit
from scipy.special import erfc

from nusselt import Fixed, Heat, InputError, Material, NusseltWarning, fit, transient
from nusselt.geometries import interval

X = np.linspace(0, 1, 25)
NOISE = np.random.default_rng(0).normal(size=X.size)
DEPTHS = 6e-4 * X


def line(slope, offset):
    return slope * X + offset


def profile(diffusivity, surface):
    return surface * erfc(DEPTHS / np.sqrt(4 * diffusivity * 3600))


@settings(max_examples=40)
@given(st.integers(-12, 12), st.integers(-12, 12), st.floats(-3, 3), st.floats(-3, 3))
def test_a_line_matches_linear_regression_in_any_units(slope_decade, data_decade, slope_guess, offset_guess):
    slope_unit, unit = 10.0**slope_decade, 10.0**data_decade
    observed = 2 * X + 1 + 0.1 * NOISE
    guess = {"slope": round(slope_guess, 2) * slope_unit, "offset": round(offset_guess, 2)}
    found = fit(lambda slope, offset: unit * line(slope / slope_unit, offset), unit * observed, guess)
    expected = stats.linregress(X, observed)
    assert found.values["slope"] / slope_unit == pytest.approx(expected.slope, rel=1e-5)
    assert found.values["offset"] == pytest.approx(expected.intercept, rel=1e-5)
    assert found.errors["slope"] / slope_unit == pytest.approx(expected.stderr, rel=1e-5)
    assert found.errors["offset"] == pytest.approx(expected.intercept_stderr, rel=1e-5)
    assert found.correlations["slope"]["offset"] == pytest.approx(-X.mean() / np.sqrt(np.mean(X**2)), rel=1e-5)


@settings(max_examples=30)
@given(st.floats(-1.5, 1.5), st.floats(-2, 2))
def test_parameters_of_1e_minus_11_and_1e3_fit_together(diffusivity_off, surface_off):
    observed = profile(1e-11, 1e3) + 10 * NOISE
    guess = {"diffusivity": 10 ** (diffusivity_off - 11), "surface": 10 ** (surface_off + 3)}
    found, sizes = fit(profile, observed, guess), np.array([1e-11, 1e3])
    values, covariance = curve_fit(lambda _, *scaled: profile(*(scaled * sizes)), None, observed, [1, 1])
    assert list(found.values.values()) / sizes == pytest.approx(values, rel=1e-5)
    assert list(found.errors.values()) / sizes == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-3)
    assert found.predicted == pytest.approx(profile(**found.values))
    assert found.residuals == pytest.approx(observed - found.predicted)


def test_intervals_from_four_points_hold_the_truth_95_times_in_100():
    random, x, sets = np.random.default_rng(1), np.arange(4), 200
    intervals = [
        fit(
            lambda size, rate: size * np.exp(-rate * x), random.normal(np.exp(-x / 2), 0.02), {"size": 2, "rate": 1}
        ).intervals["rate"]
        for _ in range(sets)
    ]
    # Two standard errors in place of Student's factor would hold it 81 times in 100.
    assert stats.binomtest(sum(low <= 0.5 <= high for low, high in intervals), sets, 0.95).pvalue > 0.01


def test_a_conductivity_from_a_transient_model():
    mesh, times = interval("5 cm", size="1 mm"), np.linspace(20, 200, 10)

    def log(k):
        model = Heat(mesh, Material(k=k, rho=1000, cp=4000), boundary={"xmin": Fixed(350)}, initial=300)
        history = transient(model, times[-1], times=times)
        return [history.at(time).temperature.at(0.004) for time in times]

    observed = 300 + 50 * erfc(0.004 / np.sqrt(4 * 1.5e-7 * times)) + 0.05 * NOISE[:10]
    found = fit(log, observed, {"k": "2 W/(m K)"}, sigma="0.05 degC")
    assert abs(found.values["k"] - 0.6) < 3 * found.errors["k"] < 0.006


def test_sigma_weights_each_observation_and_sets_the_error():
    found = fit(lambda level: np.full(2, level), ["20 degC", "25 degC"], {"level": "0 degC"}, sigma=["3 degC", "4 K"])
    assert found.values["level"] == pytest.approx(293.15 + 5 * 9 / 25)
    assert found.errors["level"] == pytest.approx(2.4)
    assert np.diff(found.intervals["level"]) == pytest.approx(2 * 1.959964 * 2.4)


def test_parameters_that_act_only_as_a_ratio_are_named_and_the_third_keeps_its_error():
    observed = line(2, 1) + 0.1 * NOISE
    with pytest.warns(NusseltWarning, match="cannot tell k and cp apart"):
        found = fit(lambda k, cp, offset: line(2e3 * k / cp, offset), observed, {"k": 1, "cp": 4e3, "offset": 2})
    assert found.errors["k"] == found.errors["cp"] == math.inf
    assert found.correlations["k"]["cp"] == pytest.approx(1)
    assert found.errors["offset"] == pytest.approx(stats.linregress(X, observed).intercept_stderr, rel=1e-3)


@pytest.mark.parametrize(
    ("f", "options", "message"),
    [
        (lambda a, b: line(a, 1), {}, "cannot determine b"),
        (lambda a, b: 1 + a * X + b * X**1.02, {}, "cannot tell a and b apart"),
        (lambda a, b: line(a, b), {"bounds": {"a": (None, 1.9)}}, "on a bound of a"),
        (lambda a, b: line(a, b), {"sigma": 0.01}, "times sigma"),
        (lambda a, b: a * X**6 + b, {}, "follow a trend"),
    ],
)
def test_errors_that_cannot_be_trusted_come_with_a_warning(f, options, message):
    with pytest.warns(NusseltWarning, match=message):
        fit(f, line(2, 1) + 0.1 * NOISE, {"a": 1, "b": 0.5}, **options)


def test_as_many_parameters_as_observations_leave_the_errors_unknown():
    with pytest.warns(NusseltWarning, match="errors are unknown"):
        found = fit(lambda a: [a**2], [4], {"a": 1})
    assert (found.values["a"], found.errors["a"]) == (pytest.approx(2), math.inf)


def test_f_is_never_called_outside_the_bounds():
    tried = []
    fit(lambda a: tried.append(a) or a**3 * X, 8 * X + 0.01 * NOISE, {"a": 0.1}, bounds={"a": (0.1, 2.01)})
    assert 0.1 <= min(tried) < 1.99 < max(tried) <= 2.01


def test_a_step_to_values_that_the_model_refuses_is_shortened():
    def f(k):
        Material(k=k)
        return X / k

    assert fit(f, 1e3 * X, {"k": 5}).values["k"] == pytest.approx(1e-3)


def test_a_name_stays_text_in_a_notebook():
    found = fit(lambda **named: named["<b>"] * X, X + 0.1 * NOISE, {"<b>": 2})
    assert "<b>" not in found._repr_html_()
    assert "&lt;b&gt;" in found._repr_html_()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"guess": [1, 1]}, "must be a dict"),
        ({"guess": {"slope": 1, "ofset": 1}}, "cannot be called with slope, ofset"),
        ({"observed": X[:5]}, r"shape of observed, \(5,\)"),
        ({"observed": [1]}, "cannot determine 2 parameters"),
        ({"observed": np.where(X > 0.5, np.nan, X)}, "observed"),
        ({"sigma": 0}, "sigma must be positive"),
        ({"sigma": [1, 2]}, "shape of observed"),
        ({"bounds": {"slop": (0, 1)}}, "Did you mean 'slope'"),
        ({"bounds": {"slope": (2, 3)}}, "must lie in a range"),
        ({"bounds": {"slope": 3}}, r"must be \(low, high\)"),
        ({"f": lambda slope, offset: X * np.nan}, "not finite at the guess"),
    ],
)
def test_wrong_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        fit(**{"f": line, "observed": X, "guess": {"slope": 1, "offset": 1}, **change})
