import itertools

import gmsh
import numpy as np
import pytest

from nusselt.mesh.arrays import MeshData
from nusselt.mesh.gmsh_model import session
from nusselt.parallel import on_root


@pytest.fixture
def write(comm, folder):
    """Make a file on rank 0 from text, bytes or a function of its path, and return the path on every rank."""

    def write(name, content):
        path = folder / name

        def task():
            if callable(content):
                content(path)
            else:
                path.write_bytes(content.encode() if isinstance(content, str) else content)

        on_root(comm, task)
        return path

    return write


@pytest.fixture
def gmsh_file(write):
    """Let Gmsh mesh what `build` makes and write it, with options such as Binary=1 for Mesh.Binary."""

    def gmsh_file(name, build, dim=3, **options):
        def export(path):
            with session():
                build()
                for option, value in options.items():
                    gmsh.option.setNumber(f"Mesh.{option}", value)
                if dim:
                    gmsh.model.mesh.generate(dim)
                gmsh.write(str(path))

        return write(name, export)

    return gmsh_file


@pytest.fixture
def slab():
    """A builder of a 3 x 2 x 1 block, or its first two or one dimensions, in cells of the given shape.

    Regions: "near" (x < 1, tag 1) and "far" (tag 2). Boundaries: "left" (x = 0, 3), "right" (4), "joint" (x = 1, 5).
    """

    def slab(shape):
        dim = {"interval": 1, "triangle": 2, "quadrilateral": 2, "triangle+quadrilateral": 2}.get(shape, 3)

        def build():
            occ, mesh = gmsh.model.occ, gmsh.model.mesh
            points = [occ.addPoint(x, 0, 0) for x in (0, 1, 3)]
            bodies = [(1, occ.addLine(*ends)) for ends in itertools.pairwise(points)]
            layered = {"numElements": [2], "recombine": True}
            if dim > 1:
                options = layered if shape in ("quadrilateral", "hexahedron") else {}
                bodies = [body for body in occ.extrude(bodies, 0, 2, 0, **options) if body[0] == 2]
            if dim > 2:
                options = {} if shape in ("tetrahedron", "pyramid") else layered
                bodies = [body for body in occ.extrude(bodies, 0, 0, 1, **options) if body[0] == 3]
            occ.synchronize()
            mesh.setSize(gmsh.model.getEntities(0), 0.8)
            if shape in ("triangle+quadrilateral", "hexahedron+prism", "pyramid"):
                mesh.setTransfiniteSurface(1)
                mesh.setRecombine(2, 1)
            for tag, name in ((1, "near"), (2, "far")):
                gmsh.model.addPhysicalGroup(dim, [bodies[tag - 1][1]], tag, name)
            for tag, name, x in ((3, "left", 0), (4, "right", 3), (5, "joint", 1)):
                faces = gmsh.model.getEntitiesInBoundingBox(x - 0.01, -1, -1, x + 0.01, 9, 9, dim - 1)
                gmsh.model.addPhysicalGroup(dim - 1, [face for _, face in faces], tag, name)

        return build, dim

    return slab


@pytest.fixture
def check_slab(comm):
    """Assert that a mesh is the slab: its sizes, where its names lie, and that each node is in its place."""

    def check_slab(mesh, names=("near", "far", "left", "right", "joint"), scale=1.0):
        near, far, left, right, joint = names
        assert (set(mesh.regions), set(mesh.boundaries)) == ({near, far}, {left, right, joint})
        section = (1 if mesh.dim == 1 else 2) * scale ** (mesh.dim - 1)
        volumes = [mesh.measure(region=near), mesh.measure(region=far)]
        assert volumes == pytest.approx([section * scale, 2 * section * scale], rel=1e-9, abs=0)
        geometry = mesh.dolfinx.geometry
        for name, x in ((left, 0), (right, 3), (joint, 1)):
            assert mesh.measure(boundary=name) == pytest.approx(section, rel=1e-9, abs=0)
            assert (mesh.inner(name) == (name == joint)).all()
            cells = geometry.x[geometry.dofmaps[0][mesh.faces(name)[:, 0]], 0] / scale
            assert np.isclose(cells, x).any(axis=1).all()
        everywhere = mesh.with_boundary("all", lambda x: True).measure("all")
        assert everywhere == pytest.approx({1: 2, 2: 10, 3: 22}[mesh.dim] * scale ** (mesh.dim - 1), rel=1e-9, abs=0)

    return check_slab


@pytest.fixture
def grid():
    """Triangles on a rectangle, with the boundary "left"."""

    def grid(columns=4, rows=3, lower=(0.0, 0.0), upper=(1.0, 1.0)):
        x, y = np.meshgrid(np.linspace(lower[0], upper[0], columns + 1), np.linspace(lower[1], upper[1], rows + 1))
        node = np.arange(x.size).reshape(x.shape)
        a, b, c, d = (corner.ravel() for corner in (node[:-1, :-1], node[:-1, 1:], node[1:, 1:], node[1:, :-1]))
        cells = np.concatenate([np.column_stack([a, b, c]), np.column_stack([a, c, d])])
        left = np.column_stack([node[:-1, 0], node[1:, 0]])
        return MeshData(np.column_stack([x.ravel(), y.ravel()]), "triangle", cells, {}, {"left": left})

    return grid
