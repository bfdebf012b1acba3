"""Reactions among the species of a coupled model, in the volume or on a boundary."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..mesh.points import among
from ..parallel import anywhere
from ..values.units import to_si
from .clauses import clause
from .problem import Problem
from .quantity import HEAT
from .regional import Regional, bind, require
from .terms import Rate, Supply, SurfaceFlux
from .transport import Transport


@dataclass(frozen=True, eq=False)
class Reaction:
    """A reaction among the species of a `Coupled` model, in the volume or on a boundary.

    The rate is worked out once for all the equations that it feeds, so what one species loses another
    gains. It runs only where all that it changes exists. A reaction that is far faster than the rest does
    not shorten the time step.

    In a closed body, `steady` keeps the totals that the reactions conserve, and takes them from `initial`.
    It refuses a state at rest that depends on the way there, such as that of traps which never release, and
    a total that a `Lump` shares. Solve a transient for those.

    Args:
        rate: A value in mol/(m³ s), which is mostly a function of species by their names and of `T`, `x`
            and `t`. It is in kg if all the species that it changes are.
        changes: A dict of stoichiometric numbers by species, negative for what is used up.
        heat: The heat that is released, a value in J/mol, so it is positive for an exothermic reaction. It
            needs a coupled `Heat`. The default is 0.
        on: The boundary on which it runs, with `rate` in mol/(m² s). It then counts in `State.species_flow`
            and `State.heat_flow` there. By default it runs in the volume.
        name: Its line in the `terms` of each `Balance`. The default is "reaction", or among several
            "reaction 1" and so on.

    Example:
        >>> from nusselt import Coupled, Reaction, Species, steady
        >>> from nusselt.geometries import interval
        >>> slab = interval(1, size=0.25)
        >>> free, bound = Species(slab, 1, initial=6), Species(slab, 0, name="b", initial=0)
        >>> binding = Reaction(lambda c, b: 10 * c - 2 * b, {"c": -1, "b": 1})
        >>> round(steady(Coupled(free, bound, reactions=[binding]))["b"].mean(), 3)
        5.0
    """

    rate: Any
    changes: Mapping[str, float]
    _: KW_ONLY
    heat: Any = 0
    on: str | None = None
    name: str | None = None

    _given_in = "reactions= of Coupled"

    def __post_init__(self) -> None:
        if not isinstance(self.changes, Mapping):
            raise InputError(
                f"changes must be a dict of numbers by species, such as {{'a': -1, 'b': 1}}, not {self.changes!r}."
            )
        if not isinstance(self.on, str | None) or not isinstance(self.name, str | None):
            raise InputError("A Reaction's on= is the name of one boundary, and its name= is some text.")
        numbers = {key: to_si(number, "1", f"the change of {key!r}") for key, number in self.changes.items()}
        object.__setattr__(self, "changes", numbers)


def with_reactions(reactions: Any, problem: Problem) -> Problem:
    """Add each reaction's terms to the equations that it feeds."""
    reactions = [] if reactions is None else [reactions] if isinstance(reactions, Reaction) else reactions
    if not isinstance(reactions, Sequence) or not all(isinstance(each, Reaction) for each in reactions):
        raise InputError(f"reactions must be a list of Reaction(rate, changes), not {reactions!r}.")
    for number, reaction in enumerate(reactions, 1):
        name = reaction.name or ("reaction" if len(reactions) == 1 else f"reaction {number}")
        problem = _with_reaction(problem, reaction, name)
    return problem


