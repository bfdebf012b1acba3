"""The values that a field starts from."""

from collections.abc import Callable

import numpy as np

from ..errors import InputError
from ..mesh.points import Points, lagrange, nodes, quadrature
from ..parallel import anywhere, global_max, global_min, global_sum
from ..physics.conditions import Convection, FarField, Fixed, Radiation
from ..physics.regional import Regional
from ..physics.transport import Solved, Transport
from . import enthalpy
from .equation import quadrature_degree
from .sampling import Datum, Fields
from .spaces import Unknown

_INSET = 1e-11  # nodes are read this far inside their cell, so that a jump along faces is seen from both sides
_ROOM_TEMPERATURE = 300.0


def set_values(unknown: Unknown, given: Regional | Solved, fields: Fields) -> np.ndarray:
    """Put `given` into `unknown`, and return what each cell alone would have at its nodes."""
    mesh, cells = unknown.mesh, unknown.mesh.cells()
    if isinstance(given, Regional):
        reference = lagrange(mesh.dolfinx.basix_cell(), unknown.degree).points
        points = Points(mesh, cells, (reference + _INSET * (reference.mean(axis=0) - reference))[None])
        values = Datum(given, points, _others(fields, unknown))(0.0, strict=True)
    else:
        values = nodes(mesh, cells, unknown.degree).values(given.function.function_space, given.function.x.array)
    # Averaging differences keeps a uniform value exact.
    base = global_min(mesh.comm, values)
    unknown.array[:] = base + unknown.averaged(unknown.dofs, values - base).ravel()
    return values


def start_scalar(unknown: Unknown, problem: Transport, fields: Fields) -> None:
    """Set the initial state. Where it jumps, the shared nodes take the values that keep exactly its content."""
    if problem.initial is None:
        kind = "temperature" if problem.is_heat else "concentration"
        raise InputError(f"A transient needs the {kind} at the start. Give initial= to the model.")
    mesh, comm = unknown.mesh, unknown.mesh.comm
    values = set_values(unknown, problem.initial, fields)
    low, high = global_min(comm, values), global_max(comm, values)
    differs = np.abs(values - unknown.array[unknown.dofs]) > 1e-6 * (high - low) + 1e-12 * max(-low, high)
    shared = unknown.summed(unknown.dofs[differs]) > 0
    if not anywhere(comm, shared):
        return
    cells = np.flatnonzero(shared[unknown.dofs].any(axis=1))
    points = quadrature(mesh, cells, quadrature_degree(mesh, unknown.degree, carried=False))
    basis, dofs, values = points.basis(unknown.space), unknown.dofs[cells], values[cells]
    capacity = Datum(enthalpy.capacity(problem), points, fields)(0.0)
    stored = Datum(enthalpy.enthalpy(problem, low), points, fields) if enthalpy.is_nonlinear(problem) else None

    def content(nodal: np.ndarray) -> float:
        at_points = np.einsum("nqi,ni->nq", basis, nodal)
        density = stored(0.0, instead={unknown: at_points}) if stored else capacity * (at_points - low)
        return global_sum(comm, np.sum(points.weights * density))

    weights = np.abs(points.moments(unknown.space, capacity))
    weights += 1e-3 * weights.mean(axis=1, keepdims=True)  # the vertices of a quadratic triangle weigh nothing
    unknown.array[shared] = unknown.summed(dofs, weights * values)[shared] / unknown.summed(dofs, weights)[shared]
    wanted = content(values)
    unknown.array[shared] += _root(lambda d: content(unknown.array[dofs] + d * shared[dofs]) - wanted, high - low)


def guess_scalar(unknown: Unknown, problem: Transport, fields: Fields) -> None:
    """Set the first guess of a steady problem: `initial`, or else the mean of the values that the data name."""
    if problem.initial is not None:
        set_values(unknown, problem.initial, fields)
        return
    mesh = unknown.mesh
    levels = [(problem.level, np.flatnonzero(problem.level.labels >= 0))] if problem.level.pieces else []
    for where, condition in problem.boundary:
        if isinstance(condition, Fixed | FarField):
            levels.append((condition.value, mesh.faces(where)))
        elif isinstance(condition, Convection | Radiation):
            levels.append((condition.ambient, mesh.faces(where)))
    means = []
    for value, entities in levels:
        if unknown not in (datum := Datum(value, quadrature(mesh, entities, 1), fields)).unknowns:
            values = datum(0.0)
            means.append((global_min(mesh.comm, values) + global_max(mesh.comm, values)) / 2)
    radiates = any(isinstance(condition, Radiation) for _, condition in problem.boundary)
    guess = np.mean(means) if means else _ROOM_TEMPERATURE * problem.is_heat
    # Radiation has no slope at zero kelvin, so Newton's method cannot start there.
    unknown.array[:] = max(guess, _ROOM_TEMPERATURE) if radiates else guess


def _others(fields: Fields, unknown: Unknown) -> Fields:
    return {name: field for name, field in fields.items() if field is not unknown}


def _root(excess: Callable[[float], float], span: float) -> float:
    from scipy.optimize import brentq

    return brentq(excess, -span, span, xtol=1e-14 * span) if excess(-span) * excess(span) < 0 else 0.0
