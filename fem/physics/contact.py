"""A resistance between two bodies."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..errors import InputError
from ..mesh.points import Points
from .laws import InterfaceLaw, Setting, parameter
from .terms import Equilibrium, InterfaceFlux, Reading, Term
from .transport import solubilities


@dataclass(frozen=True)
class Contact(InterfaceLaw):
    """A jump of `resistance` times the flux; in m2 K/W for heat and s/m for a species."""

    resistance: Any = parameter("{resistance}", limit="non-negative")

    def terms(self, setting: Setting, where: str) -> list[Term]:
        name = f"Contact on {where!r}"
        resistance = self._bound(setting, "resistance", self.resistance, f"Contact resistance on {where!r}")
        if len(resistance.pieces) != 1 or isinstance(self.resistance, Mapping):
            raise InputError(f"The {name} takes one resistance, which both sides share.")
        if resistance.is_zero:
            return [Equilibrium(name=name, where=where)]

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
        )
        return [flux]
