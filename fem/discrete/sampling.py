"""Users' values as functions of the fields being solved for, with their derivatives for Newton's method."""

from collections.abc import Mapping

import numpy as np

from ..errors import InputError
from ..mesh.points import Points
from ..parallel import together
from ..physics.regional import Regional, as_tensor
from ..values.value import UnusableValueError
from .spaces import Unknown

type Fields = Mapping[str, Unknown]  # by the name that a user's function has for each
type Readings = dict[Unknown, np.ndarray]

_STEP = 1e-7  # of the finite differences, relative
_MANY = 20_000  # cells


class Datum:
    """A value, the points where it is needed, and the fields that it depends on.

    A concentration that the data keep above zero may still dip below in an iterate, where a law such as c/(K + c) has
    a pole and a false root. There a property keeps its value at zero, and a `supply` goes on along its tangent.
    """

    def __init__(
        self, value: Regional, points: Points, fields: Fields, *, supply: bool = False, both_sides: bool = False
    ) -> None:
        for name in sorted(value.required - {"x", "t", *fields}):
            raise InputError(
                f"The function for {value.name} has the parameter {name!r}, which means nothing in this model. "
                f"Name its parameters from {', '.join(['x', 't', *fields])}, or couple the model that solves for it."
            )
        for table in value.tables:
            if table.of in fields:
                table.check_argument(fields[table.of].unit)
        self.value, self.points, self.supply, self.both_sides = value, points, supply, both_sides
        self.fields = {name: fields[name] for name in sorted(value.arguments & set(fields))}
        self.unknowns = list(dict.fromkeys(self.fields.values()))
        self.is_timed = "t" in value.arguments
        self.is_constant = not (self.is_timed or self.unknowns)
        self._kept: np.ndarray | None = None

    def __call__(self, time: float, *, strict: bool = False, instead: Readings | None = None) -> np.ndarray:
        """The values at the present fields, but for those given `instead`."""
        if self._kept is not None:
            return self._kept
        with together(self.points.mesh.comm):
            if self.is_constant and "x" in self.value.arguments and len(self.points.cells) > _MANY:
                values = self._in_chunks(strict)
            else:
                values = self._evaluate(time, self._readings() | (instead or {}), strict)
        if self.is_constant:
            self._kept = values
        return values

    def at(self, points: Points, time: float) -> np.ndarray:
        return Datum(self.value, points, self.fields)(time)

    def slopes(self, time: float, values: np.ndarray) -> Readings:
        """The derivative of `values`, as just computed, by each field."""
        slopes = {}
        if self.unknowns and self.value.slope:
            slopes[self.fields["T"]] = Datum(self.value.slope, self.points, self.fields)(time)
        elif self.unknowns:
            with together(self.points.mesh.comm):
                readings = self._readings()
                for unknown in self.unknowns:
                    step = _step(unknown, readings[unknown])
                    change = self._evaluate(time, readings | {unknown: readings[unknown] + step}, False) - values
                    slopes[unknown] = (change.T / step.T).T
        return slopes

    def _in_chunks(self, strict: bool) -> np.ndarray:
        """What is needed once is not worth holding the coordinates of every point for."""
        parts = [Datum(self.value, part, self.fields)._evaluate(0.0, {}, strict) for _, part in self.points.chunks()]
        if any(part.ndim == 4 for part in parts):
            parts = [as_tensor(part, self.points.mesh.dim) for part in parts]
        return np.concatenate(parts)

    def _readings(self) -> Readings:
        return {unknown: unknown.at(self.points, both_sides=self.both_sides) for unknown in self.unknowns}

    def _evaluate(self, time: float, readings: Readings, strict: bool) -> np.ndarray:
        def read(given: Readings) -> np.ndarray:
            try:
                return self.value(self.points, time, {name: given[u] for name, u in self.fields.items()}, strict=strict)
            except UnusableValueError as error:
                if self.unknowns:
                    raise
                raise InputError(str(error)) from error.__cause__  # no other iterate or step would do better

        below = [unknown for unknown in self.unknowns if unknown.non_negative and (readings[unknown] < 0).any()]
        held = readings | {unknown: np.maximum(readings[unknown], 0) for unknown in below}
        values = at_zero = read(held)
        for unknown in below if self.supply else []:
            step = _step(unknown, held[unknown])
            slope = (read(held | {unknown: held[unknown] + step}) - at_zero) / step
            values = values + slope * (readings[unknown] - held[unknown])
        return values


def _step(unknown: Unknown, values: np.ndarray) -> np.ndarray:
    return _STEP * (np.abs(values) + (1e-3 * unknown.scale or 0.1))
