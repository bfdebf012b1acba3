"""The Dirichlet condition."""

from dataclasses import dataclass
from typing import Any

from .laws import BoundaryLaw, Setting, parameter
from .terms import Dirichlet, Term


@dataclass(frozen=True)
class Fixed(BoundaryLaw):
    """The Dirichlet condition: it holds the temperature, concentration or potential at a given value.

    It shares its faces with no other condition. A node at which two of them meet takes their mean.

    Args:
        value: A value in K, mol/m³ or V, or a `Lump`.

    Example:
        >>> from nusselt import Fixed, Heat, Material, steady
        >>> from nusselt.geometries import interval
        >>> faces = {"xmin": Fixed("80 degC"), "xmax": Fixed("20 degC")}
        >>> state = steady(Heat(interval("10 cm", size="2 cm"), Material(k=2), boundary=faces))
        >>> round(state.heat_flow("xmin"))  # W/m2
        1200
    """

    value: Any = parameter("{field}", ambient=True)

    is_exclusive = True

    def terms(self, setting: Setting, where: str) -> list[Term]:
        return [Dirichlet(name=f"Fixed on {where!r}", where=where, value=self.values(setting, where)["value"])]
