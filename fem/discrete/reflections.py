"""What arrives at each face of an enclosure, after any number of diffuse reflections."""

import numpy as np

from ..errors import SolverError
from ..mesh.views import Views

_BRIGHTEST = 1 - 1e-12  # a cavity of perfect reflectors would leave what is in it undetermined
_DENSE = 3000  # faces, up to which the equations may be inverted


class Reflections:
    """Solves area G = shared (source + (1 - absorptivity) G) + direct for the irradiation G. Each rank does all of it.

    It iterates until that has cost as much as inverting would.
    """

    def __init__(self, views: Views, absorptivity: np.ndarray) -> None:
        self.shared, self.absorptivity = views.shared, absorptivity
        self._areas = np.where(views.areas > 0, views.areas, 1.0)
        self._weights = np.sqrt(np.clip(1 - absorptivity, 0, _BRIGHTEST) / self._areas)  # they make it symmetric
        self._inverse: np.ndarray | None = None
        self._work = 0.0

    def irradiation(self, source: np.ndarray, direct: np.ndarray | float = 0.0, *, rtol: float) -> np.ndarray:
        first, count = self.shared @ source + direct, len(source)
        if self._inverse is None and count <= _DENSE and self._work > count**3 / 10:
            self._inverse = np.linalg.inv(np.diag(self._areas) - self.shared.toarray() * self._weights**2 * self._areas)
        if self._inverse is not None:
            return self._inverse @ first
        return (first + self.shared @ (self._weights * self._iterated(self._weights * first, rtol))) / self._areas

    def _iterated(self, right_side: np.ndarray, rtol: float) -> np.ndarray:
        from scipy.sparse.linalg import LinearOperator, cg

        def times(vector: np.ndarray) -> np.ndarray:
            self._work += self.shared.nnz + 30_000  # with the overhead of an iteration
            return vector - self._weights * (self.shared @ (self._weights * vector))

        size = np.abs(right_side).max()
        if not 0 < size < np.inf:  # an iterate that overflows is Newton's to refuse
            return right_side
        solution, failed = cg(LinearOperator(self.shared.shape, times, dtype=float), right_side / size, rtol=rtol)
        if failed:
            raise SolverError("The reflections in an enclosure did not converge. Check its emissivities.")
        return size * solution
