"""An error bar for the last of a series of values on ever finer meshes.

The changes from mesh to mesh are taken to come from an error C size^order. Where they keep one sign and one order, the
bar is Richardson's estimate with a margin. Where they do not, one change may be small by luck, so the bar comes from
the envelope of the last few, with a wider margin and a cautious order.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..analytic.roots import rising_root
from ..plotting import card

_ROUNDING = 1e-13
_NOISE = 1e-8  # relative changes below this may come from the solver, not from the mesh
_SLOWEST = 0.05  # a lower order cannot be told from logarithmic divergence


@dataclass(frozen=True)
class Estimate:
    """A value with an error bar for its discretisation error, as `adapt` and `converge` return it.

    Attributes:
        value: The value on the last mesh.
        error: The bar, in the unit of the value. It is infinite where the values do not settle.
        order: The order of convergence that `converge` observed, or NaN where none shows.
        converged: Whether the bar met the tolerance.
        reason: Why the study ended, and what the bar takes for granted.
        sizes: From `converge`, the cell size of each run in m, coarsest first.
        values: The value on each mesh.
        unknowns: From `adapt`, the model's number of unknowns on each mesh.
        errors: From `adapt`, the bar on each mesh. The first is infinite, since a bar takes two meshes.
        result: From `adapt`, the `State` or `History` on the last mesh.

    Example:
        >>> from nusselt import converge
        >>> estimate = converge(lambda size: 2 + size**2, 0.1)
        >>> abs(estimate.value - 2) < estimate.error, round(estimate.order, 2)
        (True, 2.0)
    """

    value: float
    error: float
    order: float
    converged: bool
    reason: str = ""
    sizes: tuple[float, ...] = ()
    values: tuple[float, ...] = ()
    unknowns: tuple[int, ...] = ()
    errors: tuple[float, ...] = ()
    result: Any = field(default=None, repr=False, compare=False)

    def __str__(self) -> str:
        order = "" if math.isnan(self.order) else f", order {self.order:.2g}"
        verdict = "converged" if self.converged else f"not converged. {self.reason}"
        return f"{with_error(self.value, self.error)}{order}, {verdict}"

    def _repr_html_(self) -> str:
        sizes = [f"{size:.4g}" for size in self.sizes] or [f"{count:,}" for count in self.unknowns]
        changes = ["", *(f"{change:.2g}" for change in np.diff(self.values))]
        runs = zip(sizes, (f"{value:.10g}" for value in self.values), changes, strict=False)
        return card(str(self), rows=[("Cell size [m]" if self.sizes else "Unknowns", "Value", "Change"), *runs])


def with_error(value: float, error: float) -> str:
    """`value ± error`, with as many digits as the error leaves meaningful."""
    known = value and 0 < error < math.inf
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 2 if known else 6
    return f"{value:.{min(max(digits, 2), 15)}g} ± {error:.2g}"


def judge(sizes: tuple[float, ...], values: tuple[float, ...], rtol: float, atol: float = 0.0) -> Estimate:
    """The estimate from these runs, with its verdict. `sizes` descend."""
    value = values[-1]
    if len(values) < 3:
        return Estimate(value, math.inf, math.nan, False, "An error bar takes three different meshes.", sizes, values)
    error, order = _error_and_order(sizes, values, noise=max(_NOISE * abs(value), 1e-4 * atol))
    allowed = max(rtol * abs(value), atol)
    if error <= allowed:
        reason = "The error is within the tolerance." if len(set(values)) > 1 else "The size has no effect on it."
    elif error == math.inf or is_diverging(sizes, values, 5):
        error, reason = math.inf, "The values diverge, or have not begun to settle."
    else:
        reason = f"The error is above the tolerance of {allowed:.2g}."
    if error > allowed and not atol and abs(value) < np.ptp(values[-3:]) * (1 if error == math.inf else 3):
        reason += " If the limit is zero, rtol means nothing: give atol."
    return Estimate(value, error, order, error <= allowed, reason, sizes, values)


def is_diverging(sizes: Sequence[float], values: Sequence[float], runs: int) -> bool:
    """Whether over the last `runs` values the changes have not begun to shrink."""
    if len(values) < runs:
        return False
    rates = abs(np.diff(values[-runs:]) / np.diff(np.log(sizes[-runs:])))
    shrinkage = (sizes[-1] / sizes[-3]) ** _SLOWEST
    return bool(rates[-2:].mean() >= shrinkage * rates[-4:-2].mean() > 0 and rates[-2:].mean() > rates[:2].mean() / 2)


def _error_and_order(sizes: Sequence[float], values: Sequence[float], noise: float) -> tuple[float, float]:
    """The error bar of the last value, and the observed order. Changes below `noise` need not come from the mesh."""
    h, changes = np.array(sizes[-6:]) / sizes[-1], np.diff(values[-6:])
    rounding = max(_ROUNDING * abs(values[-1]), np.finfo(float).tiny)
    lengths, signs = np.maximum(abs(changes), rounding), np.sign(changes)
    orders = _orders(h, lengths)
    if len(orders) > 1 and abs(signs[-3:].sum()) == 3 and _agree(*orders[-2:]) and orders[-1] > _SLOWEST:
        # An order that is falling will fall further, as a singularity takes over from the smooth part. A high one
        # is the most easily spoilt by a slower term that has not shown yet.
        order = min(orders[-2], orders[-1] - 2 * max(orders[-2] - orders[-1], 0))
        return 2 * _remainder(h[-2:], lengths[-1:], min(order, 1 + order / 2)), float(orders[-1])
    if (largest := float(abs(changes[-3:]).max())) <= noise:
        return max(3 * largest, _ROUNDING * abs(values[-1])), math.nan
    trend = float(np.polyfit(np.log(h[:-1] * h[1:]) / 2, np.log(lengths / -np.diff(np.log(h))), 1)[0])
    # A drift one way is no faster than its last step shows. Values that turn round are scattered about their limit.
    order = min(trend, max(orders[-1], trend / 2)) if abs(signs[-2:].sum()) == 2 else max(trend, 1)
    return max(3 * _remainder(h[-5:], lengths[-4:], min(order, 2.5)), 2 * float(lengths[-1])), trend


def _orders(h: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The order that each two successive changes imply, for sizes that need not shrink by one ratio."""
    coarse, middle, fine = h[:-2], h[1:-1], h[2:]

    def excess(growth: np.ndarray) -> np.ndarray:
        order = np.log(growth) + 1e-300
        ratio = np.expm1(order * np.log(coarse / middle)) / -np.expm1(order * np.log(fine / middle))
        return ratio - lengths[:-1] / lengths[1:]

    return np.log(rising_root(excess, 1e-20, 1e20))


def _agree(earlier: float, later: float) -> bool:
    return abs(later - earlier) <= 0.2 * max(abs(later), 0.3)


def _remainder(h: np.ndarray, lengths: np.ndarray, order: float) -> float:
    """The error left at h = 1 by the least C h^order that accounts for each of these changes."""
    return float((lengths / -np.diff(h**order)).max()) if order > _SLOWEST else math.inf
