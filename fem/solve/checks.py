"""What is checked before a solve, because the solver would not notice."""

import numpy as np

from ..errors import InputError, warn
from ..forms.data import Datum
from ..forms.parts import Parts
from ..forms.system import System
from ..forms.transport import TransportEquation
from ..mesh.points import quadrature
from ..parallel import anywhere
from ..physics.conditions import Convection, FarField, Flux, Radiation

_COLD = 200.0  # K: a bare number below this, in a model that radiates, is more likely Celsius


def check_problem(system: System) -> None:
    for equation in system.equations:
        for datum in equation.data:
            if not datum.unknowns:
                datum(0.0, strict=True)
    if system.flow:
        system.flow.level.check_inflow(0.0)
    for equation in system.scalars.values():
        _check_conditions(equation)
        if not system.is_transient:
            _check_level(equation)
    timed = [datum.value.name for eq in system.equations for datum in eq.data if "t" in datum.value.required]
    if timed and not system.is_transient:
        warn(
            f"The {timed[0]} depends on time, and a steady solve takes its value at t = 0. Use transient to follow it."
        )


def _check_conditions(equation: TransportEquation) -> None:
    problem, mesh = equation.problem, equation.problem.mesh
    suspect = [value for value in problem.bare_levels if 0 < value < _COLD]
    if suspect and any(isinstance(condition, Radiation) for _, condition in problem.boundary):
        warn(
            f"Radiation needs absolute temperatures, and {suspect[0]:g} K looks like Celsius: a bare number is kelvin. "
            f"Write '{suspect[0]:g} degC', or '{suspect[0]:g} K' if that is meant."
        )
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
