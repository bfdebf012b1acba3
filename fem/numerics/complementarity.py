"""Small dense systems whose unknowns have limits."""

from itertools import islice, product

import numpy as np

from .linear import NotConvergedError

_MOST_TRIALS = 3**6


def solve_within(matrix: np.ndarray, right_side: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Each row holds, or else pushes its own unknown against a limit.

    Murty's pivoting starts from all rows holding. It cycles only where some feedback is positive, and then the
    combinations of limits are tried in turn.
    """
    if not (np.isfinite(matrix).all() and np.isfinite(right_side).all()):
        raise NotConvergedError("the residual is not finite")

    def attempt(sides: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """With -1 for each unknown at its low limit and 1 at its high: the solution, and which of those are wrong."""
        free, solution = sides == 0, np.where(sides > 0, high, np.where(sides < 0, low, 0.0))
        if not np.isfinite(solution).all():
            return None
        block = matrix[free][:, free]
        sizes = np.abs(block).max(axis=1, initial=1e-300)
        try:
            solution[free] = np.linalg.solve(block / sizes[:, None], (right_side - matrix @ solution)[free] / sizes)
        except np.linalg.LinAlgError:
            return None
        rounding = 1e-12 * (np.abs(matrix) @ np.abs(solution) + np.abs(right_side))
        pulls_away = sides * (matrix @ solution - right_side) > rounding
        return solution, np.where(free, (solution < low) | (solution > high), pulls_away)

    sides, seen = np.zeros(len(right_side), int), set()
    while sides.tobytes() not in seen and (found := attempt(sides)):
        seen.add(sides.tobytes())
        solution, is_wrong = found
        if not is_wrong.any():
            return solution
        first = is_wrong.argmax()
        sides[first] = 0 if sides[first] else 1 if solution[first] > high[first] else -1
    choices = [(0, -1, 1) if is_limited else (0,) for is_limited in np.isfinite(low) | np.isfinite(high)]
    for each in islice(product(*choices), _MOST_TRIALS):
        if (found := attempt(np.array(each))) and not found[1].any():
            return found[0]
    raise NotConvergedError("a lump or a control is not determined: check that each output acts on its own reading")
