"""A block triangular preconditioner, which takes the fields one after another."""

from collections.abc import Callable

import numpy as np
from petsc4py import PETSc

from ..discrete.spaces import Unknown
from .algebra import Algebra
from .multigrid import Cycle
from .saddle import SchurComplement


class BlockPreconditioner:
    """For PETSc, and a `matrix` whose rows and columns have been multiplied by `scale`.

    Scalars come first, then the pressure, and last the velocity that both drive. The inner solvers read their options
    under `prefix` and then `scalar_`, `velocity_` or `darcy_`.
    """

    def __init__(self, algebra: Algebra, matrix: PETSc.Mat, scale: np.ndarray, prefix: str) -> None:
        saddle = algebra.saddle
        scalars = [u for u in algebra.unknowns if not (saddle and u in (saddle.velocity, saddle.pressure))]
        inverses: dict[Unknown, Callable[[np.ndarray], np.ndarray]]
        inverses = {
            field: Cycle(algebra, field, matrix, scale, prefix + "scalar_")
            for field in scalars
            if field not in algebra.eliminated
        }
        inverses |= dict.fromkeys(algebra.eliminated, np.copy)
        if saddle:
            momentum = Cycle(algebra, saddle.velocity, matrix, scale, prefix + "velocity_")
            inverses[saddle.pressure] = SchurComplement(algebra, matrix, scale, momentum, prefix + "darcy_")
            inverses[saddle.velocity] = momentum
        self._steps = []
        for index, (field, inverse) in enumerate(inverses.items()):
            earlier = [u for u in algebra.unknowns if u in list(inverses)[:index] and algebra.couples(field, u)]
            self._steps.append((algebra.owned[field], inverse, _Coupling(algebra, matrix, field, earlier)))

    def apply(self, _: PETSc.PC, residual: PETSc.Vec, correction: PETSc.Vec) -> None:
        given, found = residual.array_r, correction.array_w
        for within, inverse, coupling in self._steps:
            found[within] = inverse(coupling.left_of(given[within], found))


class _Coupling:
    """The rows of `field` in the columns of `others`."""

    def __init__(self, algebra: Algebra, matrix: PETSc.Mat, field: Unknown, others: list[Unknown]) -> None:
        self._places = [algebra.owned[other] for other in others]
        if others:
            self._block = matrix.createSubMatrix(algebra.indices([field]), algebra.indices(others))
            self._given, self._product = self._block.createVecs()

    def left_of(self, residual: np.ndarray, correction: np.ndarray) -> np.ndarray:
        if not self._places:
            return residual
        np.concatenate([correction[within] for within in self._places], out=self._given.array_w)
        self._block.mult(self._given, self._product)
        return residual - self._product.array_r
