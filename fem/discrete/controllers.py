"""The equations of what follows a sensor: a regulator with its integral, and a relay."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError, warn
from ..mesh.locate import Locator
from ..mesh.points import among, faces_around, nodes, quadrature
from ..parallel import anywhere, global_sum
from ..physics.numbers import Regulator, Relay, Sensor
from .equation import quadrature_degree
from .numbers import Number, NumberEquation, Row
from .sampling import Fields
from .spaces import Unknown


class Reader:
    """A sensor's reading, as a weighted sum of this rank's values of the `unknown`."""

    def __init__(self, sensor: Sensor, unknowns: Mapping[str, Any], owner: str) -> None:
        self.unknown = unknown = unknowns[sensor.of]
        if sensor.place is None:
            weights = np.array([float(unknown.owned)])
        elif isinstance(sensor.place, str):
            weights = _mean_over(unknown, sensor.place, owner)
        else:
            weights = _value_at(unknown, sensor.place, owner)
        self._places = np.flatnonzero(weights)
        self._weights = weights[self._places]

    def __call__(self, values: np.ndarray | None = None) -> float:
        values = self.unknown.array if values is None else values
        return float(global_sum(self.unknown.mesh.comm, self._weights @ values[self._places]))

    def row(self, factor: float) -> Row:
        return {self.unknown: np.bincount(self._places, factor * self._weights, len(self.unknown.array))}


class RegulatorEquation(NumberEquation):
    """d(output - gain e)/dt = gain e reset_rate, from the past of its `integral`; with none, output = gain e."""

    stores, closes_loop = False, True
    problem: Regulator

    def __init__(self, problem: Regulator, number: Number, numbers: Fields, reader: Reader, *, transient: bool) -> None:
        super().__init__(problem, number, numbers, transient=transient)
        self.reader, self.setpoint = reader, self._sample(problem.setpoint)
        self.integral_past = np.zeros(1)
        low, high = number.limits
        self._span = high - low if np.isfinite(high - low) else 0.0
        # A first guess is gentle, since full power may have no steady state; but at zero a square has no slope.
        margin = 0.0 if transient else 0.01 * self._span
        number.array[:] = np.clip(margin or self.proportional(0.0), low + margin, high - margin)

    @property
    def needs(self) -> set[Unknown]:
        return {*super().needs, self.reader.unknown}

    def proportional(self, time: float) -> float:
        return self.problem.gain * (self._value(self.setpoint, time) - self.reader())

    def measure(self) -> float:
        return max(abs(self.number.value), 1e-6 * abs(self.problem.gain * self.reader()), 1e-3 * self._span)

    def magnitude(self) -> float:
        return max(abs(self.number.value), self._span or abs(self.problem.gain * self.reader()))

    def imbalance(self, time: float) -> float:
        proportional, rate = self.proportional(time), self.problem.reset_rate
        integral = self.number.value - proportional
        return float(self.shift.value) * (integral - self.integral_past[0]) - rate * proportional if rate else integral

    def after_solve(self) -> None:
        if self.has_positive_feedback:
            warn(
                f"In this steady state, more of {self.number.name!r} moves its reading the way that asks for still "
                "more, so the control could hardly hold it. Check the sign of its gain: a heater's is positive, and a "
                "cooler's negative."
            )

    def rows(self, time: float, columns: list[Unknown]) -> tuple[Row, Row]:
        gain, rate = self.problem.gain, self.problem.reset_rate
        return (self.reader.row(gain * rate), self.reader.row(gain)) if rate else (self.reader.row(gain), {})


class IntegralEquation(NumberEquation):
    """The integral part of a regulator's output. It grows only as far as the output stays within its limits."""

    is_shown, is_explicit = False, True

    def __init__(self, regulator: RegulatorEquation) -> None:
        number = Number(f"integral of {regulator.number.name}", "", regulator.mesh)
        super().__init__(None, number, Fields({}), transient=True)
        self.regulator, regulator.integral_past = regulator, self.past.x.array

    def measure(self) -> float:
        return max(abs(self.number.value), self.regulator.measure())

    def before_solve(self, time: float) -> None:
        self._time = time

    def after_solve(self) -> None:
        past, proportional = self.past.x.array[0], self.regulator.proportional(self._time)
        low, high = (limit - proportional for limit in self.regulator.number.limits)
        free = past + self.regulator.problem.reset_rate * proportional / float(self.shift.value)
        self.number.array[:] = min(max(free, min(past, low)), max(past, high))


