"""The developed velocity profile of an inlet of any cross-section."""

import numpy as np

from ..mesh.points import Points, face_nodes
from ..parallel import anywhere
from .constraints import sparse
from .spaces import Unknown

_DENSE = 1200  # nodes: a dense solve of fewer takes less time than importing SciPy's sparse one


def developed_profile(velocity: Unknown, points: Points, on_wall: np.ndarray) -> np.ndarray:
    """At every node, the solution of -laplacian = 1 on the faces of `points` that is zero on walls.

    Where the section meets the axis or a slip surface it has no shear. It is small, so every rank solves it.
    """
    comm = velocity.mesh.comm
    rows = np.arange(len(points.cells))[:, None]
    on_face = face_nodes(velocity.mesh, velocity.degree)[points.faces[:, 1]]
    dofs = velocity.dofs[points.cells][rows, on_face]
    if not anywhere(comm, on_wall[dofs]):
        return velocity.averaged(dofs, np.ones(dofs.shape))
    gradients = points.basis_gradients(velocity.space).transpose(0, 2, 1, 3)[rows, on_face]
    normals = points.normals[:, None]
    along = gradients - normals * np.sum(gradients * normals, axis=-1, keepdims=True)
    stiffness = np.einsum("nq,niqd,njqd->nij", points.weights, along, along)
    loads = points.moments(velocity.space, np.ones(points.shape))[rows, on_face]
    numbers = velocity.index_map.local_to_global(dofs.ravel()).reshape(dofs.shape)

    shares = comm.allgather((numbers, on_wall[dofs], stiffness, loads))
    all_numbers, walls, stiffness, loads = (np.concatenate(part) for part in zip(*shares, strict=True))
    section, index = np.unique(all_numbers, return_inverse=True)
    free = np.setdiff1d(index, index[walls])
    profile = np.zeros(len(section))
    if len(free):
        profile[free] = _solve(index, stiffness, np.bincount(index.ravel(), loads.ravel()), free)
    return velocity.averaged(dofs, profile[np.searchsorted(section, numbers)])


def _solve(index: np.ndarray, stiffness: np.ndarray, load: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Add up each face's `stiffness` at its nodes `index`, and solve for the `free` ones."""
    places = index[:, :, None], index[:, None, :]
    if len(load) < _DENSE:
        matrix = np.zeros((len(load), len(load)))
        np.add.at(matrix, places, stiffness)
        return np.linalg.solve(matrix[np.ix_(free, free)], load[free])
    from scipy.sparse.linalg import spsolve

    return spsolve(sparse(len(load), *places, stiffness)[free][:, free], load[free])
