"""The meshes of other programs. Gmsh, meshio or VTK writes each where it can; the rest follow the format's manual."""

import gzip
from types import SimpleNamespace

import basix
import gmsh
import h5py
import meshio
import numpy as np
import pytest
from scipy.io import netcdf_file

from nusselt import InputError, NusseltWarning, read_mesh
from nusselt.mesh.formats import msh
from nusselt.mesh.formats.elements import block_of
from nusselt.mesh.raw import VTK_ORDER, file_columns, node_counts, node_layout

pytestmark = pytest.mark.filterwarnings("ignore:.*were split")

NAMES = ("near", "far", "left", "right", "joint")
NUMBERS = tuple("12345")


def lines(rows, form="{}"):
    return "".join(" ".join(map(form.format, row)) + "\n" for row in rows)


def in_turn(block):
    return block.nodes[:, np.argsort(file_columns(block.shape, block.nodes.shape[1], VTK_ORDER))]


@pytest.fixture
def source(gmsh_file, slab):
    """The slab's points, and its cells and faces as (tag, nodes from 1 in VTK's order)."""

    def source(shape, **options):
        path = gmsh_file("source.msh", *slab(shape), **options)
        raw = msh.read(path)
        rows = [
            (NAMES.index(name) + 1, (nodes + 1).tolist())
            for block in raw.blocks
            for name in block.groups
            for nodes in in_turn(block)
        ]
        cells, faces = [row for row in rows if row[0] < 3], [row for row in rows if row[0] > 2]
        return SimpleNamespace(raw=raw, dim=raw.dim, points=raw.points, cells=cells, faces=faces)

    return source


def fluent(m, binary=False):
    owners = {}
    for shape, nodes in ((block.shape, nodes) for block in m.raw.cell_blocks for nodes in block.nodes + 1):
        number = [sorted(cell) for _, cell in m.cells].index(sorted(nodes)) + 1
        for face in basix.topology(basix.CellType[shape])[-2]:
            vertices = nodes[face if len(face) < 4 else np.take(face, [0, 1, 3, 2])]
            owners.setdefault(frozenset(vertices), [len(vertices), *vertices]).append(number)
    tags = {frozenset(nodes): tag for tag, nodes in m.faces}

    def section(kind, header, rows, dtype, form):
        heading = f"({'30' * binary}{kind} ({lines([header], '{:x}').strip()})(".encode()
        if binary:
            return heading + np.concatenate(rows).astype(dtype).tobytes() + b")\nEnd of Binary Section 30%d)\n" % kind
        return heading + f"\n{lines(rows, form)}))\n".encode()

    content = f'(0 "a (small) slab")\n(2 {m.dim})\n(12 (0 1 {len(m.cells):x} 0))\n'.encode()
    content += section(10, [9, 1, len(m.points), 1, m.dim], m.points[:, : m.dim], "<f8", "{}")
    first = 1
    for zone in (3, 4, 5, 16):
        rows = [[*row, 0][: row[0] + 3] for key, row in owners.items() if tags.get(key, 16) == zone]
        content += section(13, [zone, first, first + len(rows) - 1, 2 if zone > 4 else 3, 0], rows, "<i4", "{:x}")
        first += len(rows)
    text = "".join(f"(12 ({tag} {n:x} {n:x} 1))\n" for n, (tag, _) in enumerate(m.cells, 1))
    text += "".join(f"(45 ({tag} wall {name})())\n" for tag, name in enumerate(NAMES, 1))
    return {"slab.msh": content + text.encode()}


def netgen(m, newer=False):
    def section(name, rows):
        return f"# a comment\n{name}\n{len(rows)}\n{lines(rows)}\n"

    text = f"mesh3d\ndimension\n{m.dim}\ngeomtype\n0\n"
    text += section("surfaceelements", [[9, t, 1, 0, len(n), *n] for t, n in (m.faces if m.dim == 3 else m.cells)])
    text += section("volumeelements", [[t, len(n), *n] for t, n in m.cells if m.dim == 3])
    edges = [[*n, -1, -1, 0, 0.5, t - 1] if newer else [t, 0, *n, -1, -1, 1, 0, 1, 0.5, 1, 1] for t, n in m.faces]
    text += section(f"edgesegmentsgi{2 + newer}", edges if m.dim == 2 else [])
    text += section("points", m.points) + section("materials", list(enumerate(NAMES[:2], 1)))
    return {"slab.vol": text + section("bcnames", list(enumerate(NAMES, 1))) + "endmesh\n"}


