import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import i0, i1

from nusselt import (
    Contact,
    Convection,
    Coupled,
    Fixed,
    Flow,
    Heat,
    InputError,
    Lump,
    Material,
    Periodic,
    Reaction,
    Species,
    SurfaceSpecies,
    adapt,
    read_mesh,
)
from nusselt.geometries import box, interval, rectangle
from nusselt.geometries.shapes import Disk, Polygon, build
from nusselt.memory import OVERRIDE
from nusselt.physics.laws import BoundaryLaw, parameter

UNIT = Material(k=1, rho=1, cp=1, mu=1)
L_INTEGRAL = 0.2140758036140825
ODD = np.arange(1, 400, 2)


def l_plate(**more):
    mesh = build(Polygon([(0, 0), (1, 0), (1, 1), (-1, 1), (-1, -1), (0, -1)]), size=0.5)
    return Heat(mesh, UNIT, source=1, boundary={"outside": Fixed(0)}, **more)


def integral(state):
    return state.temperature.integral()


def assert_holds(estimate, exact, rtol):
    assert estimate.converged, estimate.reason
    assert abs(estimate.value - exact) <= estimate.error <= rtol * abs(estimate.value)


@pytest.mark.parallel
def test_the_l_shape_to_a_millionth():
    seen = []
    estimate = adapt(l_plate(), integral, rtol=1e-6, progress=seen.append)
    assert_holds(estimate, L_INTEGRAL, 1e-6)
    assert estimate.error < 3 * abs(estimate.value - L_INTEGRAL)
    assert max(estimate.unknowns) < 30_000
    assert estimate.value == estimate.values[-1] == integral(estimate.result)
    assert estimate.unknowns[-1] == estimate.result.diagnostics["unknowns"]
    assert [each.value for each in seen] == list(estimate.values[:-1])
    assert estimate.reason == "The error is within the tolerance."


def test_cells_go_where_the_goal_is():
    sides = {"ymin": Fixed(0), "ymax": Fixed(0)}
    model = Heat(rectangle(12, 1, size=0.5), UNIT, source=lambda x: np.sin(np.pi * x[1]), boundary=sides)
    estimate = adapt(model, lambda state: state.temperature.at((1.1, 0.4)), rtol=1e-5)
    assert_holds(estimate, np.sin(0.4 * np.pi) / np.pi**2, 1e-5)
    x = estimate.result.mesh.local.x[:, 0]
    assert np.sum(x < 3) > 3 * np.sum(x > 9)


@pytest.mark.parallel
def test_a_curved_surface_is_followed(tmp_path):
    """On the first mesh's own shape the answer would be off by twenty times the tolerance."""
    mesh = build(Disk(1), size=1)

    def uptake(mesh):
        model = Species(mesh, 1, decay=4, boundary={"outside": Fixed(1)})
        return adapt(model, lambda state: state.species_flow("outside"), rtol=1e-6)

    assert_holds(uptake(mesh), 4 * np.pi * i1(2) / i0(2), 1e-6)
    mesh.save(path := mesh.comm.bcast(tmp_path) / "disc.msh")
    assert "taken as exact" in uptake(read_mesh(path)).reason


@pytest.mark.parallel
def test_a_flow_in_a_periodic_channel():
    porous = Material(mu=1, rho=1, permeability=1e-3)
    model = Flow(rectangle(1, 2, size=0.5), porous, boundary={"xmin": Periodic("xmax", jump=1)})
    root = 1e3**0.5
    estimate = adapt(model, lambda state: state.volume_flow("xmin"), rtol=1e-3)
    assert_holds(estimate, 2e-3 * (1 - np.tanh(root) / root), 1e-3)


def test_a_cube():
    walls = dict.fromkeys(["xmin", "ymin", "zmin"], Fixed(0))
    model = Heat(box(1, 1, 1, size=0.5), UNIT, source=1, boundary=walls)
    a, b, c = np.meshgrid(*[(ODD[:60] * np.pi / 2) ** 2] * 3, sparse=True)
    assert_holds(adapt(model, integral, rtol=2e-3), np.sum(8 / (a * b * c * (a + b + c))), 2e-3)


