"""A well-mixed body beside the mesh."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..values.units import to_si
from .clauses import clause, constant, word
from .laws import Body, Setting
from .numbers import Reservoir, ReservoirValue, as_total, bind_total, check_name, total_unit
from .problem import Problem
from .terms import Dirichlet


@dataclass(frozen=True)
class Lump(Body):
    """A well-mixed body beside the mesh: a bath, a reservoir or a thermal mass.

    Give it as the value of `Fixed`, or as the ambient of `Convection`, `Radiation`, `Enclosure` or another
    law. It loses what the body gains through those laws::

        capacity d(value)/dt = source − gain of the body

    One lump may serve several boundaries and regions of one field. It exchanges what is conducted or
    diffused, and not what a velocity carries. In a steady solve the body gains exactly `source`; lumps and
    a body that exchange only with each other keep the total that their `initial` values give them.

    Where its `Fixed` boundary meets another `Fixed` one, the two share the nodes between them equally.

    Like every total, `capacity` and `source` are per metre of depth on a planar 2-D mesh, and per m² in
    planar 1-D. There the unit may say so, as in `"4 kJ/(m^2 K)"`.

    Args:
        name: The name by which functions read it. `state[name]` is its value.
        capacity: Its heat capacity in J/K, or for a species its volume in m³. With 0 and `Fixed`, it is a
            boundary at one unknown value through which the total flow is `source`.
        initial: Its value at time zero, in K or mol/m³.
        source: What is supplied to it, in W, mol/s or kg/s. It may be a `Schedule`, a `Table`, or a
            function of `t`, of controls and of lumps, itself among them. The default is 0.

    Example:
        >>> from nusselt import Convection, Heat, Lump, Material, steady
        >>> from nusselt.geometries import interval
        >>> oil = Lump("oil", capacity="120 kJ/(m^2 K)", initial=300)
        >>> steel, quench = Material(k=45, rho=8000, cp=500), {"xmax": Convection(800, oil)}
        >>> plate = Heat(interval("1 cm", size="5 mm"), steel, boundary=quench, initial=1100)
        >>> round(steady(plate)["oil"], 2)
        500.0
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
        initial = to_si(self.initial, quantity.unit, f"initial value of the lump {name!r}")
        source = bind_total(setting.mesh, self.source, quantity.units["rate"], f"source of the lump {name!r}")
        wording = clause(
            f"Lump {name!r}",
            rf'C \frac{{d{word(name)}}}{{dt}} = S − Q_"body"',
            ("C", "capacity", constant(capacity, total_unit(setting.mesh, unit), self.capacity)),
            ("S", "source", source),
            (f"{word(name)}_0", "initial value", constant(initial, quantity.unit, self.initial)),
            note="The last term is what the body gains through the conditions that have this lump as their value.",
        )
        reservoir = Reservoir(
            name=name,
            of=quantity.name,
            unit=quantity.unit,
            capacity=capacity,
            initial=initial,
            source=source,
            wording=wording,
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
