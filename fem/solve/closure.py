"""Whether a body whose level came from its initial state can be steady at all."""

import numpy as np

from ..discrete.levels import Content, Total
from ..discrete.surfaces import surface_points
from ..discrete.system import System
from ..discrete.transport import TransportEquation
from ..errors import InputError
from ..mesh.points import among, cell_widths, centres
from ..parallel import global_sum

_UNBALANCED = 1e-3  # of all that is supplied and drawn: quadrature and curved faces may leave so much
_OPEN = 0.02  # of what the velocity takes through a section


def check_closed(system: System) -> None:
    for total in (total for equation in system.scalars.values() for total in equation.totals):
        _check(system, total)


def _check(system: System, total: Total) -> None:
    net = gross = 0.0
    for weight, content in total.parts:
        equation = system.scalars[content.unknown.name]
        quantity, unknown = equation.problem.quantity, equation.unknown
        if equation.is_carried and _is_open(equation, content.cells):
            raise InputError(
                f"Nothing sets the level of the {quantity.kind} in {total.place}, and the velocity passes its "
                "boundary, so it does not keep what it starts with. Give the inlet a Fixed value."
            )
        equation.update(0.0)
        residual = unknown.shared(equation.residual(unknown, 0.0))[: unknown.owned]
        net -= weight * global_sum(system.mesh.comm, residual[content.nodes()].sum())
        gross += abs(weight) * _turnover(equation, content)
    if abs(net) > _UNBALANCED * gross:
        raise InputError(
            f"Nothing sets the level of the {quantity.kind} in {total.place}, and it has a net supply of {net:.4g} "
            f"{quantity.units['rate']}, so it has no steady state. Make sources, fluxes and what is carried add "
            "up to zero, give it a Fixed or Convection boundary, or solve a transient."
        )


def _turnover(equation: TransportEquation, content: Content) -> float:
    """The magnitudes of all that is supplied and carried, and well above what rounding would conduct."""
    mesh, unknown, inside = equation.mesh, equation.unknown, content.cells
    points, middles = equation.coefficients.points, centres(mesh, equation.cells)
    conductances = equation.conductivities(middles, 0.0) / cell_widths(mesh, equation.cells) ** 2
    density = 1e-9 * max(map(abs, unknown.extremes())) * conductances[:, None]
    if equation.is_carried:
        along = np.abs(equation.velocity_at(points, 0.0) * points.gradients(unknown.space, unknown.array)).sum(axis=-1)
        density = density + equation.carrying.sampled.at(points, 0.0) * along
    if equation.drift:
        flux = np.abs(unknown.at(points)) * np.linalg.norm(equation.drift.at(points, 0.0), axis=-1)
        density = density + 1e-9 * flux / cell_widths(mesh, equation.cells)[:, None]
    rates = [(points, density), *((term.points, np.abs(term(0.0))) for term in equation.terms)]
    return global_sum(mesh.comm, sum(np.sum((at.weights * rate)[inside[at.cells]]) for at, rate in rates))


def _is_open(equation: TransportEquation, inside: np.ndarray) -> bool:
    mesh, faces, points = equation.mesh, equation.problem.outer_faces, equation.coefficients.points
    surface = surface_points(equation.unknown, faces[inside[faces[:, 0]] & ~among(faces, equation.periodicity.faces)])
    through = np.einsum("nq,nqd,nqd->n", surface.weights, equation.velocity_at(surface, 0.0), surface.normals)
    within = np.einsum("nq,nqd->d", points.weights * inside[:, None], np.abs(equation.velocity_at(points, 0.0)))
    sections = np.sum(global_sum(mesh.comm, within) / np.ptp(mesh.bounds, axis=0))
    return bool(global_sum(mesh.comm, np.abs(through).sum()) > _OPEN * sections + 1e-14)
