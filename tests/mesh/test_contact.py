import gmsh
import pytest

from nusselt import NusseltWarning, read_mesh

pytestmark = pytest.mark.parallel

occ = gmsh.model.occ

LOOSE = {
    "matching squares": (2, lambda: (occ.addRectangle(0, 0, 0, 1, 1), occ.addRectangle(1, 0, 0, 1, 1))),
    "small foot": (3, lambda: (occ.addBox(0, 0, 0, 2, 2, 1), occ.addBox(0.13, 0.2, 1, 0.02, 0.02, 0.3))),
    "matching cubes": (3, lambda: (occ.addBox(0, 0, 0, 1, 1, 1), occ.addBox(1, 0, 0, 1, 1, 1))),
    "wire in its sheath": (
        2,
        lambda: (
            occ.cut([(2, occ.addDisk(0, 0, 0, 2, 2))], [(2, occ.addDisk(0, 0, 0, 1, 1))]),
            occ.rotate([(2, occ.addDisk(0, 0, 0, 1, 1))], 0, 0, 0, 0, 0, 1, 0.1),
        ),
    ),
    "core not cut out": (3, lambda: (occ.addBox(-1, -1, -1, 2, 2, 2), occ.addSphere(0, 0, 0, 0.4))),
    "rods": (1, lambda: [occ.addLine(occ.addPoint(x, 0, 0), occ.addPoint(x + 1, 0, 0)) for x in (0, 1)]),
}
SOUND = {
    "thin gap": (2, lambda: (occ.addRectangle(0, 0, 0, 1, 1), occ.addRectangle(1.0005, 0, 0, 1, 1))),
    "corners meet": (2, lambda: (occ.addRectangle(0, 0, 0, 1, 1), occ.addRectangle(1, 1, 0, 1, 1))),
    "joined": (3, lambda: occ.fragment([(3, occ.addBox(0, 0, 0, 2, 2, 1))], [(3, occ.addBox(0, 0, 1, 1, 1, 1))])),
    "hollow": (3, lambda: occ.cut([(3, occ.addBox(-1, -1, -1, 2, 2, 2))], [(3, occ.addSphere(0, 0, 0, 0.6))])),
}


def meshed(gmsh_file, dim, build):
    return gmsh_file("bodies.msh", lambda: (build(), occ.synchronize()), dim, MeshSizeMax=0.5)


@pytest.mark.parametrize("unit", ["nm", "km"])
@pytest.mark.parametrize("case", LOOSE)
def test_bodies_that_share_no_nodes(gmsh_file, case, unit):
    with pytest.warns(NusseltWarning, match="share no nodes"):
        read_mesh(meshed(gmsh_file, *LOOSE[case]), unit=unit)


@pytest.mark.parametrize("case", SOUND)
def test_no_false_alarm(gmsh_file, recwarn, case):
    read_mesh(meshed(gmsh_file, *SOUND[case]))
    assert not [warning for warning in recwarn if warning.category is NusseltWarning]
