"""Shapes, their names and `build`, against closed forms."""

import io
import itertools
import pickle
import sys
import threading
from math import log, pi, sqrt

import gmsh
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nusselt import Fixed, Heat, InputError, Material, NusseltWarning, progress, steady
from nusselt.geometries.shapes import Box, Cylinder, Disk, Polygon, Rectangle, Shape, Sphere, build, fitting, sizes
from nusselt.mesh import gmsh_model
from nusselt.mesh.crowding import is_crowded

CUBE, SQUARE = Box((1, 1, 1)), Rectangle((1, 1))
seeded = settings(max_examples=8, derandomize=True, deadline=None, database=None)


def assert_measures(mesh, rel=1e-3, **expected):
    assert {name: mesh.measure(name) for name in expected} == pytest.approx(expected, rel=rel, abs=0)


@pytest.mark.parallel
@pytest.mark.parametrize(("unit", "offset"), [(1e-6, 0), (1e3, 0), (1e-6, 1)])
def test_a_hole_keeps_its_name_at_any_scale_and_place(unit, offset):
    bore = Cylinder(0.2 * unit, (unit / 2, unit / 2, -unit), (unit / 2, unit / 2, 2 * unit), name="bore")
    mesh = build((Box([unit] * 3, name="block") - bore).moved((offset, 0, 0)), size=unit / 2)
    end, wall = (1 - 0.04 * pi) * unit**2, 0.4 * pi * unit**2
    assert_measures(mesh, domain=end * unit, bore=wall, zmin=end, xmax=unit**2, block=4 * unit**2 + 2 * end)
    assert_measures(mesh, outside=4 * unit**2 + 2 * end + wall)
    assert mesh.bounds[:, 0] - offset == pytest.approx([0, unit], abs=1e-9 * unit)


boxes = st.tuples(*[st.lists(st.integers(0, 3), min_size=2, max_size=2, unique=True).map(sorted)] * 3)


@seeded
@given(boxes, boxes, boxes, st.sampled_from(["__add__", "__sub__", "__and__"]))
def test_boxes_on_a_lattice_agree_with_counted_voxels(first, second, third, operator):
    def both(ranges, name=None):
        voxels = np.zeros((5, 5, 5), bool)
        voxels[tuple(slice(low + 1, high + 1) for low, high in ranges)] = True
        return Box(np.ptp(ranges, axis=1), np.min(ranges, axis=1), name=name), voxels

    def faces(voxels):
        return np.array([voxels != np.roll(voxels, 1, axis) for axis in range(3)])

    (a, in_a), (b, in_b), (c, in_c) = both(first), both(second, "b"), both(third)
    combined = {"__add__": in_a | in_b, "__sub__": in_a & ~in_b, "__and__": in_a & in_b}[operator]
    left = combined & ~in_c
    named = faces(in_b) & faces(combined) & (faces(left) | faces(in_c))
    regions = {"one": getattr(a, operator)(b), "other": c}
    if not left.any() or not named.any():
        with pytest.raises(InputError, match="covers no face" if left.any() else "is empty"):
            build(regions, size=3)
    else:
        expected = {"one": left, "other": in_c, "b": named, "outside": faces(left | in_c)}
        assert_measures(build(regions, size=3), 1e-9, **{name: found.sum() for name, found in expected.items()})


@seeded
@given(st.floats(0.5, 1), st.floats(0.6, 1.4), st.floats(-3, 3), st.integers(-6, 3))
def test_the_lens_of_two_spheres_is_the_same_however_it_is_turned(radius, distance, angle, exponent):
    unit = 10.0**exponent
    lens = Sphere(unit, name="large") & Sphere(radius * unit, (distance * unit, 0, 0), name="small")
    mesh = build(lens.rotated(angle, axis=(1, 2, 3), about=(unit, 0, unit)), size=unit / 3)
    plane = (distance**2 + 1 - radius**2) / (2 * distance)
    caps = [(1, 1 - plane), (radius, radius - distance + plane)]
    large, small = (2 * pi * r * height * unit**2 for r, height in caps)
    assert_measures(mesh, large=large, small=small, domain=sum(pi * h**2 * (r - h / 3) for r, h in caps) * unit**3)
    assert set(mesh.boundaries) == {"large", "small", "outside"}