def test_a_law_that_knows_nothing_of_adaptation_beside_a_contact_and_a_lump():
    @dataclass(frozen=True)
    class Cubic(BoundaryLaw):
        factor: Any = parameter("1")  # noqa: RUF009

        def flux(self, u):
            return -self.factor * u**3

    mesh = interval(2, origin=1, size=0.5, symmetry="cylindrical", layers={"a": 1, "b": 1})
    bath = Lump("bath", capacity=1, initial=1, source=2 * np.pi)
    model = Heat(
        mesh, UNIT, boundary={"xmin": Fixed(bath), "xmax": Cubic(1 / 24)}, interfaces={"a/b": Contact(1)}, initial=1
    )
    estimate = adapt(Coupled(model), lambda state: state["bath"] - 2, rtol=1e-7)
    assert_holds(estimate, np.log(3) + 1 / 2, 1e-7)
    assert "energy" not in estimate.reason


def test_a_species_on_a_surface():
    mesh = rectangle(1, 1, size=0.5)
    free = Species(mesh, 1, name="c", decay=9, boundary={"xmin": Fixed(1)})
    binding = Reaction(lambda c, s: 5 * c * (1 - s) - s, {"c": -1, "s": 1}, on="xmax")
    model = Coupled(free, SurfaceSpecies(mesh, "xmax", name="s"), reactions=[binding])
    assert_holds(adapt(model, lambda state: state["s"].mean("xmax"), rtol=1e-4), 5 / (np.cosh(3) + 5), 1e-4)


@pytest.mark.parallel
def test_a_transient_with_a_ramp():
    model = Heat(interval(1, size=0.5), UNIT, boundary={"xmin": Fixed(lambda t: t)}, initial=0)
    estimate, n = adapt(model, lambda history: history.final.heat_flow("xmin"), end=0.02, rtol=1e-5), ODD * np.pi / 2
    assert_holds(estimate, 1 - np.sum(2 * np.exp(-0.02 * n**2) / n**2), 1e-5)
    assert estimate.result.final.time == 0.02
    assert "energy" in estimate.reason


def test_the_bar_covers_the_time_steps_where_the_mesh_has_no_error():
    model = Species(interval(1, size=0.5), 1, source=lambda c: 10 * c * (1 - c), initial=1e-3)
    estimate = adapt(model, lambda h: h.final.time, end=2, until=lambda s: s.concentration.mean() - 0.5, rtol=1e-4)
    assert_holds(estimate, np.log(999) / 10, 1e-4)


def test_a_goal_with_no_derivative_goes_by_energy():
    model = Heat(
        interval(1, size=0.25), UNIT, source=lambda x: np.exp(3 * x[0]), boundary={"xmin": Fixed(0), "xmax": Fixed(0)}
    )
    estimate = adapt(model, lambda state: state.temperature.argmax()[0], rtol=1e-4)
    assert_holds(estimate, np.log((np.exp(3) - 1) / 3) / 3, 1e-4)
    assert "could not be differentiated" in estimate.reason


def test_a_source_that_the_first_mesh_hardly_sees():
    model = Heat(
        interval(1, size=0.5),
        UNIT,
        source=lambda x: np.exp(-(((x[0] - 0.37) / 0.004) ** 2)),
        boundary={"xmin": Fixed(0)},
    )
    assert_holds(adapt(model, lambda state: -state.heat_flow("xmin")), 0.004 * np.pi**0.5, 1e-3)


@pytest.mark.parametrize("edge", [0.34, 0.501, 0.61])
def test_data_that_jump_inside_a_cell(edge):
    """At 0.34 and 0.501 the jump lies between a face and the nearest quadrature point."""
    mesh, ends = interval(1, size=1 / 6), {"xmin": Fixed(1), "xmax": Fixed(0)}
    heated = Heat(mesh, UNIT, source=lambda x: 1.0 * (x[0] < edge), boundary={"xmax": Fixed(0)}, initial=0)
    assert_holds(adapt(heated, lambda state: state.temperature.at(0), rtol=1e-4), edge - edge**2 / 2, 1e-4)
    layered = Heat(mesh, Material(k=lambda x: np.where(x[0] < edge, 1, 5)), boundary=ends)
    assert_holds(adapt(layered, lambda state: state.heat_flow("xmin"), rtol=1e-4), 5 / (1 + 4 * edge), 1e-4)


def test_a_heater_whose_edge_cuts_cells_in_a_transient():
    model = Heat(interval(1, size=0.25), UNIT, source=lambda x: 1.0 * (x[0] < 0.505), initial=0)
    assert_holds(adapt(model, lambda history: history.final.temperature.mean(), end=1), 0.505, 1e-3)


