"""A resistance between two bodies."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..errors import InputError
from ..mesh.points import Points
from .clauses import clause
from .laws import InterfaceLaw, Setting, parameter
from .terms import Equilibrium, InterfaceFlux, Reading, Term
from .transport import solubilities


@dataclass(frozen=True)
class Contact(InterfaceLaw):
    """A contact resistance on an inner surface: the field jumps by the resistance times the flux.

    Give it in a model's `interfaces`; `Mesh.with_interface` names the surface on which two regions meet.
    The flux is continuous, and no velocity may cross the surface. In a list with a `Partition`, the
    resistance acts on the departure from that ratio, measured on the side that the partition does not name.

    Args:
        resistance: A value that is not negative: in m² K/W for heat, s/m for a species and Ω m² for a
            current. Both sides share it, so it cannot be a dict.

    Example:
        >>> from nusselt import Contact, Fixed, Heat, Material, steady
        >>> from nusselt.geometries import interval
        >>> pair = interval(2, size=0.5, layers={"a": 1, "b": 1})
        >>> ends = {"xmin": Fixed(400), "xmax": Fixed(300)}
        >>> heat = Heat(pair, Material(k=1), boundary=ends, interfaces={"a/b": Contact("2 m2 K/W")})
        >>> round(steady(heat).heat_flow("xmin"), 3)
        25.0
    """

    resistance: Any = parameter("{resistance}", limit="non-negative")

    def terms(self, setting: Setting, where: str) -> list[Term]:
        name = f"Contact on {where!r}"
        resistance = self._bound(setting, "resistance", self.resistance, f"Contact resistance on {where!r}")
        if len(resistance.pieces) != 1 or isinstance(self.resistance, Mapping):
            raise InputError(f"The {name} takes one resistance, which both sides share.")
        if resistance.is_zero:
            return [Equilibrium(name=name, where=where, wording=clause("Contact with no resistance", "$u_1 = $u_2"))]

        def solubility(side: int, points: Points) -> np.ndarray:
            return solubilities(setting.mesh, setting.terms, points.faces)[side][:, None]

        flux = InterfaceFlux(
            name=name,
            where=where,
            function=lambda u, beyond, here, there, resistance: (beyond / there - u / here) / resistance,
            inputs={
                "u": Reading(),
                "beyond": Reading(kind="beyond"),
                "here": partial(solubility, 0),
                "there": partial(solubility, 1),
                "resistance": resistance,
            },
            is_linear=True,
            is_symmetric=not resistance.arguments - {"x", "t"},
            wording=clause(
                "Contact",
                r"q_{1→2} = \frac{$u_1 − $u_2}{R}",
                ("R", "resistance", resistance),
                note="1 and 2 are the two sides, and q is the flux across.",
            ),
        )
        return [flux]
