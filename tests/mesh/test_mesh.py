import gc
import math
import weakref
from contextlib import nullcontext
from dataclasses import replace

import dolfinx
import gmsh
import meshio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nusselt import InputError, Mesh, NusseltWarning, read_mesh
from nusselt.geometries import droplet, interval
from nusselt.geometries.grids import _product
from nusselt.mesh.arrays import DIMENSIONS, MeshData
from nusselt.mesh.gmsh_model import generate
from nusselt.mesh.memory import check_cells
from nusselt.mesh.partition import curve_order
from nusselt.mesh.summary import summarise

pytestmark = pytest.mark.parallel


@pytest.mark.parametrize("shape", ["interval", "quadrilateral", "tetrahedron", "hexahedron"])
def test_faces_agree_with_dolfinx(comm, slab, shape):
    build, dim = slab(shape)
    mesh = generate(build, dim=dim)
    topology = mesh.dolfinx.topology
    topology.create_connectivity(dim - 1, dim)
    cells, sides = mesh.outer_faces().T
    facets = topology.connectivity(dim, dim - 1).array.reshape(len(mesh.cells()), -1)
    if dim == 1:  # with no ghost cells, DOLFINx takes the point between two ranks for an end
        x = mesh.dolfinx.geometry.x[mesh.dolfinx.geometry.dofmaps[0][cells, sides], 0]
        assert sorted(np.concatenate(comm.allgather(x))) == [0, 3]
    else:
        assert np.array_equal(np.sort(facets[cells, sides]), dolfinx.mesh.exterior_facet_indices(topology))
    space = dolfinx.fem.functionspace(mesh.dolfinx, ("Lagrange", 2))
    assert space.dofmap.index_map.size_global == mesh.dolfinx.geometry.index_map().size_global


@pytest.mark.parametrize("scale", [1e-8, 1e3])
def test_any_scale(slab, check_slab, scale):
    build, dim = slab("tetrahedron")
    check_slab(generate(build, dim=dim, scale=scale), scale=scale)


def test_a_film_on_a_kilometre(grid):
    mesh = Mesh.from_data(grid(upper=(1e3, 1e-8)))
    assert mesh.with_region("half", lambda x: x[1] < 0.7e-8).measure("half") == pytest.approx(
        2e-5 / 3, rel=1e-12, abs=0
    )


def test_fewer_cells_than_ranks(folder):
    mesh = Mesh.from_data(MeshData(np.array([0.0, 2.0]), "interval", np.array([[0, 1]])), "spherical")
    mesh = mesh.with_boundary("surface", lambda x: x[0] > 1)
    assert [mesh.measure(), mesh.measure("surface")] == pytest.approx([32 * math.pi / 3, 16 * math.pi])
    mesh.save(folder / "one.msh")
    assert summarise(read_mesh(folder / "one.msh")).cells == 1


@settings(max_examples=15)
@given(seed=st.integers(0, 1000))
def test_numbering_and_orientation_do_not_matter(seed):
    random = np.random.default_rng(seed)
    corners = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 1], [9, 9, 9.0]])
    number = random.permutation(6)
    cells = random.permuted(number[[[0, 1, 2, 3], [1, 2, 3, 4]]], axis=1)
    faces = {"joint": random.permuted(number[[[1, 2, 3]]], axis=1)}
    mesh = Mesh.from_data(MeshData(corners[np.argsort(number)], "tetrahedron", cells, {"tip": [0]}, faces))
    assert [mesh.measure(name) for name in (None, "tip", "joint")] == pytest.approx([1 / 2, 1 / 6, math.sqrt(3) / 2])


def test_many_regions_keep_their_cells(grid):
    data = grid(5, 2)
    mesh = Mesh.from_data(replace(data, regions={str(cell): [cell] for cell in range(20)}))
    for name in mesh.regions:
        assert set(mesh.dolfinx.topology.original_cell_index[mesh.cells(name)]) <= {int(name)}
        assert mesh.measure(name) == pytest.approx(1 / 20)


def test_new_names_go_on_a_copy(grid):
    mesh = Mesh.from_data(grid())
    named = mesh.with_boundary("top", lambda x: x[1] > 0.99).with_region("left", lambda x: x[0] < 0.51)
    assert (mesh.regions, mesh.boundaries) == (("domain",), ("left",))
    assert [named.measure("top"), named.measure(region="left"), named.measure(boundary="left")] == pytest.approx(
        [1, 0.5, 1]
    )
    with pytest.raises(InputError, match="both a region and a boundary"):
        named.measure("left")
    with pytest.raises(InputError, match="Did you mean 'top'"):
        named.faces("Tpo")


