"""A sudden step at the wall of a half space, in temperature, concentration or speed."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .arguments import Values, require_finite, require_fraction, require_positive, within


def half_space_rise(xi: ArrayLike) -> Values:
    """Return the share of a sudden step at its wall that a point in a half space has made, erfc(ξ/2).

    Args:
        xi: The depth ξ = z/√(diffusivity t).

    Example:
        >>> from nusselt.analytic import half_space_rise
        >>> print(round(half_space_rise(2), 4))
        0.1573
    """
    return scipy.special.erfc(within("xi", xi, 0) / 2)


def half_space_depth(fraction: float = 0.01) -> float:
    """Return the penetration depth in a half space, as ξ = z/√(diffusivity t).

    Args:
        fraction: The share of the step that is left at that depth. The default is 0.01.

    Example:
        >>> from nusselt.analytic import half_space_depth
        >>> print(round(half_space_depth(), 4))
        3.6428
    """
    require_fraction(fraction)
    return float(2 * scipy.special.erfcinv(fraction))


def half_space_flux(time: ArrayLike, *, step: float, k: float, diffusivity: float) -> Values:
    """Return the flux into a half space after a step at its wall, k step/√(π α t); for heat, in W/m².

    Args:
        time: The time since the step, in s.
        step: The step at the wall, in K, mol/m³ or m/s.
        k: The conductivity in W/(m K); for a species its diffusivity, and for a wall that is set in motion
            the viscosity μ.
        diffusivity: The diffusivity α of heat, of the species or of momentum, in m²/s.

    Example:
        >>> from nusselt.analytic import half_space_flux
        >>> print(round(half_space_flux(1, step=10, k=0.6, diffusivity=1.5e-7), 0))
        8740.0
    """
    require_positive(time=time, k=k, diffusivity=diffusivity)
    require_finite(step=step)
    return k * step / np.sqrt(np.pi * diffusivity * np.asarray(time))


def half_space_absorbed(time: ArrayLike, *, step: float, k: float, diffusivity: float) -> Values:
    """Return what a half space has taken up since a step at its wall, 2 k step √(t/(π α)); for heat, in J/m².

    Args:
        time: The time since the step, in s.
        step: The step at the wall, in K, mol/m³ or m/s.
        k: The conductivity in W/(m K); for a species its diffusivity, and for a wall that is set in motion
            the viscosity μ.
        diffusivity: The diffusivity α of heat, of the species or of momentum, in m²/s.

    Example:
        >>> from nusselt.analytic import half_space_absorbed
        >>> print(round(half_space_absorbed(1, step=10, k=0.6, diffusivity=1.5e-7), 0))
        17481.0
    """
    require_positive(k=k, diffusivity=diffusivity)
    require_finite(step=step)
    return 2 * k * step * np.sqrt(within("time", time, 0) / (np.pi * diffusivity))
