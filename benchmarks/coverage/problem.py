"""A problem whose quantities have exact answers."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nusselt import Material

UNIT = Material(k=1, rho=1, cp=1, mu=1)
UNIT_BALL = 4 * math.pi / 3
ODD = np.arange(1.0, 200_000, 2)

# For each quantity, the finite-element value and the exact one, which is infinite if the quantity diverges.
type Answers = dict[str, tuple[float, float]]


@dataclass(frozen=True)
class Problem:
    """`solve(size)` is studied from `size` down, in no more than `runs` runs."""

    solve: Callable[[float], Answers]
    dim: int
    size: float
    runs: int
    singular: bool = False

    @property
    def name(self) -> str:
        return self.solve.__name__
