"""Boundaries on which a field repeats."""

import gmsh
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nusselt import (
    Contact,
    Coupled,
    Electric,
    Fixed,
    Flow,
    Flux,
    Heat,
    InputError,
    Material,
    Partition,
    Periodic,
    Schedule,
    Slip,
    Species,
    steady,
    transient,
)
from nusselt.geometries import box, interval, rectangle, tube
from nusselt.geometries.solids import name_parts
from nusselt.mesh.gmsh_model import generate

pytestmark = [pytest.mark.parallel, pytest.mark.filterwarnings("error::nusselt.NusseltWarning")]

UNIT = Material(k=1, rho=1, cp=1, mu=1)
TAU = 2 * np.pi


def repeating(*jumps):
    return {f"{axis}max": Periodic(f"{axis}min", jump=jump) for axis, jump in zip("xyz", jumps, strict=False)}


@pytest.mark.parametrize(("cell", "degree"), [("tetrahedron", 2), ("hexahedron", 1), ("tetrahedron", 3)])
def test_a_triply_periodic_crystal_has_a_uniform_gradient(cell, degree):
    k, gradient = np.array([[3, 1, 0.5], [1, 2, 0.2], [0.5, 0.2, 1]]), np.array([1.0, -2, 3])
    mesh = box(1, 1, 1, size=0.34, cell=cell)
    state = steady(Heat(mesh, Material(k=k), boundary=repeating(*gradient), initial=300, degree=degree))
    assert state.temperature.at((1, 1, 1)) == pytest.approx(301, abs=1e-9)
    assert state.temperature.at((0, 1, 0)) == pytest.approx(297, abs=1e-9)
    assert [state.heat_flow(f"{axis}max") for axis in "xyz"] == pytest.approx(k @ gradient, abs=1e-9)
    assert [state.heat_flow(f"{axis}min") for axis in "xyz"] == pytest.approx(-k @ gradient, abs=1e-9)


@settings(max_examples=4)
@given(phase=st.floats(0, 1), other=st.floats(0, 1))
def test_keller_s_theorem(phase, other):
    """A plane medium that is as much k as 1/k has the effective conductivity one, wherever its cell is cut."""
    material = Material(k=lambda x: np.exp(np.sin(TAU * (x[0] - phase)) * np.sin(TAU * (x[1] - other))))
    state = steady(Heat(rectangle(1, 1, size=1 / 16), material, boundary=repeating(1, 0), initial=0))
    assert state.heat_flow("xmax") == pytest.approx(1, rel=1e-3)
    assert state.heat_flow("xmin") == pytest.approx(-state.heat_flow("xmax"), rel=1e-12)
    assert state.temperature.mean() == pytest.approx(0, abs=1e-10)


def test_periodic_faces_between_fixed_walls():
    walls = {"ymin": Fixed(0), "ymax": Fixed(lambda x: np.sin(TAU * x[0])), **repeating(0)}
    mesh = rectangle(1, 0.5, size=1 / 24, layers={"a": 0.5, "b": 0.5})
    state = steady(Heat(mesh, UNIT, boundary=walls, source=1))
    assert state.temperature.at((0.25, 0.25)) == pytest.approx(np.sinh(TAU / 4) / np.sinh(TAU / 2) + 1 / 32, rel=1e-3)
    assert state.heat_flow("xmax") == pytest.approx(np.tanh(TAU / 4), rel=2e-3)
    assert state.heat_flow("xmin", into="a") == pytest.approx(state.heat_flow("xmin"))
    assert state.heat_flow("a/b", into="a") == pytest.approx(-np.tanh(TAU / 4), rel=2e-3)
    assert state.balance().relative_error < 1e-10


@pytest.mark.parametrize("law", [Contact(0.5), Partition(4, "b")])
def test_an_interface_that_meets_the_periodic_faces(law):
    mesh = rectangle(2, 1, size=0.25, layers={"a": 1, "b": 1})
    ends = {"xmin": Fixed(1), "xmax": Fixed(0), "ymax": Periodic("ymin")}
    state = steady(Species(mesh, 1, boundary=ends, interfaces={"a/b": law}))
    assert state.species_flow("xmin") == pytest.approx(0.4 if isinstance(law, Contact) else 0.8)
    assert state.species_flow("ymin") == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("moves", ["velocity", "drift"])
def test_a_wave_goes_round_a_ring(moves, folder):
    wave = lambda x: 1 + np.sin(TAU * x[0])  # noqa: E731
    model = Species(interval(1, size=0.025), 0.01, boundary=repeating(0), initial=wave, **{moves: 1})
    history = transient(model, 1.25, times=[1.25], stream=folder)
    x, found = history.final.concentration.along(0, 1, 9)
    assert found == pytest.approx(1 + np.exp(-0.01 * TAU**2 * 1.25) * np.sin(TAU * (x - 1.25)), abs=1e-3)
    assert history.final.content() == pytest.approx(1, rel=1e-7)
    assert history.species_transferred("xmin")[-1] == pytest.approx(-history.species_transferred("xmax")[-1])
    assert steady(model).concentration.at(0.3) == pytest.approx(1)


