"""Refinement and `on_true_shape` against the closed forms of curved bodies."""

import math

import gmsh
import numpy as np
import pytest

from nusselt import Fixed, Heat, Material, NusseltWarning, geometries, read_mesh, steady
from nusselt.geometries import box, droplet, fibre_cell, tube
from nusselt.geometries.shapes import Box, Cylinder, Disk, Rectangle, Sphere, build
from nusselt.mesh.gmsh_model import session, silenced
from nusselt.mesh.points import nodes
from nusselt.mesh.refinement import refined
from nusselt.mesh.true_shape import knows_geometry, on_true_shape
from nusselt.parallel import global_max

# A quarter of a ring of rectangular section, from radius 1 to 2, in Gmsh's own kernel, which cannot be saved exactly.
RING = """
Point(1) = {1, 0, 0}; Point(2) = {2, 0, 0}; Point(3) = {2, 1, 0}; Point(4) = {1, 1, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
"""
TURN = "Extrude {{0, 1, 0}, {0, 0, 0}, Pi / 2} {Surface{1};"
BRICKS = f"{RING} Transfinite Curve{{1:4}} = 2; Transfinite Surface{{1}}; Recombine Surface{{1}};"
UPRIGHT_DISK = (
    'SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 2, 1}; Rotate {{1, 0, 0}, {0, 0, 0}, Pi / 2} {Surface{1};}'
)


def halved(mesh):
    return refined(mesh, np.full(len(mesh.cells()), 2.0))


def check_convergence(mesh, exact, **part):
    """Quadratic faces miss a measure by h^4. Bisection leaves some edges whole at first, so the gain is below 16."""
    coarse, fine, fitted = (abs(each.measure(**part) / exact - 1) for each in (mesh, halved(mesh), on_true_shape(mesh)))
    assert knows_geometry(mesh)
    assert coarse > 1e-9
    assert fine < coarse / 5
    assert fitted < coarse / 20


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("make", "exact", "part"),
    [
        (lambda: build(Sphere("1 km"), size="1 km"), 4e9 * math.pi / 3, {}),
        (lambda: build(Cylinder(1, (0, 0, 0), (3, 4, 0)), size=2), 5 * math.pi, {}),
        (lambda: build(Disk("1 um", ("1 mm", 0)), size="1 um"), 1e-12 * math.pi, {}),
        (lambda: build(Disk(1) & Rectangle((1, 2), (0, -1)), size=1, axisymmetric=True), 4 * math.pi / 3, {}),
        (
            lambda: build(Box((2, 2, 1)) - Cylinder(0.5, (1, 1, 0), (1, 1, 1)), size=1),
            4 - math.pi / 4,
            {"name": "zmax"},
        ),
        (lambda: droplet(1e-9, dim=3, size=4e-4, grading=1), 1e-9, {}),
        (lambda: tube(1e-3, 0.4, dim=3, size=1e-3, grading=1, inlet_grading=2), 4e-7 * math.pi, {}),
        (lambda: fibre_cell(1, 0.3, size=0.3).with_boundary("rim"), 0.3, {"region": "fibre"}),
    ],
)
def test_measures_converge_to_those_of_the_geometry(make, exact, part):
    check_convergence(make(), exact, **part)


@pytest.mark.filterwarnings("ignore:.*lies along x and z")
@pytest.mark.parametrize(
    ("script", "exact"),
    [
        (f"{RING} {TURN}}}", 3e-9 * math.pi / 4),
        (f"{BRICKS} {TURN} Layers{{3}}; Recombine;}} Mesh 3;", 3e-9 * math.pi / 4),
        (f"{UPRIGHT_DISK} Mesh.MeshSizeMax = 0.5;", 2e-6 * math.pi),
    ],
)
def test_a_script_is_remembered_when_its_file_is_gone(tmp_path, script, exact):
    (path := tmp_path / "body.geo").write_text(script)
    mesh = read_mesh(path, unit="mm")
    path.unlink()
    check_convergence(halved(mesh) if mesh.local.cell_name == "hexahedron" else mesh, exact)
    assert abs(on_true_shape(mesh).measure() - exact) < abs(mesh.measure() - exact) / 20


def test_a_step_file_is_remembered_when_it_is_overwritten(tmp_path):
    with session(), silenced():
        gmsh.model.occ.addCylinder(0, 0, 0, 0, 0, 2, 1)
        gmsh.model.occ.synchronize()
        gmsh.write(str(path := tmp_path / "rod.step"))
    mesh = read_mesh(path, unit="mm", size="1 mm")
    path.write_text("something else")
    check_convergence(mesh, 2e-9 * math.pi)


