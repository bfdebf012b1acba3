"""The checks of reactions, and of species that lie on surfaces."""

import numpy as np

from ..discrete.levels import floating_parts
from ..discrete.system import System
from ..discrete.transport import TransportEquation
from ..errors import InputError
from ..mesh.points import among
from ..parallel import anywhere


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


def check_open(system: System) -> None:
    """Raise if the reactions conserve some sum of species whose levels nothing else sets."""
    rates = list(dict.fromkeys(each.term.rate for eq in system.scalars.values() for each in eq.terms if each.term.rate))
    free = [name for name, eq in system.scalars.items() if any(name in r.changes for r in rates) and _is_free(eq)]
    if not free:
        return
    numbers = np.array([[rate.changes.get(name, 0.0) for name in free] for rate in rates])
    conserved = np.linalg.svd(numbers)[2][np.linalg.matrix_rank(numbers) :]
    if names := [repr(name) for name, part in zip(free, conserved.T, strict=True) if np.any(np.abs(part) > 1e-9)]:
        raise InputError(
            f"The reactions conserve a total of {' and '.join(names)}, and no boundary or decay sets it, so the state "
            "at rest depends on how the system starts. Solve a transient from initial= until nothing changes, or give "
            "a species a Fixed or Convection boundary."
        )


def _is_free(equation: TransportEquation) -> bool:
    terms = [each for each in equation.terms if not each.term.rate]
    return bool(floating_parts(equation, terms))