def comsol(m, version=4):
    codes = {"interval": "edg", "triangle": "tri", "quadrilateral": "quad", "tetrahedron": "tet", "hexahedron": "hex"}
    text = "# Created by COMSOL\n0 1\n2 # number of tags\n5 mesh1\n4 sel1\n2\n3 obj\n3 obj\n0 0 1\n4 Mesh # class\n"
    counts = f"1\n3 0 0 2\n0\n1\n0 -1\n0\n{len(m.points)}" if version == 8 else f"{len(m.points)}\n0"
    text += f"{version}\n{m.dim}\n{counts}\n{lines(m.points[:, : m.dim])}{len(m.raw.blocks)}\n"
    for block in m.raw.blocks:  # Basix counts vertices as COMSOL does
        (count, width), (name,) = block.nodes.shape, block.groups
        entity = NAMES.index(name) + (block.dim == m.dim)
        text += f"3 {codes[block.shape]} # type name\n{width}\n{count}\n{lines(block.nodes)}"
        entities = f"{count}\n" + f"{entity}\n" * count
        text += f"2\n{count}\n{'0 0.5 ' * count}\n{entities}{count}\n{'1 0 ' * count}\n" if version == 2 else entities
    return {"slab.mphtxt": text + f"0 0 1\n9 Selection # class\n0\n6 Cu #12 # Label\n5 mesh1\n{m.dim - 1}\n1\n2\n"}


def elmer(m, comment="! names for boundaries\n"):
    def code(dim, nodes):
        return 100 * {(1, 2): 2, (2, 3): 3, (2, 4): 4, (2, 6): 3, (3, 10): 5, (3, 4): 5}[dim, len(nodes)] + len(nodes)

    names = [f"$ {name} = {tag}\n" for tag, name in enumerate(NAMES, 1)]
    return {
        "mesh.header": f"{len(m.points)} {len(m.cells)} {len(m.faces)}\n",
        "mesh.nodes": lines([n, -1, *x] for n, x in enumerate(m.points, 1)),
        "mesh.elements": lines([n, tag, code(m.dim, c), *c] for n, (tag, c) in enumerate(m.cells, 1)),
        "mesh.boundary": lines([n, tag, 1, 0, code(m.dim - 1, c), *c] for n, (tag, c) in enumerate(m.faces, 1)),
        "mesh.names": "".join(["! names for bodies\n", *names[:2], comment, *names[2:]]),
    }


def tetgen(m):
    def table(heading, rows):
        return f"# from zero\n{len(rows)} {heading}\n{lines([n, *row] for n, row in enumerate(rows))}"

    return {
        "a.1.ele": table(f"{len(m.cells[0][1])} 1", [[*np.subtract(c, 1), tag] for tag, c in m.cells]),
        "a.1.node": table(f"{m.dim} 0 0", m.points[:, : m.dim]),
        "a.1.face" if m.dim == 3 else "a.1.edge": table(1, [[*np.subtract(c, 1), tag] for tag, c in m.faces]),
    }


