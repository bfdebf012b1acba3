"""Which points count as inside, where flat faces stand in for a curved surface."""

import gmsh
import numpy as np
import pytest
from mpi4py import MPI

from nusselt import read_mesh
from nusselt.mesh.locate import Locator
from nusselt.parallel import using

pytestmark = pytest.mark.parallel


def disc():
    gmsh.model.occ.addDisk(0, 0, 0, 1, 1)
    gmsh.model.occ.synchronize()


@pytest.mark.parametrize("size", [0.2, 0.3, 0.45])
def test_the_true_surface_is_inside_on_any_number_of_ranks(gmsh_file, size):
    path = gmsh_file("disc.msh", disc, dim=2, MeshSizeMin=size, MeshSizeMax=size)
    angles = np.linspace(0, 2 * np.pi, 90, endpoint=False)
    circle = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    radii = 1 + size**2 * np.array([0, 0.1, 0.2, 0.4, 2])

    def outside():
        mesh = read_mesh(path)
        return np.array([Locator(mesh, mesh.cells())(radius * circle)[2] for radius in radii])

    with using(MPI.COMM_SELF):
        alone = outside()
    assert not alone[0].any()
    assert alone[-1].all()
    assert np.array_equal(outside(), alone)
