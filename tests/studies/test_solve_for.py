import math
import warnings

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nusselt import Fixed, Heat, InputError, Material, NusseltWarning, SolverError, solve_for, steady
from nusselt.geometries import interval


@given(st.floats(-14, 8), st.floats(0.1, 6), st.floats(0.1, 6), st.sampled_from([-2, -0.5, 1, 3]), st.booleans())
def test_the_root_is_found_at_any_scale_in_few_calls(decade, below, above, power, negative):
    root, calls = (-1 if negative else 1) * 10**decade, []

    def f(x):
        calls.append(x)
        return (x / root) ** power

    found = solve_for(f, 1, (root * 10**above, root / 10**below))
    assert found == pytest.approx(root, rel=2e-8, abs=0)
    assert found in calls
    assert len(set(calls)) == len(calls) <= 20


def test_the_source_that_brings_a_wall_to_60_degrees():
    mesh, faces = interval("10 cm", size="2 cm"), dict.fromkeys(("xmin", "xmax"), Fixed("20 degC"))

    def peak(source):
        return steady(Heat(mesh, Material(k=2), boundary=faces, source=source)).temperature.max()

    assert solve_for(peak, "60 degC", ("1 kW/m^3", "1 MW/m^3")) == pytest.approx(8 * 2 * 40 / 0.1**2)


@pytest.mark.parametrize(("target", "between"), [(0, (-1, 2)), (1, (1, 5)), (125, (1, 5)), (1e-27, (0, 1))])
def test_a_root_at_zero_or_at_an_end(target, between):
    assert solve_for(lambda x: x**3, target, between) == pytest.approx(math.cbrt(target), rel=1e-7, abs=1e-13)


def test_a_looser_tolerance_takes_fewer_calls():
    def calls(rtol):
        made = []
        assert solve_for(lambda x: made.append(x) or math.exp(x), 20, (1, 9), rtol=rtol) == pytest.approx(
            math.log(20), rel=rtol
        )
        return len(made)

    assert calls(1e-2) < calls(1e-12)


def test_the_small_jumps_of_remeshing_do_no_harm():
    assert solve_for(lambda x: round(x, 4), 0.33333, (0, 1)) == pytest.approx(0.33333, abs=1e-4)


@pytest.mark.parametrize("f", [lambda x: 300 + (x > 0.3), lambda x: 300.5 + 1 / (x - 0.3 + 1e-17)])
def test_a_jump_or_a_pole_is_not_a_root(f):
    with pytest.raises(SolverError, match="jumps past the target"):
        solve_for(f, 300.5, (0, 1))


@pytest.mark.parallel
def test_ranks_go_on_with_one_result_or_stop_together(comm):
    assert len(set(comm.allgather(solve_for(lambda x: x**2 + 1e-12 * comm.rank, 2, (1, 2))))) == 1
    if comm.size > 1:
        with pytest.raises(InputError, match="different values on ranks 0 and 1"):
            solve_for(lambda x: x**2 + comm.rank, 2, (1, 2))


def test_a_result_that_is_not_finite_is_raised():
    with pytest.raises(SolverError, match="Narrow"):
        solve_for(lambda x: x if x < 1 else math.nan, 0.5, (0, 1))


def test_only_the_run_at_the_root_warns():
    def f(x):
        warnings.warn(f"at {x}", NusseltWarning, stacklevel=1)
        return x**2

    with pytest.warns(NusseltWarning) as caught:
        root = solve_for(f, 2, (0, 2))
    assert [str(each.message) for each in caught] == [f"at {root}"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"target": 9}, "1 at 1, and 4 at 2"),
        ({"between": (1, 1)}, "two different values"),
        ({"between": "12"}, "two values"),
        ({"between": (1, 2, 3)}, "two values"),
        ({"between": ("1 m", "2 s")}, "differ in dimension"),
        ({"between": (1, math.inf)}, "between"),
        ({"rtol": 0}, "rtol"),
        ({"f": lambda x: "hot"}, "must return a number"),
    ],
)
def test_wrong_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        solve_for(**{"f": lambda x: x**2, "target": 2, "between": (1, 2), **change})
