"""Where the error comes from. A solution is compared with that of elements one degree higher on the same cells.

Nothing here knows a term: the residual of the richer equations has them all, with their data and their quadrature.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..discrete.equation import Equation
from ..discrete.spaces import Unknown
from ..discrete.system import System
from ..mesh.points import centres, lagrange, quadrature
from ..parallel import global_max, global_sum
from ..results import State
from .goal import Dual
from .rough_data import goal_errors

DATA_WEIGHT = 3.5  # the difference between the degrees may show nothing of that error, so it counts in full in a bar


def dual_weighted(plain: State, richer: State, dual: Dual) -> tuple[np.ndarray, float]:
    """The magnitude of each cell's share of the goal's error, and the 2-norm of the shares of all ranks."""
    (system := richer._system).assign(richer._frame.values)
    adjoint = _with_lifts(system, dual)
    of_data = goal_errors(system, adjoint)
    mesh, cell, coarse = system.mesh, system.mesh.local.shape, plain._system
    coarse.assign(plain._frame.values)
    pairs = list(zip(system.unknowns, coarse.unknowns, strict=True))
    for rich, poor in pairs:
        rich.array.reshape(-1, rich.block_size)[rich.dofs] = _table(cell, poor.degree, rich.degree) @ _in_cells(
            poor, poor.array
        )
        rich.array[:] += poor.offset - rich.offset
    for rich_equation, equation in zip(system.numbers, coarse.numbers, strict=True):
        rich_equation.number.array[:] = equation.number.value
    injected = {rich: rich.array.copy() for rich, _ in pairs}
    system.impose(0.0)
    residuals, coarse_residuals = _residuals(system), _residuals(coarse)
    shares = np.zeros((len(mesh.cells()), lagrange(cell, 1).dim))
    of_cells = np.zeros(len(shares))
    for rich, poor in pairs:
        z = adjoint[rich.name]
        up, down = _table(cell, poor.degree, rich.degree), _table(cell, rich.degree, poor.degree)
        (whole, free), coarse_whole = residuals[rich], coarse_residuals[poor][0]
        # What the poorer elements cannot hold of the adjoint weighs the residual. Fixed values count as they change.
        moved = rich.assembled(dual.by_values[rich.name]) * (rich.array - injected[rich])
        at_nodes = _split(rich, free) * (z - up @ (down @ z)) + _split(rich, moved)
        shares += at_nodes.sum(axis=2) @ _table(cell, 1, rich.degree)
        # The rest would weigh nothing, but that the two differ in quadrature, boundary data, upwinding and shape.
        at_nodes = (up.T @ whole - coarse_whole) * (down @ z)
        of_cells += at_nodes.sum(axis=(1, 2))
    first = system.unknowns[0]
    vertices = first.dofs[:, : shares.shape[1]]
    signed = first.summed(vertices, shares)
    by_cell = (np.abs(signed) / np.maximum(first.summed(vertices), 1))[vertices].sum(axis=1)
    signed, of_data = signed[: first.index_map.size_local], DATA_WEIGHT * of_data
    squares = global_sum(mesh.comm, signed @ signed + of_cells @ of_cells + of_data @ of_data)
    return by_cell + np.abs(of_cells) + of_data / DATA_WEIGHT, float(np.sqrt(squares))


def _with_lifts(system: System, dual: Dual) -> dict[str, np.ndarray]:
    """For each field, the weights on the rows of each cell that make its residual the goal's error."""
    weights = {u.name: dual.lifts.get(u.name, 0.0) - _in_cells(u, dual.adjoint.values[u.name]) for u in system.unknowns}
    for equation in system.numbers:
        for unknown, held in equation.held_rows().items():
            weights[unknown.name] -= dual.adjoint.values.get(equation.number.name, 0.0) * _in_cells(unknown, held)
    return weights


