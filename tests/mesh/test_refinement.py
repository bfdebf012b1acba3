"""Local refinement keeps a mesh's names, shape and quality."""

import numpy as np
import pytest

from nusselt import Heat, Material, Periodic, steady
from nusselt.geometries import box, droplet, fibre_cell, interval, rectangle
from nusselt.mesh import Mesh
from nusselt.mesh.gathering import whole_mesh
from nusselt.mesh.refinement import refined

LAYERS = {"a": 0.5, "b": 0.5}
MESHES = {
    "interval": lambda: interval(1, size=0.2, layers=LAYERS, symmetry="spherical"),
    "triangles": lambda: rectangle(1, 2, size=0.3, layers=LAYERS, axisymmetric=True),
    "quadrilaterals": lambda: rectangle(1, 2, size=0.3, layers=LAYERS, cell="quadrilateral"),
    "tetrahedra": lambda: box(1, 1, 1, size=0.5, layers=LAYERS),
    "hexahedra": lambda: box(1, 1, 1, size=0.5, layers=LAYERS, cell="hexahedron"),
    "curved triangles": lambda: bare(fibre_cell(size="3 um")),
    "curved tetrahedra": lambda: bare(droplet(dim=3, size="1 mm", grading=1)),
}


def bare(mesh):
    """The same cells, with nothing known of where they came from."""
    return Mesh.from_data(whole_mesh(mesh), mesh.symmetry)


def corners(mesh):
    return mesh.local.x[mesh.local.cell_nodes[:, : mesh.dim + 1], : mesh.dim]


def scattered(mesh, seed, most=3.0):
    """Random factors for a fifth of the cells, the same on any number of ranks."""
    rng = np.random.default_rng(seed)
    factors = np.where(rng.random(mesh.num_cells) < 0.2, rng.uniform(1, most, mesh.num_cells), 1)
    return factors[mesh.local.cell_numbers]


def measures(mesh):
    mesh = mesh.with_boundary("all outer faces")  # a hanging node would add to them
    return [mesh.measure(region=name) for name in mesh.regions] + [mesh.measure(boundary=b) for b in mesh.boundaries]


@pytest.mark.parallel
@pytest.mark.filterwarnings("ignore:.* than `where` describes")
@pytest.mark.parametrize("kind", MESHES)
def test_random_refinement_conforms_and_keeps_every_name_and_measure(kind):
    mesh = MESHES[kind]()
    middle = mesh.bounds.mean(axis=0)[0]
    mesh = mesh.with_region("left", lambda x: x[0] <= middle).with_boundary("low", lambda x: x[0] <= middle)
    mesh = mesh.with_region("right", mesh.regions[:-1], without="left").with_interface("between", "left", "right")
    fine = mesh
    for seed in range(2):
        fine = refined(fine, scattered(fine, seed, 2.0))
    assert fine.num_cells > mesh.num_cells
    assert (fine.regions, fine.boundaries, fine.symmetry) == (mesh.regions, mesh.boundaries, mesh.symmetry)
    assert measures(fine) == pytest.approx(measures(mesh), rel=1e-7, abs=0)
    assert fine.inner("between").all()


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("make", "pairs"),
    [
        (lambda: fibre_cell(size="3 um"), "xy"),
        (lambda: fibre_cell(dim=3, fraction=0.3, size="4 um"), "xyz"),
        (lambda: box(1, 1, 0.3, size=0.4, cell="hexahedron"), "xyz"),
    ],
)
def test_periodic_faces_still_match(make, pairs):
    mesh, pairs = make(), [(f"{axis}min", f"{axis}max") for axis in pairs]
    for seed in range(2):
        mesh = refined(mesh, scattered(mesh, seed, 1.6), pairs)
    boundary = {high: Periodic(low, jump=3 if low == "xmin" else 0) for low, high in pairs}
    state = steady(Heat(mesh, Material(k=2), boundary=boundary, initial=300))
    assert state.heat_flow("xmax") == pytest.approx(2 * 3 * mesh.measure("xmax") / np.ptp(mesh.bounds[:, 0]), rel=1e-4)