def test_a_geometry_that_has_changed_is_given_up_with_a_warning(tmp_path):
    (tmp_path / "radius.geo").write_text("r = 1;\n")
    (tmp_path / "disk.geo").write_text('Include "radius.geo";\nSetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, r};\n')
    mesh = read_mesh(tmp_path / "disk.geo", size=0.5)
    (tmp_path / "radius.geo").write_text("r = 1.01;\n")
    with pytest.warns(NusseltWarning, match="own shape is taken as exact. It has changed"):
        fine = halved(mesh)
    assert not knows_geometry(fine)
    assert fine.measure() == pytest.approx(mesh.measure(), rel=1e-12)


@pytest.mark.parallel
def test_nodes_stay_on_an_inner_sphere_through_deep_refinement():
    mesh = build({"block": Box((4, 4, 4), (-2, -2, -2)), "ball": Sphere(1, name="skin")}, size=2)
    for _ in range(5):
        distances = np.linalg.norm(mesh.local.x[mesh.local.cell_nodes] - [0.6, 0.48, 0.64], axis=2).min(axis=1)
        mesh = refined(mesh, np.where(distances <= -global_max(mesh.comm, -distances), 4.0, 1.0))
    radii = np.linalg.norm(nodes(mesh, mesh.faces("skin"), 2).x, axis=-1)
    assert global_max(mesh.comm, np.abs(radii - 1)) < 1e-12


def test_nodes_reach_a_cavity_whose_coarse_cells_are_in_the_way(tmp_path):
    (path := tmp_path / "cavity.geo").write_text(
        'SetFactory("OpenCASCADE"); Box(1) = {-2, -2, -2, 4, 4, 4}; Sphere(2) = {0, 0, 0, 1};'
        "BooleanDifference{Volume{1}; Delete;}{Volume{2}; Delete;}"
        'Physical Volume("block") = {1}; Physical Surface("skin") = {7}; Mesh.MeshSizeMin = 1;'
    )
    mesh = halved(halved(read_mesh(path, unit="m", size=2)))
    assert np.linalg.norm(nodes(mesh, mesh.faces("skin"), 2).x, axis=-1) == pytest.approx(1, abs=1e-12)


@pytest.mark.parallel
def test_the_true_shape_has_the_same_cells_and_removes_the_error_of_shape_from_a_solution():
    mesh = build(Disk(1), size=0.5)
    fitted = on_true_shape(mesh)
    assert np.array_equal(fitted.local.cell_nodes, mesh.local.cell_nodes)
    assert np.array_equal(fitted.faces("outside"), mesh.faces("outside"))
    models = (
        Heat(each, Material(k=1), source=4, boundary={"outside": Fixed(300)}, degree=3) for each in (mesh, fitted)
    )
    plain, better = (abs(steady(model).temperature.at((0, 0)) - 301) for model in models)
    assert better < plain / 20


SHAPES = [(name, {}) for name in ("droplet", "fibre_cell", "furnace", "needle", "tissue", "tube", "welded_rods")]
SHAPES += [("implant", {"anisotropy": ratio, "scar": scar}) for ratio in (1, 100) for scar in (None, "20 um")]


@pytest.mark.parallel
@pytest.mark.parametrize(("name", "options"), [*SHAPES, ("implant", {"anisotropy": 10, "dim": 3, "size": "0.3 mm"})])
def test_shipped_geometries_keep_their_shape(name, options):
    mesh = getattr(geometries, name)(**options)
    fine = refined(mesh, np.full(len(mesh.cells()), 1.2))
    for other in (fine, on_true_shape(mesh) or mesh):
        sizes = [[each.measure(region=region) for region in mesh.regions] for each in (mesh, other)]
        assert sizes[1] == pytest.approx(sizes[0], rel=2e-3, abs=0)


def test_flat_geometries_are_known_and_saved_meshes_are_not(tmp_path):
    for flat in (box(1, 1, 1, size=1), build(Rectangle((1, 1)), size=1), droplet(dim=1)):
        assert knows_geometry(halved(flat))
        assert on_true_shape(flat) is None
    build(Disk(1), size=1).save(tmp_path / "disk.msh")
    saved = read_mesh(tmp_path / "disk.msh")
    assert not knows_geometry(saved)
    assert on_true_shape(saved) is None
