"""The electric potential and its Joule heat, against closed forms and the conservation of energy."""

import numpy as np
import pytest
from pytest import approx

from nusselt import (
    Contact,
    Coupled,
    Electric,
    FarField,
    Fixed,
    Flow,
    Flux,
    Heat,
    Inflow,
    InputError,
    Material,
    Periodic,
    Pressure,
    Species,
    load,
    steady,
    transient,
)
from nusselt.geometries import box, interval, rectangle

UNIT = Material(k=1, rho=1, cp=1, mu=1, sigma=1)
COLD = {"xmin": Fixed(300), "xmax": Fixed(300)}


def across(voltage):
    return {"xmin": Fixed(voltage), "xmax": Fixed(0)}


@pytest.mark.parallel
def test_spherical_shell():
    mesh = interval("49 mm", origin="1 mm", size="1 mm", symmetry="spherical", grading={"xmin": 30})
    tissue = Material(k=0.512, sigma="3.33 mS/cm")
    state = steady(Coupled(Electric(mesh, tissue, boundary=across("20 V")), Heat(mesh, tissue, boundary=COLD)))
    assert state.power() == approx(1.70800, abs=1e-5)
    assert state.temperature.max() - 300 == approx(32.5195, abs=1e-3)
    assert 20 * state.current("xmin") == approx(state.power(), rel=1e-9)
    assert state.balance().terms["Joule heat"] == approx(state.power(), rel=1e-9)
    assert state.current_density.at("10 mm") == approx(1.708 / 20 / (4e-4 * np.pi), rel=1e-3)


@pytest.mark.parallel
@pytest.mark.parametrize(
    "make",
    [
        lambda: interval(1, size=0.02),
        lambda: interval(1, size=0.02, origin=0.5, symmetry="spherical"),
        lambda: rectangle(1, 0.1, size=0.05, origin=(1, 0), axisymmetric=True),
        lambda: box(1, 0.1, 0.1, size=0.05),
    ],
)
def test_kohlrausch_peak_whatever_the_shape(make):
    mesh, metal = make(), Material(k=400, sigma=lambda T: 400 / (2.44e-8 * T))
    state = steady(Coupled(Heat(mesh, metal, boundary=COLD), Electric(mesh, metal, boundary=across(0.1))))
    assert state.temperature.max() == approx(438.70, abs=0.02)
    assert -state.balance().outflow == approx(0.1 * state.current("xmin"), rel=1e-8)


@pytest.mark.parallel
@pytest.mark.parametrize("thermal", [None, {"joint": Contact(0.5)}])
def test_a_contact_heats_both_sides(thermal):
    mesh = interval(2, size=0.25, layers={"a": 1, "b": 1}).with_interface("joint", "a", "b")
    electric = Electric(mesh, UNIT, boundary=across(5), interfaces={"joint": Contact("3 ohm m^2")})
    state = steady(Coupled(electric, Heat(mesh, UNIT, boundary=COLD, interfaces=thermal)))
    assert [state.current("xmin"), state.current("joint", into="b"), state.power()] == approx([1, 1, 5])
    assert state.temperature.max() == approx(300 + 1.5 + 0.5)
    assert [state.heat_flow("xmin"), state.heat_flow("joint", into="a")] == approx([-2.5, 1.5])


def test_a_contact_that_depends_on_a_temperature_which_jumps_conserves():
    mesh = interval(2, size=0.25, layers={"a": 1, "b": 1}).with_interface("joint", "a", "b")
    electric = Electric(mesh, UNIT, boundary=across(20), interfaces={"joint": Contact(lambda T: T / 100)})
    heat = Heat(mesh, UNIT, boundary={"xmin": Fixed(300), "xmax": Fixed(500)}, interfaces={"joint": Contact(2)})
    state = steady(Coupled(electric, heat))
    assert -state.heat_flow("xmin") - state.heat_flow("xmax") == approx(20 * state.current("xmin"), rel=1e-8)


@pytest.mark.parallel
def test_an_insulator_carries_no_current_and_takes_the_heat():
    mesh = rectangle(2, 1, size=0.25, layers={"wire": 1, "coat": 1})
    material = {"wire": Material(k=1, sigma=[[1, 0], [0, 2]]), "coat": Material(k=1)}
    electric = Electric(mesh, material, boundary={"ymin": Flux("6 A/m^2"), "ymax": Fixed(1)})
    state = steady(Coupled(electric, Heat(mesh, material, boundary={"xmax": Fixed(300)}, degree=1)))
    assert [state.potential.min(), state.potential.max(), state.current("ymax")] == approx([1, 4, -6])
    assert [state.power(), state.heat_flow("xmax")] == approx([18, -18])


def test_ground_at_infinity():
    mesh = interval(1, origin=1, size=0.05, symmetry="spherical")
    state = steady(Electric(mesh, UNIT, boundary={"xmin": Fixed(1), "xmax": FarField(0)}))
    assert state.current("xmin") == approx(4 * np.pi, rel=1e-6)


