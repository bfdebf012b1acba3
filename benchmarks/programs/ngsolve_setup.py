"""What NGSolve's programs share: threads, storage, the mesh and sampling."""

import os

import netgen.meshing
import ngsolve as ng
import numpy as np

from .arrays import read_arrays
from .problems import Array

THREADS = len(os.sched_getaffinity(0))
HALF_STORAGE = THREADS == 1  # less memory traffic, but its products with vectors use only one thread
# Netgen's order of meshio's nodes, for a curved cell of so many nodes.
NETGEN_ORDER = {10: [0, 1, 2, 3, 4, 6, 7, 5, 8, 9], 6: [0, 1, 2, 4, 5, 3]}


def read_mesh(file: str) -> ng.Mesh:
    points, groups = read_arrays(file)
    mesh = netgen.meshing.Mesh(dim=max(dim for dim, _ in groups.values()))
    mesh.AddPoints(points)
    for name, (dim, cells) in groups.items():
        order = NETGEN_ORDER.get(cells.shape[1], slice(None))
        mesh.AddElements(dim, mesh.AddRegion(name, dim), np.ascontiguousarray(cells[:, order]))
    return ng.Mesh(mesh)


def sample(field: ng.CoefficientFunction, mesh: ng.Mesh, points: Array) -> Array:
    return field(mesh(*points.T)).ravel()
