import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nusselt import Contact, Fixed, Heat, InputError, Material, steady
from nusselt.geometries import rectangle

pytestmark = pytest.mark.parallel
approx = pytest.approx


def test_totals_carry_the_radial_weight(ball):
    assert ball.integral() == approx(8 * np.pi / 15, rel=1e-5)
    assert ball.mean() == approx(0.4, rel=1e-5)
    assert (ball.min(), ball.max(), ball.mean("surface")) == approx((0, 1, 0), abs=1e-5)
    assert ball.function.x.array.max() <= 1 + 1e-5


@settings(max_examples=30)
@given(radius=st.one_of(st.floats(0, 1), st.just(1.0)), angle=st.floats(-np.pi / 2, np.pi / 2))
def test_every_point_up_to_the_curved_surface_is_inside(ball, radius, angle):
    assert ball.at((radius * np.cos(angle), radius * np.sin(angle))) == approx(1 - radius**2, abs=1e-4)


def test_points_come_singly_or_in_rows_and_with_units(ball):
    assert isinstance(ball.at((0.5, 0, 0)), float)
    assert ball.at([("500 mm", 0), (0, "-0.2 m")]) == approx([0.75, 0.96], abs=1e-4)
    assert ball.at(np.empty((0, 2))).shape == (0,)


@pytest.mark.parametrize("point", [(1.002, 0), (-0.1, 0), (0.5, 0, 0.1), (5, 5)])
def test_a_point_outside_is_an_error(ball, point):
    with pytest.raises(InputError, match="outside the mesh"):
        ball.at(point)


def test_a_peak_between_nodes_is_found():
    ends = {"xmin": Fixed(0), "xmax": Fixed(0.2)}
    field = steady(Heat(rectangle(1, 1, size=0.5), Material(k=1), source=2, boundary=ends)).temperature
    assert field.max() == approx(0.36, rel=1e-3)


def test_an_inner_surface_asks_for_its_side():
    mesh = rectangle(2, 1, size=0.5, layers={"a": 1, "b": 1})
    ends = {"xmin": Fixed(3), "xmax": Fixed(0)}
    state = steady(Heat(mesh, Material(k=1), boundary=ends, interfaces={"a/b": Contact(1)}))
    assert (state.temperature.min("a"), state.temperature.max("b")) == approx((2, 1))
    with pytest.raises(InputError, match="region="):
        state.temperature.at((1, 0.3))
    with pytest.raises(InputError, match="into="):
        state.heat_flow("a/b")