def test_a_jump_that_switches_on():
    ends = repeating(Schedule([0, 1], [0, "2 K"]))
    history = transient(Heat(interval(1, size=0.025), UNIT, boundary=ends, initial=300), 1.02, times=[0.9, 1.02])
    n = np.arange(1, 20)
    assert history.states[-2].temperature.max() == pytest.approx(300)
    assert history.final.heat_flow("xmax") == pytest.approx(2 + 4 * np.exp(-((TAU * n) ** 2) * 0.02).sum(), rel=2e-3)
    assert history.final.temperature.mean() == pytest.approx(300, abs=1e-7)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_pressure_jump_drives_poiseuille_flow(dim):
    mesh = rectangle(2, 1, size=0.25) if dim == 2 else box(2, 1, 1, size=0.34)
    sides = {"zmax": Periodic("zmin")} if dim == 3 else {}
    state = steady(Flow(mesh, UNIT, boundary={"xmin": Periodic("xmax", jump="24 Pa"), **sides}))
    assert (state.volume_flow("xmin"), state.volume_flow("xmax")) == pytest.approx((1, -1))
    assert (state.pressure.mean("xmin"), state.pressure.mean("xmax")) == pytest.approx((12, -12))
    assert state.force("ymin")[0] == pytest.approx(12)


def test_a_fully_developed_heated_pipe():
    """The jump is what the wall's heat adds to the stream, and the Nusselt number is 48/11."""
    mesh = rectangle(1, 0.5, size=0.0625, axisymmetric=True)
    flow = Flow(mesh, UNIT, boundary={"ymin": Periodic("ymax", jump=4)})
    heat = Heat(mesh, UNIT, boundary={"xmax": Flux(1), "ymax": Periodic("ymin", jump=1)}, initial=300)
    state = steady(Coupled(flow, heat))
    assert state.volume_flow("ymin") == pytest.approx(np.pi)
    assert 2 / (state.temperature.at((1, 0)) - state.bulk_temperature("ymin")) == pytest.approx(48 / 11, rel=1e-4)
    assert state.balance().relative_error < 1e-8


def test_taylor_and_green_s_vortices_decay():
    def vortices(x):
        return np.sin(x[0] + 1) * np.cos(x[1]), -np.cos(x[0] + 1) * np.sin(x[1])

    model = Flow(
        rectangle(TAU, TAU, size=TAU / 12), Material(mu=0.1, rho=1), boundary=repeating(0, 0), initial=vortices
    )
    final = transient(model, 1, tol=1e-3).final
    assert final.velocity.at((0, 0))[0] == pytest.approx(np.sin(1) * np.exp(-0.2), rel=1e-2)


def test_a_periodic_film_with_a_free_surface():
    state = steady(Flow(rectangle(1, 1, size=0.25), UNIT, boundary={**repeating(0), "ymax": Slip()}, force=(3, 0)))
    assert state.volume_flow("xmin") == pytest.approx(1)


@pytest.mark.slow
def test_a_curved_wall_that_slips_meets_the_periodic_faces():
    ends = {"inlet": Periodic("outlet", jump=2), "wall": Slip()}
    state = steady(Flow(tube(1, 1, dim=3, size=0.5), Material(mu=1, permeability=1), boundary=ends, inertia=False))
    assert state.velocity.at((0.9, 0.1, 0))[2] == pytest.approx(2, rel=1e-5)


def test_a_periodic_potential_needs_no_ground():
    state = steady(Electric(rectangle(1, 1, size=0.5), Material(sigma=2), boundary=repeating("3 V", 0)))
    assert (state.current("xmax"), state.power(), state.potential.at((1, 1))) == pytest.approx((6, 18, 1.5))


def test_faces_that_are_meshed_differently_are_refused():
    def build():
        geo = gmsh.model.geo
        corners = [geo.addPoint(x, y, 0, 0.3) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))]
        sides = [geo.addLine(corners[i], corners[(i + 1) % 4]) for i in range(4)]
        geo.mesh.setTransfiniteCurve(sides[1], 4, coef=1.2)
        geo.mesh.setTransfiniteCurve(sides[3], 4)
        name_parts(
            2, {"body": [geo.addPlaneSurface([geo.addCurveLoop(sides)])]}, {"xmax": [sides[1]], "xmin": [sides[3]]}
        )

    mesh = generate(build, dim=2)
    with pytest.raises(InputError, match=r"do not match: the node at .* Mesh the two alike"):
        steady(Heat(mesh, UNIT, boundary=repeating(1), initial=0))


MISTAKES = {
    "do not match: they span": lambda m: Heat(m, UNIT, boundary={"xmin": Periodic("ymin")}, initial=0),
    "do not match: they do not face": lambda m: Heat(
        interval(1, size=1, origin=1, symmetry="spherical"), UNIT, boundary=repeating(0)
    ),
    "same faces": lambda m: Heat(m, UNIT, boundary={**repeating(0), "xmin": Fixed(1)}),
    "shares faces with its partner": lambda m: Heat(m, UNIT, boundary={"xmin": Periodic("xmin")}),
    "nowhere": lambda m: Heat(m, UNIT, boundary={"xmin": Periodic("nowhere")}),
    "may depend on t alone": lambda m: Heat(m, UNIT, boundary=repeating(lambda x: x[1])),
    "give initial=": lambda m: Heat(m, UNIT, boundary=repeating(1, 0)),
    "net supply": lambda m: Heat(m, UNIT, boundary=repeating(1), velocity=(1, 0), initial=0),
    "Nothing holds the fluid": lambda m: Flow(m, UNIT, boundary=repeating(1, 0)),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_named(message):
    with pytest.raises(InputError, match=message):
        steady(MISTAKES[message](rectangle(2, 1, size=0.5)))
