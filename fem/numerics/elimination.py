"""Static condensation of collocated fields, whose values at one node depend on no other node of theirs.

[A B]      The Schur complement A - B inv(D) C has the pattern of A, since D has only a small block for each node.
[C D]      So these fields add nothing to the cost of a factorisation or a preconditioner.
"""

from typing import Any

import numpy as np
from petsc4py import PETSc

from ..parallel import anywhere
from .algebra import Algebra


class Elimination:
    """Vectors and matrices keep their size, with the identity in the rows that have gone."""

    def __init__(self, algebra: Algebra) -> None:
        from scipy.sparse import csr_array

        self.algebra, self._csr = algebra, csr_array
        places = [algebra.owned[unknown] for unknown in algebra.eliminated]
        self.rows = np.column_stack([np.arange(place.start, place.stop) for place in places])  # (node, field)
        self._kept = np.setdiff1d(np.arange(algebra.size), self.rows)
        self._selection = self._petsc(self._identity(self._kept))
        self._filler = self._petsc(self._identity(self.rows.ravel()))
        self._reduced: PETSc.Mat | None = None

    def reduce(self, matrix: PETSc.Mat) -> PETSc.Mat | None:
        """The Schur complement, or None if some node's block is singular. `matrix` must stay as it is meanwhile."""
        algebra, (count, fields) = self.algebra, self.rows.shape
        own = self._csr(matrix.getValuesCSR()[::-1], (algebra.size, algebra.total))[self.rows.ravel()].tocoo()
        field_of = np.full(algebra.size + 1, -1)
        field_of[self.rows] = np.arange(fields)
        local = own.col - algebra.first
        column = field_of[np.where((local >= 0) & (local < algebra.size), local, -1)]
        blocks, inside = np.zeros((count, fields, fields)), column >= 0
        blocks.reshape(-1, fields)[own.row[inside], column[inside]] = own.data[inside]
        self._inverses = _inverses(blocks)
        if anywhere(algebra.comm, ~np.isfinite(self._inverses)):
            return None
        outside = own.row[~inside], own.col[~inside]
        if self._reduced is None:  # with room for entries that are zero for now
            self._reduced = self._product(matrix, np.ones_like(blocks), np.ones(len(outside[0])), outside)
            self._reduced.axpy(1.0, self._filler)
        product = self._product(matrix, self._inverses, own.data[~inside], outside)
        self._reduced.zeroEntries()
        for part in (product, self._filler):
            self._reduced.axpy(1.0, part, PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN)
        product.destroy()
        self._matrix = matrix
        return self._reduced

    def split(self, right_side: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The right side of the reduced system, and the part of the solution that is known without it."""
        known = np.zeros_like(right_side)
        known[self.rows] = np.einsum("nij,nj->ni", self._inverses, right_side[self.rows])
        reduced = right_side - self.algebra.times(self._matrix, known)
        reduced[self.rows] = 0
        return reduced, known

    def expand(self, solution: np.ndarray) -> np.ndarray:
        return self.algebra.times(self._following, solution)

    def _product(self, matrix: PETSc.Mat, inverses: np.ndarray, values: np.ndarray, places: Any) -> PETSc.Mat:
        algebra, order = self.algebra, np.arange(self.rows.size).reshape(self.rows.shape)
        rows, columns = (each.ravel() for each in np.broadcast_arrays(self.rows[:, :, None], order[:, None, :]))
        inverse = self._csr((inverses.ravel(), (rows, columns)), (algebra.size, order.size))
        coupling = self._csr((values, places), (order.size, algebra.total))
        self._following = self._petsc(self._identity(self._kept) - inverse @ coupling)
        return self._selection.matMatMult(matrix, self._following)

    def _identity(self, rows: np.ndarray) -> Any:
        algebra = self.algebra
        return self._csr((np.ones(len(rows)), (rows, rows + algebra.first)), (algebra.size, algebra.total))

    def _petsc(self, matrix: Any) -> PETSc.Mat:
        algebra = self.algebra
        matrix.sort_indices()
        rows = matrix.indptr.astype(PETSc.IntType), matrix.indices.astype(PETSc.IntType), matrix.data
        return PETSc.Mat().createAIJ([(algebra.size, algebra.total)] * 2, csr=rows, comm=algebra.comm)


def _inverses(blocks: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        try:
            return 1 / blocks if blocks.shape[1] == 1 else np.linalg.inv(blocks)
        except np.linalg.LinAlgError:
            return np.full_like(blocks, np.nan)
