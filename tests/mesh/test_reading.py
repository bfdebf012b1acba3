"""The oddities of users' files, and the mistakes in them."""

import math

import gmsh
import meshio
import numpy as np
import pytest
from mpi4py import MPI

from nusselt import InputError, NusseltWarning, read_mesh
from nusselt.parallel import using

pytestmark = pytest.mark.parallel

# Gaps in the numbering, an unused node off the plane, either orientation, a cell in two groups, a nameless group.
SQUARE = """$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
3
1 1 "côté gauche"
2 1 "lower"
2 2 "whole"
$EndPhysicalNames
$Nodes
5
10 0 0 0
7 2 0 0
300 2 1 0
41 0 1 0
5 9 9 9
$EndNodes
$Elements
5
1 1 2 1 1 10 41
2 1 2 8 2 7 300
3 2 2 1 1 10 7 300
4 2 2 2 1 10 7 300
9 2 2 2 2 10 41 300
$EndElements
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_oddities(write, encoding, line_end):
    mesh = read_mesh(write("ma pièce 1.MSH", SQUARE.replace("\n", line_end).encode(encoding)), unit="mm")
    assert (mesh.dim, mesh.num_cells) == (2, 2)
    assert {name: mesh.measure(name) for name in mesh.regions + mesh.boundaries} == pytest.approx(
        {"lower": 1e-6, "whole": 2e-6, "côté gauche": 1e-3, "8": 1e-3}
    )


def test_an_entity_in_two_groups_in_msh_4(gmsh_file, slab):
    def build():
        slab("triangle")[0]()
        gmsh.model.addPhysicalGroup(2, [1, 2], name="both")

    mesh = read_mesh(gmsh_file("slab.msh", build, 2))
    assert [mesh.measure(name) for name in ("near", "both", None)] == pytest.approx([2, 6, 6])


@pytest.mark.parametrize(
    ("removed", "regions", "boundaries"),
    [([], ("domain",), 0), ([(3, 1), (3, 2)], ("domain",), 3), ([(3, 1)], ("far", "unnamed"), 3)],
)
def test_missing_groups(gmsh_file, slab, removed, regions, boundaries):
    def build():
        slab("tetrahedron")[0]()
        gmsh.model.removePhysicalGroups(removed)

    mesh = read_mesh(gmsh_file("slab.msh", build, SaveAll=1, Binary=1))
    assert (mesh.regions, len(mesh.boundaries)) == (regions, boundaries)
    assert sum(map(mesh.measure, regions)) == pytest.approx(6)


def test_a_body_that_gmsh_did_not_save(gmsh_file, slab):
    def build():
        slab("tetrahedron")[0]()
        gmsh.model.removePhysicalGroups([(3, 1), (3, 2)])

    with pytest.warns(NusseltWarning, match="only 2-D"), pytest.raises(InputError, match="SaveAll"):
        read_mesh(gmsh_file("skin.msh", build))


def test_groups_that_msh_2_lost(gmsh_file, slab):
    with pytest.warns(NusseltWarning, match="near, far.*have no elements"):
        read_mesh(gmsh_file("slab.msh", *slab("triangle"), SaveAll=1, MshFileVersion=2.2))


def test_named_faces_that_are_not_in_the_mesh(write):
    with pytest.warns(NusseltWarning, match="1 of the 1 faces of '8'"):
        assert read_mesh(write("a.msh", SQUARE.replace("8 2 7 300", "8 2 7 41"))).boundaries == ("côté gauche",)


def triangles(points, cells):
    return meshio.Mesh(np.array(points, float), {"triangle": cells}).write


def test_flat_meshes_in_other_planes(write):
    square, cells = np.array([[0, 0, 0], [2, 0, 0], [2, 1, 0], [0, 1, 0]]), [[0, 1, 2], [0, 2, 3]]
    assert read_mesh(write("high.xdmf", triangles(square + np.array([0, 0, 7]), cells))).bounds.tolist() == [
        [0, 0],
        [2, 1],
    ]
    with pytest.warns(NusseltWarning, match="along x and z"):
        assert read_mesh(write("upright.xdmf", triangles(square[:, [0, 2, 1]], cells))).bounds.tolist() == [
            [0, 0],
            [2, 1],
        ]
    tilted = square @ np.array([[1, 0, 0], [0, 0.6, 0.8], [0, 0, 0]])
    with pytest.warns(NusseltWarning, match="slant"):
        assert read_mesh(write("tilted.xdmf", triangles(tilted, cells))).bounds[1] == pytest.approx([2, 1])


def test_a_concave_quadrilateral_is_split_inside(write):
    points = np.array([[0, 0, 0], [2, 0, 0], [0.5, 0.5, 0], [0, 2, 0], [-1, 0, 0]])
    for turn in range(4):
        mesh = meshio.Mesh(points, {"quad": [np.roll([0, 1, 2, 3], turn)], "triangle": [[0, 3, 4]]})
        with pytest.warns(NusseltWarning, match="split"):
            assert read_mesh(write(f"dart{turn}.vtu", mesh.write)).measure() == pytest.approx(2)


@pytest.mark.filterwarnings("ignore:.*were split")
@pytest.mark.parametrize("incomplete", [0, 1])
@pytest.mark.parametrize("recombined", [False, True])
def test_curved_cells_stay_curved(gmsh_file, incomplete, recombined):
    def build():
        disc = gmsh.model.occ.addDisk(0, 0, 0, 1, 1)
        gmsh.model.occ.extrude([(2, disc)], 0, 0, 1, numElements=[1], recombine=True)
        gmsh.model.occ.synchronize()
        if recombined:
            gmsh.model.mesh.setRecombine(2, disc)

    path = gmsh_file("rod.msh", build, MeshSizeMax=0.3, ElementOrder=2, SecondOrderIncomplete=incomplete)
    assert read_mesh(path).measure() == pytest.approx(math.pi, rel=5e-5)  # straight cells miss by 1e-2


def test_axisymmetric(gmsh_file, slab, write):
    assert read_mesh(gmsh_file("a.msh", *slab("triangle")), axisymmetric=True).measure() == pytest.approx(18 * math.pi)
    with pytest.raises(InputError, match="crosses the axis"):
        read_mesh(write("b.msh", SQUARE.replace("41 0 1", "41 -0.01 1")), axisymmetric=True)
    assert read_mesh(write("c.msh", SQUARE.replace("41 0 1", "41 -1e-13 1")), axisymmetric=True).bounds[0, 0] == 0
    with pytest.raises(InputError, match="This one is 3-D"):
        read_mesh(gmsh_file("d.msh", *slab("tetrahedron")), axisymmetric=True)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("missing.msh", {}, "no file"),
        ("square.doc", {}, r"\.msh, .*\.step"),
        ("square.msh", {"size": 0.1}, "a mesh already"),
        ("square.msh", {"unit": "kg"}, "unit"),
        ("square.msh", {"unit": ""}, "unit"),
        ("square.msh", {"axisymmetric": "no"}, "True or False"),
        ("square.msh", {"facets": "missing.xdmf"}, "no file"),
    ],
)
def test_wrong_arguments(write, folder, name, options, message):
    write("square.msh", SQUARE), write("square.doc", "Minutes")
    with pytest.raises(InputError, match=message):
        read_mesh(folder / name, **options)


def test_what_cannot_be_read_is_named(gmsh_file, slab):
    with pytest.raises(InputError, match="second order"):
        read_mesh(gmsh_file("slab.msh", *slab("triangle"), ElementOrder=3))


@pytest.mark.parametrize("binary", [0, 1])
def test_cells_are_the_same_on_any_number_of_ranks(comm, gmsh_file, slab, binary):
    path = gmsh_file("slab.msh", *slab("tetrahedron"), Binary=binary, ElementOrder=2)
    with using(MPI.COMM_SELF):
        alone = read_mesh(path).dolfinx
    spread = read_mesh(path).dolfinx
    in_file = meshio.read(path, "gmsh")
    expected = in_file.points[in_file.cells_dict["tetra10"][:, :4]]
    for mesh in (alone, spread):
        vertices = mesh.geometry.x[mesh.geometry.dofmaps[0][:, :4]]
        assert np.array_equal(vertices, expected[mesh.topology.original_cell_index])
    tied = np.unique(expected.mean(axis=1)[:, 0].round(9), return_counts=True)[1].max()  # these stay on one rank
    assert abs(len(spread.geometry.dofmaps[0]) - len(expected) / comm.size) <= tied < 0.1 * len(expected)
