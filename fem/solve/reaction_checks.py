"""The checks of reactions, and of species that lie on surfaces."""

import numpy as np

from ..discrete.conservation import is_left_to_reactions
from ..discrete.system import System
from ..discrete.transport import TransportEquation
from ..errors import InputError, warn
from ..mesh.points import among
from ..parallel import anywhere, global_max
from ..values.value import UnusableValueError

_SPENT = 1e-7  # of the slope that a rate had at the start
_EXTINCT = 1e-6  # of what there was at the start


def check_on_surfaces(system: System) -> None:
    """Raise if a field that lies on a surface is read off it."""
    for sampled in (sampled for equation in system.equations for sampled in equation.sampled):
        for unknown, points in ((unknown, sampled.points) for unknown in sampled.unknowns):
            if unknown.faces is not None and (
                not points.on_faces or anywhere(system.mesh.comm, ~among(points.faces, unknown.faces))
            ):
                raise InputError(
                    f"The function for {sampled.value.name} reads {unknown.name!r} where that does not exist: it lies "
                    f"on {system.scalars[unknown.name].problem.on!r}. Use it in a Reaction or a condition there."
                )


def check_determined(system: System, start: np.ndarray) -> None:
    """Raise if, in the steady state that `system` holds, a reactant has run out and left another species as it fell.

    Where that stands then depends on the way there, and Newton's way is not that of time.
    """
    free = [eq for eq in system.scalars.values() if any(t.term.rate for t in eq.terms) and is_left_to_reactions(eq)]
    free = [equation for equation in free if equation.problem.quantity.is_amount]
    solution, at_rest = system.values(), [_stiffness(equation) for equation in free]
    for unknown in (each.unknown for each in system.scalars.values() if each.problem.quantity.is_amount):
        unknown.array[:] = np.maximum(unknown.array, start[system.places[unknown]])
    try:
        at_start = [_stiffness(equation) for equation in free]
    except UnusableValueError:
        at_start = at_rest
    finally:
        system.assign(solution)
    comm, spare = system.mesh.comm, sum(len(equation.totals) for equation in free)
    for equation, now, before in zip(free, at_rest, at_start, strict=True):
        if anywhere(comm, equation.problem.is_immobile):
            is_loose = anywhere(comm, now < _SPENT * before)
        else:  # a total makes up for one such species
            spare -= (is_spent := global_max(comm, now) <= _SPENT * global_max(comm, before))
            is_loose = is_spent and spare < 0
        if is_loose:
            raise InputError(
                f"At rest the reactions of {equation.unknown.name!r} have stopped for lack of a reactant, so its "
                "value depends on the way there. Solve a transient until nothing changes."
            )


def check_extinct(system: System, start: np.ndarray) -> None:
    """Warn if a species that multiplies is gone from the steady state. Zero is a root, and often an unstable one."""
    comm = system.mesh.comm
    for equation in (each for each in system.scalars.values() if each.problem.quantity.is_amount):
        unknown, growth = equation.unknown, np.zeros(len(equation.cells))
        if global_max(comm, np.abs(unknown.array)) >= _EXTINCT * global_max(comm, start[system.places[unknown]]):
            continue
        for term in equation.terms:
            if unknown in term.variables and term.points.on_faces == bool(equation.problem.on):
                np.add.at(growth, term.points.cells, term.slopes(0.0, [unknown])[unknown].mean(axis=1))
        if anywhere(comm, growth > 0):
            warn(
                f"The species {unknown.name!r} has died out in this steady state, although a trace of it multiplies. "
                "The state may be unstable. Solve a transient to see, or start from a larger initial= or a guess=."
            )


def _stiffness(equation: TransportEquation) -> np.ndarray:
    """In each cell, the greatest slope of a reaction by the equation's own field."""
    found, unknown = np.zeros(len(equation.cells)), equation.unknown
    for term in (term for term in equation.terms if unknown in term.variables):
        np.maximum.at(found, term.points.cells, np.abs(term.slopes(0.0, [unknown])[unknown]).max(axis=1))
    return found