def test_a_periodic_laminate_needs_no_ground():
    mesh = rectangle(2, 1, size=0.5, layers={"a": 1, "b": 1})
    material = {"a": Material(k=1, sigma=1), "b": Material(k=1, sigma=lambda T: 3 + 0 * T)}
    electric = Electric(mesh, material, boundary={"xmin": Periodic("xmax", jump=4)})
    state = steady(Coupled(electric, Heat(mesh, material, boundary=COLD)))
    assert [state.current("xmin"), state.power(), state.potential.mean()] == approx([3, 12, 0], abs=1e-8)


def test_the_flow_carries_the_heat_and_not_the_potential():
    mesh = rectangle(2, 1, size=0.25)
    flow = Flow(mesh, UNIT, boundary={"xmin": Inflow(1), "xmax": Pressure(0)}, inertia=False)
    heat = Heat(mesh, UNIT, boundary={"xmin": Fixed(300)})
    state = steady(Coupled(Electric(mesh, UNIT, boundary=across(2)), heat, flow))
    assert state.potential.at((0.5, 0.4)) == approx(1.5)
    assert state.balance().generated == approx(2) and state.balance().relative_error < 1e-8


def warming_bar(voltage, sigma=lambda T: 300 / T):
    """Insulated, so it stays uniform: T^2 = 300^2 + 600 times the integral of the voltage squared."""
    mesh, material = interval(1, size=0.25), Material(k=1, rho=1, cp=1, sigma=sigma)
    return Coupled(Electric(mesh, material, boundary=across(voltage)), Heat(mesh, material, initial=300))


@pytest.mark.parallel
def test_the_potential_follows_its_data_at_once():
    history = transient(warming_bar(lambda t: 10 + 10 * t), 1, times=[0, 0.5], tol=1e-5)
    for time in (0, 1e-9, 0.123, 0.5, 1):
        state, voltage = history.at(time), 10 + 10 * time
        temperature = np.sqrt(300**2 + 20 * (voltage**3 - 1000))
        assert state.potential.at(0.25) == approx(0.75 * voltage, rel=1e-7)
        assert state.temperature.mean() == approx(temperature, abs=5e-3)
        assert state.power() == approx(voltage**2 * 300 / temperature, rel=2e-5 if time else 1e-12)


@pytest.mark.parallel
@pytest.mark.parametrize("sigma", [1, lambda T: 1 + 0 * T])
def test_switches(sigma):
    def voltage(t):
        return 4.0 if 0.2 <= t < 0.6 else 0.0

    history = transient(warming_bar(voltage, sigma), 1)
    for time in (0, 0.2 - 1e-8, 0.2, 0.2 + 1e-8, 0.21, 0.6 - 1e-8, 0.6, 0.6 + 1e-8, 0.61, 1):
        state = history.at(time)
        assert [2 * state.potential.at(0.5), state.current("xmin")] == approx([voltage(time)] * 2, abs=1e-5)
    assert history.final.temperature.mean() == approx(300 + 16 * 0.4, abs=1e-4)
    assert history.final.potential.min() == history.final.potential.max() == 0
    assert history.charge_transferred("xmin")[-1] == approx(1.6, rel=1e-5)


def test_alone_in_time():
    history = transient(Electric(interval(1, size=0.5), UNIT, boundary=across(lambda t: np.sin(3 * t))), 2)
    assert history.at(0.77).potential.at(0) == approx(np.sin(2.31), abs=2e-3)
    assert transient(Electric(interval(1, size=0.5), UNIT, boundary=across(2)), 2).at(0.3).power() == approx(4)


@pytest.mark.parallel
def test_streamed_resumed_and_loaded(folder):
    transient(warming_bar(10), 0.5, stream=folder)
    with pytest.raises(InputError, match="other properties"):
        transient(warming_bar(11), 1, stream=folder, resume=True)
    final = transient(warming_bar(10), 1, stream=folder, resume=True).final
    assert final.temperature.mean() == approx(np.sqrt(300**2 + 6e4), abs=0.1)
    loaded = load(folder).final
    for read in (lambda s: s.power(), lambda s: s.current("xmax"), lambda s: s.current_density.at(0.3)):
        assert read(loaded) == approx(read(final))
    assert "current_density" in loaded.to_pyvista().point_data


def test_mistakes():
    mesh = interval(3, size=0.5, layers={"a": 1, "gap": 1, "b": 1})
    parted = {"a": UNIT, "b": UNIT}
    for solve in (steady, lambda model: transient(model, 1)):
        with pytest.raises(InputError, match="no ground"):
            solve(Electric(mesh, UNIT, boundary={"xmin": Flux(1), "xmax": Flux(-1)}))
    with pytest.raises(InputError, match=r"'b'.*no ground"):
        steady(Electric(mesh, parted, boundary={"xmin": Fixed(1)}))
    with pytest.raises(InputError, match="Give sigma"):
        Electric(mesh, Material(k=1))
    with pytest.raises(InputError, match="does not exist there"):
        Electric(mesh, {"a": UNIT}, boundary=across(1))
    with pytest.raises(InputError, match="one over the resistivity"):
        Material(sigma="1.7 uohm cm")
    with pytest.raises(InputError, match="no electric potential"):
        steady(Species(mesh, 1, boundary=across(1), name="potential")).power()
