"""The values that a field starts from."""

from collections.abc import Callable

import numpy as np

from ..errors import InputError
from ..mesh.points import Points, lagrange, node_dofs, nodes, quadrature
from ..parallel import anywhere, global_max, global_min, global_sum
from ..physics.regional import Regional, Solved
from ..physics.transport import Transport
from ..roots import root_between
from .equation import quadrature_degree
from .sampling import Fields, Sampled
from .spaces import Unknown

_INSET = 1e-11  # nodes are read this far inside their cell, so that a jump along faces is seen from both sides


def set_values(unknown: Unknown, given: Regional | Solved, fields: Fields) -> np.ndarray:
    """Put `given` into `unknown`, and return what each cell alone would have at its nodes."""
    mesh, cells = unknown.mesh, unknown.mesh.cells()
    if unknown.faces is not None:
        return _set_on_faces(unknown, unknown.faces, given, fields)
    if isinstance(given, Regional):
        reference = lagrange(mesh.dolfinx.basix_cell(), unknown.degree).points
        points = Points(mesh, cells, (reference + _INSET * (reference.mean(axis=0) - reference))[None])
        values = Sampled(given, points, _others(fields, unknown))(0.0, strict=True)
    else:
        function = given._as_function()
        values = nodes(mesh, cells, unknown.degree).values(function.function_space, function.x.array)
    # Averaging differences keeps a uniform value exact.
    base = global_min(mesh.comm, values)
    unknown.array[:] = base + unknown.averaged(unknown.dofs, values - base).ravel()
    unknown.array[unknown.absent] = 0
    return values


def _set_on_faces(unknown: Unknown, faces: np.ndarray, given: Regional | Solved, fields: Fields) -> np.ndarray:
    points = nodes(unknown.mesh, faces, unknown.degree)
    if isinstance(given, Regional):
        values = Sampled(given, points, _others(fields, unknown))(0.0, strict=True)
    else:
        function = given._as_function()
        values = points.values(function.function_space, function.x.array)
    unknown.array[:] = unknown.averaged(node_dofs(unknown.mesh, unknown.space, faces), values)
    return values


def start_scalar(unknown: Unknown, problem: Transport, fields: Fields) -> None:
    """Set the initial state. Where it jumps, the shared nodes take the values that keep exactly its content."""
    if problem.initial is None:
        raise InputError(f"A transient needs the {problem.quantity.kind} at the start. Give initial= to the model.")
    mesh, comm = unknown.mesh, unknown.mesh.comm
    values = set_values(unknown, problem.initial, fields)
    if problem.on:
        return
    values = np.where(problem.exists[:, None], values, 0.0)
    low, high = global_min(comm, values), global_max(comm, values)
    differs = np.abs(values - unknown.array[unknown.dofs]) > 1e-6 * (high - low) + 1e-12 * max(-low, high)
    shared = unknown.summed(unknown.dofs[differs]) > 0
    if not anywhere(comm, shared):
        return
    cells = np.flatnonzero(shared[unknown.dofs].any(axis=1))
    points = quadrature(mesh, cells, quadrature_degree(mesh, unknown.degree, carried=False))
    basis, dofs, values = points.basis(unknown.space), unknown.dofs[cells], values[cells]
    capacity = Sampled(problem.storage.capacity(), points, fields)(0.0)
    stored = None if problem.storage.is_linear else Sampled(problem.storage.stored(low), points, fields)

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
    stated = [(term.value, problem.faces(term.where)) for term in problem.dirichlet]
    stated += [(term.ambient, mesh.faces(term.where)) for term in problem.surface_fluxes if term.ambient]
    stated += [(term.ambient, mesh.faces(term.where)) for term in problem.emissions if term.ambient]
    stated += [(t.ambient, np.flatnonzero(t.ambient.labels >= 0)) for t in problem.supplies if t.ambient]
    means = []
    for value, entities in stated:
        if unknown not in (sampled := Sampled(value, quadrature(mesh, entities, 1), fields)).unknowns:
            values = sampled(0.0)
            means.append((global_min(mesh.comm, values) + global_max(mesh.comm, values)) / 2)
    unknown.array[:] = np.mean(means) if means else problem.quantity.typical
    unknown.array[unknown.absent] = 0


def greatest_stated(problem: Transport, fields: Fields) -> float:
    """Of the initial, fixed and ambient values at the start that depend on no field; zero if there are none."""
    mesh, initial = problem.mesh, problem.initial
    stated = [(term.value, problem.faces(term.where)) for term in problem.dirichlet]
    stated += [(term.ambient, mesh.faces(term.where)) for term in problem.surface_fluxes if term.ambient]
    found = [0.0]
    if isinstance(initial, Regional):
        stated.append((initial, mesh.cells()))
    elif initial is not None:
        found.append(global_max(mesh.comm, initial._as_function().x.array))
    sampled = (Sampled(value, quadrature(mesh, entities, 2), fields) for value, entities in stated)
    return max(found + [global_max(mesh.comm, each(0.0)) for each in sampled if not each.unknowns])


def _others(fields: Fields, unknown: Unknown) -> Fields:
    return Fields({name: field for name, field in fields.items() if field is not unknown})


def _root(excess: Callable[[float], float], span: float) -> float:
    return root_between(excess, -span, span, 1e-14 * span) if excess(-span) * excess(span) < 0 else 0.0