def test_names_are_joined_and_left_out(slab):
    build, dim = slab("tetrahedron")
    mesh = generate(build, dim=dim).with_boundary("ends", ["left", "right", "left"])
    mesh = mesh.with_boundary("sides", without="ends").with_boundary("cut", "joint")
    mesh = mesh.with_boundary("near sides", lambda x: x[0] < 1.01, without=["left", "joint"])
    mesh = mesh.with_region("both", ["near", "far"]).with_region("rest", lambda x: True, without="near")
    expected = {"ends": 4, "sides": 18, "cut": 2, "near sides": 6, "both": 6, "rest": 4}
    assert {name: mesh.measure(name) for name in expected} == pytest.approx(expected)
    with pytest.raises(InputError, match="empty without 'ends'"):
        mesh.with_boundary("none", "left", without="ends")
    with pytest.raises(InputError, match="Did you mean 'ends'"):
        mesh.with_boundary("none", without="end")


def test_the_outer_faces_of_a_region(slab):
    build, dim = slab("tetrahedron")
    mesh = generate(build, dim=dim).with_boundary("skin", of="far").with_boundary("sides", of="near", without="left")
    mesh = mesh.with_boundary("floor", lambda x: x[2] < 1e-9, of=["far"])
    assert [mesh.measure(name) for name in ("skin", "sides", "floor")] == pytest.approx([14, 6, 4])
    with pytest.raises(InputError, match="no outer face of 'far'"):
        mesh.with_boundary("none", ["left", "joint"], of="far")


def test_a_selection_whose_edge_runs_through_faces_or_cells(grid):
    mesh = Mesh.from_data(grid(4, 4))
    with pytest.warns(NusseltWarning, match="'patch' has about 33 % less area"):
        assert mesh.with_boundary("patch", lambda x: (x[1] == 0) & (x[0] < 0.74)).measure("patch") == pytest.approx(0.5)
    with pytest.warns(NusseltWarning, match="about 50 % less volume"):
        mesh.with_region("half", lambda x: x[0] < 0.5 - 1e-12)
    with pytest.warns(NusseltWarning, match="use without="):  # the lowest face of each side would be insulated
        mesh.with_boundary("all but the floor", lambda x: x[1] > 1e-9)


@pytest.mark.parametrize("shape", ["interval", "quadrilateral", "tetrahedron"])
def test_the_surface_between_two_regions(slab, shape):
    build, dim = slab(shape)
    mesh = generate(build, dim=dim).with_interface("seam", "far", "near")
    assert np.array_equal(mesh.faces("seam"), mesh.faces("joint"))
    with pytest.raises(InputError, match="overlap"):
        mesh.with_interface("none", "far", "far")


def test_regions_on_two_ranks_meet_and_distant_ones_do_not(grid):
    mesh = Mesh.from_data(grid(8, 2, upper=(8, 1)))
    mesh = mesh.with_region("a", lambda x: x[0] < 4.1).with_region("b", lambda x: x[0] > 3.9)
    assert mesh.with_interface("seam", "a", "b").measure("seam") == pytest.approx(1)
    with pytest.raises(InputError, match="no face in common"):
        mesh.with_region("c", lambda x: x[0] >= 6).with_interface("seam", "a", "c")


@pytest.mark.parametrize(
    ("name", "where", "message"),
    [
        ("far", lambda x: x[0] > 2, "selects no outer face.*x from 0 to 1"),
        ("inside", lambda x: np.isclose(x[0], 0.5), "selects no outer face"),
        ("number", lambda x: x[0], "True or False"),
        ("all axes", lambda x: x > 0, "True or False"),
        ("text", "x < 1", "function of x"),
        ("misspelt", "lefft", "Did you mean 'left'"),
        ("no names", [], "empty"),
        ("left", lambda x: x[0] < 1, "already"),
    ],
)
def test_a_wrong_selection(grid, name, where, message):
    with pytest.raises(InputError, match=message):
        Mesh.from_data(grid()).with_boundary(name, where)


