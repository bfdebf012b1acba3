"""Flexible GMRES, for a Jacobian of which only a part is a matrix. Solves with that part precondition it."""

from collections.abc import Callable

import numpy as np
from mpi4py import MPI

from ..parallel import global_sum

type Operator = Callable[[np.ndarray], np.ndarray]

_RESTART, _CYCLES = 150, 4


def flexible_gmres(
    comm: MPI.Intracomm, times: Operator, precondition: Operator, right_side: np.ndarray, rtol: float
) -> np.ndarray | None:
    """The solution for a right side of unit length, or None if it is not reached. `precondition` may be inexact."""
    solution, residual = np.zeros_like(right_side), right_side
    for _ in range(_CYCLES):
        hessenberg, target = np.zeros((_RESTART + 1, _RESTART)), np.zeros(_RESTART + 1)
        target[0] = np.sqrt(global_sum(comm, residual @ residual))
        basis, directions = np.empty((_RESTART + 1, len(residual))), np.empty((_RESTART, len(residual)))
        basis[0], normal = residual / target[0], np.ones(1)  # `normal` is at right angles to Hessenberg's columns
        for count in range(1, _RESTART + 1):
            directions[count - 1] = precondition(basis[count - 1])
            vector, column = times(directions[count - 1]), hessenberg[:, count - 1]
            for _ in range(2):
                column[:count] += (parts := global_sum(comm, basis[:count] @ vector))
                vector = vector - parts @ basis[:count]
            column[count] = np.sqrt(global_sum(comm, vector @ vector))
            if not np.isfinite(column[count]):
                return None
            normal = np.append(normal * column[count], -normal @ column[:count])
            if not (length := np.linalg.norm(normal)):
                return None
            normal /= length
            if is_solved := target[0] * abs(normal[0]) <= rtol:
                break
            basis[count] = vector / column[count]
        orthogonal, triangle = np.linalg.qr(hessenberg[: count + 1, :count])
        solution += np.linalg.solve(triangle, target[0] * orthogonal[0]) @ directions[:count]
        if is_solved:
            return solution
        residual = right_side - times(solution)
    return None
