"""The Robin condition."""

from dataclasses import dataclass
from typing import Any

from .clauses import Clause, clause
from .laws import BoundaryLaw, parameter


@dataclass(frozen=True)
class Convection(BoundaryLaw):
    """The Robin condition, or Newton's law of cooling: the flux into the body is h (ambient − u).

    Here u is the temperature, concentration or potential on the boundary. For Danckwerts' inlet, which sets
    the carried and the diffused flux together, give the feed as `ambient` and the inward speed as `h`, or
    for heat that speed times ρ cp.

    Args:
        h: The transfer coefficient, a value that is not negative: in W/(m² K) for heat, m/s for a species
            and S/m² for a current.
        ambient: The surroundings, a value in K, mol/m³ or V, or a `Lump`.

    Example:
        >>> from nusselt import Convection, Fixed, Heat, Material, steady
        >>> from nusselt.geometries import interval
        >>> faces = {"xmin": Fixed("80 degC"), "xmax": Convection("20 W/(m2 K)", "20 degC")}
        >>> state = steady(Heat(interval("10 cm", size="2 cm"), Material(k=2), boundary=faces))
        >>> round(state.heat_flow("xmax"))  # W/m2, negative because it leaves
        -600
    """

    h: Any = parameter("{transfer}", limit="non-negative")
    ambient: Any = parameter("{field}", ambient=True)

    is_linear = True

    def flux(self, u: Any) -> Any:
        return self.h * (self.ambient - u)

    def _wording(self, h: Any, ambient: Any) -> Clause:
        return clause(
            "Convection (Robin)", "$q = h ($u_∞ − $u)", ("h", "transfer coefficient", h), ("$u_∞", "ambient", ambient)
        )
