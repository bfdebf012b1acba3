"""Drift, thermodiffusion, and the level of a closed body."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from nusselt import (
    Coupled,
    Fixed,
    Flux,
    Heat,
    InputError,
    Material,
    NusseltWarning,
    Partition,
    Species,
    load,
    steady,
    transient,
)
from nusselt.geometries import box, interval, rectangle
from nusselt.physics.drift import DriftLaw
from nusselt.physics.laws import parameter

pytestmark = [pytest.mark.parallel, pytest.mark.filterwarnings("error::nusselt.NusseltWarning")]

WALLS = {"xmin": Fixed(300), "xmax": Fixed(350)}


def slab(dim):
    return [interval(1, size=0.1), rectangle(1, 0.2, size=0.1), box(1, 0.2, 0.2, size=0.1)][dim - 1]


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_thermodiffusion_in_a_closed_slab(dim):
    mesh = slab(dim)
    state = steady(Coupled(Heat(mesh, Material(k=1), boundary=WALLS), Species(mesh, 1e-9, soret="0.01 1/K", initial=1)))
    assert state.concentration.mean("xmin") == pytest.approx(1.270747, abs=2e-6)
    assert state.concentration.mean("xmax") == pytest.approx(0.770747, abs=2e-6)
    assert state.species_flux().magnitude().max() < 1e-3 * 1e-9
    assert state.balance(of="c").relative_error < 1e-6


def test_a_transient_ends_where_the_steady_solve_does(folder):
    mesh = interval(1, size=0.1)
    heat = Heat(mesh, Material(k=lambda c: 1 + c, rho=1, cp=1), boundary=WALLS, initial=lambda x: 300 + 50 * x[0])
    start = lambda x: 2.0 * (x[0] < 0.5)  # noqa: E731
    model = Coupled(heat, Species(mesh, 1, soret=0.01, storage=lambda c: c + c**2, initial=start))
    state, history = steady(model), transient(model, 20, times=[1, 20], stream=folder)
    assert state.content(of="c") == pytest.approx(3, rel=1e-9)
    assert history.final.content(of="c") == pytest.approx(3, rel=1e-5)
    assert load(folder).final.concentration.at(0) == pytest.approx(state.concentration.at(0), rel=1e-3)


@settings(max_examples=6)
@given(peclet=st.floats(-300, 300).filter(lambda value: abs(value) > 0.1))
def test_settling_reaches_the_barometric_profile(peclet):
    low = "xmax" if peclet > 0 else "xmin"
    state = steady(Species(interval(1, size=0.02, grading={low: 100}), 1, drift=peclet, initial=1))
    assert state.concentration.mean(low) == pytest.approx(abs(peclet) / -np.expm1(-abs(peclet)), rel=1e-3)
    assert state.content() == pytest.approx(1, rel=1e-10)


@pytest.mark.parametrize("symmetry", ["cylindrical", "spherical"])
def test_a_drift_with_divergence_conserves(symmetry):
    state = steady(Species(interval(1, size=0.05, symmetry=symmetry), 1, drift=lambda x: -4 * x[0], initial=1))
    assert state.concentration.at(1) / state.concentration.at(0) == pytest.approx(np.exp(-2), rel=1e-4)
    assert state.concentration.mean() == pytest.approx(1, rel=1e-10)


def test_a_centrifuge_on_an_axisymmetric_mesh():
    mesh = rectangle(1, 1, size=0.05, axisymmetric=True)
    c = steady(Species(mesh, 1, drift=lambda x: (2 * x[0], -1), initial=1)).concentration
    assert c.at((1, 0)) == pytest.approx(np.e / (np.e - 1) / (1 - 1 / np.e), rel=2e-4)


def test_a_flux_and_the_flows_count_the_drift():
    state = steady(Species(interval(1, size=0.05), 1, drift=2, boundary={"xmin": Flux(3), "xmax": Fixed(0)}))
    assert state.concentration.at(0) == pytest.approx(1.5 * (1 - np.exp(-2)), rel=1e-6)
    assert state.species_flow("xmax") == pytest.approx(-3, rel=1e-10)
    assert state.species_flow(x=0.51) == pytest.approx(3, rel=1e-3)
    assert np.ravel(state.species_flux().at(0.3))[0] == pytest.approx(3, rel=1e-3)


def test_a_strong_drift_makes_no_wiggles_upstream():
    with pytest.warns(NusseltWarning):
        state = steady(Species(interval(1, size=0.05), 1e-4, drift=1, boundary={"xmin": Fixed(1), "xmax": Fixed(0)}))
    assert state.concentration.along(0, 0.7)[1] == pytest.approx(1, abs=1e-4)
    assert state.species_flow("xmin") == pytest.approx(1, rel=1e-8)


def test_a_layer_thinner_than_the_cells_is_named():
    with pytest.warns(NusseltWarning) as caught:
        steady(Species(interval(1, size=0.1), 1, drift=100, initial=1))
    assert any("drifts into a layer" in str(each.message) for each in caught)


def test_drift_passes_a_partition():
    mesh = interval(1, size=0.05).with_region("a", lambda x: x[0] <= 0.5).with_region("b", lambda x: x[0] >= 0.5)
    mesh = mesh.with_interface("face", "a", "b")
    state = steady(Species(mesh, 1, drift={"b": 1}, interfaces={"face": Partition(3, "b")}, initial=1))
    assert state.concentration.at(0) == pytest.approx(1 / (0.5 + 3 * np.expm1(0.5)), rel=1e-6)


def test_hindered_settling():
    """The flux 8 c (1 - c) - c' vanishes on a logistic curve."""
    state = steady(Species(interval(1, size=0.02), 1, drift=lambda c: 8 * (1 - c), initial=0.7))
    middle = brentq(lambda m: (np.logaddexp(0, 8 * (1 - m)) - np.logaddexp(0, -8 * m)) / 8 - 0.7, 0, 1)
    assert state.concentration.at(0.2) == pytest.approx(1 / (1 + np.exp(-8 * (0.2 - middle))), rel=1e-5)


