"""Thermal dose: the integral over time of a rate that rises steeply with temperature."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from mpi4py import MPI

from ..mesh.points import Points
from ..parallel import global_max
from .formulas import Formula, Nodal

GAS_CONSTANT = 8.314462618  # J/(mol K)
_GAUSS = np.polynomial.legendre.leggauss(3)
_TINY = 1e-300


class Dose(Formula):
    """It can change a thousandfold across a cell, so its logarithm is interpolated."""

    is_continuous = follows_nodes = True

    def __init__(self, degree: int, dofs: np.ndarray, values: np.ndarray) -> None:
        self.degree, self.logarithm = degree, Nodal(degree, dofs, np.log(np.maximum(values, _TINY)))

    def __call__(self, points: Points) -> np.ndarray:
        nodal = self.logarithm.values[self.logarithm.dofs[points.cells]]
        return np.exp(np.minimum(self.logarithm(points), nodal.max(axis=1, keepdims=True) + 0.1))


def log_cem43_rate(temperature: np.ndarray) -> np.ndarray:
    """Of Sapareto and Dewey's equivalent minutes at 43 degC, per second."""
    above = temperature - 316.15
    return above * np.log(np.where(above >= 0, 2, 4)) - np.log(60)


def accumulate(comm: MPI.Intracomm, knots: list[float], log_rate: Callable[[float], np.ndarray]) -> np.ndarray:
    """Gauss's rule between the knots, in parts over which no rate changes by more than a factor e."""
    before = log_rate(knots[0])
    total = np.zeros_like(before)
    for start, end in pairwise(knots):
        after = log_rate(end)
        parts = int(np.clip(np.ceil(global_max(comm, np.abs(after - before))), 1, 100))
        half = (end - start) / parts / 2
        for middle in start + half * (1 + 2 * np.arange(parts)):
            for offset, weight in zip(*_GAUSS, strict=True):
                total += weight * half * np.exp(np.minimum(log_rate(middle + offset * half), 600))
        before = after
    return total
