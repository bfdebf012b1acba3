"""The Neumann condition."""

from dataclasses import dataclass
from typing import Any

from .clauses import Clause, clause
from .laws import BoundaryLaw, parameter


@dataclass(frozen=True)
class Flux(BoundaryLaw):
    """The Neumann condition: a given flux of heat, species or current, positive into the body.

    It sets what is conducted or diffused, and not what a velocity carries.

    Args:
        value: A value in W/m², mol/(m² s) or A/m². It may depend on the field itself, as electrode kinetics
            do.

    Example:
        >>> from nusselt import Fixed, Flux, Heat, Material, steady
        >>> from nusselt.geometries import interval
        >>> faces = {"xmin": Flux("1 kW/m2"), "xmax": Fixed(300)}
        >>> state = steady(Heat(interval("10 cm", size="2 cm"), Material(k=2), boundary=faces))
        >>> round(state.temperature.at(0), 2)
        350.0
    """

    value: Any = parameter("{flux}")

    is_linear = True

    def flux(self) -> Any:
        return self.value

    def _wording(self, value: Any) -> Clause:
        return clause("Flux (Neumann)", "", ("$q", "flux into the body", value))
