"""What a newcomer writes is understood, or the message says what to write."""

import numpy as np
import pytest

from nusselt import (
    Control,
    Convection,
    Coupled,
    Electric,
    Enclosure,
    Fixed,
    Heat,
    InputError,
    Lump,
    Material,
    NusseltWarning,
    Periodic,
    Reaction,
    Schedule,
    Species,
    SurfaceSpecies,
    Terminal,
    steady,
    transient,
)
from nusselt.geometries import interval, rectangle
from nusselt.geometries.shapes import Rectangle, build

pytestmark = pytest.mark.parallel

UNIT = Material(k=1, rho=1, cp=1, sigma=1)


def test_a_terminal_takes_totals_for_each_area_or_depth():
    def driven(mesh, **given):
        return steady(Electric(mesh, UNIT, boundary={"xmin": Fixed(0), "xmax": Terminal(**given)}))

    line, plane = interval(1, size=0.5), rectangle(1, 1, size=0.5)
    assert driven(line, power="2 W/cm^2").power() == pytest.approx(2e4)
    assert driven(line, current="3 mA/cm^2").current("xmax") == pytest.approx(30)
    assert driven(plane, current="3 A/cm").current("xmax") == pytest.approx(300)
    for mesh in (plane, interval(1, origin=1, size=0.5, symmetry="spherical")):
        with pytest.raises(InputError, match="a unit like W is needed"):
            driven(mesh, power="2 W/m^2")
    with pytest.raises(InputError, match="non-negative"):
        driven(line, power="-2 W/m^2")


def test_a_lump_takes_totals_for_each_area():
    bath = Lump("bath", capacity="3 mJ/(K dm^2)", initial=300, source=Schedule([0, 1], ["1.3 mW/cm^2", 0]))
    model = Heat(interval(1, size=0.25), UNIT, boundary={"xmax": Fixed(bath)}, initial=300)
    assert transient(model, 20).final["bath"] == pytest.approx(300 + 13 / 1.3, abs=1e-2)


def test_convection_at_the_speed_of_an_inlet_is_danckwerts_condition():
    reactor = Species(interval(1, size=0.05), 0.1, velocity=[1], decay=2, boundary={"xmin": Convection(1, 1)})
    a = np.sqrt(1 + 4 * 2 * 0.1)
    left = 4 * a * np.exp(5) / ((1 + a) ** 2 * np.exp(5 * a) - (1 - a) ** 2 * np.exp(-5 * a))
    assert steady(reactor).concentration.at(1) == pytest.approx(left, rel=1e-3)


@pytest.mark.parallel
def test_a_fixed_inlet_that_drains_the_wall_beside_it_is_warned_of():
    def plate(wall_starts):
        parts = {"fluid": Rectangle((10, 1)), "wall": Rectangle((10 - wall_starts, 1), (wall_starts, -1))}
        mesh = build(parts, size=0.25).with_boundary("inlet", "xmin", of="fluid")
        materials = {"fluid": Material(k=1, rho=1, cp=1), "wall": Material(k=300)}
        velocity = {"fluid": lambda x: (120 * x[1] * (1 - x[1]), 0 * x[0])}
        return steady(Heat(mesh, materials, velocity=velocity, source={"wall": 1}, boundary={"inlet": Fixed(300)}))

    with pytest.warns(NusseltWarning, match="Fixed touches a solid"):
        assert plate(0).heat_flow("inlet") < -2  # of 10
    assert plate(3).heat_flow("inlet") == pytest.approx(0, abs=1e-3)


def test_what_is_misplaced_is_told_its_place():
    mesh = interval(1, size=0.5)
    species, control = Species(mesh, 1, initial=1), Control("feed", sensor="xmax", setpoint=1, gain=1)
    with pytest.raises(InputError, match="Give it in reactions= of Coupled"):
        Species(mesh, 1, source=Reaction(lambda c: c, {"c": -1}))
    with pytest.raises(InputError, match="Give it in enclosures= of Heat"):
        Heat(mesh, UNIT, boundary={"xmax": Enclosure({"xmax": 1}, ambient=300)})
    with pytest.raises(InputError, match="Give it in controls= of Coupled"):
        Coupled(species, control)
    with pytest.raises(InputError, match=r"reads 'temperature'.*Give of= one of: c"):
        Coupled(species, controls=[control])


def test_a_reacting_total_that_a_lump_shares_is_refused_for_that_reason():
    mesh = interval(1, size=0.5)
    free = Species(mesh, 1, boundary={"xmax": Fixed(Lump("bath", capacity=1, initial=1))}, initial=0)
    binding = Reaction(lambda c, s: 2 * c - s, {"c": -1, "s": 1}, on="xmin")
    with pytest.raises(InputError, match="A lump shares in it"):
        steady(Coupled(free, SurfaceSpecies(mesh, "xmin", name="s"), reactions=[binding]))


@pytest.mark.filterwarnings("error::nusselt.NusseltWarning")
def test_a_steady_state_without_a_species_that_multiplies_is_doubted():
    def culture(initial, death=0.0):
        cells = Species(interval(1, size=0.5), 1, decay=death, initial=initial)
        return steady(Coupled(cells, reactions=[Reaction(lambda c: c * (1 - c), {"c": 1})])).concentration.mean()

    with pytest.warns(NusseltWarning, match="'c' has died out"):
        culture(0.1)
    assert culture(0.8) == pytest.approx(1)
    assert culture(0.1, death=2) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("sigma", "jump", "rise"), [(1, 1, 1), (1, lambda t: t, 1 / 3), (lambda T: T - 299, 1, np.e - 1)]
)
def test_a_periodic_cell_needs_no_ground_in_a_transient(sigma, jump, rise):
    cell, material = interval(1, size=0.25), Material(k=1, rho=1, cp=1, sigma=sigma)
    electric = Electric(cell, material, boundary={"xmax": Periodic("xmin", jump=jump)})
    state = transient(Coupled(electric, Heat(cell, material, initial=300)), 1).final
    assert state.temperature.mean() - 300 == pytest.approx(rise, rel=1e-3)
    assert state.potential.at(1) - state.potential.at(0) == pytest.approx(1)
    assert state.potential.mean() == pytest.approx(0, abs=1e-6)
