"""How a model's output changes with its parameters, and what that says of their uncertainty."""

from collections.abc import Callable

import numpy as np

from ..errors import SolverError

# Far above the usual square root of round-off, since a solve with adaptive time steps is not smooth below its tol.
_STEP = 1e-3
_SINGULAR = 1e-5


def derivative(
    along: Callable[[float], np.ndarray], value: float, typical: float, spread: float, name: str
) -> np.ndarray:
    """The derivative of `along` at `value` by central differences, or one-sided ones where it is NaN on one side.

    `spread` is the size of the output's variation. The step grows if its effect would be lost in noise, as for a
    parameter near zero, and shrinks if it is not in the linear range, as for the position of a narrow peak.
    """
    centre, step = along(value), _STEP * (abs(value) or typical or 1.0)
    longest = 0.1 * max(abs(value), typical) if typical else np.inf
    has_scale, before = bool(value or typical), np.nan
    for _ in range(12):
        sides = [(along(value + shift) - centre) / shift for shift in (step, -step)]
        slopes = [slope for slope in sides if np.isfinite(slope).all()]
        if not slopes:
            step = longest = step / 30
            continue
        effect = step * max(np.linalg.norm(slope) for slope in slopes)
        bent = step * np.linalg.norm(slopes[0] - slopes[-1]) > 0.05 * effect
        # A parameter at zero has no size, so a step may be far past the linear range and yet alike on both sides.
        is_doubtful = not (has_scale or np.linalg.norm(slopes[0] - before) <= 0.01 * effect / step)
        before = slopes[0]
        if effect < 1e-6 * spread and step < longest:
            step = min(300 * step, longest)
        elif (bent and effect > 1e-2 * spread) or (is_doubtful and effect > 3e-5 * spread):
            step = longest = step / 30
        else:
            break
    if not slopes:
        raise SolverError(f"f fails on both sides of {name} = {value:g}. Start from another guess, or give bounds.")
    return np.mean(slopes, axis=0)


def uncertainty(jacobian: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """Standard errors for unit noise, correlations, the factor by which the others inflate each error, and the rank.

    A parameter that the data leave open, alone or in some combination, has an infinite error and inflation.
    """
    norms = np.linalg.norm(jacobian, axis=0)
    lengths = np.where(norms > 0, norms, 1)
    _, singular, directions = np.linalg.svd(jacobian / lengths, full_matrices=False)
    lost = singular < _SINGULAR
    open_ended = (abs(directions[lost]) > 1e-3).any(axis=0)
    # What a lost direction holds of a parameter that is not part of it is the error of the differences.
    directions[np.ix_(lost, ~open_ended)] = 0
    covariance = (directions.T / np.maximum(singular, _SINGULAR) ** 2) @ directions
    inflation = np.sqrt(np.diag(covariance))
    correlations = np.clip(covariance / np.outer(inflation, inflation), -1, 1)
    inflation = np.where(open_ended, np.inf, inflation)
    return inflation / lengths, correlations, inflation, int((~lost).sum())
