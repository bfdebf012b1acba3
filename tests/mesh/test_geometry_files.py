import math
import re

import gmsh
import pytest

from nusselt import InputError, NusseltWarning, read_mesh
from nusselt.mesh.summary import summarise

SCRIPT = """lc = 0.5;
Point(1) = {0, 0, 0, lc}; Point(2) = {2, 0, 0, lc}; Point(3) = {2, 1, 0, lc}; Point(4) = {0, 1, 0, lc / 4};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Physical Curve("left") = {4};
"""
CYLINDER = 'SetFactory("OpenCASCADE"); Cylinder(1) = {0, 0, 0, 0, 0, 2, 1}; Physical Volume("rod") = {1};\n'


@pytest.fixture
def cad(gmsh_file):
    """A 10 x 10 x 2 base with a pin of radius 2 and height 5 on it, not joined. Gmsh declares millimetres."""

    def cad(name, pin_starts=2):
        def build():
            gmsh.model.occ.addBox(0, 0, 0, 10, 10, 2)
            gmsh.model.occ.addCylinder(5, 5, pin_starts, 0, 0, 5, 2)
            gmsh.model.occ.synchronize()

        return gmsh_file(name, build, 0)

    return cad


def test_a_script_with_boundary_groups_only(write):
    mesh = read_mesh(write("plaque carrée.geo", SCRIPT), unit="cm")
    assert (mesh.regions, mesh.boundaries) == (("domain",), ("left",))
    assert [mesh.measure(), mesh.measure("left")] == pytest.approx([2e-4, 1e-2])


@pytest.mark.parametrize("script", [SCRIPT, SCRIPT.replace(", lc / 4", "").replace(", lc", ""), SCRIPT + "Mesh 2;\n"])
@pytest.mark.parametrize("size", [0.1, 0.9])
def test_size_sets_the_largest_cells(write, script, size):
    longest = summarise(read_mesh(write("plate.geo", script), unit="mm", size=f"{size} mm")).edge_lengths[1]
    assert 0.7 < longest / (size * 1e-3) < 1.5


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_scripts_as_editors_save_them(write, encoding, line_end):
    write("plate.geo", SCRIPT)
    script = '// a comment\nInclude "plate.geo";\nPhysical Curve("top") = {3}; Physical Curve("côté") = {2};'
    mesh = read_mesh(write("main.geo", script.replace("\n", line_end).encode(encoding)))
    assert {name: mesh.measure(name) for name in mesh.boundaries} == pytest.approx({"left": 1, "top": 2, "côté": 1})


def test_the_mesh_that_a_script_makes_is_kept(write):
    plain = read_mesh(write("plain.geo", SCRIPT))
    assert read_mesh(write("refined.geo", SCRIPT + "Mesh 2; RefineMesh;\n")).num_cells == 4 * plain.num_cells


@pytest.mark.parallel
def test_curved_scripts_get_curved_cells(write):
    assert read_mesh(write("rod.geo", CYLINDER), size=0.5).measure("rod") == pytest.approx(2 * math.pi, rel=3e-4)


@pytest.mark.parallel
def test_size_without_effect_is_reported(write):
    with pytest.warns(NusseltWarning, match="size has no effect"):
        read_mesh(write("plate.geo", SCRIPT + "Transfinite Curve{1:4} = 3; Transfinite Surface{1};\n"), size=0.1)


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("script", "message"),
    [
        (SCRIPT[:100], "cut short"),
        ("Point(1) = {0, 0};;(;", "syntax error"),
        (SCRIPT + "Exit;\n", "Exit"),
        ("lc = 1;\n", "no curves"),
        ("a = b;\n", "'b'"),
    ],
)
def test_faulty_scripts(write, script, message):
    with pytest.raises(InputError, match=message):
        read_mesh(write("faulty.geo", script))
    assert read_mesh(write("sound.geo", SCRIPT)).measure() == pytest.approx(2)


@pytest.mark.parallel
@pytest.mark.parametrize("name", ["pièce 1.step", "part.brep"])
def test_touching_solids_are_joined_and_named(cad, name):
    mesh = read_mesh(cad(name), unit="mm", size="3 mm")
    assert [mesh.measure(name) * 1e9 for name in mesh.regions] == pytest.approx([200, 20 * math.pi], rel=1e-3)
    assert mesh.regions == ("solid_1", "solid_2")
    (joint,) = [part for part in summarise(mesh).parts if part.kind == "inner surface"]
    assert joint.measure == pytest.approx(4e-6 * math.pi, rel=1e-3)
    assert len(mesh.boundaries) == 9


