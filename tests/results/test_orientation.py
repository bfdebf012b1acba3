"""Saved cells have positive volumes by VTK's own shape functions, and saved faces look outwards."""

import meshio
import numpy as np
import pytest
import pyvista

from nusselt import Fixed, Heat, Material, read_mesh, steady

SHAPES = {
    "interval": "Point(1) = {1, 0, 0}; Point(2) = {0, 0, 0}; Line(1) = {1, 2};",
    "triangle": "Disk(1) = {0, 0, 0, 1};",
    "quadrilateral": "Disk(1) = {0, 0, 0, 1}; Recombine Surface {1}; Mesh.SubdivisionAlgorithm = 1;",
    "tetrahedron": "Sphere(1) = {0, 0, 0, 1};",
    "hexahedron": "Cylinder(1) = {0, 0, 0, 0, 0, 1, 1}; Mesh.SubdivisionAlgorithm = 2;",
}


def mirrored_mesh(folder, comm, cell, order):
    """Gmsh's mesh in a mirror, so that all its cells start inside out."""
    if comm.rank == 0:
        import gmsh

        (folder / "shape.geo").write_text(f'SetFactory("OpenCASCADE"); Mesh.MeshSizeMin = 0.9; {SHAPES[cell]}\n')
        gmsh.initialize(interruptible=False)
        try:
            gmsh.option.setNumber("General.Terminal", 0)
            gmsh.open(str(folder / "shape.geo"))
            gmsh.model.mesh.generate()
            gmsh.model.mesh.setOrder(order)
            gmsh.model.mesh.affineTransform([1, 0, 0, 0, 0, -1, 0, 0, 0, 0, 1, 0])
            gmsh.write(str(folder / "shape.msh"))
        finally:
            gmsh.finalize()
    comm.barrier()
    return read_mesh(folder / "shape.msh").with_boundary("all", lambda x: x[0] < 9)


def jacobians(grid, dim):
    """The determinant inside each cell."""
    found = []
    for index in range(grid.n_cells):
        cell = grid.GetCell(index)
        nodes = grid.points[[cell.GetPointId(node) for node in range(cell.GetNumberOfPoints())], :dim]
        weights = np.zeros((dim + 1, len(nodes)))
        for row, step in zip(weights, np.eye(4, 3, -1), strict=False):
            cell.InterpolateFunctions(0.23 + 1e-5 * step, row)
        found.append(np.linalg.det((weights[1:] - weights[0]) @ nodes / 1e-5))
    return np.array(found)


@pytest.mark.filterwarnings("ignore::nusselt.NusseltWarning")  # these cells are very coarse
@pytest.mark.parametrize("cell", SHAPES)
@pytest.mark.parametrize("order", [1, pytest.param(2, marks=pytest.mark.parallel)])
def test_every_writer_gives_positive_cells(folder, comm, cell, order):
    mesh = mirrored_mesh(folder, comm, cell, order)
    mesh.save(folder / "saved.msh")
    saved = meshio.read(folder / "saved.msh", "gmsh")
    blocks = [block for block in saved.cells if block.dim == mesh.dim]
    in_msh = pyvista.from_meshio(meshio.Mesh(saved.points, blocks))
    sizes = np.sort(jacobians(in_msh, mesh.dim))
    assert len(sizes) == mesh.num_cells and sizes[0] > 0
    assert read_mesh(folder / "saved.msh").measure() == pytest.approx(mesh.measure(), rel=1e-12)

    for block in (block for block in saved.cells if block.dim == mesh.dim - 1 > 0):
        a, b, *others = saved.points[block.data].swapaxes(0, 1)
        normals = np.cross(b - a, others[0] - a if mesh.dim == 3 else [0, 0, 1])
        assert np.all(np.einsum("nk,nk->n", normals, a - saved.points.mean(axis=0)) > 0)  # the bodies are convex

    for degree in (1, 2, 3) if order == 1 else (2, 3):
        state = steady(Heat(mesh, Material(k=1), boundary={"all": Fixed(lambda x: 300 + x[0])}, degree=degree))
        for grid in (state.to_pyvista(), pyvista.read(state.save(folder))[0]):
            assert jacobians(grid, mesh.dim).min() > 0
            assert grid["temperature"] == pytest.approx(300 + grid.points[:, 0], abs=1e-3)
            if order == 1 and cell in ("interval", "triangle", "tetrahedron"):
                assert np.sort(jacobians(grid, mesh.dim)) == pytest.approx(sizes, rel=1e-6)
