"""What `save` writes, read back with VTK."""

import numpy as np
import pytest
import pyvista

from nusselt import Contact, Coupled, Fixed, Flow, Heat, Inflow, Material, Pressure, Species, steady, transient
from nusselt.geometries import box, interval, rectangle

pytestmark = pytest.mark.parallel
approx = pytest.approx


def read(path, index=0):
    reader = pyvista.get_reader(path)
    reader.set_active_time_point(index)
    return reader.read()[0]


@pytest.mark.parametrize(
    ("cell", "degree"),
    [(None, 3), ("triangle", 1), ("triangle", 3), ("quadrilateral", 2), ("tetrahedron", 2), ("tetrahedron", 3)],
)
def test_a_field_keeps_its_full_order(folder, cell, degree):
    if cell is None:
        mesh = interval(1, size=0.5)
    else:
        mesh = box(1, 1, 1, size=0.5) if cell == "tetrahedron" else rectangle(1, 1, size=0.5, cell=cell)

    def source(x):
        return -2 * degree * (degree - 1) * x[0] ** max(degree - 2, 0)

    ends = {"xmin": Fixed(0), "xmax": Fixed(1)}
    grid = read(steady(Heat(mesh, Material(k=2), boundary=ends, source=source, degree=degree)).save(folder))
    assert grid.n_cells == mesh.num_cells
    assert grid["heat_flux"][:, 0] == approx(-2 * degree * grid.points[:, 0] ** (degree - 1), abs=1e-9)
    # VTK's own shape functions, which give the right value only if the nodes are in its order.
    for index in range(grid.n_cells):
        piece = grid.GetCell(index)
        weights = np.zeros(piece.GetNumberOfPoints())
        piece.InterpolateFunctions([0.15, 0.3, 0.2], weights)
        nodes = [piece.GetPointId(node) for node in range(len(weights))]
        assert weights @ grid["temperature"][nodes] == approx((weights @ grid.points[nodes, 0]) ** degree, abs=1e-9)


def test_a_jump_and_the_regions_are_visible(folder):
    mesh = rectangle(2, 1, size=0.5, layers={"a": 1, "b": 1})
    ends = {"xmin": Fixed(3), "xmax": Fixed(0)}
    state = steady(Heat(mesh, Material(k=1), boundary=ends, interfaces={"a/b": Contact(1)}))
    for grid in (read(state.save(folder)), state.to_pyvista()):
        assert set(np.round(grid["temperature"][np.isclose(grid.points[:, 0], 1)], 9)) == {1, 2}
        assert np.array_equal(grid["region"], grid.cell_centers().points[:, 0] > 1)


def test_one_file_has_every_field(folder):
    mesh, fluid = rectangle(2, 1, size=0.5), Material(k=1, rho=1, cp=1, mu=1)
    flow = Flow(mesh, fluid, boundary={"xmin": Inflow(flow_rate=1), "xmax": Pressure()}, inertia=False)
    scalars = Heat(mesh, fluid, boundary={"xmin": Fixed(1)}), Species(mesh, 1, boundary={"xmin": Fixed(2)}, name='a<"&')
    grid = read(steady(Coupled(flow, *scalars)).save(folder / "é & more"))
    assert set(grid.point_data) == {"temperature", "heat_flux", 'a<"&', 'a<"&_flux', "velocity", "pressure"}
    assert grid["pressure"] == approx(12 * (2 - grid.points[:, 0]), abs=1e-8)


def test_time_is_time_and_saving_again_replaces_only_our_files(folder, comm):
    model = Species(interval(1, size=0.25), 1, source=2, initial=1)
    transient(model, 9).save(folder)
    (folder / "solution_pieces" / "notes.txt").write_text("mine")
    path = transient(model, 3, times=[0, 0.25]).save(folder)
    assert pyvista.get_reader(path).time_values == [0, 0.25, 3]
    assert read(path, 1)["c"] == approx(1.5)
    assert len(list(folder.rglob("*.vtu"))) == 3 * comm.size
    assert (folder / "solution_pieces" / "notes.txt").read_text() == "mine"
