"""`nusselt inspect` and `nusselt mesh`."""

import math
import re

import gmsh
import matplotlib.image
import pytest

from nusselt import read_mesh
from nusselt.cli import main


@pytest.fixture
def run(capsys, folder, monkeypatch):
    """Run a command line in the scratch folder, and return its exit status and what it printed."""
    monkeypatch.chdir(folder)

    def run(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return status, re.sub(r" +", " ", "".join(capsys.readouterr()))

    return run


@pytest.fixture
def block(gmsh_file):
    """A STEP file of 30 x 20 x 10, which Gmsh declares to be in millimetres."""
    return gmsh_file(
        "block.step", lambda: (gmsh.model.occ.addBox(0, 0, 0, 30, 20, 10), gmsh.model.occ.synchronize()), 0
    )


def test_inspect_lists_each_name_with_its_size(run, gmsh_file, slab):
    status, text = run("inspect", gmsh_file("slab.msh", *slab("hexahedron")), "--unit", "mm")
    assert status == 0
    for line in (
        "Dimension 3-D",
        "Extent x 0 to 3, y 0 to 2, z 0 to 1 mm",
        "Cells 20 (hexahedron, order 1), 54 nodes",
        "far region 12 4 mm³ x 1 to 3,",
        "joint inner surface 4 2 mm² x = 1, y 0 to 2,",
        "40 outer faces have no name",
    ):
        assert line in text


def test_inspect_keeps_the_unit_of_a_step_file(run, block):
    assert "6000 mm³" in run("inspect", block, "--size", "10 mm")[1]


def test_inspect_lists_only_the_names_asked_for(run, block):
    arguments = ("inspect", block, "--unit", "mm", "--size", "10 mm", "--only")
    assert re.findall(r"(?:solid|face)_\d", run(*arguments, "s*", "face_4")[1]) == ["solid_1", "face_4"]
    assert "Did you mean 'solid_1'" in run(*arguments, "solid1")[1]


def test_inspect_draws_the_parts(run, gmsh_file, slab, folder):
    assert run("inspect", gmsh_file("slab.msh", *slab("triangle")), "--draw", "new/parts.png")[0] == 0
    picture = matplotlib.image.imread(folder / "new/parts.png")
    marked = picture[..., 0] - picture[..., 2] > 0.5
    assert 0.02 < marked.mean() < 0.5


def test_mesh_writes_a_geometry(run):
    assert run("mesh", "droplet", "-o", "drop.msh", "--set", "volume=20 uL")[0] == 0
    mesh = read_mesh("drop.msh", axisymmetric=True)
    assert mesh.measure("droplet") == pytest.approx(20e-9, rel=1e-5)
    assert mesh.measure("surface") == pytest.approx((36 * math.pi * 20e-9**2) ** (1 / 3), rel=1e-5)


def test_mesh_writes_a_cad_file_and_keeps_what_exists(run, block):
    settings = ("--set", "size=10 mm", "unit=mm")
    assert run("mesh", block, *settings)[0] == 0
    assert read_mesh("block.msh").measure("solid_1") == pytest.approx(6e-6)
    assert run("mesh", block, *settings) == (2, "Error: block.msh already exists. To replace it, name it with -o.\n")
    assert "its own conversion" in run("mesh", "block.msh", "-o", "block.msh")[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["mesh", "dropplet"], "Did you mean 'droplet'"),
        (["mesh", "box"], "needs width, height, depth, size"),
        (["mesh", "droplet", "-o", "drop.vtu"], "ends in .msh"),
        (["mesh", "droplet", "--set", "size=1 nm"], "NUSSELT_MEMORY_GB"),
        (["inspect", "missing.msh"], "no file"),
        (["inspect", "missing.msh", "--draw", "parts.jpg"], "ends in .png"),
    ],
)
def test_wrong_input(run, arguments, message):
    status, text = run(*arguments)
    assert status == 2
    assert message in text
