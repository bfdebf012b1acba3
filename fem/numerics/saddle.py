"""A preconditioner for flow that serves bulky and slender domains alike.

It is block triangular. The velocity gets one cycle of p-multigrid. The inverse of the pressure's Schur complement is
taken as a sum: the inverse mass matrix over the viscosity, which is right for short waves, and the inverse of Darcy's
operator, which is right for waves longer than the domain is wide. Darcy's mobility is the velocity that a unit force
drives; in a short time step that is dt/rho, and the sum becomes Cahouet and Chabard's.
"""

from typing import Any

import numpy as np
from petsc4py import PETSc

from ..discrete.spaces import Nodes
from ..mesh.points import Points, quadrature
from .algebra import Algebra
from .multigrid import coarsen

_MOBILITY_CYCLES = 2
_LUMPING = 0.5  # equal shares of a cell for its quadratic nodes make Darcy's operator about twice too large


class BlockPreconditioner:
    """A PETSc preconditioner for `matrix`, whose rows and columns have been multiplied by `scale`.

    Its inner solvers read their options under `prefix` and then `velocity_`, `darcy_` or `mass_`.
    """

    def __init__(self, algebra: Algebra, matrix: PETSc.Mat, scale: np.ndarray, prefix: str) -> None:
        flow, comm = algebra.saddle, algebra.comm
        assert flow is not None
        self._split = split = flow.velocity.owned
        held, self._pinned = algebra.fixed[algebra.fixed < split], algebra.fixed[algebra.fixed >= split] - split
        velocities = PETSc.IS().createStride(split, algebra.first, 1, comm=comm)
        pressures = PETSc.IS().createStride(algebra.size - split, algebra.first + split, 1, comm=comm)
        self._gradient = matrix.createSubMatrix(velocities, pressures)
        self._pressure, self._force = self._gradient.createVecs()
        self._velocity, self._divergence, self._short = self._force.copy(), self._pressure.copy(), self._pressure.copy()

        momentum = matrix.createSubMatrix(velocities, velocities)
        self._momentum = _solver(prefix + "velocity_", momentum, flow.velocity, held, scale[:split])
        points = quadrature(algebra.mesh, flow.velocity.support, 2)
        unit_force = _volumes(flow.velocity, points) * scale[:split]
        unit_force[held] = 0
        self._darcy = _solver(prefix + "darcy_", self._darcy_operator(momentum, unit_force))
        mass = _mass(flow.pressure, points, 1 / flow.viscosity())
        self._short.array[:] = scale[split:]
        mass.diagonalScale(self._short, self._short)
        self._mass = _solver(prefix + "mass_", _with_diagonal(mass))

    def apply(self, _: PETSc.PC, residual: PETSc.Vec, correction: PETSc.Vec) -> None:
        force, divergence = np.split(residual.array_r, [self._split])
        self._divergence.array[:] = divergence
        self._darcy.solve(self._divergence, self._pressure)
        self._mass.solve(self._divergence, self._short)
        self._pressure.axpby(-1.0, -1.0, self._short)
        self._pressure.array[self._pinned] = divergence[self._pinned]
        self._gradient.mult(self._pressure, self._force)
        self._force.array[:] = force - self._force.array_r
        self._momentum.solve(self._force, self._velocity)
        correction.array_w[: self._split] = self._velocity.array_r
        correction.array_w[self._split :] = self._pressure.array_r

    def _darcy_operator(self, momentum: PETSc.Mat, unit_force: np.ndarray) -> PETSc.Mat:
        """The divergence of the mobility times the gradient."""
        driven = self._velocity.duplicate()
        for _ in range(_MOBILITY_CYCLES):
            momentum.mult(driven, self._force)
            self._force.array[:] = unit_force - self._force.array_r
            self._momentum.solve(self._force, self._velocity)
            driven += self._velocity
        # A node is never less mobile than it is with its neighbours held, which after scaling is one.
        mobility = np.divide(driven.array_r, unit_force, out=np.zeros_like(unit_force), where=unit_force > 0)
        driven.array[:] = _LUMPING * np.maximum(mobility, 1)
        flux = self._gradient.copy()
        flux.diagonalScale(L=driven)
        return _with_diagonal(self._gradient.transposeMatMult(flux))


def _solver(prefix: str, matrix: PETSc.Mat, *levels: Any) -> PETSc.KSP:
    """One application of a preconditioner; of p-multigrid if `levels` has the arguments of `coarsen`."""
    solver = PETSc.KSP().create(matrix.comm)
    solver.setOptionsPrefix(prefix)
    solver.setType("preonly")
    solver.setOperators(matrix)
    if levels:
        coarsen(solver, *levels)
    solver.setFromOptions()
    solver.setUp()
    solver.setUpOnBlocks()
    return solver


def _volumes(nodes: Nodes, points: Points) -> np.ndarray:
    """For each owned value, its node's equal share of the cells round it."""
    dofs = nodes.dofs[points.cells]
    volumes = nodes.summed(dofs, points.weights.sum(axis=1, keepdims=True) / dofs.shape[1])
    return volumes.repeat(nodes.block_size)[: nodes.owned]


def _mass(nodes: Nodes, points: Points, factor: np.ndarray) -> PETSc.Mat:
    """The mass matrix, with a `factor` for each cell."""
    basis, dofs = points.basis(nodes.space), nodes.dofs[points.cells]
    entries = (basis * (points.weights * factor[:, None])[..., None]).swapaxes(1, 2) @ basis
    total = nodes.index_map.size_global
    bound = 1 + dofs.shape[1] * nodes.summed(dofs)[: nodes.owned]
    lengths = tuple(np.minimum(bound, most).astype(PETSc.IntType) for most in (nodes.owned, total - nodes.owned))
    matrix = PETSc.Mat().createAIJ([(nodes.owned, total)] * 2, nnz=lengths, comm=nodes.mesh.comm)
    if len(dofs):
        numbers = nodes.index_map.local_to_global(dofs.ravel()).reshape(dofs.shape).astype(PETSc.IntType)
        matrix.setValuesRCV(numbers, numbers, entries.reshape(len(dofs), -1), addv=True)
    matrix.assemble()
    return matrix


def _with_diagonal(matrix: PETSc.Mat) -> PETSc.Mat:
    """Put a one in the empty rows, which are those of pinned pressures and of solids."""
    diagonal = matrix.getDiagonal()
    diagonal.array[diagonal.array_r == 0] = 1
    matrix.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)
    matrix.setDiagonal(diagonal)
    return matrix
