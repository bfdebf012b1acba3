"""A sphere or a plate whose surroundings change temperature suddenly.

The rise is the share of the step that has been made, eta = r/R, tau = alpha t/R^2 and Bi = h R/k. For a plate, R is
the distance from the plane that no heat crosses to the exposed face. Late times use the eigenfunction series. Early
ones, at which it needs ever more terms, invert the Laplace transform along Talbot's contour.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .arguments import Values, require_fraction, require_positive, up_to, within
from .roots import rising_root

_EARLY = 0.05
_TERMS = 12  # the first one left out is below exp(-70) from _EARLY on


def sphere_radius(volume: float) -> float:
    """Return the radius of a sphere, in m.

    Args:
        volume: Its volume, in m³.

    Example:
        >>> from nusselt.analytic import sphere_radius
        >>> print(round(sphere_radius(10e-9), 6))
        0.001337
    """
    require_positive(volume=volume)
    return float(np.cbrt(3 * volume / (4 * np.pi)))


def sphere_rise(eta: ArrayLike, tau: ArrayLike, biot: float = np.inf) -> Values:
    """Return the share of a sudden step in its surroundings that a point in a sphere has made.

    With a held surface it is 1 + 2 Σ (−1)ⁿ sin(nπη)/(nπη) exp(−n²π²τ). From τ = 0.05 on the series is
    summed, and before that the Laplace transform is inverted along Talbot's contour.

    Args:
        eta: The position η = r/R, from 0 to 1.
        tau: The Fourier number τ = α t/R².
        biot: The Biot number, h R/k. The default is infinite, which holds the surface at the new value.

    Example:
        >>> from nusselt.analytic import sphere_rise
        >>> print(round(sphere_rise(0, 0.1), 4))
        0.2929
    """
    return _rise(True, eta, tau, biot)


def plate_rise(eta: ArrayLike, tau: ArrayLike, biot: float = np.inf) -> Values:
    """Return the share of a sudden step in its surroundings that a point in a plate has made.

    R is the distance from the plane that no heat crosses to the exposed face: half the thickness if both
    faces are exposed, and all of it if one is.

    Args:
        eta: The position η = x/R, from 0 at that plane to 1 at the exposed face.
        tau: The Fourier number τ = α t/R².
        biot: The Biot number, h R/k. The default is infinite, which holds the surface at the new value.

    Example:
        >>> from nusselt.analytic import plate_rise
        >>> print(round(plate_rise(0, 1), 3))
        0.892
    """
    return _rise(False, eta, tau, biot)


def sphere_centre_time(fraction: float, biot: float = np.inf) -> float:
    """Return the Fourier number α t/R² at which a sphere's centre has made a share of a step.

    Args:
        fraction: The share of the step, between 0 and 1.
        biot: The Biot number, h R/k. The default is infinite, which holds the surface at the new value.

    Example:
        >>> from nusselt.analytic import sphere_centre_time
        >>> print(round(sphere_centre_time(0.99), 4))
        0.5368
    """
    return _centre_time(True, fraction, biot)


def plate_centre_time(fraction: float, biot: float = np.inf) -> float:
    """Return the Fourier number α t/R² at which a plate's slowest point has made a share of a step.

    R is as in `plate_rise`.

    Args:
        fraction: The share of the step, between 0 and 1.
        biot: The Biot number, h R/k. The default is infinite, which holds the surface at the new value.

    Example:
        >>> from nusselt.analytic import plate_centre_time
        >>> print(round(plate_centre_time(0.99), 3))
        1.964
    """
    return _centre_time(False, fraction, biot)


def _rise(spherical: bool, eta: ArrayLike, tau: ArrayLike, biot: float) -> Values:
    within("biot", biot, 1e-100)
    eta, tau = np.broadcast_arrays(up_to("eta", eta, 1), within("tau", tau, 0))
    rise = np.where((eta == 1) & (biot == np.inf), 1.0, 0.0)
    late = tau >= _EARLY
    early = (tau > 0) & ~late
    rise[late] = 1 - _remainder(spherical, eta[late], tau[late], biot)
    rise[early] = _early_rise(spherical, eta[early], tau[early], biot)
    return np.clip(rise, 0, 1)[()]


def _centre_time(spherical: bool, fraction: float, biot: float) -> float:
    require_fraction(fraction)
    within("biot", biot, 1e-100)

    def excess(tau: Values) -> Values:
        if tau < _EARLY:
            return _early_rise(spherical, np.zeros(()), tau, biot) - fraction
        return (1 - fraction) - _remainder(spherical, np.zeros(()), tau, biot)

    return float(rising_root(excess, 1e-4))


def _remainder(spherical: bool, eta: np.ndarray, tau: np.ndarray, biot: float) -> np.ndarray:
    """One less the rise, by the eigenfunction series."""
    roots, amplitudes = _modes(spherical, float(biot))
    angles = np.multiply.outer(eta, roots)
    shapes = np.sinc(angles / np.pi) if spherical else np.cos(angles)
    return (shapes * np.exp(-np.multiply.outer(tau, roots**2))) @ amplitudes


@lru_cache(maxsize=64)
def _modes(spherical: bool, biot: float) -> tuple[np.ndarray, np.ndarray]:
    """The roots of 1 - x cot x = Bi (sphere) or x tan x = Bi (plate), and each mode's share of a uniform field."""
    start = np.maximum(np.arange(_TERMS) * np.pi, 1e-100)
    if not spherical:
        roots = rising_root(lambda x: x * np.tan(x) - biot, start, start + np.pi / 2)
        return roots, 4 * np.sin(roots) / (2 * roots + np.sin(2 * roots))
    roots = rising_root(lambda x: x**3 * _sphere_moment(x) / np.sin(x) - biot, start, start + np.pi)
    moment = _sphere_moment(roots)
    return roots, 2 * moment / (np.sinc(roots / np.pi) ** 2 - np.cos(roots) * moment)


