"""Each format, as Gmsh, meshio and DOLFINx write it."""

import contextlib
import warnings

import dolfinx
import gmsh
import h5py
import meshio
import numpy as np
import pytest

from nusselt import InputError, NusseltWarning, read_mesh
from nusselt.mesh.formats import msh, xdmf
from nusselt.mesh.gmsh_model import session
from nusselt.mesh.raw import Part

PURE = ["interval", "triangle", "quadrilateral", "tetrahedron", "hexahedron"]
SPLIT = ["triangle+quadrilateral", "prism", "hexahedron+prism", "pyramid"]
ORDERS = {
    "linear": {},
    "quadratic": {"ElementOrder": 2},
    "serendipity": {"ElementOrder": 2, "SecondOrderIncomplete": 1},
}
NUMBERS = ("1", "2", "3", "4", "5")


def notice_of_splitting(shape):
    return pytest.warns(NusseltWarning, match="were split") if shape in SPLIT else contextlib.nullcontext()


@pytest.fixture
def converted(gmsh_file, write, slab):
    """The slab, written by meshio with its physical tags as the only cell array."""

    def converted(name, shape, order="linear", array="gmsh:physical", **options):
        source = gmsh_file("source.msh", *slab(shape), **ORDERS[order])

        def convert(path):
            mesh = meshio.read(source, "gmsh")
            tags = mesh.get_cell_data
            cells = mesh.cells_dict
            data = {array: [tags("gmsh:physical", kind) for kind in cells]}
            meshio.write(path, meshio.Mesh(mesh.points, cells, cell_data=data), **options)

        return write(name, convert)

    return converted


@pytest.mark.parallel
@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("shape", PURE + SPLIT)
def test_every_shape_and_order(gmsh_file, slab, check_slab, shape, order):
    path = gmsh_file("slab.msh", *slab(shape), Binary=1, **ORDERS[order])
    with notice_of_splitting(shape):
        check_slab(read_mesh(path))


@pytest.mark.parallel
@pytest.mark.parametrize("shape", ["interval", "tetrahedron", "triangle+quadrilateral"])
@pytest.mark.parametrize(("version", "binary"), [(2.2, 0), (2.2, 1), (4.1, 0)])
def test_msh_versions(gmsh_file, slab, check_slab, shape, version, binary):
    path = gmsh_file("slab.msh", *slab(shape), MshFileVersion=version, Binary=binary, ElementOrder=2)
    with notice_of_splitting(shape):
        check_slab(read_mesh(path))


@pytest.mark.parallel
@pytest.mark.parametrize("binary", [0, 1])
def test_partitioned_msh_with_parametric_nodes(gmsh_file, slab, check_slab, binary):
    def build():
        slab("tetrahedron")[0]()
        gmsh.model.mesh.generate(3)
        gmsh.model.mesh.partition(3)

    check_slab(read_mesh(gmsh_file("slab.msh", build, 0, Binary=binary, SaveParametric=1)))


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("shape", ["quadrilateral", "tetrahedron", "hexahedron", "prism"])
def test_med_from_gmsh(gmsh_file, slab, check_slab, shape, order):
    if "Med" not in gmsh_build_options():
        pytest.skip("This Gmsh does not write MED.")
    path = gmsh_file("slab.med", *slab(shape), **ORDERS[order])
    with notice_of_splitting(shape):
        check_slab(read_mesh(path))


def gmsh_build_options():
    with session():
        return gmsh.option.getString("General.BuildOptions").split()


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("shape", ["triangle", "quadrilateral", "tetrahedron", "hexahedron"])
def test_abaqus_from_gmsh(gmsh_file, slab, shape, order):
    mesh = read_mesh(gmsh_file("slab.inp", *slab(shape), SaveGroupsOfNodes=1, **ORDERS[order]))
    assert [mesh.measure(name) for name in ("near", "far", "left", "joint")] == pytest.approx([2, 4, 2, 2])


@pytest.mark.parametrize(
    ("shape", "order"),
    [("triangle", "quadratic"), ("tetrahedron", "quadratic"), ("hexahedron", "linear")],
)
def test_medit_from_gmsh(gmsh_file, slab, check_slab, shape, order):
    path = gmsh_file("slab.mesh", *slab(shape), SaveElementTagType=2, **ORDERS[order])
    check_slab(read_mesh(path), NUMBERS)


@pytest.mark.parametrize("name", ["slab.vtu", "slab.xdmf"])
@pytest.mark.parametrize(
    ("shape", "order"),
    [
        ("triangle", "linear"),
        ("quadrilateral", "serendipity"),
        ("tetrahedron", "quadratic"),
        ("hexahedron", "quadratic"),
        ("hexahedron", "serendipity"),
        ("hexahedron+prism", "linear"),
        ("pyramid", "linear"),
    ],
)
def test_vtu_and_mixed_xdmf_from_meshio(converted, check_slab, name, shape, order):
    path = converted(name, shape, order)
    with notice_of_splitting(shape):
        check_slab(read_mesh(path), NUMBERS)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("slab.meshb", {}),
        ("slab.mesh", {}),
        ("slab.med", {"array": "cell_tags"}),
        ("slab.vtu", {"binary": False}),
        ("slab.xdmf", {"data_format": "XML"}),
        ("slab.xdmf", {"data_format": "Binary"}),
    ],
)
def test_other_encodings_from_meshio(converted, check_slab, name, options):
    check_slab(read_mesh(converted(name, "tetrahedron", **options)), NUMBERS)


