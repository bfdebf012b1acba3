"""The heat that blood brings to a tissue."""

from dataclasses import dataclass
from typing import Any

from .laws import VolumeLaw, parameter
from .quantity import TEMPERATURE


@dataclass(frozen=True)
class Perfusion(VolumeLaw):
    """Pennes' term, coefficient (arterial - T); `coefficient` in W/(m3 K)."""

    coefficient: Any = parameter("W/(m^3 K)", label="perfusion", limit="non-negative")
    arterial: Any = parameter("K", label="the arterial temperature", ambient=True)

    is_linear = True
    only_for = TEMPERATURE

    def supply(self, u: Any) -> Any:
        return self.coefficient * (self.arterial - u)