def _with_reaction(problem: Problem, reaction: Reaction, name: str) -> Problem:
    mesh, on = problem.mesh, reaction.on
    species = {scalar.name: scalar for scalar in problem.scalars if scalar.quantity.is_amount}
    for key in (key for key in reaction.changes if key not in species):
        raise InputError(
            f"The {name} changes {key!r}, which is no species of this model. It has: {', '.join(species) or 'none'}. "
            "Give Coupled a Species of that name=; for heat, use heat=."
        )
    changes = {key: number for key, number in reaction.changes.items() if number}
    amount = "kg" if changes and all(species[key].quantity.unit.startswith("kg") for key in changes) else "mol"
    value = bind(mesh, reaction.rate, f"{amount}/(m^{2 if on else 3} s)", f"the rate of the {name}")
    if "c" in value.required and "c" not in species and len(species) > 1:
        raise InputError(
            f"The rate of the {name} reads 'c', but the species are {', '.join(species)}. Use their names."
        )
    factors = {key: bind(mesh, number, "1", f"the change of {key!r}") for key, number in changes.items()}
    if not (heat := bind(mesh, reaction.heat, f"J/{amount}", f"the heat of the {name}")).is_zero:
        if not problem.scalar(HEAT.name):
            raise InputError(f"The {name} has heat=, but the model has no Heat. Couple one, or leave heat= out.")
        factors[HEAT.name] = heat
    if not factors:
        raise InputError(f"The {name} changes nothing. Give it changes, such as {{'a': -1, 'b': 1}}, or heat=.")

    read = [scalar for key, scalar in species.items() if key in value.arguments]
    cells = _place(problem, name, on, value, [species[key] for key in changes], read)
    if not heat.is_zero:
        require(mesh, heat, "Give it wherever the reaction runs, if only as 0.", _touched(problem, on, cells))
    rate = Rate(
        name=f"rate of the {name}",
        function=_same,
        inputs={"value": value},
        cells=cells,
        changes=changes,
        feeds=(*factors,),
    )
    for key, factor in factors.items():
        formula: dict[str, Any] = {"function": _product, "inputs": {"rate": rate, "factor": factor}, "cells": cells}
        symbol, meaning = ("Δh", "heat released") if key == HEAT.name else ("ν", "stoichiometric number")
        title = name if name.startswith("reaction") else f"reaction {name!r}"
        formula["wording"] = clause(
            f"R{title[1:]}", f"$q = {symbol} r", (symbol, meaning, factor), ("r", "rate", value)
        )
        term = SurfaceFlux(name=name, where=on, **formula) if on else Supply(name=name, **formula)
        problem = problem.with_terms(key, term)
    return problem


def _place(
    problem: Problem, name: str, on: str | None, rate: Regional, changed: list[Transport], read: list[Transport]
) -> np.ndarray:
    """The cells in which, or from whose side, it runs: those that have its rate and all that it changes."""
    mesh, cells = problem.mesh, rate.labels >= 0
    for scalar in (*changed, *read):
        if scalar.on and (on is None or anywhere(mesh.comm, ~among(mesh.faces(on), mesh.faces(scalar.on)))):
            raise InputError(
                f"The {name} involves {scalar.name!r}, which exists only on {scalar.on!r}. Give it on={scalar.on!r}."
            )
    for scalar in changed:
        if on and not scalar.on and anywhere(mesh.comm, scalar.is_immobile[mesh.faces(on)[:, 0]]):
            raise InputError(
                f"The {name} on {on!r} changes {scalar.name!r}, which is immobile and so cannot reach or leave a "
                "surface. Make it a SurfaceSpecies."
            )
        cells = cells & scalar.exists
    for scalar in read if on else []:  # on an inner surface, from the side that has them
        cells = cells & scalar.exists
    if not anywhere(mesh.comm, len(_touched(problem, on, cells))):
        raise InputError(
            f"The {name} runs nowhere: its rate and its species ({', '.join(each.name for each in changed)}) have no "
            f"{f'face of {on!r}' if on else 'cell'} in common. Check their regions."
        )
    return cells


def _touched(problem: Problem, on: str | None, cells: np.ndarray) -> np.ndarray:
    near = problem.mesh.faces(on)[:, 0] if on else problem.mesh.cells()
    return near[cells[near]]


def _same(value: np.ndarray) -> np.ndarray:
    return value


def _product(rate: np.ndarray, factor: np.ndarray) -> np.ndarray:
    return factor * rate
