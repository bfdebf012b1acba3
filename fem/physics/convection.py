"""The Robin condition."""

from dataclasses import dataclass
from typing import Any

from .laws import BoundaryLaw, parameter


@dataclass(frozen=True)
class Convection(BoundaryLaw):
    """Supplies h (ambient - u), a Robin condition; `h` in W/(m2 K) for heat and m/s for a species."""

    h: Any = parameter("{transfer}", limit="non-negative")
    ambient: Any = parameter("{field}", ambient=True)

    is_linear = True

    def flux(self, u: Any) -> Any:
        return self.h * (self.ambient - u)
