import numpy as np
import pytest

from nusselt import InputError, NusseltWarning, read_mesh

PLATE = """*Heading
** two squares, with gaps in the numbering
*Node, nset=everything
10, 0., 0.
20, 1., 0.
30, 2.D0, 0.
40, 0., 1.
50, 1., 1.
60, 2., 1.
99, 5., 5., 5.
*Element, type=DC2D4, elset=Steel
7, 10, 20, 50, 40
*ELEMENT,TYPE=CPE4T
9, 20, 30,
60, 50
*Elset, elset="Wärme senke"
9,
*Elset, elset=both
steel, "Wärme senke"
*Nset, nset=bottom, generate
10, 30, 10
*Nset, nset=joint
20, 50
*Surface, name=right, type=ELEMENT
9, S2
*Material, name=unused
*Conductivity
50.,
"""

BRICKS = """*Part, name=Brick
*Node
1, 0, 0, 0
2, 2, 0, 0
3, 2, 1, 0
4, 0, 1, 0
5, 0, 0, 3
6, 2, 0, 3
7, 2, 1, 3
8, 0, 1, 3
*Element, type=DC3D8
1, 1, 2, 3, 4, 5, 6, 7, 8
*Elset, elset=clay
1
*End Part
*Assembly, name=Assembly
*Instance, name=A, part=Brick
*End Instance
*Instance, name=B, part=Brick
10, 0, 0
10, 0, 0, 10, 0, 1, 90
*End Instance
*Elset, elset=_top_S2, internal, instance=B
1,
*Surface, type=ELEMENT, name=top
_top_S2, S2
*Surface, type=ELEMENT, name=front
A.clay, S3
*Nset, nset=end, instance=A
2, 3, 6, 7
*End Assembly
"""


@pytest.mark.parallel
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_sets_and_surfaces_become_names(write, encoding):
    mesh = read_mesh(write("plate.inp", PLATE.replace("\n", "\r\n").encode(encoding)))
    assert {name: mesh.measure(name) for name in mesh.regions} == pytest.approx(
        {"Steel": 1, "Wärme senke": 1, "both": 2, "everything": 2}
    )
    assert {name: mesh.measure(name) for name in mesh.boundaries} == pytest.approx(
        {"bottom": 2, "joint": 1, "right": 1}
    )
    assert mesh.inner("joint").all()
    assert not mesh.inner("right").any()
    assert mesh.bounds.tolist() == [[0, 0], [2, 1]]


def test_instances_are_shifted_and_turned(write):
    mesh = read_mesh(write("bricks.inp", BRICKS))
    assert mesh.bounds == pytest.approx(np.array([[0, 0, 0], [10, 2, 3]]))
    assert {name: mesh.measure(name) for name in mesh.regions + mesh.boundaries} == pytest.approx(
        {"clay": 12, "top": 2, "front": 6, "end": 3}
    )


def test_included_files(write):
    nodes, rest = PLATE.split("*Element", 1)
    write("nodes.txt", nodes.split("everything\n")[1])
    write("rest.inp", "*Element" + rest)
    mesh = read_mesh(write("main.inp", "*NODE, INPUT=nodes.txt, NSET=all\n*Include, input=rest.inp\n"))
    assert mesh.measure("all") == pytest.approx(2)
    with pytest.raises(InputError, match=r"includes loop\.inp"):
        read_mesh(write("loop.inp", "*Include, input=loop.inp\n"))


@pytest.mark.parallel
def test_a_node_set_that_covers_no_face_is_reported(write):
    with pytest.warns(NusseltWarning, match="corner cover no whole face"):
        assert "corner" not in read_mesh(write("plate.inp", PLATE + "*Nset, nset=corner\n10\n")).boundaries


