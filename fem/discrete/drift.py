"""The velocity at which a field drifts through its medium, for the weak form and for upwinding."""

from collections.abc import Sequence

import numpy as np

from ..mesh.points import Points
from ..physics.terms import Drift
from .coefficients import Coefficients
from .sampling import Fields, Readings, SampledTerm

_STEP = 1e-5  # relative


class SampledDrift(SampledTerm):
    def __init__(self, term: Drift, points: Points, fields: Fields) -> None:
        super().__init__(term, points, fields)
        self.supply = False  # below zero it keeps its value, as a property does
        self._mask = None if self._mask is None else self._mask[..., None]


class _WaveSpeed(SampledDrift):
    """The slope of the flux u w by u. Where settling is hindered, it can point against w."""

    def _compute(self, time: float, readings: Readings, strict: bool) -> np.ndarray:
        own, velocity = self.fields.own, super()._compute(time, readings, strict)
        if own not in self.variables:
            return velocity
        return (
            velocity + (super()._compute(time, readings | {own: readings[own] * (1 + _STEP)}, False) - velocity) / _STEP
        )


class Drifting:
    """The sum of an equation's drifts: its `velocity`, a `smooth` copy that has a divergence, and the `wave` speed."""

    def __init__(self, terms: Sequence[Drift], coefficients: Coefficients, degree: int) -> None:
        self.terms, self.fields = terms, (fields := coefficients.fields)
        self.velocity = self.wave = coefficients.add_sum(self._sampled(coefficients.points), in_matrix=True)
        self.smooth = coefficients.add_smooth_sum(self._sampled, degree)
        if fields.own in self.velocity.variables:
            self.wave = coefficients.add_sum([_WaveSpeed(term, coefficients.points, fields) for term in terms], True)

    def at(self, points: Points, time: float) -> np.ndarray:
        return sum((each(time) for each in self._sampled(points)), np.zeros((*points.shape, points.mesh.dim)))

    def _sampled(self, points: Points) -> list[SampledDrift]:
        return [SampledDrift(term, points, self.fields) for term in self.terms]
