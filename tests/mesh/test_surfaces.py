"""Closed surfaces and outlines against the volumes and areas of what was drawn."""

import ezdxf
import gmsh
import numpy as np
import pytest
import pyvista

from nusselt import InputError, NusseltWarning, read_mesh
from nusselt.mesh.formats import surfaces
from nusselt.mesh.gmsh_model import session


def cube(side, at=0):
    return pyvista.Cube(center=(at, 0, 0), x_length=side, y_length=side, z_length=side)


@pytest.mark.parametrize(("name", "binary"), [("a.stl", 1), ("a.STL", 0), ("a.ply", 1), ("a.ply", 0), ("a.obj", 0)])
@pytest.mark.parallel
def test_a_closed_surface_is_filled(tmp_path, name, binary):
    cube(2, at=5).triangulate().save(tmp_path / name, binary=bool(binary))
    mesh = read_mesh(tmp_path / name, unit="um", size="1 um")
    assert mesh.measure("solid_1") * 1e18 == pytest.approx(8)
    assert [mesh.measure(face) * 1e12 for face in mesh.boundaries] == pytest.approx([4] * 6)
    assert mesh.bounds[:, 0] * 1e6 == pytest.approx([4, 6])


@pytest.mark.parametrize(("name", "binary"), [("a.stl", 1), ("a.stl", 0), ("a.ply", 1), ("a.ply", 0)])
def test_a_surface_cut_short(tmp_path, name, binary):
    cube(2).triangulate().save(path := tmp_path / name, binary=bool(binary))
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InputError, match="cut short"):
        read_mesh(path)


def test_polygons_in_any_orientation_from_another_locale(tmp_path):
    points = "".join(f"v {x} {y} {z}\n" for z in ("0", "0,5") for x, y in ((0, 0), (2, 0), (1, 1), (2, 2), (0, 2)))
    sides = "".join(f"f {i + 1}/1 {(i + 1) % 5 + 1}/1 {(i + 1) % 5 + 6}/1 {i + 6}/1\n" for i in range(5))
    (tmp_path / "a.obj").write_text(f"{points}f 1 2 3 4 5\nf -5 -4 -3 -2 -1\n{sides}", "utf-16", newline="\r\n")
    assert read_mesh(tmp_path / "a.obj", size=1).measure() == pytest.approx(1.5)


@pytest.mark.parametrize("remeshed", [True, False])
def test_cavities_and_separate_bodies(tmp_path, monkeypatch, remeshed):
    if not remeshed:
        monkeypatch.setattr(surfaces, "_remeshed", lambda *_: None)
    pyvista.merge([cube(5), cube(3), cube(1), cube(2, at=5)]).triangulate().save(tmp_path / "a.stl")
    mesh = read_mesh(tmp_path / "a.stl", size=2)
    assert sorted(mesh.measure(name) for name in mesh.regions) == pytest.approx([1, 8, 98])


def test_a_curved_surface_keeps_its_volume(tmp_path):
    ball = pyvista.Sphere(theta_resolution=20, phi_resolution=12)
    ball.save(tmp_path / "a.ply")
    assert read_mesh(tmp_path / "a.ply", size=0.4).measure() == pytest.approx(ball.volume, rel=0.005)


def test_a_hole_is_refused_with_its_place(tmp_path):
    box = cube(2, at=5)
    pyvista.PolyData.from_regular_faces(box.points, box.regular_faces[box.cell_centers().points[:, 0] < 6]).save(
        tmp_path / "a.ply"
    )
    with pytest.raises(InputError, match=r"a hole at \(6, 0, 0\), 2 across"):
        read_mesh(tmp_path / "a.ply")


def write_iges(path, draw):
    with session():
        draw(gmsh.model.occ)
        gmsh.model.occ.synchronize()
        gmsh.write(str(path))
    return path


def test_iges_faces_are_sewn(tmp_path):
    path = write_iges(tmp_path / "a.igs", lambda occ: occ.addCylinder(0, 0, 0, 0, 0, 2, 1))
    with pytest.warns(NusseltWarning, match="read in mm"):
        assert read_mesh(path, size="1 mm").measure() * 1e9 == pytest.approx(2 * np.pi, rel=2e-3)
    path.write_text(path.read_text()[:-200])
    with pytest.raises(InputError, match="cut short"):
        read_mesh(path)

    def open_box(occ):
        occ.remove([(3, occ.addBox(0, 0, 0, 1, 1, 1))])
        occ.remove([(2, 6)])

    with pytest.raises(InputError, match=r"hole beside \(.*, 1\)"):
        read_mesh(write_iges(path, open_box))


def test_iges_outlines(tmp_path):
    path = write_iges(tmp_path / "a.iges", lambda occ: [occ.addCircle(0, 0, 0, radius) for radius in (1, 2)])
    assert read_mesh(path, unit="mm", size="1 mm").measure() * 1e6 == pytest.approx(3 * np.pi, rel=1e-3)


def test_dxf_outlines(tmp_path):
    drawing, path = ezdxf.new(setup=["linetypes"], units=1), tmp_path / "a.dxf"
    space = drawing.modelspace()
    space.add_lwpolyline([(0, 0, 0), (10, 0, 1), (10, 4, 0), (0, 4, 0)], "xyb")
    space.add_line((0, 1e-5), (0, 4))
    drawing.blocks.new("hole").add_circle((1, 0), 0.5)
    space.add_blockref("hole", (3, 2), {"xscale": -1})
    space.add_ellipse((5, 2), (1, 0), 0.5)
    space.add_open_spline([(8, 1), (9, 4), (10, 1)], degree=2)
    space.add_line((8, 1), (10, 1))
    space.add_line((-1, 2), (13, 2), {"linetype": "CENTER"})
    space.add_text("plate")
    drawing.saveas(path)
    path.write_text(path.read_text().replace("\n", "  \n"), "utf-8-sig")
    mesh = read_mesh(path, unit="inch", size="1 inch")
    assert mesh.measure() / 0.0254**2 == pytest.approx(40 + np.pi * (2 - 0.25 - 0.5) - 2, rel=1e-4)
    space.add_line((0, 0), (-1, -2))
    drawing.saveas(path)
    with pytest.raises(InputError, match=r"not closed: it ends at \(-1, -2\)"):
        read_mesh(path)
    path.write_text(path.read_text()[:-200])
    with pytest.raises(InputError, match="cut short"):
        read_mesh(path)
