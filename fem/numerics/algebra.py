"""A group of equations as one PETSc matrix and one vector, with their constraints applied."""

from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np
from dolfinx import cpp, fem
from petsc4py import PETSc

from ..discrete.equation import Block, Equation
from ..discrete.spaces import Unknown
from ..discrete.surfaces import SurfaceIntegral
from .sparsity import row_lengths


class Algebra:
    """Vectors are NumPy arrays that hold this rank's owned values of each unknown in turn."""

    def __init__(self, equations: list[Equation]) -> None:
        self.equations = equations
        self.mesh, self.comm = equations[0].mesh, equations[0].mesh.comm
        self.unknowns = [unknown for equation in equations for unknown in equation.unknowns]
        self.constraints = [constraints for equation in equations for constraints in equation.constraints]
        self.owned = _end_to_end({unknown: unknown.owned for unknown in self.unknowns})
        self._local = _end_to_end({unknown: len(unknown.array) for unknown in self.unknowns})
        self.size = sum(unknown.owned for unknown in self.unknowns)
        self.total = self.comm.allreduce(self.size)
        self.first = self.comm.scan(self.size) - self.size
        self.fixed = np.concatenate([c.fixed + self.owned[c.unknown].start for c in self.constraints]).astype(int)
        self.is_tied = any(constraints.ties for constraints in self.constraints)
        self.is_linear = len(equations) == 1 and equations[0].is_linear
        self.is_symmetric = len(equations) == 1 and equations[0].is_symmetric
        self.is_componentwise = len(equations) == 1 and equations[0].is_componentwise
        self.saddle = next((saddle for equation in equations if (saddle := equation.saddle)), None)
        self.stiffness: Any = None
        self.mass: Any = None  # in a transient
        self._sum: PETSc.Mat | None = None

    def get(self) -> np.ndarray:
        return np.concatenate([unknown.array[: unknown.owned] for unknown in self.unknowns])

    def put(self, vector: np.ndarray, time: float) -> None:
        """Make `vector` the present values, as far as the constraints allow."""
        for constraints in self.constraints:
            constraints.unknown.array[: constraints.unknown.owned] = vector[self.owned[constraints.unknown]]
            constraints.impose(time)

    def residual(self, time: float) -> np.ndarray:
        parts = []
        for equation in self.equations:
            equation.update(time)
            for unknown, constraints in zip(equation.unknowns, equation.constraints, strict=True):
                summed = unknown.shared(equation.residual(unknown, time).reshape(-1, unknown.block_size))
                parts.append(constraints.combine(summed.ravel()[: unknown.owned]))
                equation.make_solvable(unknown, parts[-1])
        residual = np.concatenate(parts)
        residual[self.fixed] = 0
        return residual

    def expand(self, correction: np.ndarray) -> np.ndarray:
        """Carry a correction over to the values that are tied to others."""
        correction[self.fixed] = 0
        if not self.is_tied:
            return correction
        return np.concatenate([c.expand(correction[self.owned[c.unknown]]) for c in self.constraints])

    def linearise(self, time: float, *, lagged: bool = False, with_mass: bool = True) -> None:
        """Assemble the derivatives of the rate of storage and of the rest; if `lagged`, with the properties held.

        The rows and columns of fixed values are left out, but for a one on the diagonal of `stiffness`.
        """
        blocks = self._blocks
        for equation in self.equations:
            equation.update(time, slopes=True)
            for coefficient in equation.coefficients.made if lagged else []:
                if coefficient.in_matrix:
                    coefficient.lag()
        if self.stiffness is None:
            self.stiffness = self._new_matrix()
        matrix, masses = self.stiffness, [block for block in blocks if block.is_mass]
        matrix.zeroEntries()
        rows = np.arange(self.first, self.first + self.size, dtype=PETSc.IntType)[:, None]
        diagonal = np.zeros(rows.shape)  # also the pressure needs a place there
        diagonal[self.fixed] = 1
        matrix.setValuesRCV(rows, rows, diagonal, addv=True)
        for integral in self._surfaces:
            self._add_surface(matrix, integral, time)
        self._assemble(matrix, [block for block in blocks if not block.is_mass])
        if masses and self.mass is None:
            self.mass, with_mass = matrix.duplicate(), True
        if self.mass is not None and with_mass:
            self.mass.zeroEntries()
            self._assemble(self.mass, masses)

    def jacobian(self, shift: float = 0.0) -> PETSc.Mat:
        """stiffness + shift mass, as last assembled, with the ties applied. The next call overwrites it."""
        matrix = self.stiffness
        if self.mass is not None:
            self._sum = self._sum or matrix.duplicate()
            matrix = matrix.copy(self._sum, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
            matrix.axpy(shift, self.mass, PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN)
        return self._tied(matrix) if self.is_tied else matrix

    def times(self, matrix: PETSc.Mat, vector: np.ndarray) -> np.ndarray:
        product = np.empty_like(vector)
        matrix.mult(self.wrap(vector), self.wrap(product))
        return product

    def diagonal(self, matrix: PETSc.Mat) -> np.ndarray:
        diagonal = np.empty(self.size)
        matrix.getDiagonal(self.wrap(diagonal))
        return diagonal

    def _assemble(self, matrix: PETSc.Mat, blocks: list[Block]) -> None:
        for block in blocks:
            if block.scale is None:
                self._add(matrix, block)
        matrix.assemble()
        for block in blocks:
            if block.scale is not None:
                scale, part = np.zeros(self.size), matrix.duplicate()
                scale[self.owned[block.column]] = block.scale()
                self._add(part, block)
                part.assemble()
                part.diagonalScale(R=self.wrap(scale))
                matrix.axpy(1.0, part, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
                part.destroy()

    def _tied(self, matrix: PETSc.Mat) -> PETSc.Mat:
        """Decouple the values that are tied to others. Their rows keep their diagonal, and so the matrix its scale."""
        trial, test, spare = self._ties
        diagonal = np.abs(matrix.getDiagonal().array)
        filler, root = spare.copy(), self.wrap(np.sqrt(np.where(diagonal > 0, diagonal, 1.0)))
        filler.diagonalScale(root, root)
        matrix = test.matMatMult(matrix, trial)
        matrix.axpy(1.0, filler)
        matrix.zeroRowsColumns((self.fixed + self.first).astype(PETSc.IntType), 1.0)
        return matrix

    def wrap(self, vector: np.ndarray) -> PETSc.Vec:
        return PETSc.Vec().createWithArray(vector, (self.size, self.total), comm=self.comm)

    @cached_property
    def _blocks(self) -> list[Block]:
        return [block for equation in self.equations for block in equation.blocks(self.unknowns)]

    @property
    def _surfaces(self) -> list[SurfaceIntegral]:
        return [integral for equation in self.equations for integral in equation.surface_integrals]

    def _new_matrix(self) -> PETSc.Mat:
        """Fixed values get no number, so PETSc drops their rows and columns as they come."""
        entries = np.concatenate([row_lengths(row, self._blocks, self._surfaces) for row in self.unknowns], axis=1)
        entries[:, self.fixed] = [[1], [0]]
        entries = np.minimum(entries, [[self.size], [self.total - self.size]]).astype(PETSc.IntType)
        matrix = PETSc.Mat().createAIJ([(self.size, self.total)] * 2, nnz=tuple(entries), comm=self.comm)
        matrix.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)
        matrix.setOption(PETSc.Mat.Option.IGNORE_ZERO_ENTRIES, self.is_componentwise)
        numbers = np.arange(self.first, self.first + self.size, dtype=float)
        numbers[self.fixed] = -1
        local = [unknown.with_ghosts(numbers[self.owned[unknown]]) for unknown in self.unknowns]
        mapping = PETSc.LGMap().create(np.concatenate(local).astype(PETSc.IntType), comm=self.comm)
        matrix.setLGMap(mapping, mapping)
        return matrix

    def _add(self, matrix: PETSc.Mat, block: Block) -> None:
        data = (block.form._cpp_object, fem.pack_constants(block.form), fem.pack_coefficients(block.form))
        if len(self.unknowns) == 1:
            cpp.fem.petsc.assemble_matrix(matrix, *data, [], False)
            return
        rows, columns = (
            PETSc.IS().createStride(len(unknown.array), self._local[unknown].start, 1, comm=PETSc.COMM_SELF)
            for unknown in (block.row, block.column)
        )
        part = matrix.getLocalSubMatrix(rows, columns)
        cpp.fem.petsc.assemble_matrix(part, *data, [], True)
        matrix.restoreLocalSubMatrix(rows, columns, part)

    def _add_surface(self, matrix: PETSc.Mat, integral: SurfaceIntegral, time: float) -> None:
        points, row = integral.points, integral.unknown
        for (column, dofs), slope in zip(integral.columns(), integral.slopes(time), strict=True):
            if column in self._local and len(dofs):
                weighted = points.basis(row.space) * (points.weights * slope)[..., None]
                entries = -weighted.swapaxes(1, 2) @ points.basis(column.space)
                rows = (row.dofs[points.cells] + self._local[row].start).astype(PETSc.IntType)
                columns = (dofs + self._local[column].start).astype(PETSc.IntType)
                matrix.setValuesLocalRCV(rows, columns, entries.reshape(len(rows), -1), addv=True)

    @cached_property
    def _ties(self) -> list[PETSc.Mat]:
        """The trial map, the transposed test map and the spare rows, for all unknowns together."""
        from scipy.sparse import block_diag, eye_array

        parts = []
        for constraints in self.constraints:
            ties, same = constraints.ties, eye_array(constraints.unknown.owned, format="csr")
            parts.append((ties.trial, ties.test.T, ties.spare) if ties else (same, same, same - same))
        matrices = []
        for blocks in zip(*parts, strict=True):
            whole = block_diag(blocks, format="csr")
            rows = (whole.indptr.astype(PETSc.IntType), (whole.indices + self.first).astype(PETSc.IntType), whole.data)
            matrices.append(PETSc.Mat().createAIJ([(self.size, self.total)] * 2, csr=rows, comm=self.comm))
        return matrices


def _end_to_end(sizes: dict[Unknown, int]) -> dict[Unknown, slice]:
    ends = accumulate(sizes.values())
    return {unknown: slice(end - size, end) for (unknown, size), end in zip(sizes.items(), ends, strict=True)}
