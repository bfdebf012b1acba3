"""Electrodes that are driven by their current or their power."""

import numpy as np
import pytest
from pytest import approx

from nusselt import (
    Contact,
    Control,
    Coupled,
    Electric,
    Fixed,
    Flux,
    Heat,
    InputError,
    Material,
    Periodic,
    Schedule,
    Terminal,
    Thermostat,
    load,
    steady,
    transient,
)
from nusselt.geometries import box, interval, rectangle

UNIT = Material(k=1, rho=1, cp=1, sigma=1)
COLD = {"xmin": Fixed(300), "xmax": Fixed(300)}


def driven(mesh, material=UNIT, ground=0, **given):
    return Electric(mesh, material, boundary={"xmin": Terminal(**given), "xmax": Fixed(ground)})


@pytest.mark.parallel
@pytest.mark.parametrize("given", [{"current": "85.4 mA"}, {"power": "1.708 W"}])
@pytest.mark.parametrize("ground", [0, -230])
def test_spherical_shell(given, ground):
    mesh = interval("49 mm", origin="1 mm", size="1 mm", symmetry="spherical", grading={"xmin": 30})
    tissue = Material(k=0.512, sigma=0.333)
    state = steady(Coupled(driven(mesh, tissue, ground, **given), Heat(mesh, tissue, boundary=COLD)))
    assert [state.potential.mean("xmin") - ground, state.current("xmin"), state.power()] == approx(
        [20, 0.0854, 1.708], rel=1e-5
    )
    assert state.temperature.max() - 300 == approx(32.5195, abs=1e-3)


@pytest.mark.parallel
@pytest.mark.parametrize("make", [lambda: rectangle(1, 1, size=0.25), lambda: box(1, 1, 1, size=0.5)])
def test_the_potential_is_uniform_where_the_current_is_not(make):
    state = steady(driven(make(), Material(sigma=lambda x: 1 + 2 * x[1]), current=-6))
    assert [state.potential.min("xmin"), state.potential.max("xmin"), state.power()] == approx([-3, -3, 18])


@pytest.mark.parametrize("seed", range(6))
def test_any_power_into_any_resistance(seed):
    sigma, resistance, power = 10 ** np.random.default_rng(seed).uniform([-6, -3, -9], [8, 4, 6])
    mesh = interval(2, size=0.25, layers={"a": 1, "b": 1}).with_interface("joint", "a", "b")
    boundary = {"xmin": Terminal(power=power), "xmax": Fixed(0)}
    state = steady(
        Electric(mesh, Material(sigma=sigma), boundary=boundary, interfaces={"joint": Contact(resistance / sigma)})
    )
    assert state.current("xmin") == approx(np.sqrt(power * sigma / (2 + resistance)), rel=1e-7, abs=0)


def test_kohlrausch_by_current_and_by_power():
    mesh, metal = interval(1, size=0.02), Material(k=400, sigma=lambda T: 400 / (2.44e-8 * T))
    current = 2 * 400 / np.sqrt(2.44e-8) * np.arccos(300 / np.sqrt(300**2 + 0.01 / (4 * 2.44e-8)))
    for given in ({"current": current}, {"power": 0.1 * current}):
        state = steady(Coupled(driven(mesh, metal, **given), Heat(mesh, metal, boundary=COLD)))
        assert [state.potential.max(), state.temperature.max()] == approx([0.1, 438.70], rel=2e-5)


def test_beside_periodic_faces():
    boundary = {"xmin": Terminal(power=4), "xmax": Fixed(0), "ymin": Periodic("ymax")}
    state = steady(Electric(rectangle(1, 1, size=0.5), UNIT, boundary=boundary))
    assert [state.potential.mean("xmin"), state.current("xmax")] == approx([2, -2])


def test_a_floating_electrode_shorts_what_it_touches():
    mesh = rectangle(3, 1, size=0.25, layers={"a": 1, "metal": 1, "b": 1})
    mesh = (
        mesh.with_interface("left", "a", "metal")
        .with_interface("right", "metal", "b")
        .with_boundary("skin", ["left", "right"])
    )
    boundary = {"xmin": Terminal(power=8), "skin": Terminal(current=0), "xmax": Fixed(0)}
    state = steady(Electric(mesh, {"a": UNIT, "b": UNIT}, boundary=boundary))
    assert [state.potential.mean("xmin"), state.potential.mean("skin")] == approx([4, 2])