@pytest.mark.parametrize("place", [0.5, 0.834])
def test_a_point_in_the_middle_of_a_cell_where_one_degree_more_gains_nothing(place):
    model = Species(interval(1, size=0.34), 1, decay=6, boundary={"xmin": Fixed(1), "xmax": Fixed(1)})
    exact = np.cosh(6**0.5 * (place - 0.5)) / np.cosh(6**0.5 / 2)
    assert_holds(adapt(model, lambda state: state.concentration.at(place), rtol=1e-2), exact, 1e-2)


@pytest.mark.parallel
def test_a_goal_that_diverges_is_called_so_with_its_place():
    model = Heat(rectangle(1, 1, size=0.5), UNIT, boundary={"xmax": Fixed(1), "ymax": Fixed(0)})
    estimate = adapt(model, lambda state: state.heat_flow("xmax"), rtol=0.1)
    assert (estimate.error, estimate.converged) == (math.inf, False)
    assert "diverges" in estimate.reason and "at (1, 1) m, on 'xmax' and 'ymax'" in estimate.reason


def test_a_thin_layer_is_not_taken_for_divergence():
    model = Species(interval(1, size=0.5), 1, decay=1e10, boundary={"xmin": Fixed(1)})
    assert_holds(adapt(model, lambda state: state.species_flow("xmin")), 1e5, 1e-3)


@pytest.mark.parallel
def test_limits_end_it_with_the_best_answer(monkeypatch):
    estimate = adapt(model := l_plate(), integral, rtol=1e-8, max_unknowns=1000)
    assert not estimate.converged and "max_unknowns = 1,000" in estimate.reason
    assert 500 < estimate.unknowns[-1] <= 1000
    assert abs(estimate.value - L_INTEGRAL) < estimate.error < 1e-3
    estimate = adapt(model, integral, max_seconds="1 ns")
    assert len(estimate.unknowns) == 1 and "max_seconds" in estimate.reason
    monkeypatch.setenv(OVERRIDE, "0.01")
    estimate = adapt(model, integral, rtol=1e-8)
    assert not estimate.converged and "memory" in estimate.reason
    assert abs(estimate.value - L_INTEGRAL) < estimate.error < 1e-3


def test_a_goal_of_zero_needs_atol():
    model = Heat(
        interval(2, size=0.7),
        UNIT,
        source=lambda x: np.sin(np.pi * x[0]),
        boundary={"xmin": Fixed(0), "xmax": Fixed(0)},
    )

    def goal(state):
        return state.temperature.at(0.3) + state.temperature.at(1.7) + state.temperature.at(0.5) - np.pi**-2

    assert "give atol" in adapt(model, goal).reason
    estimate = adapt(model, goal, atol="1 uK")
    assert estimate.converged and abs(estimate.value) <= estimate.error <= 1e-6


def test_an_answer_that_every_mesh_has_exactly():
    model = Heat(rectangle(1, 1, size=0.5), UNIT, boundary={"xmin": Fixed(400), "xmax": Fixed(300)})
    estimate = adapt(model, lambda state: state.heat_flow("xmin"), rtol=1e-6)
    assert_holds(estimate, 100, 1e-6)
    assert len(estimate.unknowns) <= 3


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.floats(0.5, 2.5), st.floats(-1, 2), st.floats(0.05, 0.95), st.floats(-6, -2), st.sampled_from([1, 2, 3]))
def test_the_bar_holds_on_random_fins(log_m, log_biot, place, log_rtol, degree):
    m, biot, rtol = 10 ** (log_m / 2), 10**log_biot, 10 ** (log_rtol if degree > 1 else log_rtol / 2)
    ends = {"xmin": Fixed(1), "xmax": Convection(biot, 0)}
    model = Species(interval(1, size=0.34), 1, decay=m**2, boundary=ends, degree=degree)

    def profile(x):
        return np.cosh(m * (1 - x)) + biot / m * np.sinh(m * (1 - x))

    assert_holds(adapt(model, lambda s: s.concentration.at(place), rtol=rtol), profile(place) / profile(0), rtol)


@pytest.mark.parametrize(
    ("goal", "options", "message"),
    [
        (3, {}, "goal must be a function"),
        (lambda state: state.temperature, {}, "goal must return a number"),
        (lambda state: math.nan, {}, "finite"),
        (integral, {"rtol": 0}, "must be positive"),
        (integral, {"max_unknowns": 1.5}, "whole number"),
        (integral, {"times": [1]}, "Give end="),
    ],
)
def test_mistakes(goal, options, message):
    with pytest.raises(InputError, match=message):
        adapt(Heat(interval(1, size=0.5), UNIT, boundary={"xmin": Fixed(1)}), goal, **options)