@pytest.mark.parametrize(
    ("point", "message"), [((1.2, 0.9), "inside out and overlap"), ((1.0, 1.0), "degenerate"), ((np.nan, 0), "finite")]
)
def test_a_misplaced_vertex(grid, point, message):
    data = grid(4, 4, upper=(2, 2))
    data.points[6] = point
    with pytest.raises(InputError, match=message):
        Mesh.from_data(data)


@pytest.mark.parametrize("cell", ["triangle", "tetrahedron", "quadrilateral"])
def test_a_fold_is_found_however_the_cells_are_numbered(cell):
    """Cells that overlap cover more than the unit body."""
    dim, random, outcomes = DIMENSIONS[cell], np.random.default_rng(0), set()
    whole = _product([np.linspace(0, 1, 4)] * dim, {"domain": 3}, cell != "quadrilateral")
    simplices = _product([np.linspace(0, 1, 4)] * dim, {"domain": 3}, True).cells
    for shift in np.linspace(0.05, 0.6, 8) if cell != "quadrilateral" else (0.05, 0.45):
        points, inner = whole.points.copy(), np.all(whole.points % 1 > 0, axis=1)
        if cell == "quadrilateral":  # whole rows move, so that no cell is tangled in itself
            points[np.isclose(points[:, 0], 1 / 3), 0] += shift
            cells = np.array([row[[0, 2, 1, 3]] if random.random() < 0.5 else row for row in whole.cells])
        else:
            points[inner] += shift * random.uniform(-1, 1, (inner.sum(), dim))
            cells = random.permuted(whole.cells, axis=1)
        covered = np.abs(np.linalg.det(points[simplices[:, 1:]] - points[simplices[:, :1]])).sum() / math.factorial(dim)
        old = random.permutation(len(points))
        data = MeshData(points[old], cell, np.argsort(old)[cells])
        outcomes.add(folded := covered > 1 + 1e-9)
        with pytest.raises(InputError, match="overlap their neighbours") if folded else nullcontext():
            Mesh.from_data(data)
    assert outcomes == {True, False}


def test_repeated_cells(grid):
    data = grid()
    with pytest.raises(InputError, match="three or more cells"):
        Mesh.from_data(replace(data, cells=np.concatenate([data.cells, data.cells[5:6]])))


def test_tangled_cells():
    square = np.array([[0, 0], [1, 0], [0, 1], [1.2, 1.0]])
    with pytest.raises(InputError, match=r"tangled|degenerate"):
        Mesh.from_data(MeshData(square, "quadrilateral", np.array([[0, 1, 3, 2]])))

    def bent(depth):
        points = np.array([[0, 0], [1, 0], [0, 1], [0.5, 0.5], [0, 0.5], [0.5, depth]])
        return Mesh.from_data(MeshData(points, "triangle", np.arange(6)[None]))

    assert bent(0.2).measure() == pytest.approx(1 / 2 - 2 / 3 * 0.2)
    with pytest.warns(NusseltWarning, match="at a corner"):
        bent(0.3)
    with pytest.raises(InputError, match="tangled"):
        bent(0.6)


def test_second_order_cells_must_share_all_the_nodes_of_a_face():
    points = np.array([[0, 0], [2, 0], [0, 2], [2, 2], [1, 1], [0, 1], [1, 0], [1, 2], [2, 1], [1, 1]])
    cells = np.array([[0, 1, 2, 4, 5, 6], [3, 1, 2, 4, 7, 8]])
    assert Mesh.from_data(MeshData(points, "triangle", cells)).measure() == pytest.approx(4)
    cells[1, 3] = 9
    with pytest.raises(InputError, match="not its other nodes"):
        Mesh.from_data(MeshData(points, "triangle", cells))


def test_cells_that_a_curved_surface_would_tangle_are_eased():
    def build():
        occ = gmsh.model.occ
        occ.cut([(2, occ.addDisk(0, 0, 0, 1.05, 1.05))], [(2, occ.addDisk(0, 0, 0, 1, 1))])
        occ.synchronize()
        for curve, nodes in zip(gmsh.model.getEntities(1), (13, 16), strict=True):
            gmsh.model.mesh.setTransfiniteCurve(curve[1], nodes)

    with pytest.warns(NusseltWarning, match="partly flattened") as notices:
        generate(build, dim=2)
    assert len(notices) == 1


