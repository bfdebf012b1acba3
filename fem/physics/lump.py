"""A well-mixed body beside the mesh."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..values.units import to_si
from .laws import Body, Setting
from .numbers import Reservoir, ReservoirValue, as_total, bind_total, check_name
from .problem import Problem
from .terms import Dirichlet


@dataclass(frozen=True)
class Lump(Body):
    """A bath, a reservoir or a thermal mass. As the value of `Fixed` or a law's ambient, it loses what the body gains.

    `capacity` is in J/K, or in m3 for a species. `source` is in W, mol/s or kg/s, and may be a function of `t`, of
    controls and of lumps, its own value among them, each by name.
    """

    name: str
    _: KW_ONLY
    capacity: Any
    initial: Any
    source: Any = 0

    def __post_init__(self) -> None:
        check_name(self.name, "Lump")

    def _as_value(self, setting: Setting) -> ReservoirValue:
        quantity, name = setting.quantity, self.name
        unit = quantity.units.get("capacity", f"({quantity.units['rate']}) s/({quantity.unit})")
        capacity = as_total(
            setting.mesh, unit, lambda each: to_si(self.capacity, each, f"capacity of the lump {name!r}")
        )
        if capacity < 0:
            raise InputError(f"The capacity of the lump {name!r} must not be negative, but is {self.capacity}.")
        reservoir = Reservoir(
            name=name,
            of=quantity.name,
            unit=quantity.unit,
            capacity=capacity,
            initial=to_si(self.initial, quantity.unit, f"initial value of the lump {name!r}"),
            source=bind_total(setting.mesh, self.source, quantity.units["rate"], f"source of the lump {name!r}"),
        )
        return ReservoirValue(
            name, lambda arguments: np.asarray(arguments[name]), frozenset([name]), reservoir=reservoir, stated=self
        )


def with_lumps(problem: Problem) -> Problem:
    """Add the equation of each lump that a term names."""
    found: dict[str, ReservoirValue] = {}
    for term in (term for scalar in problem.scalars for term in (*scalar.terms, *scalar.emissions)):
        value = term.value if isinstance(term, Dirichlet) else getattr(term, "ambient", None)
        for piece in (piece for piece in (value.pieces if value else ()) if isinstance(piece, ReservoirValue)):
            first = found.setdefault(piece.name, piece)
            if first.stated != piece.stated:
                raise InputError(f"Two different lumps are called {piece.name!r}. Give each a name of its own.")
            if first.reservoir.of != piece.reservoir.of:
                raise InputError(
                    f"The lump {piece.name!r} is given to both {first.reservoir.of!r} and {piece.reservoir.of!r}, but "
                    "it is one number. Make a Lump with a name of its own for each field."
                )
    return replace(problem, numbers=(*problem.numbers, *(piece.reservoir for piece in found.values())))