def dolfin(m, numbering=None):
    shape, tags = m.raw.cell_blocks[0].shape, {tuple(sorted(nodes)): tag for tag, nodes in m.faces}
    vertices = "".join(f'<vertex index="{n}" x="{x}" y="{y}" z="{z}"/>\n' for n, (x, y, z) in enumerate(m.points))
    cells = "".join(
        f'<{shape} index="{n}" ' + " ".join(f'v{k}="{v - 1}"' for k, v in enumerate(nodes)) + "/>\n"
        for n, (_, nodes) in enumerate(m.cells)
    )
    facets = [tuple(v for v in sorted(nodes) if v != opposite) for _, nodes in m.cells for opposite in sorted(nodes)]

    def function(dim, values):
        entities = "".join(f'<entity index="{n}" value="{value}"/>' for n, value in enumerate(values))
        return f'<dolfin><mesh_function type="uint" dim="{dim}">{entities}</mesh_function></dolfin>'

    values = "".join(
        f'<value cell_index="{n // (m.dim + 1)}" local_entity="{n % (m.dim + 1)}" value="{tags.get(f, 2**64 - 1)}"/>'
        for n, f in enumerate(facets)
    )
    return {
        "slab.xml": f'<dolfin><mesh celltype="{shape}"><vertices size="{len(m.points)}">{vertices}</vertices>'
        f'<cells size="{len(m.cells)}">{cells}</cells></mesh></dolfin>',
        "slab_physical_region.xml": function(m.dim, [tag for tag, _ in m.cells]),
        "slab_facet_region.xml": function(m.dim - 1, [tags.get(facet, 0) for facet in numbering(dict.fromkeys(facets))])
        if numbering
        else f'<dolfin><mesh_value_collection dim="{m.dim - 1}">{values}</mesh_value_collection></dolfin>',
    }


@pytest.fixture
def written(source, write):
    """The paths of the files that a writer makes of the slab."""

    def written(writer, shape, order=1, *options):
        return [write(*file) for file in writer(source(shape, ElementOrder=order), *options).items()]

    return written


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("writer", "case", "names"),
    [
        (fluent, ["triangle+quadrilateral"], NAMES),
        (fluent, ["pyramid"], NAMES),
        (fluent, ["hexahedron+prism", 1, True], NAMES),
        (netgen, ["triangle+quadrilateral"], NAMES),
        (netgen, ["triangle", 1, True], NAMES),
        (netgen, ["tetrahedron", 2], NAMES),
        (elmer, ["triangle+quadrilateral"], NAMES),
        (elmer, ["tetrahedron", 2, ""], NAMES),
        (tetgen, ["triangle"], NUMBERS),
        (tetgen, ["tetrahedron", 2], NUMBERS),
        (dolfin, ["tetrahedron"], NUMBERS),
        (dolfin, ["triangle", 1, sorted], NUMBERS),
        (dolfin, ["tetrahedron", 1, list], NUMBERS),
    ],
)
def test_cells_and_names(written, check_slab, writer, case, names):
    path = written(writer, *case)[0]
    check_slab(read_mesh(path.parent if writer is elmer else path), names)


@pytest.mark.parametrize("case", [("quadrilateral", 1, 2), ("hexahedron", 2, 4), ("triangle", 1, 8)])
def test_comsol_counts_boundaries_from_zero(written, case):
    mesh = read_mesh(written(comsol, *case)[0])
    assert [mesh.measure(name) for name in (*NUMBERS, "Cu #12")] == pytest.approx([2, 4, 2, 2, 2, 2])
    assert np.array_equal(mesh.faces("Cu #12"), mesh.faces("3"))
    assert mesh.inner("5").all()


def test_dolfin_markers_in_a_file_of_any_name(source, write, check_slab):
    mesh, regions, facets = dolfin(source("triangle")).items()
    write(*regions)
    path = write("slab.xml.gz", gzip.compress(mesh[1].encode()))
    check_slab(read_mesh(path, facets=write("walls.xml", facets[1])), NUMBERS)


@pytest.mark.parametrize(("shape", "order"), [("triangle", 2), ("tetrahedron", 2), ("hexahedron+prism", 2)])
@pytest.mark.parametrize(
    ("name", "options", "names"),
    [
        ("a.unv", {"SaveGroupsOfNodes": 1}, NAMES),
        ("a.vtk", {"Binary": 1}, NUMBERS),
        ("a.bdf", {"BdfFieldFormat": 2, "SaveElementTagType": 2}, NUMBERS),
    ],
)
def test_what_gmsh_exports(gmsh_file, slab, shape, order, name, options, names):
    mesh = read_mesh(gmsh_file(name, *slab(shape), ElementOrder=order, SecondOrderIncomplete=1, **options))
    assert [mesh.measure(name) for name in names] == pytest.approx([2, 4, 2, 2, 2])


