"""The distance between a model and observations, and the search for its least value."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from ..errors import InputError, NusseltError, SolverError
from ..progress import showing
from ..values.units import parse, to_si_array
from ..values.units.convert import is_quantity
from .calling import agreed, holding_warnings
from .sensitivity import derivative


class Misfit:
    """The model less the observations, in units of their noise. Each set of parameters is solved once."""

    def __init__(
        self,
        f: Callable[..., Any],
        names: list[str],
        observed: np.ndarray,
        sigma: np.ndarray,
        guess: np.ndarray,
        low: np.ndarray,
        high: np.ndarray,
    ) -> None:
        self.names, self.observed, self.guess, self.low, self.high = names, observed, guess, low, high
        self._f, self._sigma = f, sigma
        self.spread = float(np.linalg.norm((observed - observed.mean()) / sigma))
        self.spread = max(self.spread, 1e-3 * float(np.linalg.norm(observed / sigma))) or 1.0
        self.predictions: dict[tuple[float, ...], np.ndarray] = {}
        self.warnings: dict[tuple[float, ...], list[warnings.WarningMessage]] = {}

    def predict(self, values: np.ndarray) -> np.ndarray:
        key = tuple(values.tolist())
        if key not in self.predictions:
            with holding_warnings() as self.warnings[key], showing(f"Evaluation {len(self.predictions) + 1}"):
                self.predictions[key] = agreed(lambda: self._call(key))
        return self.predictions[key]

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """NaN where the model refuses the values, such as a negative conductivity: the step is then shortened."""
        if ((values < self.low) | (values > self.high)).any():
            return np.full(self.observed.size, np.nan)
        try:
            return ((self.predict(values) - self.observed) / self._sigma).ravel()
        except (NusseltError, ArithmeticError, ValueError):
            return np.full(self.observed.size, np.nan)

    def jacobian(self, values: np.ndarray) -> np.ndarray:
        def column(index: int) -> np.ndarray:
            def along(value: float) -> np.ndarray:
                return self(np.where(np.arange(values.size) == index, value, values))

            return derivative(along, values[index], abs(self.guess[index]), self.spread, self.names[index])

        return np.column_stack([column(index) for index in range(values.size)])

    def _call(self, values: tuple[float, ...]) -> np.ndarray:
        result = self._f(**dict(zip(self.names, values, strict=True)))
        array = si_array(result, "the result of f") if is_quantity(result) else np.array(result)
        if array.shape != self.observed.shape or array.dtype.kind not in "fiu":
            raise InputError(
                f"f must return real numbers in the shape of observed, {self.observed.shape}, but returned "
                f"{array.dtype.name} values in the shape {array.shape}."
            )
        return array


def minimise(model: Misfit, values: np.ndarray) -> np.ndarray:
    """Each parameter moves in units of its own size. Where that size changes much, the search starts again."""
    for _ in range(4):
        found = _descend(model, values)
        if (abs(found) >= abs(values) / 10).all() and (abs(found) <= 10 * abs(values)).all():
            return found
        values = found
    return values


def _descend(model: Misfit, start: np.ndarray) -> np.ndarray:
    norms = np.linalg.norm(model.jacobian(start), axis=0)
    # A parameter at or near zero has no size of its own, so it takes one from its effect on the output.
    telling = model.spread / np.where(norms > 0, norms, model.spread)
    scale = np.where(model.guess == 0, telling, np.minimum(1e-2 * telling, abs(model.guess)))
    scale = np.maximum(scale, abs(start)) / 2

    def values(moves: np.ndarray) -> np.ndarray:
        return np.clip(start + (moves - origin) * scale, model.low, model.high)

    # SciPy takes its first trust radius, and the scale of xtol, from the length of the starting vector.
    origin = np.full(start.size, start.size**-0.5)
    with np.errstate(all="ignore"):
        result = scipy.optimize.least_squares(
            lambda moves: model(values(moves)) / model.spread,
            origin,
            jac=lambda moves: model.jacobian(values(moves)) * scale / model.spread,
            bounds=(origin + (model.low - start) / scale, origin + (model.high - start) / scale),
            ftol=1e-9,
            xtol=1e-8,
            gtol=1e-14,
        )
    if not result.success:
        reached = ", ".join(f"{name} = {value:g}" for name, value in zip(model.names, values(result.x), strict=True))
        raise SolverError(
            f"The fit has not settled after {len(model.predictions)} evaluations; it had reached {reached}. "
            "Start from a better guess, give bounds, or fit fewer parameters."
        )
    return values(result.x)


def si_array(values: Any, name: str, difference: bool = False) -> np.ndarray:
    """An array in SI, of the dimension that its first entry has."""
    first = values
    while (isinstance(first, list | tuple) and first) or (np.ndim(getattr(first, "magnitude", first)) and len(first)):
        first = next(iter(first))
    has_unit = isinstance(first, str) or is_quantity(first)
    return to_si_array(values, parse(first, name)[1] if has_unit else "1", name, difference=difference)
