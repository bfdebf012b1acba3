"""Flows through surfaces, at one moment and summed over a run."""

import numpy as np
import pytest

from nusselt import (
    Convection,
    Fixed,
    Flow,
    Flux,
    Heat,
    Inflow,
    Material,
    Melting,
    Partition,
    Pressure,
    Species,
    steady,
    transient,
)
from nusselt.geometries import interval, rectangle

pytestmark = pytest.mark.parallel
UNIT = Material(k=1, rho=1, cp=1)


@pytest.mark.parametrize("method", ["auto", "stepping"])
def test_the_amount_through_a_membrane_has_barrers_lag(method):
    mesh = interval(1, size=0.025, grading={"xmin": 10})
    model = Species(mesh, 1, initial=0, boundary={"xmin": Fixed(1), "xmax": Fixed(0)})
    history = transient(model, 2, times=[0, 0.01], method=method)
    entered = [0, 2 * np.sqrt(0.01 / np.pi), 2 + 1 / 3]
    assert history.species_transferred("xmin") == pytest.approx(entered, rel=2e-4)
    assert history.species_transferred("xmax") == pytest.approx([0, 0, -(2 - 1 / 6)], abs=2e-4)


def test_what_crosses_a_partition_is_what_lies_beyond_it():
    mesh = interval(2, size=0.05, layers={"a": 1, "b": 1})
    history = transient(Species(mesh, 1, initial={"a": 1, "b": 0}, interfaces={"a/b": Partition(3, "b")}), 1, times=[])
    beyond = history.final.concentration.integral("b")
    assert history.species_transferred("a/b", into="b")[-1] == pytest.approx(beyond, rel=1e-4)
    assert "a/b" not in history.final.balance().flows


def test_the_heat_transferred_is_the_change_of_enthalpy():
    wax = Material(k=1, rho=1, cp=1, melting=Melting(1, 2, 0.5))
    ends = {"xmin": Flux(lambda t: 5 * (t < 0.5)), "xmax": Convection(1, 0)}
    history = transient(Heat(interval(1, size=0.1), wax, initial=0, boundary=ends), 1, times=[0], tol=1e-3)
    heater, loss = (history.heat_transferred(name)[-1] for name in ends)
    assert heater == pytest.approx(2.5, rel=1e-6)
    assert heater + loss == pytest.approx(history.final.content() - history.at(0).content(), rel=1e-3)


def test_both_sides_of_a_surface_agree_where_it_meets_a_fixed_one():
    mesh = rectangle(2, 1, size=0.25, layers={"poor": 1, "good": 1})
    mesh = mesh.with_boundary("drain", lambda x: (x[1] == 0) & (x[0] < 1.01))
    state = steady(Heat(mesh, {"poor": UNIT, "good": Material(k=400)}, boundary={"drain": Fixed(0), "xmax": Flux(3)}))
    assert state.heat_flow("poor/good", into="poor") == pytest.approx(3)
    assert state.heat_flow("poor/good", into="good") == pytest.approx(-3)


def test_an_atmosphere_adds_to_pressures_and_forces_and_spoils_no_slow_flow():
    ends = {"xmin": Inflow(flow_rate=1e-12), "xmax": Pressure("1 atm")}
    state = steady(Flow(rectangle(2, 1, size=0.5), Material(mu=1e-3, rho=1000), boundary=ends))
    assert state.velocity.at((1, 0.5))[0] == pytest.approx(1.5e-12, rel=1e-8)
    assert state.pressure.mean() == pytest.approx(101325)
    assert state.to_pyvista()["pressure"] == pytest.approx(101325)
    assert state.force("ymax")[1] == pytest.approx(2 * 101325)
