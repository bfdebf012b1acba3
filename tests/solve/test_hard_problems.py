"""Well-posed problems that are hard on a solver: flat starts, sharp laws, stiff terms and high contrasts."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

from nusselt import (
    Contact,
    Convection,
    Coupled,
    Fibres,
    Fixed,
    Flux,
    Heat,
    InputError,
    Material,
    NusseltWarning,
    Partition,
    Radiation,
    Schedule,
    Species,
    Table,
    steady,
    transient,
)
from nusselt.geometries import box, interval, rectangle
from nusselt.numerics.linear import NotConvergedError
from nusselt.numerics.projection import Projection

approx = pytest.approx
UNIT = Material(k=1, rho=1, cp=1)
coarse = pytest.mark.filterwarnings("ignore:.*physical bounds")
AIR = Convection(lambda T: 1.5 * abs(T - 293) ** 0.25, 293)
FLAT_STARTS = {
    "free convection": (
        lambda m: Heat(m, Material(k=15), source=1e5, boundary={"xmax": AIR}),
        293 + (100 / 1.5) ** 0.8,
    ),
    "space": (
        lambda m: Heat(m, Material(k=15), source=1e5, boundary={"xmax": Radiation(1, "0 K")}),
        (100 / 5.670374419e-8) ** 0.25,
    ),
    "recombination": (lambda m: Species(m, 1e-9, source=1e-3, boundary={"xmax": Flux(lambda c: -1e-6 * c**2)}), 1),
    "second order": (lambda m: Species(m, 1e-9, source=lambda c: 1e-3 - 4e-3 * c**2), 0.5),
    "third order, scarce": (lambda m: Species(m, 1e-4, source=lambda c: 1e-12 - 1e12 * c**3), 1e-8),
    "second order, plenty": (lambda m: Species(m, 1e-9, source=lambda c: 1e10 - 1e-10 * c**2), 1e10),
    "no diffusion at first": (
        lambda m: Species(m, lambda c: 1e-6 * c, source=1, decay=0.5, boundary={"xmin": Flux(0)}),
        2,
    ),
}


@pytest.mark.parallel
@pytest.mark.parametrize("name", FLAT_STARTS)
@pytest.mark.parametrize("mesh", [lambda: interval(1e-3, size=1e-4), lambda: rectangle(1e-3, 1e-3, size=2.5e-4)])
def test_a_law_with_no_slope_at_the_first_guess(mesh, name):
    make, right = FLAT_STARTS[name]
    (field,) = steady(make(mesh())).fields.values()
    assert field.mean("xmax") == approx(right, rel=1e-6)


def test_a_steady_state_whose_diffusivity_vanishes_at_the_wall():
    model = Species(interval(1, size=0.05, grading={"xmin": 100}), lambda c: c, source=1, boundary={"xmin": Fixed(0)})
    assert steady(model).concentration.at(1) == approx(1, rel=1e-3)  # c^2 = 2 x - x^2


def peak(width):
    return Table([200, 320 - width, 320, 320 + width, 500], [2000, 2000, 2000 + 2e5 / width, 2000, 2000], of="T")


@pytest.mark.parametrize(
    "cp",
    [
        *(lambda T, w=w: 2000 + 2e5 / w * (abs(T - 320) < w / 2) for w in (1e-3, 0.1, 5)),
        lambda T: 2000 + 2e5 / (0.01 * np.sqrt(np.pi)) * np.exp(-(((T - 320) / 0.01) ** 2)),
        peak(1e-5),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_latent_heat_typed_into_cp(cp, sign):
    start = 300 if sign > 0 else 387.5
    model = Heat(interval(0.01, size=0.005), Material(k=0.2, rho=800, cp=cp), source=sign * 1e6, initial=start)
    assert transient(model, 300).final.temperature.mean() == approx(start + sign * 87.5, abs=1e-3)


def test_a_peak_of_cp_that_cannot_be_counted_is_named():
    wax = Material(k=0.2, rho=800, cp=lambda x, T: 2000 + x[0] + 2e7 * (abs(T - 320) < 0.005))
    with pytest.warns(NusseltWarning, match="Melting"):
        transient(Heat(interval(0.01, size=0.005), wax, source=1e6, initial=300), 60, tol=1e-2)


@pytest.mark.parametrize(("factor", "activation"), [pytest.param(1e11, 15000, marks=pytest.mark.slow), (1e19, 25000)])
def test_ignition_and_burnout(factor, activation):
    def rate(T, c):
        return factor * c * np.exp(-activation / T)

    mesh = interval(0.02, size=0.02)
    heat = Heat(mesh, Material(k=0.2, rho=1000, cp=1000), source=lambda T, c: 1.5e9 * rate(T, c), initial=400)
    delay = quad(lambda T: 1 / (1500 * rate(T, (1900 - T) / 1500)), 400, 1000)[0]
    run = transient(Coupled(heat, Species(mesh, 1e-9, source=lambda T, c: -rate(T, c), initial=1)), 100 * delay)
    assert run.at(0.99 * delay).temperature.mean() < 1000 < run.at(1.01 * delay).temperature.mean()
    assert run.final.temperature.mean() == approx(1900, abs=0.1)


@pytest.mark.parallel
@pytest.mark.parametrize("method", ["auto", "stepping"])
def test_a_region_without_diffusion_takes_up_nothing(method):
    mesh = rectangle(2, 1, size=0.25, layers={"gel": 1, "backing": 1})
    model = Species(mesh, {"gel": 1, "backing": 0}, boundary={"xmin": Fixed(1)}, initial=0)
    state = transient(model, 20, times=[], method=method).final
    assert state.concentration.integral("gel") == approx(1, rel=1e-4)
    assert state.concentration.max("backing") == approx(0, abs=1e-9)
    with pytest.raises(InputError, match="diffusivity is zero"):
        steady(model)


@coarse
@pytest.mark.parametrize("diffusivity", [[[1, 0], [0, 0]], Fibres(1, 0, (1, 0))])
def test_diffusion_along_one_direction_alone(diffusivity):
    model = Species(rectangle(1, 1, size=0.25), diffusivity, boundary={"xmin": Fixed(lambda x: x[1])}, initial=0)
    assert transient(model, 10, times=[]).final.concentration.at((0.9, 0.3)) == approx(0.3, abs=1e-4)


def test_a_conductivity_that_starts_at_zero():
    model = Heat(interval(1, size=0.05), Material(k=lambda T: T**3), boundary={"xmin": Fixed(0), "xmax": Flux(1)})
    assert steady(model).temperature.at(1) == approx(4**0.25, rel=1e-2)


def test_the_porous_medium_equation_spreads_as_barenblatt_found():
    model = Species(interval(6, size=0.1), lambda c: c, initial=lambda x: np.maximum(0, 1 - x[0] ** 2 / 6))
    assert transient(model, 7, times=[], tol=1e-3).final.concentration.at(0) == approx(0.5, rel=2e-3)


@pytest.mark.parallel
@pytest.mark.parametrize("inlet", [Fixed(1), Convection(1e-3, 1)])
@pytest.mark.parametrize("barrier", [1e-19, 1e-23, 1e-27])
def test_a_small_flow_beside_a_large_coefficient(inlet, barrier):
    mesh = rectangle(2e-3, 1e-3, size=2.5e-4, layers={"polymer": 1e-3, "barrier": 1e-3})
    state = steady(Species(mesh, {"polymer": 1e-9, "barrier": barrier}, boundary={"xmin": inlet, "xmax": Fixed(0)}))
    flows = [
        state.species_flow("xmin"),
        -state.species_flow("xmax"),
        state.species_flow("polymer/barrier", into="barrier"),
    ]
    flows.append(-state.species_flow("polymer/barrier", into="polymer"))
    assert np.array(flows) / barrier == approx(1, rel=1e-4)


@pytest.mark.parametrize("barrier", [1e-12, 1e-16, 1e-17])
@pytest.mark.parametrize("size", [2e-4, 1e-5])
def test_the_default_method_at_high_contrast(size, barrier):
    mesh = interval(3e-3, size=size, layers={"inner": 1e-3, "gap": 1e-3, "outer": 1e-3})
    ends = {"xmin": Fixed(40), "xmax": Fixed(0)}
    model = Species(mesh, {"inner": barrier, "gap": 2e-5, "outer": barrier}, boundary=ends, initial=0)
    assert transient(model, 1e-4 / barrier, times=[]).final.concentration.mean("gap") == approx(20, abs=40e-4)
    assert steady(model).concentration.mean("gap") == approx(20, abs=1e-6)


@coarse
def test_a_projection_that_gives_up_later_falls_back_on_steps(monkeypatch):
    model = Heat(box(1, 1, 1, size=0.5), UNIT, boundary={"xmin": Fixed(330)}, initial=310)
    history = transient(model, 1, times=[])

    def give_up(*_):
        raise NotConvergedError("250 Krylov vectors were not enough")

    monkeypatch.setattr(Projection, "_extend", give_up)
    stepped = transient(model, 1, times=[], method="stepping", tol=1e-5)
    assert history.arrhenius(1, 1e4).mean() == approx(stepped.arrhenius(1, 1e4).mean(), rel=1e-4)
    assert history.at(1e-3).temperature.mean() == approx(stepped.at(1e-3).temperature.mean(), abs=20e-4)


@pytest.mark.parametrize(
    "h", [pytest.param(1e3, marks=pytest.mark.slow), 1e6, pytest.param(1e12, marks=pytest.mark.parallel)]
)
@pytest.mark.parametrize("how", ["auto", "stepping", "stream", "resume"])
def test_what_passes_a_stiff_exchange_is_the_change_of_content(h, how, folder):
    mesh = interval(0.02, size=1e-3, layers={"core": 0.01, "skin": 0.01})
    model = Heat(mesh, Material(k=0.03, rho=30, cp=1400), boundary={"xmax": Convection(h, 400)}, initial=300)
    options = {"method": how} if how in ("auto", "stepping") else {"stream": folder, "resume": True}
    if how == "resume":
        transient(model, 200, times=[0, 100], **options)
    run = transient(model, 600, times=[0, 100, 200, 300], **options)
    rises = run.series(lambda state: state.content()) - run.at(0).content()
    assert run.heat_transferred("xmax") == approx(rises, rel=1e-4)
    core = run.series(lambda state: 42e3 * (state.temperature.integral("core") - 3))
    assert run.heat_transferred("core/skin", into="core") == approx(core, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize("start", [0.0, 50.0])
def test_a_burst_far_shorter_than_the_run(start):
    for source in (Schedule([0, start + 1e-9, start + 2e-9], [0, 1e9, 0]), lambda t: 1e7 * np.exp(-t / 1e-7)):
        model = Heat(interval(1, size=0.5), UNIT, source=source, initial=300)
        assert transient(model, 100, times=[]).final.temperature.mean() == approx(301, abs=3e-4)


decades = st.floats(0, 1)


@coarse
@settings(max_examples=12)
@given(
    contrasts=st.tuples(decades, decades, decades),
    exchange=decades,
    joint=st.sampled_from([None, Contact(0.1), Partition(20, "b")]),
    duration=decades,
    is_flat=st.booleans(),
    switch=st.none() | st.floats(0.05, 0.9),
)
def test_random_models_conserve_and_the_methods_agree(contrasts, exchange, joint, duration, is_flat, switch):
    layers, tol = dict.fromkeys("abc", 1), 1e-4
    mesh = rectangle(3, 0.5, size=0.5, layers=layers) if is_flat else interval(3, size=0.25, layers=layers)
    diffusivity = {name: 10 ** (-12 * share) for name, share in zip(layers, contrasts, strict=True)}
    end = 10 ** (2 * duration - 1) / min(diffusivity.values())

    def run(ambient, end, **options):
        ends = {"xmin": Convection(10 ** (12 * exchange - 4), ambient), "xmax": Fixed(0.25)}
        model = Species(mesh, diffusivity, boundary=ends, interfaces={"a/b": joint} if joint else None, initial=0)
        history = transient(model, end, times=[0, end / 3], tol=tol, **options)
        passed = history.species_transferred("xmin"), history.species_transferred("xmax")
        contents = history.series(lambda state: state.content())
        assert sum(passed) == approx(contents, abs=tol * max(np.abs(passed).max(), 1))
        return history.final.concentration.function.x.array

    right = run(1, end)
    scale = max(np.ptp(right), 1)
    if switch is None:
        assert run(1, end, method="stepping") == approx(right, abs=2 * tol * scale)
    else:  # the problem is linear, so a switch adds the later response to a step
        later = run(2, (1 - switch) * end) - run(1, (1 - switch) * end)
        assert run(lambda t: 1 + (t > switch * end), end) == approx(right + later, abs=3 * tol * 2 * scale)
