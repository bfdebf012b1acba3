"""Mistakes that would otherwise give a silent wrong number. Each is named, on every rank."""

import re

import numpy as np
import pytest

from nusselt import (
    Contact,
    Convection,
    Coupled,
    FarField,
    Fixed,
    Flow,
    Flux,
    Heat,
    Inflow,
    InputError,
    Material,
    Mesh,
    NusseltWarning,
    Partition,
    Pressure,
    Radiation,
    SolverError,
    Species,
    Table,
    Wall,
    steady,
    transient,
)
from nusselt.geometries import interval, rectangle
from nusselt.mesh.arrays import MeshData

pytestmark = pytest.mark.parallel
UNIT = Material(k=1, rho=1, cp=1, mu=1)
HELD = {"xmin": Fixed(1)}


@pytest.fixture(scope="module")
def mesh():
    return rectangle(2, 1, size=0.25, layers={"skin": 1, "fat": 1})


def only_in_a_corner(x):
    return np.where((x[0] > 1.9) & (x[1] > 0.9), np.nan, 1.0)


MISTAKES = {
    "Did you mean 'xmin'": lambda m: Heat(m, UNIT, boundary={"x_min": Fixed(1)}),
    "Did you mean 'skin'": lambda m: Heat(m, {"Skinn": UNIT, "fat": UNIT}),
    "No material is given for region 'fat'": lambda m: Heat(m, {"skin": UNIT}),
    "No conductivity k": lambda m: Heat(m, Material(rho=1)),
    "conductivity k must be positive": lambda m: Material(k=-1),
    "conductivity k": lambda m: Material(k="3 kg"),
    "not symmetric": lambda m: Species(m, [[1, 0.5], [0, 1]]),
    "not positive definite": lambda m: Species(m, [[1, 2], [2, 1]]),
    "same faces": lambda m: Heat(m, UNIT, boundary={"xmin": [Fixed(1), Flux(2)]}),
    "'left'.*same faces": lambda m: Heat(
        m.with_boundary("left", lambda x: x[0] < 0.3), UNIT, boundary={**HELD, "left": Convection(1, 0)}
    ),
    "source is NaN": lambda m: Heat(m, UNIT, boundary=HELD, source=only_in_a_corner),
    "diffusivity.*NaN": lambda m: Species(m, lambda c: np.sqrt(c - 5), boundary=HELD),
    "parameter 'time'": lambda m: Heat(m, UNIT, boundary=HELD, source=lambda time: time),
    "Nothing sets the level": lambda m: Heat(m, UNIT, boundary={"xmin": Flux(1), "xmax": Flux(-1)}),
    "sets the level of the temperature": lambda m: Heat(m, UNIT, boundary={"xmin": Convection(0, 300)}),
    "net inflow": lambda m: Flow(m, UNIT, boundary={"xmin": Inflow(flow_rate=1)}),
    "no fluid": lambda m: Flow(m, Material(k=1)),
    "inner surface": lambda m: Heat(m, UNIT, interfaces={"xmin": Contact(1)}),
    "exactly one side": lambda m: Species(
        m.with_region("all", lambda x: x[0] < 9), 1, boundary=HELD, interfaces={"skin/fat": Partition(2, "all")}
    ),
    "needs a spherical": lambda m: Species(m, 1, boundary={"xmax": FarField(0)}),
    "takes there": lambda m: Species(m, 1, boundary={"xmax": Radiation(1, 300)}),
    "reference_temperature": lambda m: Coupled(Flow(m, UNIT), Heat(m, UNIT), gravity=(0, -9.8)),
    "needs rho and cp": lambda m: Heat(m, Material(k=1), boundary=HELD, velocity=(1, 0)),
    "degree must be": lambda m: Heat(m, UNIT, degree=4),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_named(mesh, message):
    with pytest.raises(InputError, match=message):
        steady(MISTAKES[message](mesh))


def test_a_separate_part_needs_its_own_level():
    points = np.array([[0.0], [1], [2], [3], [4], [5]])
    cells = np.array([[0, 1], [1, 2], [3, 4], [4, 5]])
    mesh = Mesh.from_data(MeshData(points, "interval", cells, {"a": [0, 1], "b": [2, 3]}, {"xmin": [[0]]}))
    with pytest.raises(InputError, match=r"separate part .* in 'b'"):
        steady(Heat(mesh, UNIT, boundary=HELD))


@pytest.mark.parametrize(
    ("message", "options"),
    [
        ("end must be positive", {"end": 0}),
        ("between 0 and end", {"times": [2]}),
        ("crosses zero", {"until": lambda state: state.temperature.max() > 5}),
        ("stream=", {"resume": True}),
        ("Did you mean 'stepping'", {"method": "step"}),
    ],
)
def test_a_wrong_option_is_named(mesh, message, options):
    with pytest.raises(InputError, match=message):
        transient(Heat(mesh, UNIT, initial=1), **{"end": 1, **options})


def test_a_transient_needs_a_start(mesh):
    with pytest.raises(InputError, match="initial="):
        transient(Heat(mesh, UNIT), 1)


def test_a_function_that_fails_later_raises_then():
    model = Species(interval(1, size=0.25), 1, initial=0, source=lambda t: np.sqrt(1 - t))
    with pytest.raises(InputError, match=r"NaN.*t = 1"):
        transient(model, 2)


def test_thermal_runaway_has_no_steady_state_and_ends_a_transient():
    model = Heat(interval(1, size=0.25), UNIT, boundary={"xmin": Fixed(0)}, source=lambda T: 5 * np.exp(T), initial=0)
    with pytest.raises(SolverError, match=r"Residual history: .* try"):
        steady(model)
    with pytest.raises(SolverError, match="runs away"):
        transient(model, 10, tol=1e-2)


def test_radiation_at_a_celsius_number_warns(mesh):
    with pytest.warns(NusseltWarning, match="looks like Celsius"):
        steady(Heat(mesh, UNIT, boundary={"xmin": Fixed(400), "xmax": Radiation(0.5, 20)}))
    steady(Heat(mesh, UNIT, boundary={"xmin": Fixed(400), "xmax": Radiation(0.5, "20 K")}))


def test_stokes_flow_warns_of_inertia_unless_it_is_developed(mesh):
    thin = Material(rho=200, mu=1)
    with pytest.warns(NusseltWarning, match="neglects inertia"):
        steady(Flow(mesh, thin, boundary={"ymax": Wall((1, 0))}, inertia=False))
    steady(Flow(mesh, thin, boundary={"xmin": Inflow(flow_rate=1), "xmax": Pressure()}, inertia=False))


def test_a_turbulent_reynolds_number_warns():
    pipe = rectangle(0.5, 5, size=0.25, axisymmetric=True)
    ends = {"ymin": Inflow(flow_rate=np.pi / 4), "ymax": Pressure()}
    with pytest.warns(NusseltWarning, match="Reynolds number is 3000"):
        steady(Flow(pipe, Material(rho=3000, mu=1), boundary=ends, inertia=False))


def test_a_table_warns_once_outside_its_range():
    k = Table([300, 400], [1, 2], of="T")
    with pytest.warns(NusseltWarning) as caught:
        state = steady(Heat(interval(1, size=0.02), Material(k=k), boundary={"xmin": Fixed(500), "xmax": Fixed(300)}))
    assert len(caught) == 1
    assert state.heat_flow("xmin") == pytest.approx(350, rel=1e-5)


def cure(solve, size, number):
    with pytest.warns(NusseltWarning, match=number) as caught:
        solve(size)
    field = solve(float(re.search(r"mesh size of (\S+) m", str(caught[0].message))[1]))
    assert -0.01 < field.min() < field.max() < 1.01


def test_a_sharp_carried_front_warns_with_the_size_that_cures_it():
    def solve(size):
        model = Species(interval(1, size=size), 1e-4, velocity=1, boundary=HELD, initial=0)
        return transient(model, 0.03 if size < 0.1 else 0.4, times=[], tol=1e-2).final.concentration

    cure(solve, 0.1, "Peclet number there is 1000")


@pytest.mark.parametrize("method", ["auto", "stepping"])
def test_a_wall_step_seen_too_early_warns_with_the_size_that_cures_it(method):
    def solve(size):
        model = Species(interval(1, size=size), 1, boundary=HELD, initial=0)
        return transient(model, 1e-5, times=[], method=method).final.concentration

    cure(solve, 0.1, r"D t/h\^2 there is 0\.00")