@pytest.mark.parametrize("name", ["part.step", "part.brep"])
@pytest.mark.parametrize(("encoding", "line_end"), [("utf-8-sig", "\r\n"), ("utf-16", " \n")])
def test_cad_as_editors_save_it(cad, write, name, encoding, line_end):
    saved = write(f"saved {name}", cad(name).read_text().replace("\n", line_end).encode(encoding))
    assert read_mesh(saved, unit="mm", size="6 mm").measure("solid_1") == pytest.approx(200e-9)


def test_small_fillets_refine_only_their_surroundings(gmsh_file):
    def build():
        occ = gmsh.model.occ
        occ.fillet([occ.addBox(0, 0, 0, 12, 12, 3)], [tag for _, tag in occ.getEntities(1)], [0.3])
        occ.synchronize()

    mesh = read_mesh(gmsh_file("rounded.step", build, 0), unit="mm", size="3 mm")
    a, c, r = 11.4, 2.4, 0.3  # a box grown by r: Steiner's formula
    volume = a * a * c + (2 * a * a + 4 * a * c) * r + (2 * a + c) * math.pi * r**2 + 4 / 3 * math.pi * r**3
    assert mesh.measure() * 1e9 == pytest.approx(volume, rel=2e-4)
    assert mesh.num_cells < 12_000


def thin_pipe():
    occ = gmsh.model.occ
    occ.cut([(3, occ.addCylinder(0, 0, 0, 0, 0, 5, 5))], [(3, occ.addCylinder(0, 0, 0, 0, 0, 5, 4.85))])


@pytest.mark.parametrize(
    ("build", "volume"),
    [(thin_pipe, 5 * math.pi * (5**2 - 4.85**2)), (lambda: gmsh.model.occ.addCone(0, 0, 0, 0, 0, 3, 1, 0), math.pi)],
    ids=["thin pipe", "cone"],
)
def test_curved_surfaces_are_refined_until_they_can_be_meshed(gmsh_file, build, volume):
    path = gmsh_file("part.step", lambda: (build(), gmsh.model.occ.synchronize()), 0)
    assert read_mesh(path, unit="mm", size="3 mm").measure() * 1e9 == pytest.approx(volume, rel=1e-3)


@pytest.mark.parallel
def test_a_script_that_gmsh_cannot_mesh(write):
    pipe = CYLINDER.replace("2, 1}", "20, 5}") + "Cylinder(2) = {0, 0, 0, 0, 0, 20, 4.97};\n"
    pipe += "BooleanDifference{Volume{1}; Delete;}{Volume{2}; Delete;}\n"
    with pytest.raises(InputError, match="Try a smaller size"):
        read_mesh(write("pipe.geo", pipe), size=4)
    assert read_mesh(write("sound.geo", SCRIPT)).measure() == pytest.approx(2)


def test_solids_keep_their_labels(cad, write):
    text = cad("part.step").read_text()
    labelled = write("labelled.step", re.sub(r"Open CASCADE STEP translator [\d.]+ \d+\.1'", "base'", text))
    assert read_mesh(labelled, unit="mm", size="4 mm").measure("base") == pytest.approx(200e-9, rel=1e-3)


def test_overlapping_solids(cad):
    with pytest.warns(NusseltWarning, match="overlap"):
        mesh = read_mesh(cad("part.brep", pin_starts=1), size=3)
    assert mesh.measure("solid_1") == pytest.approx(200 - 4 * math.pi, rel=1e-3)


