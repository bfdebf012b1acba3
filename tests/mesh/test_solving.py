"""A mesh that has been read can be solved on: a linear field comes out exactly, with its heat flow."""

import numpy as np
import pytest

from nusselt import Fixed, Heat, Material, read_mesh, steady

pytestmark = [pytest.mark.parallel, pytest.mark.filterwarnings("ignore:.*were split")]


@pytest.mark.parametrize(
    ("name", "shape", "options"),
    [
        ("slab.msh", "triangle+quadrilateral", {"MshFileVersion": 2.2}),
        ("slab.msh", "hexahedron+prism", {"ElementOrder": 2, "SecondOrderIncomplete": 1}),
        ("slab.msh", "pyramid", {"Binary": 1}),
        ("slab.inp", "quadrilateral", {"ElementOrder": 2, "SecondOrderIncomplete": 1}),
        ("slab.inp", "hexahedron", {}),
    ],
)
def test_a_linear_field(gmsh_file, slab, name, shape, options):
    mesh = read_mesh(gmsh_file(name, *slab(shape), **options), unit="mm")
    state = steady(Heat(mesh, Material(k=5), boundary={"left": Fixed(300), "right": Fixed(360)}))
    points = np.random.default_rng(0).random((20, mesh.dim)) * mesh.bounds[1]
    assert state.temperature.at(points) == pytest.approx(300 + 2e4 * points[:, 0], abs=1e-8, rel=0)
    assert state.heat_flow("right") == pytest.approx(5 * 2e4 * 2 * 1e-3 ** (mesh.dim - 1), rel=1e-8)
