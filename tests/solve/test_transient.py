"""Output times, stop conditions and sudden data."""

import numpy as np
import pytest

from nusselt import Convection, Fixed, Flux, Heat, InputError, Material, Species, Table, steady, transient
from nusselt.geometries import interval

approx = pytest.approx
methods = pytest.mark.parametrize("method", ["auto", "stepping"])


def slab(x, t):
    """Held at one at x = 0 and insulated at x = 1."""
    roots = (np.arange(400) + 0.5) * np.pi
    return 1 - np.sin(np.multiply.outer(x, roots)) @ (2 / roots * np.exp(-(roots**2) * t))


@pytest.fixture(scope="module")
def model():
    return Species(interval(1, size=0.02, grading={"xmin": 10}), 1, boundary={"xmin": Fixed(1)}, initial=0)


@methods
@pytest.mark.parallel
def test_results_fall_on_the_asked_times_and_do_not_ring(model, method):
    history = transient(model, "1 s", times=[0.3, "10 ms", 0, 1e-3], method=method)
    assert history.times.tolist() == [0, 1e-3, 0.01, 0.3, 1]
    assert not history.stopped
    x = np.linspace(0, 1, 200)
    for time in (1e-3, 0.01, 0.123, 0.3, 1):
        assert history.at(time).concentration.at(x) == approx(slab(x, time), abs=1e-4)
    assert history.at(0).concentration.max() == 0
    with pytest.raises(InputError, match="no state"):
        history.at(1.1)


@methods
def test_by_default_enough_times_are_kept_to_follow_the_solution(model, method):
    history = transient(model, 2, method=method)
    ends = [state.concentration.at(1) for state in history.states]
    assert (history.times[0], history.times[-1]) == (0, 2)
    assert np.diff(ends).max() < 0.15
    assert len(ends) < 100


@methods
@pytest.mark.parametrize(("end", "fraction"), [(1, 0.01), (1e6, 0.5), (20, 0.9999)])
def test_an_event_is_located_to_tol(model, method, end, fraction):
    history = transient(
        model, end, times=[0.01, end / 1.01], until=lambda state: state.concentration.at(1) - fraction, method=method
    )
    time = history.final.time
    assert history.stopped
    assert history.times.tolist() == [0.01, time]
    assert slab(1.0, time * (1 - 1e-4)) < fraction < slab(1.0, time * (1 + 1e-4))


@methods
def test_an_event_may_be_a_flow_or_never_come(model, method):
    history = transient(model, 5, until=lambda state: state.species_flow("xmin") - 0.1, method=method)
    assert history.final.time == approx(4 / np.pi**2 * np.log(20), rel=1e-4)
    assert not transient(model, 1, until=lambda state: state.concentration.max() - 2, method=method).stopped


@pytest.mark.parametrize(
    "pulse",
    [
        lambda t: 1.0 * (700 < t < 701),
        lambda t: np.exp(-(((t - 700) / 0.5) ** 2)) / (0.5 * np.sqrt(np.pi)),
        Table([0, 700, 700.001, 700.002, 1000], [0, 0, 1000, 0, 0], of="t"),
    ],
)
def test_a_brief_pulse_is_not_stepped_over(pulse):
    model = Species(interval(1, size=0.1), 10, boundary={"xmin": Flux(pulse)}, initial=0)
    assert transient(model, 1000, times=[]).final.concentration.integral() == approx(1, rel=2e-4)


def test_a_wall_that_switches_later_acts_as_one_that_switches_at_the_start(model):
    later = Species(model.mesh, 1, boundary={"xmin": Fixed(lambda t: float(t > 3))}, initial=0)
    assert transient(later, 3.2).final.concentration.at(1) == approx(slab(1.0, 0.2), abs=1e-4)


def test_a_transient_starts_from_a_solved_state():
    mesh, unit = interval(1, size=0.1), Material(k=1, rho=1, cp=1)
    start = steady(Heat(mesh, unit, boundary={"xmin": Fixed(300), "xmax": Fixed(400)}))
    assert transient(Heat(mesh, unit, initial=start), 5).final.temperature.at(0) == approx(350)


@methods
def test_a_body_in_equilibrium_stays_there(method):
    model = Heat(interval(1, size=0.1), Material(k=1, rho=1, cp=1), boundary={"xmax": Convection(5, 300)}, initial=300)
    state = transient(model, 100, method=method).final
    assert state.temperature.max() == approx(300, abs=1e-9)
    assert state.balance().relative_error < 1e-6


@methods
def test_thermal_doses_are_the_integrals_of_their_rates(method):
    model = Heat(interval(1, size=0.5), Material(k=1, rho=1, cp=1), source=0.1, initial="37 degC")
    history = transient(model, 120, times=[], method=method)
    minutes = ((1 - 4.0**-6) / np.log(4) + (2**6 - 1) / np.log(2)) * 10 / 60
    assert history.cem43().at(0.3) == approx(minutes, rel=1e-3)
    t = np.linspace(0, 120, 20001)
    damage = np.trapezoid(3.1e98 * np.exp(-6.28e5 / (8.314462618 * (310.15 + 0.1 * t))), t)
    assert history.arrhenius(3.1e98, "628 kJ/mol").mean() == approx(damage, rel=1e-3)