@pytest.mark.parametrize(("name", "options"), [("slab.vtu", {"binary": False}), ("slab.xdmf", {"data_format": "XML"})])
def test_xml_in_utf16(converted, write, check_slab, name, options):
    text = converted(name, "triangle", **options).read_text()
    check_slab(read_mesh(write(f"wide {name}", text.encode("utf-16"))), NUMBERS)


@pytest.fixture
def xdmf_pair(gmsh_file, write, slab):
    """Cells and faces in two files, as the FEniCS tutorials convert them."""

    def xdmf_pair(change_faces=lambda points, faces: (points, faces)):
        source = gmsh_file("source.msh", *slab("tetrahedron"))

        def part(kind, change):
            def convert(path):
                mesh = meshio.read(source, "gmsh")
                points, cells = change(mesh.points, mesh.cells_dict[kind])
                tags = {"name_to_read": [mesh.get_cell_data("gmsh:physical", kind)]}
                meshio.write(path, meshio.Mesh(points, {kind: cells}, cell_data=tags))

            return convert

        return write("cells.xdmf", part("tetra", lambda *both: both)), write(
            "faces.xdmf", part("triangle", change_faces)
        )

    return xdmf_pair


@pytest.mark.parallel
def test_xdmf_pair(xdmf_pair, check_slab):
    cells, faces = xdmf_pair()
    check_slab(read_mesh(cells, facets=faces, unit="mm"), NUMBERS, scale=1e-3)


@pytest.mark.parallel
def test_facets_with_their_own_numbering(xdmf_pair, check_slab):
    cells, faces = xdmf_pair(lambda points, faces: (points[::-1], len(points) - 1 - faces))
    check_slab(read_mesh(cells, facets=faces), NUMBERS)


@pytest.mark.parallel
def test_wrong_facets_are_refused(xdmf_pair):
    cells, faces = xdmf_pair(lambda points, faces: (points + 0.05, faces))
    with pytest.raises(InputError, match=r"faces\.xdmf.*another mesh"):
        read_mesh(cells, facets=faces)
    with pytest.raises(InputError, match="no tagged faces"):
        read_mesh(cells, facets=cells)


@pytest.mark.parallel
@pytest.mark.parametrize("apart", [False, True])
@pytest.mark.parametrize("shape", ["triangle", "tetrahedron", "hexahedron"])
def test_xdmf_from_dolfinx(comm, folder, gmsh_file, slab, check_slab, shape, apart):
    source = read_mesh(gmsh_file("source.msh", *slab(shape), ElementOrder=2))
    mesh, dim = source.dolfinx, source.dim
    mesh.topology.create_connectivity(dim - 1, dim)

    def tags(name, entity_dim, places):
        found = [dolfinx.mesh.locate_entities(mesh, entity_dim, place) for place in places.values()]
        entities, values = np.concatenate(found), np.repeat(list(places), [len(each) for each in found])
        order = np.argsort(entities)
        result = dolfinx.mesh.meshtags(mesh, entity_dim, entities[order], values[order].astype(np.int32))
        result.name = name
        return result

    planes = {tag: lambda x, at=at: np.isclose(x[0], at) for tag, at in ((3, 0), (4, 3), (5, 1))}
    for name in ("mesh.xdmf", "faces.xdmf"):
        with dolfinx.io.XDMFFile(comm, folder / name, "w") as file:
            if name == "mesh.xdmf":
                file.write_mesh(mesh)
                file.write_meshtags(
                    tags("ct", dim, {1: lambda x: x[0] < 1.01, 2: lambda x: x[0] > 0.99}), mesh.geometry
                )
            if apart == (name == "faces.xdmf"):
                file.write_mesh(mesh) if apart else None
                file.write_meshtags(tags("ft", dim - 1, planes), mesh.geometry)
    comm.barrier()
    check_slab(read_mesh(folder / "mesh.xdmf", facets=folder / "faces.xdmf" if apart else None), NUMBERS)


@pytest.mark.parallel
def test_parts_of_a_file_add_up_to_the_whole(gmsh_file, slab, xdmf_pair):
    files = [(msh, gmsh_file(f"{binary}.msh", *slab("tetrahedron"), Binary=binary)) for binary in (0, 1)]
    for reader, path in (*files, (xdmf, xdmf_pair()[0])):
        whole, parts = reader.read(path), [reader.read_part(path, Part(number, 3)) for number in range(3)]
        cells = [np.concatenate([block.nodes for block in raw.cell_blocks]) for raw in (whole, *parts)]
        assert max(map(len, cells[1:])) <= len(cells[0]) // 3 + 1
        assert np.array_equal(np.concatenate(cells[1:]), cells[0])
        assert np.array_equal(np.concatenate([part.points for part in parts]), whole.points)