def test_motions_apply_in_order_and_by_the_right_hand_rule():
    bar = Box(("1 mm", "2 mm", "3 mm")).moved(("1 mm", 0, 0)).rotated("90 deg", "z", about=(0, "1 mm", 0))
    assert build(bar, size=1).bounds * 1e3 == pytest.approx(np.array([[-1, 2, 0], [1, 3, 3]]))


def test_the_names_of_an_outline_pass_to_the_walls_that_it_sweeps():
    outline = Rectangle((1, 2), name="rim") - Disk(0.3, (0.5, 1), name="hole")
    prism = build(outline.extruded(-0.5, name="all").rotated(pi / 2, "x"), size=1)
    assert_measures(prism, rim=3, hole=0.3 * pi, ymax=2 - 0.09 * pi, all=7 + 0.12 * pi)
    assert prism.bounds[:, 1] == pytest.approx([0, 0.5])
    assert_measures(build(outline.revolved(), size=1), rim=6 * pi, hole=0.6 * pi**2, domain=2 * pi - 0.09 * pi**2)
    cone = Polygon([(0, 0), (1, 0), (0, 2), (0, 0)], name="skin").revolved().moved((1, 2, 3))
    assert_measures(build(cone, size=0.5), domain=2 * pi / 3, skin=pi + pi * sqrt(5), ymin=pi)


def test_a_shape_that_only_touches_marks_a_round_patch():
    assert_measures(build(CUBE - Cylinder(0.1, (0.5, 0.5, 1), (0.5, 0.5, 2), name="spot"), size=1), spot=pi / 100)


def test_a_flat_face_behind_a_dome_is_not_on_the_bounding_box():
    mesh = build(CUBE + Sphere(0.3, (0.5, 0.5, 0.75)), size=1)
    assert set(mesh.boundaries) == {"xmin", "xmax", "ymin", "ymax", "zmin", "outside"}


@pytest.mark.parallel
def test_the_axis_is_no_surface():
    ball = (Disk(1) & Rectangle((2, 4), (0, -2))).named("skin")
    mesh = build(ball, size=0.3, axisymmetric=True)
    assert_measures(mesh, domain=4 * pi / 3, skin=4 * pi)
    for name in ("skin", "outside"):
        state = steady(Heat(mesh, Material(k=1), source=6, boundary={name: Fixed(300)}))
        assert state.temperature.max() == pytest.approx(301, abs=1e-3)


@pytest.mark.parallel
def test_heat_crosses_a_coating_that_is_a_thousandth_of_its_radius():
    bore = Disk(0.5, name="bore")
    mesh = build({"coat": Disk(1.001, name="skin") - bore, "pipe": Disk(1) - bore}, size=0.2)
    materials = {"coat": Material(k=1e-3), "pipe": Material(k=1)}
    state = steady(Heat(mesh, materials, boundary={"bore": Fixed(301), "skin": Fixed(300)}))
    assert state.heat_flow("bore") == pytest.approx(2 * pi / (log(2) + 1e3 * log(1.001)), rel=1e-4)


def test_thin_layers_and_small_features_are_meshed_at_a_coarse_size():
    assert_measures(build({"coat": Sphere(1.04), "core": Sphere(1)}, size=1), coat=4 * pi / 3 * (1.04**3 - 1))
    mesh = build({"block": CUBE, "film": Box((1, 1, 1e-4), (0, 0, 1)), "bead": Sphere(1e-3, [0.5] * 3)}, size=0.5)
    assert_measures(mesh, film=1e-4, bead=4e-9 * pi / 3)
    assert_measures(mesh.with_interface("joint", "block", "film"), joint=1)
    assert mesh.num_cells < 10_000


