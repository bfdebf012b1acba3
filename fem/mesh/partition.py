"""Which rank gets a cell, and the order of cells on a rank. Both follow from where the cells lie."""

import numpy as np
from mpi4py import MPI

from .exchange import all_rows

_SAMPLES_PER_RANK = 8192  # balances the ranks to about 1 %


def destinations(comm: MPI.Intracomm, centres: np.ndarray) -> np.ndarray:
    """The rank of each cell, by recursive bisection across the direction in which the cells spread most."""
    chance = _SAMPLES_PER_RANK * comm.size / comm.allreduce(len(centres))
    drawn = np.random.default_rng(comm.rank).random(len(centres)) < chance
    ranks = np.empty(len(centres), np.int32)
    pending = [(0, comm.size, all_rows(comm, centres[drawn]), np.arange(len(centres)))]
    while pending:
        first, count, sample, rows = pending.pop()
        if count == 1 or len(sample) < 2:
            ranks[rows] = first
            continue
        axis, lower = int(np.argmax(sample.var(axis=0))), count // 2
        cut = np.quantile(sample[:, axis], lower / count)
        sample_below, below = sample[:, axis] <= cut, centres[rows, axis] <= cut
        pending.append((first, lower, sample[sample_below], rows[below]))
        pending.append((first + lower, count - lower, sample[~sample_below], rows[~below]))
    return ranks


def curve_order(centres: np.ndarray) -> np.ndarray:
    """The cells in the order of Morton's space-filling curve, so that neighbours lie close in memory."""
    count, dim = centres.shape
    if dim == 1 or count < 2:
        return np.argsort(centres[:, 0])
    lowest = [column.min() for column in centres.T]
    extent = max(column.max() - low for column, low in zip(centres.T, lowest, strict=True)) or 1.0
    bits = 10  # of a coordinate are interleaved at a time, by table
    spread = sum(((np.arange(2**bits) >> bit) & 1) << (dim * bit) for bit in range(bits))
    code = np.zeros(count, np.int64)
    for axis, low in enumerate(lowest):
        steps = ((centres[:, axis] - low) * ((4**bits - 1) / extent)).astype(np.int64)
        code |= (np.take(spread, steps >> bits) << (dim * bits) | np.take(spread, steps & (2**bits - 1))) << axis
    return np.argsort(code)
