"""The coarse level of p-multigrid: linear functions on the same cells."""

import numpy as np
from petsc4py import PETSc

from ..discrete.spaces import Nodes
from ..mesh.points import lagrange


def coarsen(ksp: PETSc.KSP, nodes: Nodes, fixed: np.ndarray, scale: np.ndarray | None = None) -> None:
    """Give `ksp` two levels. Its matrix may have had its rows and columns multiplied by `scale`."""
    matrix, preconditioner = _prolongation(nodes, fixed), ksp.getPC()
    if scale is not None:
        matrix.diagonalScale(L=PETSc.Vec().createWithArray(1 / scale, comm=nodes.mesh.comm))
    preconditioner.setType("mg")
    preconditioner.setMGLevels(2)
    preconditioner.setMGInterpolation(1, matrix)


def _prolongation(nodes: Nodes, fixed: np.ndarray) -> PETSc.Mat:
    """The matrix from values at the vertices to those at all nodes. The owned `fixed` values stay decoupled."""
    comm, cell = nodes.mesh.comm, nodes.mesh.dolfinx.basix_cell()
    weights = lagrange(cell, 1).tabulate(0, lagrange(cell, nodes.degree).points)[0, ..., 0]
    corners, owned = weights.shape[1], nodes.index_map.size_local
    is_fixed = nodes.with_ghosts(np.isin(np.arange(nodes.owned), fixed).astype(float)) > 0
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
    numbers = nodes.index_map.local_to_global(rows).astype(PETSc.IntType)

    block = nodes.block_size
    sizes = ((block * owned, PETSc.DETERMINE), (block * count, PETSc.DETERMINE))
    matrix = PETSc.Mat().createAIJ(sizes, nnz=(width, width), comm=comm)
    for component in range(block if len(rows) else 0):
        held = is_fixed[component::block]
        kept = (values > 1e-12) & ((vertices == rows[:, None]) | ~(held[vertices] | held[rows, None]))
        columns = np.where(kept, block * coarse[vertices] + component, -1).astype(PETSc.IntType)
        matrix.setValuesRCV(block * numbers[:, None] + component, columns, values)
    matrix.assemble()
    return matrix