class RelayEquation(NumberEquation):
    """No solve changes its output. The time stepper does, where the `margin` runs out."""

    is_explicit = True
    problem: Relay

    def __init__(self, problem: Relay, number: Number, reader: Reader, *, transient: bool) -> None:
        if not transient:
            raise InputError(
                f"{problem.name!r} switches on and off, so the model has no steady state. Solve a transient; or for "
                "the mean state use a Control with an integral_time and limits=(0, 1)."
            )
        super().__init__(problem, number, Fields({}), transient=transient)
        self.reader, number.limits, number.is_whole = reader, (0.0, 1.0), True
        number.array[:] = self.margin(1.0, reader.unknown.array) > 1e-9

    def margin(self, output: float, values: np.ndarray) -> float:
        """How far the reading of `values` is from ending this `output`, as a share of the gap between the levels."""
        low, high, reading = self.problem.on_below, self.problem.off_above, self.reader(values)
        return (high - reading if output > 0.5 else reading - low) / (high - low)

    def measure(self) -> float:
        return 1.0


def _mean_over(unknown: Unknown, name: str, owner: str) -> np.ndarray:
    mesh, inside = unknown.mesh, np.zeros(len(unknown.dofs), bool)
    inside[unknown.support] = True
    if mesh.resolve(name)[0] == "region":
        entities = mesh.cells(name)[inside[mesh.cells(name)]]
        shares = np.ones(len(entities))
    else:
        entities = mesh.faces(name)[inside[mesh.faces(name)[:, 0]]]
        shares = np.where(among(entities, faces_around(mesh, inside)), 1, 0.5)  # an inner face is listed twice
    if not anywhere(mesh.comm, len(entities)):
        raise InputError(f"The sensor of {owner!r} is on {name!r}, where there is no {unknown.name}. Move it.")
    points = quadrature(mesh, entities, quadrature_degree(mesh, unknown.degree, carried=True))
    density = shares[:, None] * points.weights
    if not anywhere(mesh.comm, density):  # on the axis there is no area, so the mean is along it
        ends = nodes(mesh, entities, 1).x
        density = np.outer(np.linalg.norm(ends[:, -1] - ends[:, 0], axis=1) + (mesh.dim == 1), np.asarray(points.rule))
    weights = unknown.summed_here(
        unknown.dofs[points.cells], np.einsum("nq,nqi->ni", density, points.basis(unknown.space))
    )
    return weights / global_sum(mesh.comm, weights.sum())


def _value_at(unknown: Unknown, point: tuple[float, ...], owner: str) -> np.ndarray:
    mesh = unknown.mesh
    points, _, missing = Locator(mesh, unknown.support)(np.array([point]))
    if missing.any() or np.abs(point[mesh.dim :]).max(initial=0) > 1e-9 * np.abs(mesh.bounds).max():
        spans = ", ".join(f"{low:.6g} to {high:.6g}" for low, high in mesh.bounds.T)
        raise InputError(
            f"The sensor of {owner!r}, at ({', '.join(f'{each:.6g}' for each in point)}), is where there is no "
            f"{unknown.name}. Coordinates are in metres; the mesh spans {spans}."
        )
    return unknown.summed_here(unknown.dofs[points.cells], points.basis(unknown.space)[:, 0])
