"""Radiation to large surroundings."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .laws import BoundaryLaw, parameter
from .quantity import TEMPERATURE

STEFAN_BOLTZMANN = 5.670374419e-8  # W/(m2 K4)


@dataclass(frozen=True)
class Radiation(BoundaryLaw):
    """Supplies emissivity sigma (ambient^4 - T^4), from large surroundings."""

    emissivity: Any = parameter("1", limit="fraction")
    ambient: Any = parameter("K", ambient=True)

    only_for = TEMPERATURE
    needs_absolute_zero = True

    def flux(self, u: Any) -> Any:
        # The sign keeps the law monotonic where an iterate passes below zero.
        return self.emissivity * STEFAN_BOLTZMANN * ((self.ambient**2) ** 2 - np.sign(u) * (u**2) ** 2)