def unseen_at_points(rich: State, dual: Dual) -> tuple[np.ndarray, np.ndarray]:
    """For each cell, the most that a point value could gain from the higher degree anywhere in it; and which have one.

    At the point itself it may gain nothing, as in the middle of an edge, while a degree more still would.
    """
    system = rich._system
    gains, marks = np.zeros(len(rich.mesh.cells())), np.zeros(len(rich.mesh.cells()), bool)
    for unknown in (unknown for unknown in system.unknowns if unknown.name in dual.at_points):
        cell, degree = rich.mesh.local.shape, unknown.degree
        values = _in_cells(unknown, rich._frame.values[system.places[unknown]])
        surplus = values - _table(cell, degree - 1, degree) @ (_table(cell, degree, degree - 1) @ values)
        weights = _split(unknown, unknown.assembled(dual.at_points[unknown.name]))
        if unknown.faces is not None:  # the nodes off its faces are held at zero
            surplus = surplus * (weights > 0)
        gains += np.sum(weights.sum(axis=1) * np.abs(surplus).max(axis=1), axis=1)
        marks |= weights.any(axis=(1, 2))
    return gains, marks


def energy(pairs: Iterable[tuple[State, State, float]]) -> np.ndarray:
    """For each cell, the energy of the difference between the two solutions, over that of the whole field.

    Each pair is the plain and the richer state at one time, with its weight. The fields count alike.
    """
    errors: dict[str, np.ndarray] = {}
    totals: dict[str, float] = {}
    for plain, rich, weight in pairs:
        mesh, system = plain.mesh, plain._system
        system.assign(plain._frame.values)
        for name in plain.fields.keys() - {"pressure"}:
            field, richer = plain.fields[name], rich.fields[name]._formula
            if field._probes.faces is not None:
                points = quadrature(mesh, field._probes.faces, 2 * richer.degree)
                values, others = richer(points), field._formula(points)
            else:
                points = quadrature(mesh, field.support, 2 * field._formula.degree)
                values, others = richer.gradient(points), field._formula.gradient(points)
            weights = weight * points.weights * _stiffness(system, name, plain.time)[points.cells, None]
            error, total = (_squares(weights, each) for each in (values - others, values))
            errors[name] = errors.get(name, 0) + np.bincount(points.cells, error, len(mesh.cells()))
            totals[name] = totals.get(name, 0) + total.sum()
    sums = {name: global_sum(mesh.comm, totals[name]) for name in sorted(totals)}
    return sum((errors[name] / total for name, total in sums.items() if total), np.zeros(len(mesh.cells())))


def _stiffness(system: System, name: str, time: float) -> np.ndarray:
    mesh = system.mesh
    if name not in system.scalars:
        return np.ones(len(mesh.cells()))
    conductivities = system.scalars[name].conductivities(centres(mesh, mesh.cells()), time)
    return np.maximum(conductivities / global_max(mesh.comm, conductivities), 1e-6)


def _squares(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.sum(weights * np.sum(values**2, axis=tuple(range(2, values.ndim))), axis=1)


def _residuals(system: System) -> dict[Unknown, tuple[np.ndarray, np.ndarray]]:
    """For each field, each cell's share of the residual with its reactions, and the residual of what is solved."""
    found = {}
    equation: Equation
    for equation in (each for each in system.equations if each not in system.numbers):
        equation.update(0.0)
        for unknown, constraints in zip(equation.unknowns, equation.constraints, strict=True):
            whole = unknown.assembled(equation.residual(unknown, 0.0))
            free = constraints.combine(whole[: unknown.owned].copy())
            free[constraints.fixed] = 0
            has_form = not unknown.is_collocated and unknown.faces is None
            found[unknown] = (
                equation.cell_residuals(unknown, 0.0) if has_form else _split(unknown, whole),
                unknown.with_ghosts(free),
            )
    return found


def _in_cells(unknown: Unknown, values: np.ndarray) -> np.ndarray:
    return values.reshape(-1, unknown.block_size)[unknown.dofs]


def _split(unknown: Unknown, values: np.ndarray) -> np.ndarray:
    """Each node's value in equal parts for the cells round it."""
    return _in_cells(unknown, values) / unknown.summed(unknown.dofs)[unknown.dofs][..., None]


def _table(cell: Any, of: int, at: int) -> np.ndarray:
    """The shape functions of one degree at the nodes of another."""
    return lagrange(cell, of).tabulate(0, lagrange(cell, at).points)[0, ..., 0]
