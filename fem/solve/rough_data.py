"""The error from data that jump inside cells. Both degrees may miss a sliver between a face and their outer points."""

from collections.abc import Iterator, Mapping
from functools import cache
from itertools import product
from typing import Any

import basix
import numpy as np

from ..discrete.sampling import Sampled
from ..discrete.system import System
from ..discrete.transport import TransportEquation
from ..errors import InputError
from ..mesh.points import Points, lagrange, lattice, quadrature
from ..parallel import global_max, global_sum
from ..results import History, State

_DIVISIONS = 5
_SLIVER = 0.12  # of a cell: about the most of a jump that a Gauss rule misplaces


def goal_errors(system: System, adjoint: Mapping[str, np.ndarray]) -> np.ndarray:
    """For each cell, about the most that it can do to a goal, whose `adjoint` is by name, as (cell, node, 1)."""
    errors = np.zeros(len(system.mesh.cells()))
    for name, equation in system.scalars.items():
        unknown, z = equation.unknown, adjoint[name]
        for points, doubt, _, is_conductivity in _doubts(equation, 0.0):
            if is_conductivity:
                slopes = points.differentiated(unknown.degree, z[points.cells])[:, :, 0]
                weights = np.prod([np.linalg.norm(each, axis=-1) for each in (slopes, unknown.gradient.at(points))], 0)
            else:
                weights = np.abs(points.interpolated(unknown.degree, z[points.cells])[..., 0])
            errors += np.bincount(points.cells, doubt * np.sum(points.weights * weights, axis=1), len(errors))
    return errors


def relative_errors(result: State | History) -> np.ndarray:
    """For each cell, the share of some datum's total that is in doubt there, on average over time."""
    system, times = result._solution.system, sampled_times(result)
    errors = np.zeros(len(system.mesh.cells()))
    for equation in system.scalars.values():
        for over_time in zip(*(_doubts(equation, time) for time in times), strict=True):
            points, volumes = over_time[0][0], over_time[0][0].weights.sum(axis=1)
            doubts, sizes = (sum(each[part] for each in over_time) * volumes for part in (1, 2))
            if total := global_sum(system.mesh.comm, sizes.sum()):
                errors += np.bincount(points.cells, doubts / total, len(errors))
    return errors


def has_jumps(result: State | History) -> bool:
    """Whether a function of place jumps, in cells or at their faces, or is so steep that it seems to."""
    system = result._solution.system
    return any(
        global_max(system.mesh.comm, doubt) > 1e-4 * global_max(system.mesh.comm, sizes) > 0
        for equation, time in product(system.scalars.values(), sampled_times(result))
        for _, doubt, sizes, _ in _doubts(equation, time, inset=0)
    )


def sampled_times(result: State | History) -> list[float]:
    """At which to look at the data."""
    return [0.0] if isinstance(result, State) else (result.final.time * (np.arange(7) + 0.37) / 7).tolist()


def _doubts(
    equation: TransportEquation, time: float, inset: float = 1e-6
) -> Iterator[tuple[Points, np.ndarray, np.ndarray, bool]]:
    """For each value that depends on place: its cells or faces, the doubt in its mean over each, and its size there."""
    mesh, conductivity = equation.mesh, equation.conductivity.sampled
    data: list[Any] = [term for term in equation.terms if any("x" in each.value.arguments for each in term.sampled)]
    for datum in data + [conductivity] * ("x" in conductivity.value.arguments):
        entities = datum.points.faces if datum.points.on_faces else datum.points.cells
        if (dim := mesh.dim - datum.points.on_faces) == 0:
            continue
        points = _drawn_in(lattice(mesh, entities, _DIVISIONS), inset)
        try:
            values = (Sampled(datum.value, points, datum.fields) if datum is conductivity else datum.on(points))(time)
        except InputError:  # a pole at a vertex, where no solve reads it
            values = np.zeros(points.shape)
        values = np.trace(values, axis1=2, axis2=3) / mesh.dim if values.ndim > 2 else values
        values = np.broadcast_to(values, points.shape)
        shape = mesh.local.shape if dim == mesh.dim else basix.cell.subentity_types(mesh.local.shape)[dim][0]
        # What no polynomial of one degree less can follow is nearly nothing where the value is smooth.
        doubt = np.minimum(3 * np.abs(values @ _misfit(shape)).max(axis=1), _SLIVER * np.ptp(values, axis=1))
        if datum is conductivity:  # a sliver that conducts badly counts for more than its size
            doubt *= np.sqrt(np.minimum(values.max(axis=1) / np.maximum(values.min(axis=1), 1e-300), 100))
        yield quadrature(mesh, entities, 2), doubt, np.abs(values).mean(axis=1), datum is conductivity


def _drawn_in(points: Points, inset: float) -> Points:
    """Away from the border of their cell or face, so that a jump along it is not seen."""
    reference = points.reference + inset * (points.reference.mean(axis=1, keepdims=True) - points.reference)
    return Points(points.mesh, points.cells, reference, points.pattern, on_faces=points.on_faces)


@cache
def _misfit(shape: basix.CellType) -> np.ndarray:
    """The projector onto what a least-squares fit leaves of the values on the lattice."""
    points = basix.create_lattice(shape, _DIVISIONS, basix.LatticeType.equispaced, True)
    table = lagrange(shape, _DIVISIONS - 1).tabulate(0, points)[0, ..., 0]
    return np.eye(len(points)) - table @ np.linalg.pinv(table)
