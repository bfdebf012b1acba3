"""Least-squares estimates of a model's parameters, with their standard errors."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy

from ..errors import InputError, unknown_name, warn
from ..parallel import current_comm, on_root
from ..progress import showing
from .calling import parse_alike, release_warnings, require_function
from .estimate import with_error
from .misfit import Misfit, minimise, si_array
from .sensitivity import uncertainty
from .tabulate import html_table


@dataclass(frozen=True, eq=False)
class Fit:
    """Parameters that were estimated from data, with their uncertainties, as `fit` returns them.

    Attributes:
        values: A dict of the values by name, in SI.
        errors: A dict of their standard errors.
        intervals: A dict of their 95 % confidence intervals as `(low, high)`, with Student's factor if
            `sigma` was estimated.
        correlations: `correlations[a][b]` is the correlation of two parameters.
        predicted: The model at those values.
        residuals: The observations less `predicted`.
        evaluations: The number of calls of the model.

    Example:
        >>> from nusselt import fit
        >>> found = fit(lambda level: [level] * 4, [9.8, 10.1, 10.3, 9.8], guess={"level": 5}, sigma=0.2)
        >>> round(found.values["level"], 3), round(found.errors["level"], 3)
        (10.0, 0.1)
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
    """Estimate parameters from measurements by nonlinear least squares, with their standard errors.

    Each parameter is scaled by its own size, so a diffusivity of 1e-11 and a concentration of 1e3 fit
    together. The search is local. Where `f` refuses a trial value, the step is shortened.

    The errors assume independent noise, and a model that is linear in its parameters over a few standard
    errors. They leave out the error of the mesh, which `converge` gives. A `NusseltWarning` says when the
    data cannot tell parameters apart, the fit ends on a bound or short of a minimum, or the residuals
    follow a trend or are far larger than `sigma`.

    Args:
        f: A function that takes the parameters by name, in SI, and returns an array in the shape of
            `observed`. Under MPI it must return the same on every rank.
        observed: The measurements, as SI numbers or with units.
        guess: A dict that names the parameters and gives their starting values, as SI numbers or with
            units.
        sigma: The standard deviation of the measurements in their unit: one value, or one for each. By
            default it is estimated from the residuals.
        bounds: A dict of `(low, high)` by name, where either may be None. By default there are none.

    Returns:
        The `Fit`.

    Example:
        >>> import numpy as np
        >>> from nusselt import fit
        >>> times, excess = np.array([0, 30, 60, 90]), [40.1, 24.2, 14.8, 8.9]
        >>> found = fit(lambda start, tau: start * np.exp(-times / tau), excess, {"start": 30, "tau": "2 min"})
        >>> round(found.values["tau"])  # s
        60
    """
    if not isinstance(guess, Mapping) or not guess:
        raise InputError(f'guess must be a dict of starting values, such as {{"k": 0.5}}, not {guess!r}.')
    require_function(f, guess)
    start, low, high = _read_parameters(guess, bounds or {})
    data = on_root(current_comm(), lambda: si_array(observed, "observed"))
    if data.size < start.size:
        raise InputError(f"{data.size} observations cannot determine {start.size} parameters.")
    model = Misfit(f, list(guess), data, _read_sigma(sigma, data.shape), start, low, high)
    with showing("Fit"):
        if not np.isfinite(model.predict(start)).all():
            raise InputError("f is not finite at the guess. Start from values at which the model works.")
        best = minimise(model, start)
        release_warnings(model.warnings[tuple(best.tolist())])
        return _assess(model, best, known_noise=sigma is not None)


def _assess(model: Misfit, best: np.ndarray, known_noise: bool) -> Fit:
    misfit, jacobian, names = model(best), model.jacobian(best), model.names
    unit_errors, correlations, inflation, rank = uncertainty(jacobian)
    freedom = misfit.size - rank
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
    _warn_if_systematic(misfit, model.spread)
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


def _warn_if_not_a_minimum(model: Misfit, best: np.ndarray, errors: np.ndarray) -> None:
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


def _warn_if_systematic(misfit: np.ndarray, spread: float) -> None:
    """Standard errors hold for independent noise. Residuals that follow their neighbours are not that."""
    if np.linalg.norm(misfit) < 0.02 * spread:
        return
    if (likeness := misfit[1:] @ misfit[:-1] / (misfit @ misfit)) > max(0.7, 4 / misfit.size**0.5):
        warn(
            f"The residuals follow a trend (neighbours correlate by {likeness:.2f}), so the errors are too small. "
            "The model may lack something, the fit may be in a false minimum, or the noise may drift."
        )


def _listed(names: list[str], chosen: np.ndarray) -> str:
    *others, last = itertools.compress(names, chosen)
    return f"{', '.join(others)} and {last}" if others else last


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
    noise = si_array(1.0 if sigma is None else sigma, "sigma", difference=True)
    if noise.shape not in ((), shape) or (noise <= 0).any():
        raise InputError(f"sigma must be positive: one value, or an array in the shape of observed, {shape}.")
    return noise
