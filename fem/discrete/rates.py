"""A rate that feeds several equations. It is worked out once, so what one loses another gains to the last digit."""

import operator
from typing import Any

import numpy as np

from ..mesh.points import Points
from ..physics.terms import Formula, Rate
from .sampling import Fields, Readings, SampledTerm
from .spaces import Variable


class SampledRate(SampledTerm):
    """Keeps its slopes as well as its values."""

    _kept_slopes: tuple[Any, list[np.ndarray], Readings] | None = None

    def slopes(self, time: float, variables: list[Variable] | None = None) -> Readings:
        kept, moment, readings = self._kept_slopes, self.moment(time), list(self._readings().values())
        is_known = kept is not None and kept[0] == moment and all(map(operator.is_, readings, kept[1]))
        if kept is None or self.points.mesh.comm.allreduce(not is_known):
            kept = self._kept_slopes = moment, readings, super().slopes(time)
        return {key: slope for key, slope in kept[2].items() if variables is None or key in variables}


class Multiple(SampledTerm):
    """A term that is its input "factor" times its `Rate`."""

    def __init__(self, term: Formula, rate: SampledRate, fields: Fields) -> None:
        self.rate = rate
        super().__init__(term, rate.points, fields)

    def on(self, points: Points) -> SampledTerm:
        return SampledTerm(self.term, points, self.rate.fields)

    def slopes(self, time: float, variables: list[Variable] | None = None) -> Readings:
        factor = self.inputs["factor"]
        if factor.variables:
            return super().slopes(time, variables)
        values = factor(time)
        return {variable: values * slope for variable, slope in self.rate.slopes(time, variables).items()}

    def _input(self, given: Any, points: Points) -> Any:
        return self.rate if isinstance(given, Rate) else super()._input(given, points)

    def _extended(self, time: float, readings: Readings, strict: bool) -> np.ndarray:
        return self._compute(time, readings, strict)  # the rate has gone on along its tangent already


def sampled_term(term: Formula, points: Points, fields: Fields) -> SampledTerm:
    """All the terms of one rate must be asked for at equal `points`."""
    if term.rate is None:
        return SampledTerm(term, points, fields)
    rates = fields.common.rates
    if term.rate not in rates:
        rates[term.rate] = SampledRate(term.rate, points, fields.common.fields)
    return Multiple(term, rates[term.rate], fields)