@pytest.mark.parametrize("options", [{"MshFileVersion": 1}, {"MshFileVersion": 4.0}, {"SaveParametric": 1}])
def test_older_msh(gmsh_file, slab, options):
    def build():
        slab("triangle")[0]()
        gmsh.model.addPhysicalGroup(2, [1, 2], 6)

    mesh = read_mesh(gmsh_file("a.msh", build, 2, **{"MshFileVersion": 2.2} | options))
    names = NUMBERS if options.get("MshFileVersion") == 1 else NAMES
    assert [mesh.measure(name) for name in (*names, "6", None)] == pytest.approx([2, 4, 2, 2, 2, 6, 6])


@pytest.mark.parallel
@pytest.mark.parametrize("version", [2.2, 4.1])
def test_one_partition_is_not_taken_for_the_whole(gmsh_file, slab, version):
    def build():
        slab("triangle")[0]()
        gmsh.model.mesh.generate(2)
        gmsh.option.setNumber("Mesh.PartitionCreateGhostCells", 1)
        gmsh.model.mesh.partition(2)

    assert read_mesh(gmsh_file("whole_1.msh", build, 0, MshFileVersion=version)).measure() == pytest.approx(6)
    path = gmsh_file("a.msh", build, 0, MshFileVersion=version, PartitionSplitMeshFiles=1)
    with pytest.raises(InputError, match="only partition 2"):
        read_mesh(path.with_name("a_2.msh"))


NASTRAN = """SOL 153
CEND
BEGIN BULK
$HMNAME PROP                   7"brick"
CORD2C,4,,1.,0.,0.,1.,0.,5.,+A
+A,9.,0.,0.
GRID    1               1.      0.      0.
GRID*   2                               2.+0            0.
*       0.
GRID,3,4,1.41421356237,45.,0.
GRID\t4\t4\t10.-1\t90.\t0.
INCLUDE 'top.inc'
CHEXA   1       7       1       2       3       4       5       6       +C
+C      7       8
cquad4,2,9,1,2,6,5
ENDDATA
"""


def test_nastran_fields_and_coordinate_systems(write):
    write("top.inc", "GRID,5,,1.,,3.\nGRID,6,,2.,,3.\nGRID,7,,2.,1.,3.\nGRID,8,,1.,1.,.3D1\n")
    mesh = read_mesh(write("deck.dat", NASTRAN))
    assert mesh.bounds == pytest.approx(np.array([[1, 0, 0], [2, 1, 3]]))
    assert [mesh.measure("brick"), mesh.measure("9")] == pytest.approx([3, 3])
    with pytest.raises(InputError, match="CTRIAX6"):
        read_mesh(write("ring.bdf", NASTRAN.replace("cquad4", "CTRIAX6")))


def test_the_unit_of_a_universal_file(gmsh_file, write, slab):
    units = "    -1\n   164\n         5 mm (milli newton)  2\n 1.0D+03 1.0D+03 1.0D+00\n 2.7315D+02\n    -1\n"
    path = write("mm.unv", units + gmsh_file("a.unv", *slab("triangle")).read_text())
    with pytest.warns(NusseltWarning, match="0.001 m"):
        assert read_mesh(path).measure() == pytest.approx(6e-6)
    assert read_mesh(path, unit="m").measure() == pytest.approx(6)


