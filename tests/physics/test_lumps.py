"""Lumps, against closed forms and conservation."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from nusselt import (
    Contact,
    Convection,
    Coupled,
    Fixed,
    Heat,
    InputError,
    Lump,
    Material,
    Melting,
    Partition,
    Perfusion,
    Radiation,
    Reaction,
    Schedule,
    Species,
    load,
    steady,
    transient,
)
from nusselt.geometries import box, interval, rectangle

UNIT = Material(k=1, rho=1, cp=1)


@pytest.mark.parallel
def test_a_sphere_in_a_stirred_bath():
    volume = 4 / 3 * np.pi
    bath = Lump("bath", capacity=volume, initial=1)
    sphere = Species(interval(1, size=0.02, symmetry="spherical"), 1, initial=0, boundary={"xmax": Fixed(bath)})
    history = transient(sphere, 0.05, tol=1e-6)
    last = history.final
    assert type(last["bath"]) is float
    assert last["bath"] == pytest.approx(0.604741, abs=1e-6)
    assert history.at(0)["bath"] == 1
    lost = volume * (1 - history.series(lambda state: state["bath"]))
    assert history.species_transferred("xmax") == pytest.approx(lost, abs=1e-9)
    assert last.content() == pytest.approx(lost[-1], rel=1e-10)
    assert last.balance().relative_error < 1e-8


@pytest.mark.parametrize("law", ["convection", "perfusion"])
def test_two_thermal_masses(law):
    """A uniform body of capacity 2 and a lump of 3, joined by a conductance of 4; the lump is heated and leaks."""
    lump = Lump("water", capacity="3 J/K", initial="50 degC", source=lambda water: 60 - 0.5 * (water - 300))
    laws = {"boundary": {"xmax": Convection(4, lump)}} if law == "convection" else {"perfusion": Perfusion(4, lump)}
    body = Heat(interval(1, size=0.25), Material(k=1e8, rho=1, cp=2), initial=300, **laws)
    rates = np.array([[-2, 2, 0], [4 / 3, -4.5 / 3, 20], [0, 0, 0]])
    expected = 300 + (expm(rates) @ [0, 23.15, 1])[:2]
    last = transient(body, 1, tol=1e-5).final
    assert [last.temperature.mean(), last["water"]] == pytest.approx(expected, abs=1e-3)
    assert steady(body)["water"] == pytest.approx(420, abs=1e-4)


def test_radiation_to_a_lump():
    shield = Lump("shield", capacity=500, initial=300, source=Schedule([0, 5], [0, 1e4]))
    plate = Heat(
        interval(1, size=0.25), Material(k=1e8, rho=1, cp=200), initial=1000, boundary={"xmax": Radiation(0.8, shield)}
    )

    def rates(t, y):
        flux = 0.8 * 5.670374419e-8 * (y[0] ** 4 - y[1] ** 4)
        return [-flux / 200, (flux + 1e4 * (t > 5)) / 500]

    last = transient(plate, 10).final
    expected = solve_ivp(rates, (0, 10), [1000, 300], rtol=1e-10, atol=1e-8).y[:, -1]
    assert [last.temperature.mean(), last["shield"]] == pytest.approx(expected, abs=0.07)
    assert 200 * last.temperature.mean() + 500 * last["shield"] == pytest.approx(4e5, rel=1e-9)


@settings(max_examples=4, derandomize=True, deadline=None, database=None)
@given(st.floats(-6, 6), st.floats(-1, 9), st.booleans())
def test_any_capacity_and_any_stiffness_conserve(log_capacity, log_h, is_fixed):
    capacity = 10**log_capacity
    bath = Lump("bath", capacity=capacity, initial=1)
    law = Fixed(bath) if is_fixed else Convection(10**log_h, bath)
    history = transient(Species(interval(1, size=0.1), 1, initial=0, boundary={"xmax": law}), 1000, times=[1000])
    assert history.final["bath"] == pytest.approx(capacity / (1 + capacity), rel=1e-5)
    assert history.final.content() == pytest.approx(capacity / (1 + capacity), rel=1e-5)
    assert history.diagnostics["steps"] < 300


def test_a_bath_melts_what_its_heat_allows():
    ice = Material(k=1, rho=1, cp=1, melting=Melting(301, 4, 1))
    bath = Lump("bath", capacity=2, initial=310)
    slab = Heat(interval(1, size=0.05), ice, initial=300, boundary={"xmin": Fixed(bath)})
    last = transient(slab, 30, tol=1e-3, times=[30]).final
    assert last["bath"] == pytest.approx(300 + (20 - 4) / 3, abs=1e-4)


def test_the_bath_is_conserved_across_a_partition():
    mesh = interval(1, size=0.05, layers={"skin": 0.5, "core": 0.5})
    bath = Lump("water bath", capacity="1000 L", initial="2 kg/m^3")
    laws = {"boundary": {"xmin": Fixed(bath)}, "interfaces": {"skin/core": Partition(3, "core")}}
    assert transient(Species(mesh, 1, initial=0, **laws), 50, times=[50]).final["water bath"] == pytest.approx(2 / 3)


@pytest.mark.parametrize(
    ("mesh", "area"),
    [
        (lambda: rectangle(2, 1, size=0.2), 2),
        (lambda: rectangle(2, 1, size=0.2, axisymmetric=True), 4 * np.pi),
        (lambda: box(2, 1, 1, size=0.5), 2),
    ],
)
def test_a_lump_with_no_capacity_passes_its_source(mesh, area):
    """With k = T/300, the integral of k over T is linear in y."""
    cap = Lump("cap", capacity=0, initial=300, source=50)
    faces = {"ymin": Fixed(300), "ymax": Fixed(cap)}
    state = steady(Heat(mesh(), Material(k=lambda T: T / 300), boundary=faces))
    assert state["cap"] == pytest.approx(np.sqrt(300**2 + 600 * 50 / area), abs=1e-4)
    assert state.heat_flow("ymax") == pytest.approx(50, rel=1e-8)


def test_the_fields_keep_their_iterative_solvers():
    bath = Lump("bath", capacity=0.5, initial=310, source=7)
    mesh = box(1, 1, 1, size=0.11)
    state = steady(Heat(mesh, UNIT, boundary={"xmin": Fixed(300), "xmax": Fixed(bath)}))
    assert state["bath"] == pytest.approx(307, abs=1e-7)
    assert state.diagnostics["solver"] == "CG with p-multigrid"
    last = transient(Heat(mesh, UNIT, initial=300, boundary={"xmax": Convection(2, bath)}), 0.2, times=[0.2]).final
    assert "Jacobi" in last.diagnostics["solver"]
    assert last.temperature.integral() - 300 + 0.5 * (last["bath"] - 310) == pytest.approx(7 * 0.2, abs=1e-7)


@pytest.mark.parallel
def test_a_lump_joins_two_boundaries_and_other_functions_read_it():
    mesh = interval(2, size=0.25, layers={"a": 1, "b": 1})
    frame = Lump("frame", capacity=1, initial=300, source=lambda frame: 300 - frame)
    faces = {"xmin": Fixed(frame), "xmax": Convection(1, frame)}
    heat = Heat(mesh, UNIT, source={"a": 6}, boundary=faces, interfaces={"a/b": Contact(1)})
    state = steady(Coupled(heat, Species(mesh, 1, boundary={"xmin": Fixed(lambda frame: frame / 100)})))
    assert state.numbers == pytest.approx({"frame": 306})
    assert state["c"].mean() == pytest.approx(3.06)


@pytest.mark.parallel
def test_a_closed_system_keeps_its_total_at_rest():
    mesh = interval(1, size=0.1, layers={"skin": 0.5, "core": 0.5})
    donor, receiver = Lump("donor", capacity=2, initial=5), Lump("receiver", capacity=1, initial=0)
    laws = {"boundary": {"xmin": Fixed(donor), "xmax": Convection(2, receiver)}, "initial": 1}
    state = steady(Species(mesh, 1, interfaces={"skin/core": Partition(3, "core")}, **laws))
    level = (2 * 5 + 1) / (2 + 0.5 + 3 * (0.5 + 1))
    assert state.numbers == pytest.approx({"donor": level, "receiver": 3 * level})
    with pytest.raises(InputError, match="steady level of the lump 'donor'"):
        steady(Species(mesh, 1, source=1, **laws))


def test_a_bath_beside_a_trap():
    mesh, bath = interval(1, size=0.1), Lump("bath", capacity=1, initial=7)
    free, bound = Species(mesh, 1, initial=0, boundary={"xmin": Fixed(bath)}), Species(mesh, 0, initial=0, name="b")
    model = Coupled(free, bound, reactions=[Reaction(lambda c, b: 10 * c - 2 * b, {"c": -1, "b": 1})])
    assert transient(model, 40, times=[40]).final["bath"] == pytest.approx(1, abs=1e-5)
    with pytest.raises(InputError, match="conserve a total"):
        steady(model)


@pytest.mark.parallel
def test_streams_resume_and_load_with_their_lumps(folder):
    def slab(capacity=1.0):
        bath = Lump("bath", capacity=capacity, initial=1)
        return Species(interval(1, size=0.1), 1, initial=0, boundary={"xmax": Convection(2, bath)})

    whole = transient(slab(), 1, times=[0.5])
    transient(slab(), 0.5, times=[0.5], stream=folder)
    with pytest.raises(InputError, match="bath: capacity"):
        transient(slab(2.0), 1, times=[0.5], stream=folder, resume=True)
    resumed = transient(slab(), 1, times=[0.5], stream=folder, resume=True)
    course = resumed.series(lambda state: state["bath"])
    assert course == pytest.approx(whole.series(lambda state: state["bath"]), abs=1e-4)
    assert load(folder).series(lambda state: state["bath"]).tolist() == course.tolist()
    assert load(folder).final.to_pyvista().field_data["bath"][0] == course[-1]
    assert b'Name="bath"' in max(folder.glob("solution_pieces/*.vtu")).read_bytes()


@pytest.mark.parallel
def test_mistakes_are_named():
    mesh, bath = interval(1, size=0.25), Lump("bath", capacity=1, initial=300)

    def heat(**faces):
        return Heat(mesh, UNIT, boundary=faces)

    with pytest.raises(InputError, match="steady level of the lump 'bath'"):
        steady(heat(xmin=Fixed(bath), xmax=Convection(1, bath)))
    with pytest.raises(InputError, match="Two different lumps"):
        steady(heat(xmin=Fixed(bath), xmax=Fixed(Lump("bath", capacity=2, initial=300))))
    with pytest.raises(InputError, match="it is one number"):
        Coupled(heat(xmin=Fixed(bath)), Species(mesh, 1, boundary={"xmin": Fixed(bath)}))
    with pytest.raises(InputError, match="cannot be the lump"):
        heat(xmin=Convection(bath, 300))
    with pytest.raises(InputError, match="another meaning"):
        steady(heat(xmin=Fixed(Lump("T", capacity=1, initial=300))))
    for wrong, message in [
        ({"capacity": -1}, "negative"),
        ({"capacity": "1 L"}, "J/K"),
        ({"source": lambda x: 1}, "x"),
    ]:
        with pytest.raises(InputError, match=message):
            heat(xmin=Fixed(Lump("bath", **{"capacity": 1, "initial": 300, **wrong})))
