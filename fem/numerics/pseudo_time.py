"""Pseudo-transient continuation: toward a steady state from a start where Newton's method has no slope to follow."""

import numpy as np

from ..parallel import global_max, global_sum
from ..values.value import UnusableValueError
from .linear import NotConvergedError
from .newton import Newton

_STEPS = 300
_NEAR, _NOISE = 1e-6, 1e-9  # of a field's size: Newton's method takes over from here


def approach(newton: Newton) -> bool:
    """Take ever longer implicit steps, in which each value has an inertia in proportion to its own stiffness.

    So the fields go the way that they would in time, to a stable state. Returns whether they came near one.
    """
    algebra, comm = newton.algebra, newton.algebra.comm
    try:
        algebra.put(algebra.get(), 0.0)
        residual = algebra.residual(0.0)
    except UnusableValueError:
        return False
    pace, inertia = 1.0, None
    for _ in range(_STEPS):
        start = algebra.get()
        algebra.linearise(0.0)
        matrix = algebra.jacobian()
        inertia = _inertia(newton, np.abs(matrix.getDiagonal().array), residual, inertia)
        matrix.setDiagonal(algebra.wrap(inertia / pace), addv=True)
        try:
            newton.linear.use(matrix)
            step = newton.linear.solve(-residual, 1e-4)
            algebra.put(start + step, 0.0)
            following = algebra.residual(0.0)
            # The step holds if a second iteration on it would add much less.
            more = newton.linear.solve(-following - inertia / pace * step, 1e-2)
            size = newton.excess(step, 1.0)
            ratio = newton.excess(more, 1.0) / max(size, 1e-300)
        except (NotConvergedError, UnusableValueError):
            ratio = np.inf
        if ratio < np.inf and size < _NOISE and pace > 1e4:
            return True
        if not ratio < 0.5:
            algebra.put(start, 0.0)
            if (pace := pace / 8) < 1e-30:
                return False
            continue
        if pace > 1e14 or (
            size < _NEAR and global_sum(comm, following @ following) < 0.1 * global_sum(comm, residual @ residual)
        ):
            return True
        if global_max(comm, np.abs(start + step)) > 1e40:
            return False
        residual, pace = following, pace * (10 if ratio < 0.1 else 2)
    return False


def _inertia(newton: Newton, diagonal: np.ndarray, residual: np.ndarray, before: np.ndarray | None) -> np.ndarray:
    """The Jacobian's diagonal, with something to stand in where a field has no stiffness at all."""
    algebra, inertia = newton.algebra, np.zeros_like(diagonal)
    diagonal[algebra.fixed] = 0
    for equation in newton.equations:
        place = algebra.owned[equation.unknowns[0]]
        typical = global_max(algebra.comm, diagonal[place]) or global_max(algebra.comm, np.abs(residual[place])) or 1.0
        inertia[place] = np.where(diagonal[place] > 0, diagonal[place], typical)
    return inertia if before is None else np.maximum(inertia, 1e-3 * before)
