"""What is imposed on nodal values, rather than solved for."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .spaces import Unknown
from .ties import Ties


@dataclass(frozen=True)
class Constraints:
    """`fixed` lists the owned places in the field's array that hold `values(time)`."""

    unknown: Unknown
    fixed: np.ndarray
    values: Callable[[float], Any] = lambda time: 0.0
    ties: Ties | None = None

    def impose(self, time: float) -> None:
        owned = self.unknown.array[: self.unknown.owned]
        owned[self.fixed] = self.values(time)
        if self.ties:
            owned[:] = self.ties.trial @ owned + self.ties.offsets(time)
        self.unknown.function.x.scatter_forward()

    def combine(self, residual: np.ndarray) -> np.ndarray:
        """The owned residual with the rows of tied values added up. At fixed values it is the reaction."""
        return self.ties.test.transposed_times(residual) if self.ties else residual

    def expand(self, correction: np.ndarray) -> np.ndarray:
        return self.ties.trial @ correction if self.ties else correction


def sparse(size: int, rows: np.ndarray, columns: np.ndarray, values: Any) -> Any:
    from scipy.sparse import csr_array

    rows, columns, values = (part.ravel() for part in np.broadcast_arrays(rows, columns, values))
    return csr_array((values.astype(float), (rows.astype(int), columns.astype(int))), shape=(size, size))
