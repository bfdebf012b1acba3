"""Parameters, and what a script records through `Run`."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nusselt import InputError, Parameter, SolverError, scenario
from nusselt.plotting.labels import file_stem, fitted, symbol
from nusselt.scripting.readable import shown
from nusselt.scripting.sweeping import read_values
from nusselt.values.units import to_si

LENGTH = Parameter("1 mm", "m", above=0)


def run_of(script, **settings):
    return scenario(dim=Parameter(2, int), radius=LENGTH, size=Parameter(lambda p: p.radius / 4, "m"))(script)(
        **settings
    )


@pytest.mark.parametrize(
    ("parameter", "typed", "value"),
    [
        (Parameter(1, "K"), "20 degC", 293.15),
        (Parameter(1, "K", difference=True), "20 degC", 20),
        (Parameter(False, bool), "Yes", True),
        (Parameter(2, int), "3", 3),
        (Parameter(None, "m"), "none", None),
        (Parameter(1, "m", optional=True), "None", None),
        (Parameter("a", str), "none", "none"),
        (Parameter(None, Path), "log.csv", Path("log.csv")),
    ],
)
def test_a_parameter_reads_what_people_type(parameter, typed, value):
    assert parameter.read("p", typed) == value


def test_a_default_follows_the_other_parameters():
    assert (
        run_of(lambda run: run.quantity("size", run.parameters.size, "m"), radius="2 m").quantities["size"].value == 0.5
    )


@pytest.mark.parametrize(
    ("dim", "value", "passed"), [(2, 1.0009, True), (2, 0.9989, False), (3, 1.004, True), (3, 1.006, False)]
)
def test_the_tolerance_is_wider_in_three_dimensions(dim, value, passed):
    assert run_of(lambda run: run.quantity("q", value * run.parameters.dim, reference=dim), dim=dim).passed is passed


def test_a_closed_form_is_not_evaluated_outside_its_limits():
    run = run_of(lambda run: run.quantity("q", 1, reference=lambda: 1 / 0, assumes=[run.assume("Thin", np.False_)]))
    assert run.quantities["q"].passed is None


def test_a_closed_form_of_zero_passes_nothing_but_zero():
    assert not run_of(lambda run: run.quantity("q", 1e-12, reference=0)).passed
    assert run_of(lambda run: run.quantity("q", 1e-12, reference=0, scale=1)).passed


def test_an_answer_that_is_not_finite_is_a_failed_solve():
    with pytest.raises(SolverError, match="computed value of q is nan"):
        run_of(lambda run: run.quantity("q", math.nan))


@pytest.mark.parametrize(
    ("script", "message"),
    [
        (lambda run: run.quantity("T", 300, "degC", reference=300), "judged on its rise"),
        (lambda run: run.quantity("q", np.ones(2)), "one number"),
        (lambda run: run.quantity("q", 1, reference="1 mm"), "one number, in SI"),
        (lambda run: [run.quantity("q", 1) for _ in range(2)], "already has a quantity"),
        (lambda run: [run.profile(name, x="x", y="y") for name in ("a b", "A/b")], "already has a profile"),
        (lambda run: run.profile("p", x="x [furlongs per fish]", y="y"), "fish"),
        (lambda run: run.profile("p", x="x", y="y").add("c", [1, 2], [1]), "one for each of its 2 points"),
        (lambda run: run.profile("p", x="x", y="y").add("c", ["1 mm"], [1]), "SI numbers"),
        (lambda run: run.keep(3), "what steady or transient returns"),
    ],
)
def test_a_wrong_record_is_refused(script, message):
    with pytest.raises(InputError, match=message):
        run_of(script)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1,2,5 mm", [1e-3, 2e-3, 5e-3]),
        ("1 mm, 2, 3 cm", [1e-3, 2e-2, 3e-2]),
        ("0.1,0.2,0.1", [0.1, 0.2]),
        ("1..2 mm:3", [1e-3, 1.5e-3, 2e-3]),
        ("1 mm..1 m:4:log", [1e-3, 1e-2, 1e-1, 1]),
        ("-1,1", [-1, 1]),
    ],
)
def test_the_values_of_a_sweep(text, values):
    assert read_values("radius", LENGTH, text) == pytest.approx(values)


@given(st.floats(1e-14, 1e12), st.sampled_from(["m", "s", "W", "Pa", "mol/m^3", "m^3/s", "m/s", "W/m^2"]))
def test_a_number_as_it_is_shown_reads_back_as_the_same(value, unit):
    assert to_si(fitted(value, unit, 6), unit, "shown") == pytest.approx(value, rel=1e-5, abs=0)


def test_units_and_numbers_as_they_are_printed():
    assert [symbol(unit) for unit in ("degC", "uL", "W/(m^2 K)", "1")] == ["°C", "µL", "W/(m² K)", ""]
    assert shown(5, "degC", difference=True) == "5 °C"
    assert shown(1e5, "Pa", padded=True) == "100000 Pa"


@given(st.text(min_size=1))
def test_any_name_gives_a_plain_file_name(name):
    stem = file_stem(name)
    assert Path(f"{stem}.csv").stem == stem
    assert not set(stem) & set("./\\\0 ")


def test_a_reference_can_follow_its_quantity_but_only_once():
    run = run_of(lambda run: run.quantity("tip", 350, "degC"))
    with pytest.raises(InputError, match="judged on its rise"):
        run.compare("tip", 351)
    with pytest.raises(InputError, match="tip"):
        run.compare("top", 351)
    run.compare("tip", 351, scale=50)
    assert (run.quantities["tip"].value, run.quantities["tip"].relative_error, run.passed) == (350, -0.02, False)
    with pytest.raises(InputError, match="already compared"):
        run.compare("tip", 350, scale=50)