def test_a_users_gmsh_session_is_left_intact(slab):
    build, dim = slab("triangle")
    alone = generate(build, dim=dim).num_cells
    gmsh.initialize(interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.model.add("mine")
        gmsh.model.occ.addPoint(1, 2, 3)
        gmsh.model.occ.synchronize()
        gmsh.option.setNumber("Mesh.MeshSizeMax", 0.125)
        assert generate(lambda: (build(), gmsh.option.setNumber("Mesh.Smoothing", 7)), dim=dim).num_cells == alone
        assert (gmsh.model.getCurrent(), gmsh.model.getEntities()) == ("mine", [(0, 1)])
        assert [gmsh.option.getNumber(f"Mesh.{name}") for name in ("MeshSizeMax", "Smoothing")] == [0.125, 1]
    finally:
        gmsh.finalize()


def test_gmsh_errors_reach_every_rank():
    with pytest.raises(InputError, match="Gmsh failed"):
        generate(lambda: gmsh.model.occ.addLine(1, 2), dim=1)


def test_the_memory_guard(monkeypatch):
    with pytest.raises(InputError, match=r"1e\+12 cells.*NUSSELT_MEMORY_GB"):
        generate(pytest.fail, dim=3, cells=1e12)
    monkeypatch.setenv("NUSSELT_MEMORY_GB", "lots")
    with pytest.raises(InputError, match="positive number"):
        check_cells(1, 1)


@pytest.mark.parametrize("shape", ["interval", "triangle", "quadrilateral", "tetrahedron", "hexahedron"])
@pytest.mark.parametrize("order", [1, 2])
def test_saving(folder, slab, check_slab, shape, order):
    build, dim = slab(shape)
    mesh = generate(build, dim=dim, order=order)
    mesh.save(folder / "slab.msh")
    check_slab(read_mesh(folder / "slab.msh"))
    elsewhere = meshio.read(folder / "slab.msh", "gmsh")
    assert sum(len(block) for block in elsewhere.cells if block.dim == dim) == mesh.num_cells
    mesh.with_region("à gauche", lambda x: x[0] < 1.01).save(folder / "more.msh")
    assert read_mesh(folder / "more.msh").measure("à gauche") == pytest.approx(mesh.measure("near"))


def test_summary(grid):
    summary = summarise(Mesh.from_data(grid(4, 4), "axisymmetric"))
    assert (summary.cell_type, summary.order, summary.cells, summary.nodes) == ("triangle", 1, 32, 25)
    assert summary.edge_lengths == pytest.approx((1 / 4, math.sqrt(2) / 4))
    assert [summary.worst_quality, summary.mean_quality] == pytest.approx([math.sqrt(3) / 2] * 2)  # 4√3 A / Σ l²
    assert summary.unnamed_faces == 12
    domain, left = summary.parts
    assert (domain.measure, domain.length_power) == (pytest.approx(math.pi), 3)
    assert (left.kind, left.count, left.bounds.tolist()) == ("boundary", 4, [[0, 0], [0, 1]])


def test_a_slender_mesh_is_cut_across(comm, grid):
    mesh = Mesh.from_data(grid(200, 4, upper=(50, 1)))
    assert comm.allreduce(mesh.dolfinx.geometry.index_map().num_ghosts) <= 8 * (comm.size - 1)


def test_neighbours_lie_close_in_the_order():
    centres = np.random.default_rng(0).random((8000, 3))
    steps = np.linalg.norm(np.diff(centres[curve_order(centres)], axis=0), axis=1)
    assert steps.mean() < 0.1  # twice their spacing; 0.66 in no order


def test_a_mesh_is_freed_without_the_garbage_collector(grid):
    gc.disable()
    try:
        mesh = Mesh.from_data(grid())
        mesh.measure("left")
        reference = weakref.ref(mesh.dolfinx)
        del mesh
        assert reference() is None
    finally:
        gc.enable()


@pytest.mark.parallel
@pytest.mark.parametrize("make", [lambda: interval(1, size=1), lambda: droplet(1.0, size=0.3)])
def test_a_mesh_out_of_use_lets_go_of_dolfinx_and_gets_the_same_back(make):
    def numbering(mesh):
        space = dolfinx.fem.functionspace(mesh.dolfinx, ("Lagrange", 3))
        return space.dofmap.list.tolist(), space.tabulate_dof_coordinates().tolist()

    mesh, held = make(), make()
    before, first, kept = numbering(mesh), weakref.ref(mesh.dolfinx), held.dolfinx
    for _ in range(40):
        interval(1, size=1)
    gc.collect()
    assert first() is None
    assert numbering(mesh) == before
    assert held.dolfinx is kept