@pytest.mark.parametrize("lost", [[10], [5, 6]], ids=["a cavity", "gaps that meet"])
def test_elements_that_are_missing_at_the_end(write, grid, lost):
    data = grid(4, 4)
    nodes = "".join(f"{number}, {x}, {y}\n" for number, (x, y) in enumerate(data.points, 1))

    def deck(cells):
        lines = "".join(f"{number}, {a}, {b}, {c}\n" for number, (a, b, c) in enumerate(cells + 1, 1))
        return f"*NODE\n{nodes}*ELEMENT, TYPE=CPS3\n{lines}"

    assert read_mesh(write("whole.inp", deck(data.cells))).num_cells == 32
    holed = deck(np.delete(data.cells, lost, axis=0))
    with pytest.warns(NusseltWarning, match="gaps among them"):
        read_mesh(write("cut.inp", holed))
    assert read_mesh(write("meant.inp", holed + "*END\n")).num_cells == 32 - len(lost)


def test_a_prism_stored_as_a_brick(write):
    deck = BRICKS.split("*Elset")[0].replace("*Part, name=Brick\n", "").replace("3, 4, 5, 6, 7, 8", "3, 3, 5, 6, 7, 7")
    with pytest.warns(NusseltWarning, match="split into 3 tetrahedra"):
        assert read_mesh(write("wedge.inp", deck)).measure() == pytest.approx(3)


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("DC2D4", "XYZ4", "type XYZ4"),
        ("7, 10, 20", "7, 11, 20", "nodes that it does not define"),
        ("9,\n*Elset", "8,\n*Elset", "elements that it does not define"),
        ("*Nset, nset=joint", "*Ngen", "NGEN"),
        ("20, 1., 0.", "20, 1.o, 0.", "'1.o'"),
        ("20, 1., 0.", "10, 1., 0.", "same number"),
    ],
)
def test_faults_are_named(write, old, new, message):
    with pytest.raises(InputError, match=message):
        read_mesh(write("plate.inp", PLATE.replace(old, new)))


def test_axisymmetric_elements(write):
    path = write("ring.inp", PLATE.replace("DC2D4", "DCAX4").replace("CPE4T", "CAX4T"))
    with pytest.warns(NusseltWarning, match="body of revolution"):
        assert read_mesh(path).measure() == pytest.approx(4 * np.pi)
    assert read_mesh(path, axisymmetric=True).measure() == pytest.approx(4 * np.pi)
    with pytest.warns(NusseltWarning, match="read as plane"):
        assert read_mesh(path, axisymmetric=False).measure() == pytest.approx(2)


def test_surfaces_without_labels_and_combined(write):
    more = """*Element, type=D, elset=pipe
11, 0, 99, 10
*Surface, name=free
both,
*Surface, name=steel_free
7
*Surface, name=sum, combine=UNION
steel_free, right
*Surface, name=rest, combine=DIFFERENCE
free, steel_free
*Surface, name=common, combine=INTERSECTION
rest, sum
*Nset, nset=Steel
10, 40
"""
    mesh = read_mesh(write("plate.inp", PLATE + more))
    names = ("free", "steel_free", "sum", "rest", "common", "Steel")
    assert [mesh.measure(boundary=name) for name in names] == pytest.approx([6, 3, 4, 3, 1, 1])
    assert mesh.measure(region="Steel") == pytest.approx(1)


def test_what_cae_picked_is_a_boundary_too_unless_it_has_a_section(write):
    deck = f"*Part, name=P\n{PLATE}*Nset, nset=Steel\n10, 20, 40, 50\n{{}}*End Part\n"
    assert read_mesh(write("picked.inp", deck.format(""))).measure(boundary="Steel") == pytest.approx(3)
    assert "Steel" not in read_mesh(write("body.inp", deck.format("*Solid Section, elset=Steel\n"))).boundaries


def test_instances_in_the_same_place(write):
    with pytest.warns(NusseltWarning, match="overlap"):
        read_mesh(write("twice.inp", BRICKS.replace("10, 0, 0\n10, 0, 0, 10, 0, 1, 90\n", "")))