def test_no_triangle_bridges_a_narrow_curved_face():
    block = Box([1.5173] * 3, (-0.6428, -0.1352, 0.018)) - Box([0.6623] * 3, (-0.2916, 0.1974, 0.1282))
    start, end = np.array([(0.6413, 0.8526, 0.5929), (0.5431, 0.9481, 0.6285)])
    mesh = build({"block": block, "coin": Cylinder(0.72, start, end, name="skin")}, size=0.5)
    height = np.linalg.norm(end - start)
    assert_measures(mesh, coin=pi * 0.72**2 * height, skin=2 * pi * 0.72 * (0.72 + height))


def test_cells_that_miss_a_volume_give_a_warning(monkeypatch):
    monkeypatch.setattr(fitting, "_CAUTIONS", (0.15,))
    monkeypatch.setattr(sizes, "_CELLS_ACROSS_A_FACE", 1)
    with pytest.warns(NusseltWarning, match="miss the volume of its shape"):
        build(Sphere(1), size=5)


def test_sizes_follow_regions_boundaries_and_points():
    regions = {"left": SQUARE, "right": SQUARE.moved((1, 0))}
    mesh = build(regions, size={"left": 0.2, "right": 0.05}, refine={"xmin": "2 cm", (1.5, 0.5): 0.002})
    corners = mesh.dolfinx.geometry.x[mesh.dolfinx.geometry.dofmaps[0]]
    edges = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).mean(axis=1)
    for point, size in {(0.5, 0.5): 0.2, (1.8, 0.2): 0.05, (0, 0.5): 0.02, (1.5, 0.5): 0.002}.items():
        assert 0.6 < edges[np.linalg.norm(corners.mean(axis=1)[:, :2] - point, axis=1).argmin()] / size < 1.4


def test_the_same_shapes_give_the_same_mesh_and_never_change():
    shape = CUBE - Sphere(0.4)
    first, second = (build(each, size=0.3).dolfinx.geometry.x for each in (shape, pickle.loads(pickle.dumps(shape))))
    assert np.array_equal(first, second)
    assert (shape.named("skin").name, shape.name) == ("skin", None)
    with pytest.raises(AttributeError, match="cannot be changed"):
        shape.name = "skin"