@pytest.mark.parallel
def test_no_rank_reads_all_of_an_xdmf_pair(comm, xdmf_pair, monkeypatch):
    cells, faces = xdmf_pair()
    shares, read = [], h5py.Dataset.__getitem__

    def counted(dataset, rows):
        values = read(dataset, rows)
        shares.append((len(values), len(dataset)))
        return values

    monkeypatch.setattr(h5py.Dataset, "__getitem__", counted)
    read_mesh(cells, facets=faces)
    assert len(shares) == 6  # the points, elements and tags of each file
    assert all(rows <= total // comm.size + 1 for rows, total in shares)


@pytest.mark.parametrize(
    "change",
    [
        lambda section: section.replace("\n", "\n\n"),
        lambda section: section.replace("\n", " ") + "\n",
        lambda section: section.replace(" ", "\n", 40),
        lambda section: section.replace("\n", " \r\n"),
    ],
    ids=["blank lines", "one line", "broken lines", "Windows"],
)
@pytest.mark.parametrize("name", ["Entities", "Nodes", "Elements"])
def test_msh_text_in_any_layout(gmsh_file, write, slab, check_slab, name, change):
    text = gmsh_file("slab.msh", *slab("triangle")).read_text()
    section = text.partition(f"${name}\n")[2].partition(f"$End{name}")[0]
    check_slab(read_mesh(write("changed.msh", text.replace(section, change(section)))))


@pytest.mark.parametrize("shape", ["triangle", "quadrilateral", "tetrahedron"])
def test_second_order_abaqus_from_meshio(gmsh_file, write, slab, check_slab, shape):
    source = gmsh_file("source.msh", *slab(shape), ElementOrder=2)

    def convert(path):
        mesh = meshio.read(source, "gmsh")
        del mesh.cell_sets["gmsh:bounding_entities"]
        mesh.write(path)

    check_slab(read_mesh(write("slab.inp", convert)))


@pytest.mark.parallel
def test_several_arrays_of_tags_are_not_chosen_from_silently(write):
    data = {"colour": [[7]], "material": [[2]], "pressure": [[0.5]]}
    mesh = meshio.Mesh([[0, 0, 0], [1, 0, 0], [0, 1.0, 0]], {"triangle": [[0, 1, 2]]}, cell_data=data)
    with pytest.warns(NusseltWarning, match="'material' and not from 'colour'"):
        assert read_mesh(write("one.vtu", mesh.write)).regions == ("2",)


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("slab.msh", {}),
        ("slab.msh", {"Binary": 1}),
        ("slab.msh", {"MshFileVersion": 2.2}),
        ("slab.msh", {"MshFileVersion": 2.2, "Binary": 1}),
        ("slab.mesh", {}),
        ("slab.meshb", None),
        ("slab.vtu", None),
        ("slab.med", None),
        ("slab.xdmf", None),
    ],
)
def test_a_file_that_is_cut_short_is_refused(gmsh_file, converted, write, slab, name, options):
    whole = converted(name, "tetrahedron") if options is None else gmsh_file(name, *slab("tetrahedron"), **options)
    content = whole.read_bytes()
    for length in np.linspace(0, len(content) - 13, 14).astype(int):
        with pytest.raises(InputError, match="Cannot read cut"):
            read_mesh(write(f"cut{length}{whole.suffix}", content[:length]))


@pytest.mark.parallel
def test_xdmf_whose_data_are_cut_short_or_missing(comm, xdmf_pair, write):
    cells, _ = xdmf_pair()
    content = comm.bcast(cells.with_suffix(".h5").read_bytes())
    comm.barrier()
    write("cells.h5", content[: len(content) // 2])
    with pytest.raises(InputError, match="cut short"):
        read_mesh(cells)
    write("cells.h5", lambda path: path.unlink())
    with pytest.raises(InputError, match=r"cells\.h5, which is not beside it"):
        read_mesh(cells)


def test_an_abaqus_deck_that_is_cut_short_never_passes_silently(gmsh_file, write, slab):
    content = gmsh_file("slab.inp", *slab("tetrahedron"), ElementOrder=2).read_bytes()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for length in np.linspace(0, content.index(b"*ELSET") - 200, 25).astype(int):
            for end in (length, content.index(b"\n", length) + 1):
                with pytest.raises((InputError, NusseltWarning), match=r"cut short|empty"):
                    read_mesh(write(f"cut{end}.inp", content[:end]))


@pytest.mark.parallel
@pytest.mark.parametrize("name", ["a.msh", "a.xdmf", "a.med", "a.inp", "a.mesh", "a.meshb", "a.vtu", "a.geo", "a.step"])
def test_a_file_of_another_kind_is_refused(write, name):
    with pytest.raises(InputError, match=name):
        read_mesh(write(name, "Minutes of the meeting\n1 2 3\n"))
