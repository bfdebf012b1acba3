"""What is imposed on nodal values, rather than solved for."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .spaces import Unknown


@dataclass(frozen=True)
class Ties:
    """Linear ties between the owned values of one field, as sparse matrices. Allowed values satisfy u = trial u.

    The equations that remain are test^T residual; `spare` stands in for those that went.
    """

    trial: Any
    test: Any
    spare: Any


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
            owned[:] = self.ties.trial @ owned
        self.unknown.function.x.scatter_forward()

    def combine(self, residual: np.ndarray) -> np.ndarray:
        """The owned residual with the rows of tied values added up. At fixed values it is the reaction."""
        return self.ties.test.T @ residual if self.ties else residual

    def expand(self, correction: np.ndarray) -> np.ndarray:
        return self.ties.trial @ correction if self.ties else correction


def sparse(size: int, rows: np.ndarray, columns: np.ndarray, values: Any) -> Any:
    from scipy.sparse import csr_array

    rows, columns, values = (part.ravel() for part in np.broadcast_arrays(rows, columns, values))
    return csr_array((values.astype(float), (rows.astype(int), columns.astype(int))), shape=(size, size))


def identity(size: int) -> Any:
    return sparse(size, np.arange(size), np.arange(size), 1.0)
