"""The coarse level of p-multigrid: linear functions on the same cells."""

import numpy as np
from petsc4py import PETSc

from ..forms.spaces import Nodes
from ..mesh.points import lagrange


def prolongation(nodes: Nodes, fixed: np.ndarray) -> PETSc.Mat:
    """The matrix from values at the vertices to those at all nodes. The owned `fixed` nodes stay decoupled."""
    comm, cell = nodes.mesh.comm, nodes.mesh.dolfinx.basix_cell()
    weights = lagrange(cell, 1).tabulate(0, lagrange(cell, nodes.degree).points)[0, ..., 0]
    corners, owned = weights.shape[1], nodes.index_map.size_local
    is_fixed = np.zeros(nodes.count)
    is_fixed[fixed] = 1
    is_fixed = nodes.shared(is_fixed, add=False) > 0
    is_vertex = np.zeros(nodes.count)
    is_vertex[nodes.dofs[:, :corners]] = 1
    is_vertex = nodes.shared(is_vertex) > 0
    count = int(is_vertex[:owned].sum())
    coarse = nodes.shared(np.cumsum(is_vertex) - 1.0 + comm.scan(count) - count, add=False).astype(PETSc.IntType)

    # Any one cell that has a node gives its row. Only along cuts can that cell be on another rank than the node.
    place = np.full(nodes.count, -1)
    place[nodes.dofs.ravel()] = np.arange(nodes.dofs.size)
    rows = np.flatnonzero(place[: nodes.count if nodes.is_cut else owned] >= 0).astype(np.int32)
    cells, within = np.divmod(place[rows], nodes.dofs.shape[1])
    width = int(np.count_nonzero(weights > 1e-12, axis=1).max())
    parents = np.argsort(-weights, axis=1)[:, :width]
    vertices = nodes.dofs[cells[:, None], parents[within]]
    values = np.take_along_axis(weights, parents, axis=1)[within]
    kept = (values > 1e-12) & ((vertices == rows[:, None]) | ~(is_fixed[vertices] | is_fixed[rows, None]))

    sizes = ((owned, PETSc.DETERMINE), (count, PETSc.DETERMINE))
    matrix = PETSc.Mat().createAIJ(sizes, nnz=(width, width), comm=comm)
    if len(rows):
        numbers = nodes.index_map.local_to_global(rows).astype(PETSc.IntType)
        matrix.setValuesRCV(numbers[:, None], np.where(kept, coarse[vertices], -1).astype(PETSc.IntType), values)
    matrix.assemble()
    return matrix
