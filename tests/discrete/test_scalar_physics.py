"""Each term of the transport equation against an answer worked out by hand."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, special

from nusselt import (
    Contact,
    Convection,
    Coupled,
    FarField,
    Fixed,
    Flux,
    Heat,
    Material,
    Melting,
    NusseltWarning,
    Partition,
    Perfusion,
    Radiation,
    Species,
    Table,
    steady,
    transient,
)
from nusselt.geometries import box, interval, rectangle

SIGMA = 5.670374419e-8
approx = pytest.approx


def closes(state, **which):
    return state.balance(**which).relative_error < 1e-6


@pytest.mark.parallel
@pytest.mark.parametrize("k", [lambda T: 2 + 0.02 * (T - 300), Table([300, 900], [2, 14], of="T")])
def test_conductivity_that_follows_temperature_matches_kirchhoff(k):
    state = steady(Heat(interval(0.1, size=0.002), Material(k=k), boundary={"xmin": Fixed(900), "xmax": Fixed(300)}))
    potential = 2 * 600 + 0.01 * 600**2
    assert state.heat_flow("xmin") == approx(potential / 0.1, rel=1e-8)
    assert state.temperature.at(0.05) == approx(300 + (np.sqrt(4 + 0.02 * potential) - 2) / 0.02, rel=1e-7)
    assert closes(state)


def test_conductivity_that_spans_four_decades_converges():
    mesh = interval(1, size=0.01, grading={"xmax": 3000})
    state = steady(Species(mesh, lambda c: np.exp(9 * c), boundary={"xmin": Fixed(1), "xmax": Fixed(0)}))
    assert state.species_flow("xmin") == approx(np.expm1(9) / 9, rel=1e-5)


@pytest.mark.parametrize("ambient", [0, 300])
def test_radiation_and_convection_add(ambient):
    surface = [Radiation(0.8, ambient), Convection(10, 300)]
    state = steady(Heat(interval(0.1, size=0.05), Material(k=5), boundary={"xmin": Flux(5e4), "xmax": surface}))
    exact = optimize.brentq(lambda T: 0.8 * SIGMA * (T**4 - ambient**4) + 10 * (T - 300) - 5e4, 0, 3000)
    assert state.temperature.at([0, 0.1]) == approx([exact + 1000, exact], rel=1e-9)
    assert closes(state)


def test_a_radiating_lump_cools_as_its_equation_says():
    metal = Material(k=1e7, rho=8000, cp=lambda T: 300 + 0.4 * T)
    model = Heat(interval(0.01, size=0.005), metal, boundary={"xmax": Radiation(0.9, 300)}, initial=1500)
    history = transient(model, 3000, until=lambda state: state.temperature.mean() - 600)
    exact = integrate.quad(lambda T: 80 * (300 + 0.4 * T) / (0.9 * SIGMA * (T**4 - 300**4)), 600, 1500)[0]
    assert history.stopped
    assert history.final.time == approx(exact, rel=1e-4)
    assert closes(history.final)


@pytest.mark.parametrize("freezing", [False, True])
def test_the_melting_front_is_neumanns(freezing):
    k, capacity, latent, hot, cold = 2, 2e6, 3e8, 20, 5
    sign = -1 if freezing else 1
    ice = Material(k=k, rho=1000, cp=2000, melting=Melting(273, 3e5, 0.2))
    mesh = interval(0.2, size=0.01, grading={"xmin": 60})
    model = Heat(mesh, ice, boundary={"xmin": Fixed(273 + sign * hot)}, initial=273 - sign * cold)
    state = transient(model, 2000, times=[2000], tol=1e-3).final

    def mismatch(root):
        flux = np.exp(-(root**2)) * (hot / special.erf(root) - cold / special.erfc(root))
        return flux * capacity / latent - root * np.sqrt(np.pi)

    exact = 2 * optimize.brentq(mismatch, 1e-3, 2) * np.sqrt(k / capacity * 2000)
    assert optimize.brentq(lambda x: state.temperature.at(x) - 273, 0, 0.1) == approx(exact, rel=0.01)
    assert closes(state)


@pytest.mark.parallel
@pytest.mark.parametrize("tol", [0.3, 1e-3])
def test_melting_conserves_energy_at_any_step_size(tol):
    wax = Material(k=5, rho=800, cp=2000, melting=Melting(330, 2e5, 1))
    history = transient(Heat(interval(0.01, size=5e-4), wax, boundary={"xmin": Flux(5e3)}, initial=300), 400, tol=tol)
    assert history.final.content() - history.at(0).content() == approx(5e3 * 400, rel=1e-6)


def test_a_narrow_peak_of_specific_heat_is_not_stepped_over():
    cp = Table([200, 329.9, 330, 330.1, 900], [1000, 1000, 1e6 + 1000, 1000, 1000], of="T")
    model = Heat(interval(1, size=1), Material(k=1e3, rho=1, cp=cp), source=1e3, initial=300)
    assert transient(model, 200, tol=1e-2).final.temperature.mean() == approx(400, abs=0.02)


def test_carried_latent_heat_is_in_the_balance():
    wax = Material(k=0.5, rho=1, cp=1, melting=Melting(1.5, 2, 0.2))
    model = Heat(interval(1, size=0.01), wax, velocity=20, source=100, boundary={"xmin": Fixed(1)})
    state = steady(model)
    assert state.bulk_temperature("xmax") == approx(1 + (100 + state.heat_flow("xmin")) / 20 - 2, rel=1e-7)
    assert closes(state)


@pytest.mark.parallel
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_contact_adds_its_resistance(dim):
    mesh = [interval, rectangle, box][dim - 1](3, *[1] * (dim - 1), size=0.5, layers={"a": 1, "b": 2})
    materials, ends = {"a": Material(k=2), "b": Material(k=5)}, {"xmin": Fixed(400), "xmax": Convection(4, 300)}
    state = steady(Heat(mesh, materials, boundary=ends, interfaces={"a/b": Contact(0.35)}))
    flow = 100 / (0.5 + 0.35 + 0.4 + 0.25)
    joint = (1, 0.3, 0.4)[:dim]
    assert state.heat_flow("a/b", into="b") == approx(flow)
    assert state.heat_flow("a/b", into="a") == approx(-flow)
    assert state.temperature.at(joint, region="a") - state.temperature.at(joint, region="b") == approx(0.35 * flow)
    assert closes(state)


@pytest.mark.parallel
@settings(max_examples=10)
@given(ratio=st.floats(1e-3, 1e3), resistance=st.sampled_from([None, 0, 0.7]), degree=st.sampled_from([1, 2]))
def test_partition_is_a_series_of_resistances(ratio, resistance, degree):
    mesh = rectangle(3, 1, size=0.5, layers={"a": 1, "b": 1, "c": 1})
    joint = [Partition(ratio, "b"), *([] if resistance is None else [Contact(resistance)])]
    model = Species(
        mesh,
        {"a": 2, "b": 0.5, "c": 1},
        boundary={"xmin": Fixed(1), "xmax": Fixed(0)},
        interfaces={"a/b": joint, "b/c": Partition(1 / ratio, "c")},
        degree=degree,
    )
    state = steady(model)
    flow = 1 / (0.5 + (resistance or 0) + 2 / ratio + 1)
    assert state.species_flow("xmin") == approx(flow)
    assert state.species_flow("b/c", into="c") == approx(flow)
    assert state.concentration.at((2, 0.5), region="b") == approx(ratio * flow)
    assert closes(state)


@pytest.mark.parallel
def test_a_closed_partition_keeps_its_content_and_finds_its_equilibrium():
    mesh = interval(2, size=0.05, layers={"patch": 1, "skin": 1}, symmetry="cylindrical")
    model = Species(mesh, 1, initial={"patch": 8, "skin": 0}, interfaces={"patch/skin": Partition(5, "skin")})
    history = transient(model, 20, times=[0.1])
    for state in history.states:
        assert state.concentration.integral() == approx(8 * np.pi, rel=1e-8)
        assert closes(state)
    assert history.final.concentration.mean("skin") == approx(2.5, rel=1e-4)


def test_perfusion_gives_the_pennes_profile():
    mesh = interval(0.02, size=5e-4, symmetry="cylindrical")
    blood = Perfusion(8000, "37 degC")
    state = steady(Heat(mesh, Material(k=0.5), source=4000, perfusion=blood, boundary={"xmax": Fixed("30 degC")}))
    r, rate = np.linspace(0, 0.02, 5), np.sqrt(8000 / 0.5)
    assert state.temperature.at(r) == approx(310.65 - 7.5 * special.i0(rate * r) / special.i0(rate * 0.02), abs=1e-5)
    assert closes(state)


@pytest.mark.parametrize("decay", [0, 4])
def test_far_field_stands_for_an_unbounded_medium(decay):
    mesh = interval(1, size=0.02, origin=1, symmetry="spherical")
    state = steady(Species(mesh, 1, decay=decay, boundary={"xmin": Fixed(1), "xmax": FarField(0)}))
    assert state.species_flow("xmin") == approx(4 * np.pi * (1 + np.sqrt(decay)), rel=1e-6)


@pytest.mark.parametrize("half_rate", [0.5, 1e-3])
def test_michaelis_menten_uptake_matches_its_first_integral(half_rate):
    model = Species(interval(1, size=0.005), 1, source=lambda c: -30 * c / (half_rate + c), boundary={"xmin": Fixed(1)})
    state = steady(model)
    end = state.concentration.at(1)
    exact = np.sqrt(60 * (1 - end - half_rate * np.log((half_rate + 1) / (half_rate + end))))
    assert state.species_flow("xmin") == approx(exact, rel=1e-4)
    assert state.concentration.min() > -1e-4
    assert closes(state)


@pytest.mark.parallel
def test_a_reaction_follows_the_coupled_temperature():
    mesh = interval(1, size=0.25)
    heat = Heat(mesh, Material(k=1, rho=1, cp=1), source=10, initial=300)
    species = Species(mesh, lambda T: T / 300, decay=lambda T: 1e6 * np.exp(-5000 / T), initial=2, name="drug")
    state = transient(Coupled(heat, species), 5, tol=1e-6).final
    exact = 2 * np.exp(-integrate.quad(lambda t: 1e6 * np.exp(-5000 / (300 + 10 * t)), 0, 5)[0])
    assert state["drug"].mean() == approx(exact, rel=1e-5)
    assert closes(state, of="drug")


def test_two_species_that_react_keep_their_sum_and_heat_the_body():
    mesh = interval(1, size=0.5)
    a = Species(mesh, 1, source=lambda a, b: -a * b, initial=1, name="a")
    b = Species(mesh, 1, source=lambda a, b: -a * b, initial=2, name="b")
    heat = Heat(mesh, Material(k=1, rho=1, cp=1), source=lambda a, b: 7 * a * b, initial=300)
    state = transient(Coupled(heat, a, b), 1, tol=1e-6).final
    left = 1 / (2 * np.e - 1)
    assert [state[name].mean() for name in ("a", "b", "T")] == approx([left, 1 + left, 307 - 7 * left], rel=1e-5)


def test_a_velocity_that_varies_in_time_moves_a_pulse():
    model = Species(
        interval(4, size=0.025),
        0.002,
        velocity=lambda t: 1 + np.sin(3 * t),
        initial=lambda x: np.exp(-25 * (x[0] - 1) ** 2),
    )
    x, widening = np.linspace(1, 3.5, 50), 1 + 4 * 25 * 0.002
    exact = np.exp(-25 * (x - 2 - (1 - np.cos(3)) / 3) ** 2 / widening) / np.sqrt(widening)
    assert transient(model, 1).final.concentration.at(x) == approx(exact, abs=2e-3)


def test_a_moving_source_leaves_its_energy_along_its_path():
    def laser(x, t):
        return np.exp(-(((x[0] - 1 - t) / 0.1) ** 2)) / (0.1 * np.sqrt(np.pi))

    state = transient(Heat(interval(4, size=0.04), Material(k=1e-6, rho=1, cp=1), source=laser, initial=0), 2).final
    assert state.temperature.at([1.5, 2, 2.5]) == approx(1, rel=2e-3)
    assert state.temperature.integral() == approx(2, rel=1e-4)


@pytest.mark.parallel
def test_an_initial_jump_holds_exactly_its_energy():
    mesh = rectangle(3, 1, size=0.5, layers={"a": 1, "b": 2}, axisymmetric=True)
    materials = {"a": Material(k=1, rho=1, cp=2), "b": Material(k=1, rho=5, cp=1)}
    history = transient(Heat(mesh, materials, initial={"a": 400, "b": 300}), 200, times=[0])
    assert history.at(0).content() == approx(np.pi * (2 * 400 + 8 * 5 * 300), rel=1e-12)
    assert history.final.temperature.max() == approx((2 * 400 + 8 * 5 * 300) / 42, rel=1e-6)


@pytest.mark.parametrize("method", ["auto", "stepping"])
@settings(max_examples=6)
@given(length=st.floats(-8, 1), level=st.floats(-12, 3), diffusivity=st.floats(-18, 1))
def test_the_scale_of_a_problem_does_not_matter(method, length, level, diffusivity):
    length, level, diffusivity = 10**length, 10**level, 10**diffusivity
    model = Species(interval(length, size=length / 20), diffusivity, boundary={"xmin": Fixed(level)}, initial=0)
    time = length**2 / diffusivity
    history = transient(
        model, 3 * time, until=lambda state: state.concentration.at(length) - 0.9 * level, method=method
    )
    assert history.final.time / time == approx(4 / np.pi**2 * np.log(40 / np.pi), rel=1e-4)
    assert closes(history.final)


def test_a_microkelvin_on_top_of_a_thousand_is_resolved():
    model = Heat(interval(1, size=0.05), Material(k=1, rho=1, cp=1), boundary={"xmin": Fixed(1000.00001)}, initial=1000)
    for method in ("auto", "stepping"):
        rise = transient(model, 1, times=[1], method=method).final.temperature.at(1) - 1000
        assert rise == approx(1e-5 * (1 - 4 / np.pi * np.exp(-(np.pi**2) / 4)), rel=1e-3)


@pytest.mark.parallel
def test_where_fixed_boundaries_meet_the_node_takes_their_mean_and_counts_once():
    boundary = {"xmin": Fixed(1), "ymin": Fixed(3)}
    state = steady(Heat(rectangle(1, 1, size=0.125), Material(k=1), boundary=boundary, source=5))
    assert state.temperature.at((0, 0)) == approx(2)
    assert state.heat_flow("xmin") + state.heat_flow("ymin") == approx(-5)


def test_the_balance_shows_a_given_velocity_that_has_divergence():
    model = Species(interval(1, size=0.05), 1, velocity=lambda x: 1 + x[0], boundary={"xmin": Fixed(1)})
    with pytest.warns(NusseltWarning, match="divergence"):
        assert steady(model).balance().remainder == approx(-1)
