"""By how much each cell should shrink, so that all have about the same error."""

import numpy as np
from mpi4py import MPI

from ...parallel import global_max, global_sum

_MOST = {1: 32.0, 2: 16.0, 3: 4.0}  # in one round, since the errors are only estimates


def shrinkage(comm: MPI.Intracomm, errors: np.ndarray, dim: int, order: int, fall: float, growth: float) -> np.ndarray:
    """The factors on 1/h that reduce the summed `errors` by `fall`, or as far as `growth` times the cells allow.

    A cell's error is taken to be its volume times h^order. The fewest cells then have equal errors.
    """
    if not (top := global_max(comm, errors)):
        return np.full(len(errors), min(growth, 2.0**dim) ** (1 / dim))
    errors = errors / top
    total, count = global_sum(comm, np.array([errors.sum(), len(errors)]))

    def factors(level: float) -> np.ndarray:
        halvings = np.log2(np.maximum(errors, 1e-300) / level) * dim / (order + dim)
        return np.minimum(2 ** (np.maximum(np.ceil(halvings - 0.3), 0) / dim), _MOST[dim])

    low, high = -40.0, 0.0  # logarithms of the error that a cell may keep
    for _ in range(30):
        shrink = factors(np.exp(middle := (low + high) / 2))
        left, cells = global_sum(comm, np.array([errors @ shrink**-order, np.sum(shrink**dim)]))
        is_too_many = cells > growth * count
        low, high = (middle, high) if is_too_many or left < total / fall else (low, middle)
    is_affordable = global_sum(comm, np.sum(factors(np.exp(low)) ** dim)) <= growth * count
    shrink = factors(np.exp(low if is_affordable else high))
    return shrink if global_max(comm, shrink) > 1 else factors(np.exp(low))
