"""Results hold their data and not the solver, and answer later as they would have at once."""

import gc
import tracemalloc
import weakref
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from nusselt import (
    Contact,
    Convection,
    Coupled,
    Fixed,
    Flow,
    Heat,
    InputError,
    Material,
    Pressure,
    Species,
    steady,
    transient,
)
from nusselt.geometries import interval, rectangle

approx = pytest.approx
ENDS = {"xmin": Fixed(400), "xmax": Fixed(300)}
FACTOR = 1.0


def slab(k, length=1):
    return steady(Heat(interval(length, size=length / 2), Material(k=k), boundary=ENDS))


def crowd_out():
    """So many other solves and meshes that no earlier result keeps its solver, nor its DOLFINx mesh."""
    for _ in range(5):
        slab(1)
    for _ in range(32):
        interval(1, size=1)
    gc.collect()


@pytest.mark.parametrize("count", [100, pytest.param(800, marks=pytest.mark.slow)])
def test_many_results_each_on_its_own_mesh(count):
    kept, meshes = [], []
    for length in range(1, count + 1):
        kept.append(slab(2, length))
        meshes.append(weakref.ref(kept[-1].mesh.dolfinx))
    gc.collect()
    assert sum(mesh() is not None for mesh in meshes) <= 32
    assert [state.heat_flow("xmin") * length for length, state in enumerate(kept, 1)] == approx([200] * count)


def test_a_kept_state_costs_little_more_than_its_values():
    mesh, kept, held = rectangle(1, 1, size=0.02, layers={"a": 0.5, "b": 0.5}), [None], []
    tracemalloc.start()
    for _ in range(2):
        for _ in range(8):
            kept.append(steady(Heat(mesh, Material(k={"a": 1, "b": 2}), boundary=ENDS), guess=kept[-1]))
            assert kept[-1].temperature.mean() < 350 < kept[-1].temperature.at((0.1, 0.1))
        gc.collect()
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert (held[1] - held[0]) / 8 < 1.2 * kept[-1]._frame.values.nbytes + 30_000


def coupled():
    mesh = rectangle(1.5, 1, size=0.5, layers={"fluid": 1, "wall": 0.5}, axisymmetric=True)
    materials = {"fluid": Material(k=1, rho=1, cp=lambda T: T, mu=1), "wall": Material(k=5, rho=1, cp=1)}
    flow = Flow(mesh, materials, boundary={"ymin": Pressure(108), "ymax": Pressure(100)}, inertia=False)
    heat = Heat(mesh, materials, boundary={"ymin": Fixed(2)}, source=3, interfaces={"fluid/wall": Contact(1)})
    model = Coupled(flow, heat, Species(mesh, 1, boundary={"xmax": Fixed(1), "ymin": Fixed(1)}, decay=2))
    return steady(model, guess=steady(Heat(mesh, materials, boundary={"ymin": Fixed(3)})))


def of_state(state):
    flows = state.heat_flow("fluid/wall", into="fluid"), state.species_flow("xmax"), *state.force("fluid/wall")
    return [*flows, state.content(of="T"), state.bulk_temperature("ymax"), state.balance(of="c").generated]


@pytest.mark.parallel
def test_a_released_state_gives_the_same_numbers():
    state, right = coupled(), of_state(coupled())
    system = weakref.ref(state._system.equations[0])
    crowd_out()
    assert system() is None
    assert of_state(state) == approx(right, rel=1e-10)


@pytest.mark.filterwarnings("ignore:.*physical bounds")
@pytest.mark.parametrize("how", ["auto", pytest.param("stepping", marks=pytest.mark.parallel), "stream", "carried"])
def test_a_released_history_gives_the_same_numbers(folder, how):
    def run(name):
        model = Heat(
            interval(1, size=0.1), Material(k=1, rho=1, cp=1), boundary={"xmin": Convection(5, 320)}, initial=310
        )
        if how == "carried":
            return transient(replace(model, velocity=0.1), 1)
        return transient(model, 1, **({"stream": folder / name} if how == "stream" else {"method": how}))

    def numbers(history):
        flows = [history.at(time).heat_flow("xmin") for time in (1e-4, 0.33)]
        return [*flows, history.heat_transferred("xmin")[-1], history.cem43().max(), history.peak().min()]

    history, right = run("a"), numbers(run("b"))
    system = weakref.ref(history.final._system.equations[0])
    crowd_out()
    assert system() is None
    assert numbers(history) == approx(right, rel=1e-7)


class Conductor:
    scale = 1.0

    def __init__(self):
        self.table = {"k": np.ones(1)}

    def __call__(self, T):
        return self.scale * self.table["k"][0] * FACTOR * T


@pytest.mark.parametrize("changing", ["variable", "global", "attribute", "list", "array", "class", "nested"])
def test_flows_are_those_of_the_values_that_a_function_read_in_its_solve(monkeypatch, changing):
    k0, settings, entries, conductor = 1.0, SimpleNamespace(k=1.0), [1.0], Conductor()
    inner = partial(lambda a, T: a * k0 * T, 1.0)
    k = {
        "variable": lambda T: k0 * T,
        "global": lambda T: FACTOR * T,
        "attribute": lambda T: settings.k * T,
        "list": lambda T: entries[0] * T,
        "array": conductor,
        "class": conductor.__call__,
        "nested": lambda T: inner(T),
    }[changing]
    model, states = Heat(interval(1, size=0.5), Material(k=k), boundary=ENDS), []
    for k0 in range(1, 8):
        settings.k = entries[0] = k0
        conductor.table["k"][0] = k0 if changing == "array" else 1
        monkeypatch.setattr(Conductor, "scale", k0 if changing == "class" else 1)
        monkeypatch.setitem(globals(), "FACTOR", k0 if changing == "global" else 1)
        states.append(steady(model))
    # The latest first, while they still have their solvers.
    assert [state.heat_flow("xmin") for state in states[::-1]] == approx(35_000 * np.arange(7, 0, -1))


@pytest.mark.parallel
def test_a_change_in_what_cannot_be_copied_is_an_error():
    spline = CubicSpline([0, 500, 1000], [0, 500, 1000])
    state = slab(lambda T: spline(T))
    crowd_out()
    assert state.balance().inflow == approx(35_000)
    spline.c *= 2
    with pytest.raises(InputError, match="no longer gives the values"):
        state.heat_flow("xmax")
    assert state.temperature.max() == approx(400)


@pytest.mark.parallel
def test_a_function_that_counts_its_calls_is_no_trouble():
    calls = []

    def k(T):
        calls.append(1)
        return T

    state = slab(k)
    assert state.heat_flux.mean()[0] == approx(35_000, rel=1e-3)
    assert (state.balance().inflow, state.heat_flow(x=0.3)) == approx((35_000, 35_000), rel=1e-2)


@pytest.mark.parallel
def test_a_mesh_of_one_cell_is_solved():
    assert steady(Heat(interval(1, size=1), Material(k=2), boundary=ENDS)).heat_flow("xmin") == approx(200)