def test_a_new_flux_law_is_one_class():
    @dataclass(frozen=True)
    class Chemotaxis(DriftLaw):
        sensitivity: Any = parameter("1")

        def velocity(self, grad_food):
            return self.sensitivity * grad_food

    mesh = interval(1, size=0.05)
    food = Species(mesh, 1, name="food", boundary={"xmin": Fixed(0), "xmax": Fixed(1)})
    cells = steady(Coupled(food, Species(mesh, 1, name="cells", drift=Chemotaxis(2), initial=1)))["cells"]
    assert cells.at(1) / cells.at(0) == pytest.approx(np.exp(2), rel=1e-5)


def test_vectors_in_a_law_have_a_row_for_each_component():
    @dataclass(frozen=True)
    class Sideways(DriftLaw):
        def velocity(self, grad_food):
            return 0, 2 * grad_food[0]

    mesh = rectangle(1, 1, size=0.1)
    food = Species(mesh, 1, name="food", boundary={"xmin": Fixed(0), "xmax": Fixed(1)})
    cells = steady(Coupled(food, Species(mesh, 1, name="cells", drift=Sideways(), initial=1)))["cells"]
    assert cells.at((0.3, 1)) / cells.at((0.6, 0)) == pytest.approx(np.exp(2), rel=1e-3)


def test_closed_bodies_keep_their_heat():
    mesh = interval(1, size=0.1).with_region("a", lambda x: x[0] <= 0.5).with_region("b", lambda x: x[0] >= 0.5)
    materials = {"a": Material(k=1, rho=1, cp=3), "b": Material(k=5, rho=1, cp=1)}
    assert steady(Heat(mesh, materials, initial={"a": 300, "b": 400})).temperature.at(0) == pytest.approx(325)
    through = Heat(mesh, Material(k=1), initial=300, boundary={"xmin": Flux(2), "xmax": Flux(-2)})
    assert steady(through).temperature.at(0) == pytest.approx(301)
    assert steady(replace(through, initial=400), guess=steady(through)).temperature.at(0) == pytest.approx(401)


def test_separate_parts_keep_their_own_totals():
    mesh = interval(3, size=0.25, layers={"a": 1, "wall": 1, "b": 1})
    model = Species(mesh, {"a": 1, "wall": 0, "b": 1}, decay={"wall": 1}, drift={"b": 1}, initial=lambda x: x[0])
    c = steady(model).concentration
    assert (c.mean("a"), c.mean("b")) == pytest.approx((0.5, 2.5))


MISTAKES = {
    "net supply of 1 mol/s": lambda m: Species(m, 1, initial=1, source=1),
    "velocity passes its boundary": lambda m: Species(m, 1, initial=1, velocity=1),
    "give initial=": lambda m: Species(m, 1, drift=1),
    "soret needs a temperature": lambda m: Species(m, 1, soret=1, initial=1),
    "Nothing sets the level": lambda m: Coupled(
        Species(m, 1, name="a", decay=1, initial=1), Species(m, 1, name="b", source=lambda a: a, initial=0)
    ),
    "drift": lambda m: Species(m, 1, drift="1 kg"),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_named(message):
    with pytest.raises(InputError, match=message):
        steady(MISTAKES[message](interval(1, size=0.25)))
