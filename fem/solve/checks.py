"""What is checked before a solve, because the solver would not notice."""

import re

import numpy as np

from ..discrete.components import Parts
from ..discrete.flow import FlowEquation
from ..discrete.sampling import Datum
from ..discrete.system import System
from ..discrete.transport import TransportEquation
from ..errors import InputError, warn
from ..mesh.points import among, quadrature, union
from ..parallel import anywhere, global_sum
from ..physics.conditions import Convection, FarField, Flux, Radiation
from ..physics.transport import Transport

_COLD = 200.0  # K: a bare number below this is more likely Celsius, if the model radiates or has Celsius elsewhere


def check_problem(system: System) -> None:
    for equation in system.equations:
        for datum in equation.data:
            if not datum.unknowns:
                datum(0.0, strict=True)
    if system.flow:
        system.flow.level.check_inflow(0.0)
        if not (system.is_transient and system.flow.density):
            _check_held(system.flow)
    for equation in system.scalars.values():
        if equation.problem.is_heat:
            _check_for_celsius(equation.problem)
        _check_axis(equation)
        if not system.is_transient:
            _check_level(equation)
    timed = [datum.value.name for eq in system.equations for datum in eq.data if "t" in datum.value.required]
    if timed and not system.is_transient:
        warn(
            f"The {timed[0]} depends on time, and a steady solve takes its value at t = 0. Use transient to follow it."
        )


def _check_held(flow: FlowEquation) -> None:
    """Raise if the whole fluid could slide along its slip surfaces and through its openings."""
    mesh, boundary = flow.mesh, flow.boundary
    if anywhere(mesh.comm, len(boundary.walls)) or boundary.prescribed:
        return
    points = quadrature(mesh, boundary.faces, 2)
    barred = np.einsum("nq,nqi,nqj->nij", points.weights, points.normals, points.normals)
    is_open = among(boundary.faces, union([opening.points.faces for opening in boundary.openings]))
    barred[is_open] = points.weights[is_open].sum(axis=1)[:, None, None] * np.eye(mesh.dim) - barred[is_open]
    strengths = np.linalg.eigvalsh(global_sum(mesh.comm, barred.sum(axis=0)))
    if strengths[0] < 1e-9 * strengths[-1]:
        raise InputError(
            "Nothing holds the fluid back: it slips on every side, so it has no single steady velocity. "
            "Make a boundary a Wall, or give it an Inflow."
        )


def _check_for_celsius(problem: Transport) -> None:
    suspect = [value for value in problem.levels if not isinstance(value, str) and value < _COLD]
    if any(isinstance(condition, Radiation) for _, condition in problem.boundary) and any(suspect):
        value, reason = next(filter(None, suspect)), "Radiation needs absolute temperatures"
    elif suspect and (others := [each for each in problem.levels if re.search("[CF]", str(each))]):
        value, reason = suspect[0], f"Another temperature in this model is {others[0]!r}"
    else:
        return
    warn(
        f"{reason}, and {value:g} K looks like Celsius: a bare number is kelvin. "
        f"Write '{value:g} degC', or '{value:g} K' if that is meant."
    )


def _check_axis(equation: TransportEquation) -> None:
    problem, mesh = equation.problem, equation.problem.mesh
    for where, condition in problem.boundary if mesh.symmetry else []:
        has_area = anywhere(mesh.comm, quadrature(mesh, mesh.faces(where), 1).weights > 0)
        is_zero = isinstance(condition, Flux) and all(piece.constant == 0 for piece in condition.value.pieces)
        if not (has_area or is_zero):
            warn(
                f"{where!r} lies on the axis and has no area: nothing can flow through it, and a value fixed there "
                f"depends on the mesh. Remove its {type(condition).__name__}, or start the mesh at a small radius."
            )


def _check_level(equation: TransportEquation) -> None:
    """Raise if a constant could be added to the steady field in some part of the body."""
    unknown = equation.unknown

    def where_positive(datum: Datum) -> np.ndarray:
        return datum.points.cells[np.any(datum(0.0) > 0, axis=1)]

    def where_it_reacts(datum: Datum) -> np.ndarray:
        names = {name for name, field in datum.fields.items() if field is unknown}
        reacts = np.array([bool(piece.arguments & names) for piece in datum.value.pieces] + [False])
        return datum.points.cells[reacts[datum.value.labels[datum.points.cells]]]

    anchors = [equation.fixed.faces[:, 0], where_it_reacts(equation.source.datum)]
    if equation.sink:
        anchors += [where_positive(equation.sink.datum), where_it_reacts(equation.sink.datum)]
    for load in equation.exchanges:
        cells = [where_it_reacts(datum) for datum in load.data if not load.is_contact]
        if isinstance(load.condition, Convection | Radiation):
            cells.append(where_positive(load.data[1]))
        elif isinstance(load.condition, FarField):
            cells.append(load.points.cells)
        anchors += [np.intersect1d(some, load.points.cells[load.points.weights.any(axis=1)]) for some in cells]
    parts = Parts(unknown, equation.cells, cuts_join=True)
    if floating := parts.without(np.concatenate(anchors)):
        kind = "temperature" if equation.problem.is_heat else "concentration"
        raise InputError(
            f"Nothing sets the level of the {kind} in {parts.describe(floating[0])}, so it has no single steady "
            "state. Give it a Fixed or Convection boundary, join it to the rest, or solve a transient."
        )
