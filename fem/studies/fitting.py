"""Least-squares estimates of a model's parameters, with their standard errors."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy

from ..errors import InputError, NusseltError, SolverError, unknown_name, warn
from ..parallel import current_comm, on_root
from ..units import parse, to_si_array
from ..units.convert import is_quantity
from .calling import agreed, parse_alike, require_function
from .estimate import with_error
from .sensitivity import derivative, uncertainty
from .tabulate import html_table


@dataclass(frozen=True, eq=False)
class Fit:
    """Fitted `values` in SI by name, with their standard `errors`, 95 % `intervals` and `correlations[a][b]`.

    `predicted` is the model at those values, `residuals` is observed less predicted, and `evaluations` counts the
    calls of the model.
    """

    values: dict[str, float]
    errors: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    correlations: dict[str, dict[str, float]]
    predicted: np.ndarray = field(repr=False)
    residuals: np.ndarray = field(repr=False)
    evaluations: int

    def __str__(self) -> str:
        return "\n".join(f"{name} = {with_error(value, self.errors[name])}" for name, value in self.values.items())

    def _repr_html_(self) -> str:
        header = [
            "parameter",
            "value",
            "standard error",
            "95 % from",
            "to",
            *(f"correlation with {n}" for n in self.values),
        ]
        rows = [
            [name, value, self.errors[name], *self.intervals[name], *self.correlations[name].values()]
            for name, value in self.values.items()
        ]
        return html_table(header, rows)


def fit(
    f: Callable[..., Any],
    observed: Any,
    guess: Mapping[str, Any],
    *,
    sigma: Any = None,
    bounds: Mapping[str, Sequence[Any]] | None = None,
) -> Fit:
    """The parameters at which `f(**parameters)`, an array like `observed`, is nearest to it in least squares.

    `guess` names the parameters and sets their scales. `sigma` is the standard deviation of the observations, one
    value or one each; without it, it is estimated from the residuals. `bounds` maps a name to (low, high), either of
    which may be None. All of these may carry units; `f` gets and returns SI.
    """
    if not isinstance(guess, Mapping) or not guess:
        raise InputError(f'guess must be a dict of starting values, such as {{"k": 0.5}}, not {guess!r}.')
    require_function(f, guess)
    start, low, high = _read_parameters(guess, bounds or {})
    data = on_root(current_comm(), lambda: _si_array(observed, "observed"))
    if data.size < start.size:
        raise InputError(f"{data.size} observations cannot determine {start.size} parameters.")
    model = _Misfit(f, list(guess), data, _read_sigma(sigma, data.shape), start, low, high)
    if not np.isfinite(model.predict(start)).all():
        raise InputError("f is not finite at the guess. Start from values at which the model works.")
    best = _minimise(model, start)
    return _assess(model, best, known_noise=sigma is not None)


class _Misfit:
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

    def predict(self, values: np.ndarray) -> np.ndarray:
        key = tuple(values.tolist())
        if key not in self.predictions:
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
        array = _si_array(result, "the result of f") if is_quantity(result) else np.array(result)
        if array.shape != self.observed.shape or array.dtype.kind not in "fiu":
            raise InputError(
                f"f must return real numbers in the shape of observed, {self.observed.shape}, but returned "
                f"{array.dtype.name} values in the shape {array.shape}."
            )
        return array


def _minimise(model: _Misfit, values: np.ndarray) -> np.ndarray:
    """Each parameter moves in units of its own size. Where that size changes much, the search starts again."""
    for _ in range(4):
        found = _descend(model, values)
        if (abs(found) >= abs(values) / 10).all() and (abs(found) <= 10 * abs(values)).all():
            return found
        values = found
    return values


def _descend(model: _Misfit, start: np.ndarray) -> np.ndarray:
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


def _assess(model: _Misfit, best: np.ndarray, known_noise: bool) -> Fit:
    misfit, jacobian, names = model(best), model.jacobian(best), model.names
    unit_errors, correlations, inflation = uncertainty(jacobian)
    freedom = misfit.size - best.size
    scatter = float(np.linalg.norm(misfit)) / freedom**0.5 if freedom else np.inf
    errors = np.where(
        np.isinf(unit_errors), np.inf, np.nan_to_num(unit_errors, posinf=1) * (1 if known_noise else scatter)
    )
    if not known_noise and not freedom:
        warn("There are as many parameters as observations, so the errors are unknown. Give sigma, or more data.")
    if known_noise and freedom and scipy.special.chdtrc(freedom, misfit @ misfit) < 1e-6:
        warn(f"The residuals are {scatter:.2g} times sigma, so the errors are too small: check the model and sigma.")
    _warn_if_undetermined(names, best, errors, inflation, jacobian)
    _warn_if_not_a_minimum(model, best, errors)
    reach = errors * (scipy.special.ndtri(0.975) if known_noise else scipy.special.stdtrit(max(freedom, 1), 0.975))

    def by_name(entries: Any) -> dict[str, Any]:
        return dict(zip(names, entries, strict=True))

    return Fit(
        values=by_name(best.tolist()),
        errors=by_name(errors.tolist()),
        intervals=by_name(zip((best - reach).tolist(), (best + reach).tolist(), strict=True)),
        correlations=by_name(by_name(row) for row in correlations.tolist()),
        predicted=model.predict(best),
        residuals=model.observed - model.predict(best),
        evaluations=len(model.predictions),
    )


def _warn_if_undetermined(
    names: list[str], best: np.ndarray, errors: np.ndarray, inflation: np.ndarray, jacobian: np.ndarray
) -> None:
    idle = ~jacobian.any(axis=0)
    tangled = ~idle & ((inflation > 30) | ((inflation > 7) & (errors > abs(best) / 2)))
    if idle.any():
        warn(f"The data cannot determine {_listed(names, idle)}: it has no effect on f here. Try another guess.")
    if tangled.any():
        warn(
            f"The data cannot tell {_listed(names, tangled)} apart from the other parameters: they are so correlated "
            "that a change in one is made up by the rest. Fix one of them, fit their combination, or add other data."
        )


def _warn_if_not_a_minimum(model: _Misfit, best: np.ndarray, errors: np.ndarray) -> None:
    """At a minimum no parameter, moved alone, would improve the fit by a step that matters."""
    jacobian = model.jacobian(best)
    steps = -(model(best) @ jacobian) / np.maximum((jacobian**2).sum(axis=0), np.finfo(float).tiny)
    effects = abs(steps) * np.linalg.norm(jacobian, axis=0)
    wanting = (abs(steps) > np.minimum(errors / 2, 0.1 * np.maximum(abs(best), abs(model.guess)))) & (
        effects > 1e-4 * model.spread
    )
    bounded = (best + steps < model.low) | (best + steps > model.high)
    if bounded.any():
        warn(f"The fit ended on a bound of {_listed(model.names, bounded)}, where standard errors do not apply.")
    if (stuck := wanting & ~bounded).any():
        warn(
            f"The fit stopped short of a minimum in {_listed(model.names, stuck)}: f fails or is not smooth there. "
            "Try another guess, or solve with a fixed mesh and a smaller tol."
        )


def _listed(names: list[str], chosen: np.ndarray) -> str:
    return " and ".join(name for name, is_chosen in zip(names, chosen, strict=True) if is_chosen)


def _read_parameters(guess: Mapping[str, Any], bounds: Mapping[str, Sequence[Any]]) -> np.ndarray:
    """Rows of starting values, lower bounds and upper bounds."""
    for name in bounds:
        if name not in guess:
            raise unknown_name("parameter in bounds", name, guess)
    columns = []
    for name, value in guess.items():
        ends = bounds.get(name, (None, None))
        if not isinstance(ends, tuple | list) or len(ends) != 2:
            raise InputError(f"The bounds of {name} must be (low, high), not {ends!r}.")
        column = np.array([0, -np.inf, np.inf])
        given = {row: end for row, end in enumerate(ends, 1) if end is not None and end != column[row]}
        column[[0, *given]] = parse_alike([value, *given.values()], name)[0]
        if not column[1] <= column[0] <= column[2] or column[1] == column[2]:
            raise InputError(f"The guess of {name}, {column[0]:g}, must lie in a range from low to high, not {ends!r}.")
        columns.append(column)
    return np.array(columns).T


def _read_sigma(sigma: Any, shape: tuple[int, ...]) -> np.ndarray:
    noise = _si_array(1.0 if sigma is None else sigma, "sigma", difference=True)
    if noise.shape not in ((), shape) or (noise <= 0).any():
        raise InputError(f"sigma must be positive: one value, or an array in the shape of observed, {shape}.")
    return noise


def _si_array(values: Any, name: str, difference: bool = False) -> np.ndarray:
    """An array in SI, of the dimension that its first entry has."""
    first = values
    while (isinstance(first, list | tuple) and first) or (np.ndim(getattr(first, "magnitude", first)) and len(first)):
        first = next(iter(first))
    has_unit = isinstance(first, str) or is_quantity(first)
    return to_si_array(values, parse(first, name)[1] if has_unit else "1", name, difference=difference)