@pytest.mark.parametrize("suffix", [".step", ".brep"])
def test_a_cad_file_is_a_shape_like_any_other(folder, comm, suffix):
    if comm.rank == 0:
        with gmsh_model.session(), gmsh_model.silenced():
            gmsh.model.occ.addCylinder(0, 0, 0, 0, 0, 10, 5)
            gmsh.model.occ.addCylinder(0, 0, 10, 0, 0, 10, 5)
            gmsh.model.occ.synchronize()
            gmsh.write(str(folder / f"rod{suffix}"))
    comm.barrier()
    rod = Shape.read(folder / f"rod{suffix}", unit="mm", name="rod").moved((0, 0, "-5 mm"))
    mesh = build(Box([0.02] * 3, (-0.01, -0.01, 0)) - rod - rod.moved((0, 0, "1 mm")), size="10 mm")
    assert_measures(mesh, domain=8e-6 - 400e-9 * pi, rod=185e-6 * pi)


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: build(CUBE & CUBE.moved((2, 0, 0)), size=1), "'domain' is empty"),
        (lambda: build((SQUARE - SQUARE).extruded(1), size=1), "'domain' is empty"),
        (lambda: build({"core": Sphere(0.1, [0.5] * 3), "block": CUBE}, size=1), "wholly covered by 'block'"),
        (lambda: build(CUBE - Sphere(1, (5, 0, 0), name="hole"), size=1), "'hole' covers no face"),
        (lambda: build({"a": CUBE, "b": SQUARE}, size=1), "'b' is a plane shape"),
        (lambda: CUBE + SQUARE, "mixes a 2-D shape with a 3-D one"),
        (lambda: CUBE + 1, "must be shapes"),
        (lambda: CUBE.extruded(1), "solid already"),
        (lambda: SQUARE.rotated(1, "x"), "stay in the plane"),
        (lambda: SQUARE.moved((0, 0, 1)), "lies at z = 0"),
        (lambda: CUBE.rotated(1, (0, 0, 0)), "axis must be"),
        (lambda: Box((1, -1, 1)), "3 lengths above zero"),
        (lambda: Cylinder(1, (0, 0, 0), (0, 0, 0)), "must differ"),
        (lambda: Polygon([(0, 0), (1, 1), (1, 0), (0, 1)]), r"cross at \(0.5, 0.5\)"),
        (lambda: Polygon([(0, 0), (1, 1), (2, 2)]), "not on one line"),
        (lambda: build(Disk(1).revolved(), size=1), "one side of the y axis"),
        (lambda: build(Disk(1), size=1, axisymmetric=True), "crosses the axis"),
        (lambda: build(CUBE, size=1, axisymmetric=True), "not from solids"),
        (lambda: build([CUBE], size=1), "dict of shapes"),
        (lambda: build({"a": CUBE, "b": Sphere(1)}, size={"a": 1}), "no value for 'b'"),
        (lambda: build(CUBE, size=1, refine={"xmn": 0.1}), "Did you mean 'xmin'"),
        (lambda: build(CUBE, size=1, refine={(50, 0, 0): 0.1}), "outside the shapes"),
        (lambda: build(CUBE + Sphere("1 nm"), size=1), "too small to draw"),
        (lambda: build(CUBE, size=1e-5), "GB of memory"),
        (lambda: build(CUBE, size=1, refine={"xmin": 1e-6}), "GB of memory"),
        (lambda: Shape.read("none.step"), "no file"),
    ],
)
def test_a_mistake_gets_its_cause(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake()


def test_degrees_without_their_unit_give_a_warning():
    with pytest.warns(NusseltWarning, match='"90 deg"'):
        CUBE.rotated(90)


def test_an_interruption_inside_gmsh_is_not_lost(monkeypatch):
    def interrupted(self, dim, tag, point, size=None):
        if dim == 3:
            raise KeyboardInterrupt
        return 50.0

    monkeypatch.setattr(sizes.Sizes, "_at", interrupted)
    with pytest.raises(KeyboardInterrupt):
        build(CUBE, size=0.5)


@pytest.mark.parametrize(("shape", "algorithm"), [(Sphere(0.5), 10), (Box((1, 1, 1e-3)), 1)])
def test_hxt_fills_all_but_thin_layers(monkeypatch, shape, algorithm):
    used, generate = {}, gmsh.model.mesh.generate

    def noted(dim):
        used[dim] = gmsh.option.getNumber("Mesh.Algorithm3D")
        generate(dim)

    monkeypatch.setattr(gmsh.model.mesh, "generate", noted)
    build(shape, size=0.5)
    assert used[3] == algorithm


def test_triangles_that_cross_are_told_from_those_that_meet():
    floor = [(0, 0, 0), (4, 0, 0), (0, 4, 0)]
    others = {
        ((1, 1, -0.1), (1, 1, 5), (2, 1, 5)): True,
        ((0, 0, 0), (1, 1, -4), (1, 1, 9)): True,
        ((0, 0, 0), (4, 0, 0), (0, 0, 4)): False,
        ((3, 3, -0.1), (3, 3, 5), (4, 3, 5)): False,
    }
    for other, crosses in others.items():
        for pair in itertools.permutations([floor, other]):
            assert is_crowded(np.array(pair, float), np.array([0, 1])) == crosses


def test_a_long_stage_shows_on_a_terminal_and_is_wiped(monkeypatch):
    shown = threading.Event()

    class Terminal(io.StringIO):
        def isatty(self):
            return True

        def flush(self):
            shown.set()

    terminal = Terminal()
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(sys, "__stderr__", terminal)
    monkeypatch.setattr(progress, "_INTERVAL", 0.001)
    with progress.showing("Meshing the volumes", on_terminal=True):
        shown.wait(60)
    assert terminal.getvalue().startswith("\rMeshing the volumes (")
    assert terminal.getvalue().endswith("  \r")