@pytest.mark.parametrize("version", [3, 4])
def test_exodus(write, version):
    corners = np.array([[0, 0, 0], [1, 0, 0], [1, 2, 0], [0, 2, 0]])
    variables = {
        "coord": np.concatenate([corners + np.array([0, 0, z]) for z in (0, 3, 8)]).T.astype(float),
        "connect1": [range(1, 9)],
        "connect2": [range(5, 13)],
        "eb_prop1": [10, 20],
        "eb_names": np.array([b"core", b""], "S8").view("S1").reshape(2, 8),
        "ss_prop1": [1, 2, 3],
        **{"elem_ss1": [1], "side_ss1": [1], "elem_ss2": [2], "side_ss2": [2], "elem_ss3": [2], "side_ss3": [6]},
        "ns_prop1": [1],
        "node_ns1": [1, 2, 3, 4],
    }

    def save(path):
        with netcdf_file(path, "w") if version == 3 else h5py.File(path, "w") as file:
            for name, values in variables.items():
                array = values if isinstance(values, np.ndarray) else np.array(values, np.int32)
                if version == 4:
                    file.create_dataset(name, data=array).attrs["elem_type"] = np.bytes_("HEX8")
                    continue
                for axis, length in enumerate(array.shape):
                    file.createDimension(f"{name}{axis}", length)
                variable = file.createVariable(name, array.dtype, [f"{name}{axis}" for axis in range(array.ndim)])
                variable[:], variable.elem_type = array, "HEX8"

    mesh = read_mesh(write("a.e", save))
    assert {name: mesh.measure(name) for name in mesh.regions + mesh.boundaries} == pytest.approx(
        {"core": 6, "20": 10, "1": 3, "2": 10, "3": 2, "1_nodes": 2}
    )


@pytest.mark.parametrize("shape", ["triangle", "quadrilateral", "tetrahedron", "hexahedron", "prism", "pyramid"])
def test_nodes_in_any_order_find_their_places_in_a_thin_bent_cell(shape):
    vertices = basix.geometry(basix.CellType[shape])
    points = np.array([vertices[list(between)].mean(axis=0) for between in node_layout(shape)])
    points[:, -1] = 0.01 * points[:, -1] + 0.2 * points[:, 0] ** 2
    nodes = np.argsort(file_columns(shape, len(points), VTK_ORDER))
    np.random.default_rng(1).shuffle(nodes[node_counts(shape)[0] :])
    assert block_of(points.shape[1], nodes[None], points).nodes.tolist() == [list(range(len(points)))]


def test_element_numbers_are_not_regions(write, grid):
    data = grid()
    points, numbers = np.pad(data.points, ((0, 0), (0, 1))), np.arange(len(data.cells))
    mesh = meshio.Mesh(points, {"triangle": data.cells}, cell_data={"ids": [numbers], "zone": [numbers % 2]})
    assert read_mesh(write("a.vtk", mesh.write)).regions == ("0", "1")


def test_single_precision_medit_under_another_suffix(write, grid):
    data = grid()
    mesh = meshio.Mesh(data.points.astype(np.float32), {"triangle": data.cells.astype(np.int32)})
    assert read_mesh(write("a.dat", write("a.meshb", mesh.write).read_bytes())).measure() == pytest.approx(1)


@pytest.mark.parametrize("writer", [fluent, netgen, comsol, elmer, tetgen, dolfin, "a.unv", "a.vtk", "a.bdf"])
@pytest.mark.filterwarnings("error::nusselt.NusseltWarning")
def test_windows_text_is_read_and_a_cut_never_passes_silently(comm, written, gmsh_file, slab, write, writer):
    paths = [gmsh_file(writer, *slab("triangle"))] if isinstance(writer, str) else written(writer, "triangle")
    for path in paths[:4]:
        text = comm.bcast(path.read_text())
        for share in (0.1, 0.5, 0.8):
            comm.barrier()
            write(path.name, text[: int(share * len(text))])
            with pytest.raises((InputError, NusseltWarning), match=r"cut short|empty"):
                read_mesh(paths[0])
        write(path.name, text.replace("\n", "\r\n").encode("utf-16"))
    assert read_mesh(paths[0]).measure() == pytest.approx(6)


@pytest.mark.parallel
def test_a_file_that_unpacks_beyond_the_memory(write, monkeypatch):
    monkeypatch.setenv("NUSSELT_MEMORY_GB", "0.01")
    with pytest.raises(InputError, match=r"at least 2 MB.*NUSSELT_MEMORY_GB"):
        read_mesh(write("a.vol.gz", gzip.compress(b" " * 2_000_000)))
