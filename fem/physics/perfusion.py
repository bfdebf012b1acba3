"""The heat that blood brings to a tissue."""

from dataclasses import dataclass
from typing import Any

from .clauses import Clause, clause
from .laws import VolumeLaw, parameter
from .quantity import TEMPERATURE


@dataclass(frozen=True)
class Perfusion(VolumeLaw):
    """The blood perfusion of Pennes' bioheat equation, which supplies coefficient (arterial − T).

    Give it as the `perfusion` of a `Heat`.

    Args:
        coefficient: A value in W/(m³ K) that is not negative. It is ω ρ cp: the perfusion rate in 1/s,
            times the density and the specific heat capacity of blood.
        arterial: The temperature of the arriving blood, a value in K or a `Lump`.

    Example:
        >>> from nusselt import Heat, Material, Perfusion, steady
        >>> from nusselt.geometries import interval
        >>> blood = Perfusion("2 kW/(m3 K)", "37 degC")
        >>> tissue = Heat(interval("1 cm", size="5 mm"), Material(k=0.5), perfusion=blood, source=1e4)
        >>> round(steady(tissue).temperature.to("degC").mean(), 3)
        42.0
    """

    coefficient: Any = parameter("W/(m^3 K)", label="perfusion", limit="non-negative")
    arterial: Any = parameter("K", label="the arterial temperature", ambient=True)

    is_linear = True
    only_for = TEMPERATURE

    def supply(self, u: Any) -> Any:
        return self.coefficient * (self.arterial - u)

    def _wording(self, coefficient: Any, arterial: Any) -> Clause:
        return clause(
            "Perfusion (Pennes)",
            "$q = W (T_a − T)",
            ("W", "coefficient", coefficient),
            ("T_a", "arterial temperature", arterial),
        )
