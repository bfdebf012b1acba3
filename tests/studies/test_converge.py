import math
import warnings

import pytest

from nusselt import Fixed, Heat, InputError, Material, NusseltWarning, SolverError, converge, steady, transient
from nusselt.geometries import interval, rectangle
from nusselt.mesh.memory import MeshTooLargeError
from nusselt.studies import refine, work

UNIT = Material(k=1, rho=1, cp=1)


def slab(size):
    return Heat(interval(1, size=size), UNIT, boundary={"xmin": Fixed(1)}, initial=0)


def slab_heat(time):
    return 1 - sum(2 / n**2 * math.exp(-(n**2) * time) for n in ((i + 0.5) * math.pi for i in range(50)))


@pytest.fixture
def clock(monkeypatch):
    """A clock that moves only when a test adds to it."""
    now = [0.0]
    monkeypatch.setattr(work, "time", type("Clock", (), {"perf_counter": staticmethod(lambda: now[0])}))
    return now


def test_sizes_reach_f_in_metres_and_halve_until_the_tolerance_is_met():
    loose, tight = (converge(lambda size: 2 + (size / 0.01) ** 2, "1 cm", rtol=rtol) for rtol in (1e-2, 1e-6))
    assert loose.sizes[:3] == (0.01, 0.005, 0.0025)
    assert loose.converged
    assert tight.converged
    assert tight.value - 2 <= tight.error <= 2e-6 < loose.error <= 2e-2
    assert str(tight).endswith("order 2, converged")


@pytest.mark.parallel
def test_the_flow_at_a_jump_in_wall_temperature_diverges_while_the_far_flow_converges():
    def flows(size):
        walls = {**dict.fromkeys(("xmin", "xmax", "ymin"), Fixed(0)), "ymax": Fixed(1)}
        state = steady(Heat(rectangle(1, 1, size=size), UNIT, boundary=walls))
        return {"lid": state.heat_flow("ymax"), "floor": state.heat_flow("ymin")}

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NusseltWarning)
        lid, floor = refine(flows, 0.5, max_runs=5, max_seconds=math.inf).values()
    assert (lid.converged, lid.error) == (False, math.inf)
    assert "not converged. The values diverge" in str(lid)
    assert floor.converged
    assert abs(floor.value + sum(8 / (n * math.pi * math.sinh(n * math.pi)) for n in (1, 3, 5, 7, 9))) <= floor.error


@pytest.mark.parametrize("limit", [{"times": [0.3]}, {}, {"times": [0.3], "max_step": 0.03}])
def test_the_bar_holds_the_error_of_the_time_steps_too(limit):
    def absorbed(size):
        return transient(slab(size), 0.3, tol=0.05, method="stepping", **limit).final.temperature.integral()

    estimate = converge(absorbed, 1 / 16, rtol=1e-6, max_seconds=math.inf)
    assert estimate.converged
    assert abs(estimate.value - slab_heat(0.3)) <= estimate.error
    # Outside a study the loose tolerance is back, and no mesh makes up for it.
    assert abs(absorbed(estimate.sizes[-1]) - slab_heat(0.3)) > estimate.error


def test_a_mesh_that_ignores_the_size_is_not_converged():
    estimate = converge(lambda size: transient(slab(0.1), 0.3).final.temperature.integral(), 0.1, max_runs=4)
    assert not estimate.converged
    assert "did not change with the size" in estimate.reason


def test_sizes_too_large_to_matter_do_not_pass_for_convergence():
    estimate = converge(lambda size: 1 + min(size, 0.1) ** 2, 1.6)
    assert estimate.converged
    assert estimate.value - 1 <= estimate.error <= 1.001e-3


def test_a_layer_that_the_first_meshes_miss_is_not_taken_for_divergence(clock):
    estimate = converge(lambda size: 1 / math.hypot(size, 1 / 30), 1)
    assert estimate.converged
    assert abs(estimate.value - 30) <= estimate.error


def test_a_cheap_divergent_study_gives_up_long_before_its_limit(clock):
    estimate = converge(lambda size: 1000 - math.log(size), 1)
    assert (estimate.converged, estimate.error) == (False, math.inf)
    assert len(estimate.sizes) <= 8


def test_a_limit_of_zero_needs_atol():
    assert "give atol" in converge(lambda size: size**2, 1, max_runs=6).reason
    estimate = converge(lambda size: size**2, 1, atol="1 mK")
    assert estimate.converged
    assert estimate.value <= estimate.error <= 1e-3


def test_the_time_limit_is_foreseen_and_not_passed(clock):
    def f(size):
        clock[0] += size**-3
        return 1 + size

    estimate = converge(f, 1, max_seconds="10 min")
    assert estimate.sizes == (1, 0.5, 0.25) and clock[0] == 73  # the next would take 512 s, give or take
    assert not estimate.converged
    assert "max_seconds = 600" in estimate.reason
    assert estimate.value - 1 <= estimate.error < math.inf


def test_the_runs_do_not_depend_on_the_speed_of_the_machine(clock):
    def study(seconds_a_run):
        def f(size):
            clock[0] += seconds_a_run
            return steady(
                Heat(interval(1, size=size), UNIT, boundary={"xmin": Fixed(0)}, source=source)
            ).temperature.mean()

        return converge(f, 0.25)

    def source(x):
        return x[0] ** 2

    quick = study(1e-3)
    assert quick.converged
    assert study(5) == quick


def test_coarser_runs_give_a_bar_where_no_finer_mesh_fits():
    def f(size):
        if size < 0.9:
            raise MeshTooLargeError("Too many cells.")
        return 100 + size**2

    estimate = converge(f, 1)
    assert estimate.sizes == (4, 2, 1)
    assert 1 <= estimate.error < 10
    assert "Too many cells." in estimate.reason


def test_a_failed_solve_is_raised():
    def f(size):
        if size < 0.3:
            raise SolverError("Newton's method failed.")
        return size

    with pytest.raises(SolverError, match="Newton"):
        converge(f, 1)
    with pytest.raises(SolverError, match=r"nan at size 0\.5"):
        converge(lambda size: 1 if size == 1 else math.nan, 1)


def test_only_the_finest_run_warns():
    def f(size):
        warnings.warn(f"at {size}", NusseltWarning, stacklevel=1)
        return 1 + size**4

    with pytest.warns(NusseltWarning) as caught:
        estimate = converge(f, 1)
    assert [str(each.message) for each in caught] == [f"at {estimate.sizes[-1]}"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"f": 3.0}, "must be a function"),
        ({"f": lambda: 1}, "cannot be called with one value"),
        ({"f": lambda size: None}, "must return a number"),
        ({"f": lambda size: [1, 2]}, "must return a number"),
        ({"size": 0}, "size must be positive"),
        ({"size": "1 kg"}, "size"),
        ({"rtol": 0}, "one of them must be positive"),
        ({"atol": -1}, "cannot be negative"),
        ({"max_runs": 2}, "at least 3"),
        ({"max_seconds": 0}, "max_seconds must be positive"),
    ],
)
def test_wrong_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        converge(**{"f": lambda size: 1 + size, "size": 1, **change})
