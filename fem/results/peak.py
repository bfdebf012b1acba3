"""The highest value that each node has in the course of a run."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from mpi4py import MPI

from ..parallel import global_max, global_min

_PLACES = np.array([0, 1 / 3, 2 / 3, 1])
_TO_CUBIC = np.linalg.inv(np.vander(_PLACES, increasing=True))
_TOLERANCE = 1e-6  # of the range
_DEEPEST = 8


def highest(comm: MPI.Intracomm, knots: Sequence[float], values: Callable[[float], np.ndarray]) -> np.ndarray:
    """The tops of cubics through `values(time)`, between the knots and in halves where a cubic does not fit."""
    peak = values(knots[0]).copy()
    bottom = global_min(comm, peak)
    pending = [(start, end, 0) for start, end in pairwise(knots)][::-1]
    while pending:
        start, end, depth = pending.pop()
        samples = np.array([values(time) for time in np.linspace(start, end, 4)])
        a, b, c, d = _TO_CUBIC @ (samples - samples[0])
        middle = values((start + end) / 2)
        peak = np.max([peak, middle, *samples], axis=0)
        bottom = min(bottom, global_min(comm, samples))
        top = global_max(comm, peak)
        misfit = global_max(comm, np.abs(samples[0] + a + b / 2 + c / 4 + d / 8 - middle))
        if depth < _DEEPEST and misfit > _TOLERANCE * (top - bottom) + 1e-12 * abs(top):
            pending += [((start + end) / 2, end, depth + 1), (start, (start + end) / 2, depth + 1)]
            continue
        with np.errstate(all="ignore"):  # where the slope falls through zero, in the form that loses no digits
            root = np.sqrt(c * c - 3 * b * d)
            s = np.nan_to_num(np.where(c < 0, b / (root - c), -(c + root) / (3 * d))).clip(0, 1)
        peak = np.maximum(peak, samples[0] + a + s * (b + s * (c + s * d)))
    return peak
