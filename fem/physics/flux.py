"""The Neumann condition."""

from dataclasses import dataclass
from typing import Any

from .laws import BoundaryLaw, parameter


@dataclass(frozen=True)
class Flux(BoundaryLaw):
    """Supplies `value`, in W/m2 or mol/(m2 s): a Neumann condition."""

    value: Any = parameter("{flux}")

    is_linear = True

    def flux(self) -> Any:
        return self.value