@pytest.mark.parametrize(
    ("declared", "options", "width", "notice"),
    [
        (".MILLI.", {"size": "4 mm"}, 0.01, "read in mm, as it declares"),
        (".MILLI.", {"size": 4}, 10, "so it was read in metres"),
        (".MILLI.", {"size": 4, "unit": "m"}, 10, "declares mm, but was read in the unit given"),
        (".MILLI.", {"size": 4, "unit": "mm"}, 0.01, "more than the whole body"),
        (".CENTI.", {"size": "4 cm", "unit": "cm"}, 0.1, None),
        ("$", {"size": 4}, 10, None),
    ],
)
def test_the_unit_of_a_step_file(cad, write, recwarn, declared, options, width, notice):
    path = write("other.step", cad("part.step").read_text().replace(".MILLI.", declared))
    assert read_mesh(path, **options).bounds[1, 0] == pytest.approx(width)
    notices = " ".join(str(warning.message) for warning in recwarn if warning.category is NusseltWarning)
    assert notice in notices if notice else not notices


@pytest.mark.parallel
@pytest.mark.parametrize("name", ["part.step", "part.brep"])
def test_cad_that_is_cut_short(cad, write, name):
    content = cad(name).read_bytes()
    for share in (0.1, 0.5, 0.9, 0.99):
        with pytest.raises(InputError, match="cut short"):
            read_mesh(write(f"{share}{name}", content[: int(share * len(content))]))


@pytest.mark.parallel
def test_a_size_that_needs_too_much_memory(cad, write):
    refusal = r"about .* cells.* GB.*NUSSELT_MEMORY_GB"
    for path, size in [
        (cad("part.step"), "1 um"),
        (write("plate.geo", SCRIPT), "1 nm"),
        (write("rod.geo", CYLINDER), "1 um"),
        (write("fine.geo", SCRIPT.replace("0.5", "1e-7")), None),
    ]:
        with pytest.raises(InputError, match=refusal):
            read_mesh(path, unit="mm", size=size)


@pytest.mark.parametrize("script", [SCRIPT.replace("lc / 4", "lc"), CYLINDER])
def test_the_estimate_is_near_the_count_and_can_be_overridden(write, monkeypatch, script):
    path = write("body.geo", script)
    monkeypatch.setenv("NUSSELT_MEMORY_GB", "1e-6")
    with pytest.raises(InputError, match="about") as refusal:
        read_mesh(path, size=0.2)
    monkeypatch.setenv("NUSSELT_MEMORY_GB", "inf")
    estimate = float(str(refusal.value).split("about ")[1].split()[0])
    assert estimate == pytest.approx(read_mesh(path, size=0.2).num_cells, rel=0.3)


def test_a_script_leaves_nothing_behind_for_the_next(write):
    script = (
        'SetFactory("OpenCASCADE"); DefineConstant[width = {%g, Name "width"}]; Rectangle(1) = {0, 0, 0, width, 1};'
    )
    assert [read_mesh(write(f"{width}.geo", script % width)).measure() for width in (2, 3)] == pytest.approx([2, 3])


def test_a_scripts_own_scaling_applies(write):
    assert read_mesh(
        write("plate.geo", SCRIPT + "Mesh.ScalingFactor = 0.001;"), size="0.5 mm"
    ).measure() == pytest.approx(2e-6)


def test_a_script_saves_nothing(write):
    script = 'SetFactory("OpenCASCADE");\nRectangle(1) = {0, 0, 0, 2, 1};\nMesh 2; Save "a.inp";\nPrint.Width = 9;\n'
    path = write("saves.geo", script + 'Print StrCat("a;", ".png");\nSave "Refs/a.png";\n')
    assert read_mesh(path).measure() == pytest.approx(2)
    assert not path.with_name("a.inp").exists()


def test_step_in_bare_metres_with_signs_in_a_name(gmsh_file, write):
    def build():
        gmsh.model.occ.addBox(0, 0, 0, 1, 2, 3)
        gmsh.model.occ.synchronize()

    text = gmsh_file("box.step", build, 0).read_text().replace("SI_UNIT(.MILLI.,.METRE.)", "SI_UNIT(.METRE.)")
    text = re.sub(r"PRODUCT\('[^']*',\s*'[^']*'", "PRODUCT('1/4 nut & bolt','1/4 nut & bolt'", text)
    solid = re.search(r"(#\d+) = MANIFOLD_SOLID_BREP", text)[1]
    text = text.replace("ENDSEC;\nEND", f"#9999 = PRESENTATION_LAYER_ASSIGNMENT('256','',({solid}));\nENDSEC;\nEND")
    assert read_mesh(write("metres.step", text), size=2).measure("1/4 nut & bolt") == pytest.approx(6)
