"""Flows and bulk values through planes."""

import numpy as np
import pytest

from nusselt import Coupled, Fixed, Flow, Flux, Heat, InputError, Material, Pressure, Species, steady
from nusselt.geometries import box, droplet, interval, rectangle
from nusselt.results.sections import section

pytestmark = pytest.mark.parallel


def area(mesh, **plane):
    return mesh.comm.allreduce(section(mesh, plane).weights.sum())


@pytest.mark.parametrize("x", [0, 0.25, 0.3, 1])
def test_a_plane_counts_once_inside_cells_along_faces_and_on_the_surface(ramp, channel, x):
    assert ramp.heat_flow(x=x) == pytest.approx(-200)
    assert channel.volume_flow(x=x) == pytest.approx(2 / 3)
    assert channel.volume_flow(point=(x, 5), normal=(-3, 0)) == pytest.approx(-2 / 3)


def test_any_plane_from_wall_to_wall_passes_the_same_flow(ramp, channel):
    for x, tilt in [(0.5, 1), (0.5, -1), *np.random.default_rng(0).uniform([0.3, -0.5], [0.7, 0.5], (5, 2))]:
        assert ramp.heat_flow(point=(x, 0.5), normal=(1, tilt)) == pytest.approx(-200)
        assert channel.volume_flow(point=(x, 0.5), normal=(1, tilt)) == pytest.approx(2 / 3)


def test_a_plane_on_a_contact_and_within_one_region(joint):
    assert [joint.heat_flow(x=1), joint.heat_flow(x=1, region="b")] == pytest.approx([2, 2])
    with pytest.raises(InputError, match="does not cut the mesh in the region 'b'"):
        joint.heat_flow(x=0.5, region="b")


def test_areas_of_cuts_through_a_cube_and_through_curved_cells():
    for cube in (box(1, 1, 1, size=0.5, cell=cell) for cell in ("tetrahedron", "hexahedron")):
        assert area(cube, point=(0.5, 0.5, 0.5), normal=(1, 1, 1)) == pytest.approx(3 * np.sqrt(3) / 4)
        assert area(cube, point=(0, 0, 0), normal=(1, -1, 0)) == pytest.approx(np.sqrt(2))
        assert [area(cube, z=z) for z in (0, 0.1, 0.5)] == pytest.approx([1, 1, 1])
    ball = droplet(4 * np.pi / 3, size=0.15)
    middle = ball.bounds[:, 1].mean()
    assert area(ball, y=middle + 0.6) == pytest.approx(np.pi * 0.64, rel=1e-4)
    assert area(ball, x=0.6) == pytest.approx(2 * np.pi * 0.6 * 1.6, rel=1e-4)
    ball = droplet(4 * np.pi / 3, size=0.4, dim=3)
    assert area(ball, point=ball.bounds.mean(axis=0) + 0.2, normal=(1, 1, 1)) == pytest.approx(0.88 * np.pi, rel=2e-3)


def test_the_flow_through_a_shell_is_what_is_made_inside_it():
    state = steady(
        Heat(interval(1, size=0.2, symmetry="spherical"), Material(k=2), source=3, boundary={"xmax": Fixed(0)})
    )
    assert state.heat_flow(x="50 cm") == pytest.approx(4 * np.pi * 0.5**3)


def test_bulk_values_in_a_pipe_with_a_wall_follow_what_was_added():
    mesh = rectangle(1.5, 8, size=0.25, layers={"fluid": 1, "wall": 0.5}, axisymmetric=True)
    materials = {"fluid": Material(k=1, rho=1, cp=2, mu=1), "wall": Material(k=1e-6)}
    flow = Flow(mesh, materials, boundary={"ymin": Pressure(320), "ymax": Pressure()}, inertia=False)
    heat = Heat(mesh, materials, boundary={"ymin": Fixed(1), "xmax": Flux(1)})
    salt = Species(mesh, 1, boundary={"ymin": Fixed(0)}, source={"fluid": 1})
    state, rate = steady(Coupled(flow, heat, salt)), 5 * np.pi
    assert state.volume_flow(y=3.1) == pytest.approx(rate)
    assert state.bulk_temperature(y=8) == pytest.approx(state.bulk_temperature("ymax"), rel=1e-10)
    rise = state.bulk_temperature(y=5.1) - state.bulk_temperature(y=4)
    assert rise == pytest.approx(1.1 * 3 * np.pi / (2 * rate), rel=2e-3)
    carried = [rate * state.bulk_concentration(y=y) + state.species_flow(y=y) for y in (4, 5.1)]
    assert carried[1] - carried[0] == pytest.approx(1.1 * np.pi, rel=2e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "either the name"),
        ({"name": "xmin", "x": 0}, "either the name"),
        ({"x": 5}, "does not cut"),
        ({"z": 0}, "one of x=, y="),
        ({"x": 0, "y": 0}, "one of x=, y="),
        ({"point": (0, 0), "normal": (0, 0)}, "must not be zero"),
        ({"x": 0.5, "into": "domain"}, "along its normal"),
        ({"x": 0.5, "regoin": "domain"}, "Did you mean 'region'"),
    ],
)
def test_a_plane_that_makes_no_sense_is_refused(ramp, arguments, message):
    with pytest.raises(InputError, match=message):
        ramp.heat_flow(**arguments)
