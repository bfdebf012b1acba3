"""An electrode that is driven by its current or its power."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..errors import InputError
from ..values.value import Value, parse
from .clauses import Clause, clause
from .laws import BoundaryLaw, Setting
from .numbers import PowerSupply, Reservoir, ReservoirValue, as_total, bind_total
from .problem import Problem
from .quantity import POTENTIAL
from .regional import Regional
from .terms import Dirichlet, Term
from .transport import Transport

_IMPLIED = Clause()  # the terminal's own clause says it all


@dataclass(frozen=True, kw_only=True)
class Terminal(BoundaryLaw):
    """An electrode of an `Electric` model at one potential, which is found from its current or its power.

    Give exactly one of the two. Both are totals, so they are per metre of depth on a planar 2-D mesh and
    per m² in planar 1-D, where `current="3 mA/cm^2"` may be written too. Either may depend on `t` and on
    controls. The potential that was found is `state.potential.mean(name)`.

    Args:
        current: The current that enters the body, in A. With 0 the electrode floats.
        power: The power that is spent, in W. The other conditions must be grounds at one constant
            potential. It includes what is spent beyond a `FarField` or `Convection` ground, which
            `State.power` leaves out. A control that asks for negative power gets none.

    Example:
        >>> from nusselt import Electric, Fixed, Material, Terminal, steady
        >>> from nusselt.geometries import interval
        >>> ends = {"xmin": Terminal(current="3 mA/cm^2"), "xmax": Fixed(0)}
        >>> tissue = Electric(interval("1 cm", size="5 mm"), Material(sigma=0.3), boundary=ends)
        >>> round(steady(tissue).potential.mean("xmin"), 4)  # V
        1.0
    """

    current: Any = None
    power: Any = None

    only_for = POTENTIAL
    is_exclusive = True

    def __post_init__(self) -> None:
        if (self.current is None) == (self.power is None):
            raise InputError("Terminal takes either current= or power=. For a known potential use Fixed.")

    def terms(self, setting: Setting, where: str) -> list[Term]:
        mesh, name, power = setting.mesh, f"potential of {where!r}", None
        everywhere = np.zeros(len(mesh.cells()), np.int32)
        if self.power is None:
            current = bind_total(mesh, self.current, "A", f"Terminal current on {where!r}")
        else:
            power = bind_total(mesh, self.power, "W", f"Terminal power on {where!r}")
            if power.required <= {"t"}:  # a control may ask for less than none, and then gets none
                checked = as_total(mesh, "W", partial(parse, self.power, name=power.name, limit="non-negative"))
                power = replace(power, pieces=(replace(checked, unit=power.pieces[0].unit),))
            found = f"current through {where!r}"
            current = Regional(
                found, (Value(found, lambda given: np.asarray(given[found]), frozenset([found])),), everywhere
            )
        reservoir = Reservoir(
            name=name, of=POTENTIAL, unit="V", capacity=0.0, initial=0.0, source=current, wording=_IMPLIED
        )
        value = ReservoirValue(
            name, lambda given: np.asarray(given[name]), frozenset([name]), reservoir=reservoir, stated=self
        )
        held = Regional(name, (value,), everywhere)
        return [_Electrode(name=f"Terminal on {where!r}", where=where, value=held, current=current, power=power)]


@dataclass(frozen=True, eq=False, kw_only=True)
class _Electrode(Dirichlet):
    current: Regional
    power: Regional | None

    def _plain_clause(self) -> Clause:
        formulas = [r"∫ σ ∇V · \vec n dA = I", 'I (V − V_"ground") = P' * bool(self.power)]
        given = ("P", "power", self.power) if self.power else ("I", "current into the body", self.current)
        return clause("Terminal", formulas, given, note="The whole boundary is at one potential, which is solved for.")


def with_power_supply(circuit: Transport, problem: Problem) -> Problem:
    """Add the equation for the current of a terminal whose power is given."""
    for term in circuit.dirichlet:
        if isinstance(term, _Electrode) and term.power:
            supply = PowerSupply(
                name=term.current.name,
                of=circuit.name,
                terminal=term.value.name,
                power=term.power,
                ground=_ground(circuit, term),
                wording=_IMPLIED,
            )
            problem = replace(problem, numbers=(*problem.numbers, supply))
    return problem


def _ground(circuit: Transport, driven: _Electrode) -> float:
    """The one potential at which the current returns. With any other source, a power has two answers or none."""
    if jumps := [term.name for term in circuit.repetitions if not term.jump.is_zero]:
        raise InputError(f"The {driven.name} must be the only source of power, but the {jumps[0]} has a jump.")
    grounds: set[float] = set()
    for term in (term for term in circuit.boundary if term is not driven):
        if isinstance(term, _Electrode) and term.current.is_zero:
            continue
        value = term.value if isinstance(term, Dirichlet) else term.ambient
        constants = [piece.constant for piece in value.pieces] if value else [None]
        grounds |= {np.nan if each is None else float(each) for each in constants}
        if len(grounds) > 1 or np.isnan(list(grounds)).any():
            raise InputError(
                f"The {driven.name} sets the power of the whole body, so the other conditions must be grounds at one "
                f"constant potential, and the {term.name} is not. Change it, or give the Terminal a current=."
            )
    return next(iter(grounds), 0.0)
