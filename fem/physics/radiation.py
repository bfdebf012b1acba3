"""Radiation to large surroundings."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .clauses import Clause, clause, constant
from .laws import BoundaryLaw, parameter
from .quantity import TEMPERATURE

STEFAN_BOLTZMANN = 5.670374419e-8  # W/(m2 K4)
SIGMA_DATUM = ('σ_"SB"', "Stefan-Boltzmann constant", constant(STEFAN_BOLTZMANN, "W/(m^2 K^4)"))


@dataclass(frozen=True)
class Radiation(BoundaryLaw):
    """Radiation to large surroundings: the heat flux into the body is ε σ (ambient⁴ − T⁴).

    To add convection, list both on the boundary. For surfaces that see each other, use `Enclosure`.

    Args:
        emissivity: ε, a value from 0 to 1.
        ambient: The temperature of the surroundings, a value in K or a `Lump`.

    Example:
        >>> from nusselt import Flux, Heat, Material, Radiation, steady
        >>> from nusselt.geometries import interval
        >>> faces = {"xmin": Flux("1 kW/m2"), "xmax": Radiation(0.9, "20 degC")}
        >>> state = steady(Heat(interval("1 cm", size="5 mm"), Material(k=15), boundary=faces))
        >>> round(state.temperature.at("1 cm"), 1)
        405.3
    """

    emissivity: Any = parameter("1", limit="fraction")
    ambient: Any = parameter("K", ambient=True)

    only_for = TEMPERATURE
    needs_absolute_zero = True

    def flux(self, u: Any) -> Any:
        # The sign keeps the law monotonic where an iterate passes below zero.
        return self.emissivity * STEFAN_BOLTZMANN * ((self.ambient**2) ** 2 - np.sign(u) * (u**2) ** 2)

    def _wording(self, emissivity: Any, ambient: Any) -> Clause:
        return clause(
            "Radiation",
            '$q = ε σ_"SB" (T_∞^4 − T^4)',
            ("ε", "emissivity", emissivity),
            ("T_∞", "ambient", ambient),
            SIGMA_DATUM,
        )