def warming_bar(sigma=lambda T: 300 / T, controls=(), **given):
    mesh, material = interval(1, size=0.25), Material(k=1, rho=1, cp=1, sigma=sigma)
    return Coupled(driven(mesh, material, **given), Heat(mesh, material, initial=300), controls=controls)


@pytest.mark.parallel
def test_a_held_current_warms_a_metal_exponentially(folder):
    transient(warming_bar(current=10), 0.5, stream=folder)
    with pytest.raises(InputError, match="other properties"):
        transient(warming_bar(current=11), 1, stream=folder, resume=True)
    history = transient(warming_bar(current=10), 1, stream=folder, resume=True)
    assert history.at(0).potential.max() == approx(10, rel=1e-9)
    assert history.at(0.7).potential.max() == approx(10 * np.exp(0.7 / 3), rel=1e-4)
    assert load(folder).final.current("xmin") == approx(10, rel=1e-8)


@pytest.mark.parametrize("sigma", [1e4, lambda T: 300 / T])
def test_pulses_of_power(sigma):
    history = transient(warming_bar(sigma, power=Schedule([0, 0.25], [0, 80], period=0.5)), 1.1)
    powers = [history.at(time).power() for time in (0, 0.2, 0.25 + 1e-9, 0.4, 0.5 + 1e-9, 0.9, 1.1)]
    assert powers == approx([0, 0, 80, 80, 0, 80, 0], abs=1e-6)
    assert history.final.temperature.mean() == approx(340, abs=4e-3)


def test_a_power_that_rises_from_zero_and_falls_to_it():
    history = transient(warming_bar(power=lambda t: 100 * max(np.sin(2 * np.pi * (t - 0.1)), 0)), 1)
    assert history.final.temperature.mean() == approx(300 + 100 / np.pi, abs=3e-3)


@pytest.mark.parallel
def test_a_control_sets_the_power():
    control = Control("watts", sensor=0.5, setpoint=320, gain=2)
    history = transient(warming_bar(power=lambda watts: watts, controls=[control]), 1)
    assert history.at(0).power() == approx(40)
    assert history.final.temperature.mean() == approx(320 - 20 * np.exp(-2), abs=3e-3)


def test_a_control_that_cuts_the_power_off():
    control = Control("watts", sensor=0.5, setpoint=320, gain=2, integral_time=0.5, limits=(0, None))
    history = transient(warming_bar(power=lambda watts: watts, controls=[control]), 3)
    # The error is 20 exp(-t) (cos(w t) - sin(w t)/w) with w = sqrt(3), until the power is zero at its least.
    assert history.final.temperature.mean() == approx(320 + 20 * np.exp(-2 * np.pi / 3**1.5), abs=1e-2)
    assert history.final.power() == approx(0, abs=1e-6)


def test_a_thermostat_switches_the_current_off():
    relay = Thermostat("on", sensor=0.5, on_below=305, off_above=310)
    history = transient(warming_bar(current=lambda on: 10 * on, controls=[relay]), 1)
    assert [history.final.temperature.mean(), history.final.current("xmin")] == approx([310, 0], abs=2e-3)


def test_mistakes():
    mesh = rectangle(1, 1, size=0.5)
    for given in ({"current": 1}, {"power": 1}):
        with pytest.raises(InputError, match="no ground"):
            steady(Electric(mesh, UNIT, boundary={"xmin": Terminal(**given)}))
    for other in (Fixed(1), Flux(1), Terminal(current=1), Terminal(power=1)):
        with pytest.raises(InputError, match="must be grounds"):
            steady(Electric(mesh, UNIT, boundary={"xmin": Terminal(power=1), "xmax": Fixed(0), "ymax": other}))
    ends = {"xmin": Terminal(power=1), "xmax": Fixed(0)}
    with pytest.raises(InputError, match="has a jump"):
        steady(Electric(mesh, UNIT, boundary=ends | {"ymin": Periodic("ymax", jump=1)}))
    for given, cause in [
        ({}, "either"),
        ({"current": 1, "power": 1}, "either"),
        ({"power": -1}, "negative"),
        ({"current": "1 V"}, "voltage"),
    ]:
        with pytest.raises(InputError, match=cause):
            steady(driven(mesh, **given))
    with pytest.raises(InputError, match="this model takes there"):
        Heat(mesh, UNIT, boundary={"xmin": Terminal(power=1)})
