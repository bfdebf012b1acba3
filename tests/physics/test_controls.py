"""Controls and thermostats, against closed forms and the equations of a uniform body."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nusselt import (
    Control,
    Convection,
    Coupled,
    Electric,
    Fixed,
    Flow,
    Flux,
    Heat,
    Inflow,
    InputError,
    Lump,
    Material,
    NusseltWarning,
    Perfusion,
    Pressure,
    Schedule,
    Slip,
    SolverError,
    Species,
    Thermostat,
    load,
    steady,
    transient,
)
from nusselt.geometries import interval, rectangle

UNIT = Material(k=1, rho=1, cp=1)


def slab(**settings):
    heat = Heat(interval(1, size=0.05), UNIT, initial=0, boundary={"xmax": Flux(lambda q: q)})
    return Coupled(heat, controls=[Control("q", **{"sensor": 0, "setpoint": 1, "gain": 2, **settings})])


def uniform(control):
    """dT/dt = q - (T - 300)."""
    heat = Heat(interval(1, size=0.25), UNIT, initial=300, source=lambda q: q, perfusion=Perfusion(1, 300))
    return Coupled(heat, controls=[control])


@pytest.mark.parallel
def test_a_slab_under_pi_control():
    history = transient(slab(integral_time=0.5), 0.5, tol=1e-6)
    assert history.final.temperature.at(0) == pytest.approx(0.788707, abs=2e-6)
    assert history.at(0)["q"] == 2
    assert history.final.heat_flow("xmax") == pytest.approx(history.final["q"], rel=1e-5)
    assert history.heat_transferred("xmax")[-1] == pytest.approx(history.final.temperature.integral(), rel=1e-9)
    assert list(history.final.numbers) == ["q"]


@pytest.mark.parametrize("integral_time", [None, 0.5])
def test_a_control_alone_sets_a_steady_level(integral_time):
    state = steady(slab(integral_time=integral_time))
    assert [state.temperature.min(), state.temperature.max(), state["q"]] == pytest.approx([1, 1, 0], abs=1e-9)


@settings(max_examples=12, derandomize=True, deadline=None, database=None)
@given(st.floats(290, 320), st.floats(-2, 8), st.booleans())
def test_a_steady_output_meets_its_law_or_a_limit(setpoint, log_gain, integrates):
    gain, time = 10**log_gain, "1 min" if integrates else None
    state = steady(
        uniform(Control("q", sensor="domain", setpoint=setpoint, gain=gain, integral_time=time, limits=(0, 10)))
    )
    expected = np.clip((setpoint - 300) * (1 if integrates else gain / (1 + gain)), 0, 10)
    assert [state["q"], state.temperature.mean() - 300] == pytest.approx([expected] * 2, abs=1e-6)


def test_the_integral_does_not_wind_up():
    setpoint = Schedule([0, 6], [320, 304])
    control = Control("q", sensor=0.5, setpoint=setpoint, gain=2, integral_time=0.5, limits=(0, 10))
    history = transient(uniform(control), 10, times=np.arange(0.25, 10, 0.5))
    rise, integral, step, expected = 0.0, 0.0, 5e-5, []
    for count in range(200_001):
        error = (20 if count < 120_000 else 4) - rise
        output = min(max(wanted := 2 * error + integral, 0), 10)
        expected += [[rise, output]] * (count % 10_000 == 5000 or count == 200_000)
        integral += step * 4 * error * ((wanted - output) * error <= 0)
        rise += step * (output - rise)
    found = history.series(lambda state: [state.temperature.mean() - 300, state["q"]])
    assert found == pytest.approx(np.array(expected), abs=3e-3)


def test_a_high_gain_costs_no_steps():
    history = transient(uniform(Control("q", sensor=0, setpoint=305, gain=1e6, limits=(0, 10))), 5)
    assert history.at(0.5).temperature.mean() == pytest.approx(310 - 10 * np.exp(-0.5), abs=1e-3)
    assert history.final["q"] == pytest.approx(5, abs=1e-3)
    assert history.diagnostics["steps"] < 200


@pytest.mark.parallel
def test_outputs_act_through_fixed_values_and_coefficients():
    mesh = rectangle(1, 1, size=0.25, axisymmetric=True)
    faces = {"ymin": Flux(100), "ymax": Convection(lambda fan: 1 + fan**2, 300)}
    fan = Control("fan", sensor="ymax", setpoint=310, gain=-1, integral_time=1, limits=(0, None))
    gas = Species(mesh, 1, name="gas", boundary={"ymin": Fixed(0), "ymax": Fixed(lambda valve: valve)})
    valve = Control("valve", sensor="xmin", of="gas", setpoint=lambda fan: fan, gain=1, integral_time=1)
    state = steady(Coupled(Heat(mesh, UNIT, boundary=faces), gas, controls=[fan, valve]))
    assert state.numbers == pytest.approx({"fan": 3, "valve": 6})


def test_a_control_holds_a_bath():
    bath = Lump("bath", capacity=1, initial=300, source=lambda heater: heater)
    wall = Heat(interval(1, size=0.1), UNIT, initial=300, boundary={"xmin": Fixed(bath), "xmax": Fixed(300)})
    model = Coupled(wall, controls=[Control("heater", sensor="bath", setpoint=320, gain=5, integral_time=1)])
    for state in steady(model), transient(model, 30).final:
        assert state.numbers == pytest.approx({"bath": 320, "heater": 20}, abs=3e-3)


def test_a_gain_of_the_wrong_sign_is_doubted():
    with pytest.warns(NusseltWarning, match="sign of its gain"):
        steady(uniform(Control("q", sensor=0, setpoint=305, gain=-1, integral_time=1)))


def test_a_voltage_whose_upper_limit_would_run_away():
    """With an insulated electrode, the integral of k/sigma over T is V^2/2."""
    mesh, tissue = interval(1, size=0.05), Material(k=1, sigma=lambda T: np.exp((T - 300) / 50))
    electric = Electric(mesh, tissue, boundary={"xmin": Fixed(lambda volts: volts), "xmax": Fixed(0)})
    control = Control("volts", sensor="xmin", setpoint=350, gain=2, integral_time=5, limits=(0, 1000))
    state = steady(Coupled(electric, Heat(mesh, tissue, boundary={"xmax": Fixed(300)}), controls=[control]))
    assert state["volts"] == pytest.approx(np.sqrt(100 * (1 - np.exp(-1))), rel=1e-5)


def test_a_control_sets_a_flow_rate():
    """Plug flow carries off all that is made, 30 W for each metre of depth, but for a trace conducted upstream."""
    mesh, fluid = rectangle(3, 1, size=0.5), Material(k=1e-6, rho=1, cp=1, mu=1)
    walls = {"ymin": Slip(), "ymax": Slip()}
    flow = Flow(mesh, fluid, boundary={"xmin": Inflow(lambda pump: pump), "xmax": Pressure(0), **walls})
    heat = Heat(mesh, fluid, source=10, boundary={"xmin": Fixed(300)})
    pump = Control("pump", sensor="xmax", setpoint=320, gain=-0.05, integral_time=3, limits=(0.2, 5))
    assert steady(Coupled(flow, heat, controls=[pump]))["pump"] == pytest.approx(1.5, rel=1e-4)


def cycling():
    """It takes ln(2.5) to rise by 6 from the start, ln(1.5) to fall to 4, and ln(1.5) to rise again."""
    heat = Heat(interval(1, size=0.25), UNIT, initial=300, source=lambda on: 10 * on, perfusion=Perfusion(1, 300))
    return Coupled(heat, controls=[Thermostat("on", sensor="xmin", on_below=304, off_above=306)])


def switches(history):
    outputs = history.series(lambda state: state["on"])
    assert set(outputs) == {0, 1}
    return history.times[:-1][np.diff(outputs) != 0]


@pytest.mark.parametrize("tol", [1e-4, 1e-7])
def test_switches_are_located(tol):
    history = transient(cycling(), 4, tol=tol)
    assert switches(history) == pytest.approx(np.log(2.5) + np.log(1.5) * np.arange(8), abs=4 * tol)
    assert history.peak().max() == pytest.approx(306, abs=6 * tol)


@pytest.mark.parametrize("pause", [np.log(2.5), 1.1])
def test_a_thermostat_resumes_as_it_was(folder, pause):
    transient(cycling(), pause, stream=folder, times=[pause])
    last = transient(cycling(), 2.3, stream=folder, times=[pause], resume=True).final
    since = 2.3 - np.log(2.5) - 3 * np.log(1.5)
    assert last.temperature.mean() == pytest.approx(310 - 6 * np.exp(-since), abs=2e-3)
    assert last["on"] == load(folder).final["on"] == 1


def test_a_control_resumes_with_its_integral(folder):
    transient(slab(integral_time=0.5), 0.2, stream=folder, times=[0.2])
    with pytest.raises(InputError, match="sensor"):
        transient(slab(integral_time=0.5, sensor=0.1), 0.5, stream=folder, times=[0.2], resume=True)
    last = transient(slab(integral_time=0.5), 0.5, stream=folder, times=[0.2], resume=True).final
    assert last.temperature.at(0) == pytest.approx(0.788707, abs=1e-4)


@pytest.mark.parallel
def test_a_thermostat_starts_off_when_hot_and_until_sees_it():
    heat = Heat(interval(1, size=0.25), UNIT, initial=310, source=lambda on: 3 * on - 1)
    model = Coupled(heat, controls=[Thermostat("on", sensor=0, on_below=304, off_above=306)])
    history = transient(model, 100, until=lambda state: state["on"] - 0.5)
    assert history.at(0)["on"] == 0
    assert history.times[-1] == pytest.approx(6, abs=1e-3)


def test_mistakes_are_named():
    with pytest.raises(InputError, match="no steady state"):
        steady(cycling())
    for wrong, message in [
        ({"sensor": 2}, "mesh spans"),
        ({"sensor": "xmix"}, "xmin"),
        ({"sensor": [[0], [1]]}, "one point"),
        ({"of": "oxygen"}, "temperature"),
        ({"gain": 0}, "zero"),
        ({"limits": (1, 0)}, "low under high"),
        ({"limits": 5}, "pair"),
        ({"integral_time": 0}, "positive"),
        ({"setpoint": "3 m"}, "setpoint of 'q'"),
    ]:
        with pytest.raises(InputError, match=message):
            steady(slab(**wrong))
    with pytest.raises(InputError, match="parameter called"):
        Control("heater power", sensor=0, setpoint=1, gain=1)
    mesh = interval(1, size=0.05)
    heat = Heat(mesh, UNIT, initial=300, boundary={"xmin": Fixed(lambda on: 300 + 10 * on)})
    with pytest.raises(InputError, match="must be under off_above"):
        Coupled(heat, controls=[Thermostat("on", sensor=0, on_below=305, off_above=305)])
    with pytest.raises(SolverError, match="switches without end"):
        transient(Coupled(heat, controls=[Thermostat("on", sensor=0, on_below=304, off_above=306)]), 1, times=[1])
    idle = Coupled(
        Heat(mesh, UNIT, boundary={"xmin": Fixed(300)}), controls=[Control("q", sensor=0, setpoint=1, gain=1)]
    )
    with pytest.warns(NusseltWarning, match="controls nothing"):
        steady(idle)
