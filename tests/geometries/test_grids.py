import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nusselt import InputError
from nusselt.geometries import box, interval, rectangle
from nusselt.geometries.spacing import Axis

pytestmark = pytest.mark.parallel


@pytest.mark.parametrize("cell", ["tetrahedron", "hexahedron"])
def test_box_is_filled_and_its_cells_conform(cell, comm):
    mesh = box(1, "2 m", 3, size=(0.4, 1, 0.7), origin=(1, 0, "-1 m"), grading={"zmax": 3}, cell=cell)
    assert mesh.bounds == pytest.approx(np.array([[1, 0, -1], [2, 2, 2]]))
    assert mesh.measure("domain") == pytest.approx(6)
    assert [mesh.measure(side) for side in mesh.boundaries] == pytest.approx([6, 6, 3, 3, 2, 2])
    named = sum(len(mesh.faces(side)) for side in mesh.boundaries)
    assert comm.allreduce(named) == comm.allreduce(len(mesh.outer_faces()))


@pytest.mark.parametrize("cell", ["triangle", "quadrilateral"])
def test_layers_are_regions_with_a_named_surface_between(cell):
    mesh = rectangle("5 mm", 2, size=(1.5e-3, 1), layers={"skin": "1 mm", "fat": "4 mm"}, axisymmetric=True, cell=cell)
    assert mesh.regions == ("skin", "fat")
    assert mesh.measure("skin") == pytest.approx(2 * math.pi * 1e-6)
    assert mesh.measure("fat") == pytest.approx(2 * math.pi * 24e-6)
    assert mesh.measure("skin/fat") == pytest.approx(4 * math.pi * 1e-3)


def test_interval_has_the_cells_asked_for_and_its_symmetry():
    assert interval(0.3, size=0.1).num_cells == 3
    assert interval(1, size=5).num_cells == 1
    shell = interval(1, size=0.1, origin=1, symmetry="spherical")
    assert shell.measure() == pytest.approx(4 / 3 * math.pi * 7)
    assert shell.measure("xmin") == pytest.approx(4 * math.pi)


@given(st.floats(1e-9, 1e3), st.sampled_from([1, 1.5, 1e4]), st.sampled_from([1, 30]))
def test_graded_cells_run_from_the_size_asked_at_each_end_up_to_size(length, low, high):
    cells = np.diff(Axis(length, length / 200, low, high).points()) / (length / 200)
    assert 0.98 < cells.max() < 1 + 1e-9
    assert cells[[0, -1]] == pytest.approx([1 / low, 1 / high], rel=0.02)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"size": 0}, "size must be greater"),
        ({"size": "1 s"}, "size"),
        ({"size": 1e-9}, "memory"),
        ({"size": (1, 1, 1)}, "each of the 2 axes"),
        ({"grading": {"zmin": 2}}, "xmin, xmax, ymin, ymax"),
        ({"grading": {"xmin": 0.5}}, "1 or more"),
        ({"grading": 3}, "dict"),
        ({"layers": {"a": 0.5}}, "add up to 0.5"),
        ({"cell": "quad"}, "quadrilateral"),
        ({"origin": (-1, 0), "axisymmetric": True}, "crosses the axis"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        rectangle(1, 1, **{"size": 0.5, **arguments})
