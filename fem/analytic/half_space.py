"""A sudden step at the wall of a half space, in temperature, concentration or speed."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .arguments import Values, require_finite, require_fraction, require_positive, within


def half_space_rise(xi: ArrayLike) -> Values:
    """The share of the step at xi = z/sqrt(diffusivity t): erfc(xi/2)."""
    return scipy.special.erfc(within("xi", xi, 0) / 2)


def half_space_depth(fraction: float = 0.01) -> float:
    """The xi = z/sqrt(diffusivity t) at which `fraction` of the step is left."""
    require_fraction(fraction)
    return float(2 * scipy.special.erfcinv(fraction))


def half_space_flux(time: ArrayLike, *, step: float, k: float, diffusivity: float) -> Values:
    """The flux into the wall, k step/sqrt(pi diffusivity t). For a species `k` is the diffusivity, for shear mu."""
    require_positive(time=time, k=k, diffusivity=diffusivity)
    require_finite(step=step)
    return k * step / np.sqrt(np.pi * diffusivity * np.asarray(time))


def half_space_absorbed(time: ArrayLike, *, step: float, k: float, diffusivity: float) -> Values:
    """What a unit area of wall has taken up, 2 k step sqrt(t/(pi diffusivity))."""
    require_positive(k=k, diffusivity=diffusivity)
    require_finite(step=step)
    return 2 * k * step * np.sqrt(within("time", time, 0) / (np.pi * diffusivity))
