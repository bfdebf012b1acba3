from math import pi

import basix
import numpy as np
import pytest

from nusselt import InputError
from nusselt.geometries import droplet, implant, tissue, tube, welded_rods
from nusselt.mesh.arrays import shape_element


def assert_measures(mesh, **expected):
    assert {name: mesh.measure(name) for name in expected} == pytest.approx(expected, rel=3e-4)


def least_jacobian(mesh):
    """The least ratio, over the cells, of the smallest to the largest Jacobian in a cell."""
    cell = mesh.dolfinx.topology.cell_name()
    points = basix.create_lattice(basix.CellType[cell], 4, basix.LatticeType.equispaced, True)
    gradients = shape_element(cell, 2).tabulate(1, points)[1:, :, :, 0]
    nodes = mesh.dolfinx.geometry.x[mesh.dolfinx.geometry.dofmaps[0]][:, :, : mesh.dim]
    jacobians = np.linalg.det(np.einsum("iqn,cnj->cqij", gradients, nodes))
    jacobians *= np.sign(jacobians.mean(axis=1, keepdims=True))
    return (jacobians.min(axis=1) / jacobians.max(axis=1)).min()


@pytest.mark.parallel
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_droplet_has_its_volume_and_surface(dim):
    assert_measures(droplet(4 / 3 * pi * 8, dim=dim), droplet=4 / 3 * pi * 8, surface=16 * pi)


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_tissue_is_a_cylinder(dim):
    length = 1 if dim == 1 else 3
    ends = {} if dim == 1 else {"top": 4 * pi, "bottom": 4 * pi}
    assert_measures(tissue(2, 3, dim=dim), tissue=4 * pi * length, surface=4 * pi * length, **ends)


@pytest.mark.parallel
@pytest.mark.parametrize("dim", [2, 3])
def test_tube_and_its_wall(dim):
    mesh = tube(2, 100, wall=1, dim=dim)
    assert_measures(mesh, fluid=400 * pi, metal=500 * pi, inlet=4 * pi, outlet=4 * pi, wall=400 * pi)
    assert_measures(mesh, outside=600 * pi, ends=10 * pi)
    assert mesh.inner("wall").all()
    assert tube(dim=dim).regions == ("fluid",)


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_welded_rods_have_their_layer_and_joint(dim):
    mesh, area = welded_rods(2, 30, 5, layer=1, dim=dim, size=4), 1 if dim == 1 else 4 * pi
    assert_measures(mesh, rod1=30 * area, rod2=5 * area, hot1=area / 2, hot2=area / 2, cold=34 * area, joint=area)
    assert mesh.bounds[:, -1] == pytest.approx([-30, 5])
    assert dim == 1 or mesh.measure("side") == pytest.approx(140 * pi, rel=3e-4)


@pytest.mark.parallel
@pytest.mark.parametrize("dim", [2, 3])
def test_implant_and_scar_stay_spheres_while_the_muscle_is_drawn_out(dim):
    mesh = implant(1, dim=dim, scar=1, extent=8, anisotropy=9)
    assert_measures(mesh, implant=4 * pi, scar_edge=16 * pi, scar=28 / 3 * pi)
    assert mesh.bounds[1, -1] > 2.5 * mesh.bounds[1, 0]


@pytest.mark.parametrize(
    "make",
    [
        lambda: implant(dim=3, extent="4 mm", anisotropy=100, direction=(1, 2, 3)),
        lambda: implant(dim=3, extent="2 mm", scar="0.05 mm", size=1),
        lambda: implant(anisotropy=1000, size=1),
        lambda: implant(anisotropy=0.01),
        lambda: tube(dim=3, wall="5 um", size=1),
        lambda: droplet(dim=3, size=1),
    ],
)
def test_no_curved_cell_is_inside_out(make):
    assert least_jacobian(make()) > 0


@pytest.mark.parametrize(
    ("shape", "size"), [(droplet, 2e-4), (tissue, 1e-3), (implant, 6e-5), (tube, 4e-5), (welded_rods, 5e-3)]
)
def test_halving_the_size_refines_everything_and_a_mesh_is_repeatable(shape, size):
    coarse, fine = shape(size=size), shape(size=size / 2)
    assert fine.num_cells / coarse.num_cells == pytest.approx(4, rel=0.15)
    assert np.array_equal(coarse.dolfinx.geometry.x, shape(size=size).dolfinx.geometry.x)


@pytest.mark.parallel
@pytest.mark.parametrize("shape", [droplet, tissue, implant, tube, welded_rods])
def test_a_wrong_dimension_or_an_impossible_size_is_refused(shape):
    with pytest.raises(InputError, match="dim must be"):
        shape(dim=4)
    with pytest.raises(InputError, match="memory"):
        shape(dim=3, size="1 nm")


def test_shapes_that_cannot_be_are_refused():
    with pytest.raises(InputError, match="extent must reach"):
        implant(1, scar=1, extent=2)
    with pytest.raises(InputError, match="along the axis"):
        implant(direction=(1, 1))
    with pytest.raises(InputError, match="half the layer"):
        welded_rods(length=1, layer=2)