def _sphere_moment(x: np.ndarray) -> np.ndarray:
    """(sin x - x cos x)/x^3, by its Taylor series where the two terms cancel."""
    series = np.polyval([1 / 3991680, -1 / 45360, 1 / 840, -1 / 30, 1 / 3], x**2)
    return np.where(x < 0.1, series, (np.sin(x) - x * np.cos(x)) / x**3)


def _early_rise(spherical: bool, eta: np.ndarray, tau: np.ndarray, biot: float) -> np.ndarray:
    eta = np.maximum(eta, 1e-100)[..., None]

    def transform(s: np.ndarray) -> np.ndarray:
        # sinh and cosh are written with decaying exponentials, which cannot overflow.
        q = np.sqrt(s)
        tanh = -np.expm1(-2 * q) / (1 + np.exp(-2 * q))
        if spherical:
            shape, slope = np.expm1(-2 * q * eta) / (eta * np.expm1(-2 * q)), q / tanh - 1
        else:
            shape, slope = (1 + np.exp(-2 * q * eta)) / (1 + np.exp(-2 * q)), q * tanh
        return shape * np.exp(-q * (1 - eta)) / (1 + slope * (1 / biot)) / s

    return _invert_laplace(transform, tau)


def _invert_laplace(transform: Callable[[np.ndarray], np.ndarray], time: np.ndarray) -> np.ndarray:
    """The midpoint rule on Talbot's contour with Weideman's constants; good to about 1e-14."""
    nodes = 28
    angle = (np.arange(nodes // 2) + 0.5) * 2 * np.pi / nodes
    cotangent = 1 / np.tan(0.6407 * angle)
    contour = nodes * (0.5017 * angle * cotangent - 0.6122 + 0.2645j * angle)
    tangent = 0.5017 * (cotangent - 0.6407 * angle * (1 + cotangent**2)) + 0.2645j
    values = transform(np.multiply.outer(1 / time, contour))
    return 2 * (values @ (np.exp(contour) * tangent)).imag / time
