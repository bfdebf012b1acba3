"""Room for the entries of a matrix, from a count of cells. An exact pattern costs nearly as much as assembly."""

import numpy as np

from ..discrete.equation import Block
from ..discrete.spaces import Unknown
from ..discrete.surfaces import SurfaceIntegral
from ..mesh.points import face_nodes


def row_lengths(row: Unknown, blocks: list[Block], surfaces: list[SurfaceIntegral]) -> np.ndarray:
    """For each owned row, a bound on its entries in this rank's columns and in those of the others: shape (2, rows)."""
    columns = dict.fromkeys(block.column for block in blocks if block.row is row)
    cells = row.dofs[row.support]
    here = row.summed_here(cells, 1.0)
    around = row.shared(here)
    lengths = np.ones(row.count)
    at_border = around > here
    for column in columns:
        # Each further cell round a node shares a face with an earlier one, unless the mesh is pinched there.
        in_cell, on_face = column.dofs.shape[1], face_nodes(row.mesh, column.degree).shape[1]
        lengths += column.block_size * (around * (in_cell - on_face) + on_face + (around > 1) * on_face // 2)
        if row.mesh.comm.size > 1:
            at_border[cells[(column.dofs[row.support] >= column.index_map.size_local).any(axis=1)]] = True
    for integral in surfaces:
        for column, dofs in integral.columns() if integral.unknown is row else []:
            if row.is_cut or column not in columns:
                more = row.summed(row.dofs[integral.points.cells], float(dofs.shape[1]))
                lengths += more
                at_border |= more > 0
    return np.repeat([lengths, lengths * at_border], row.block_size, axis=1)[:, : row.owned]
