"""A sphere that releases a species into an unbounded medium.

With fibres, shrinking their axis by sqrt(anisotropy) makes the medium isotropic and the sphere a spheroid, whose
level surfaces are the confocal spheroids. Each is known here by its polar semi-axis in radii, after the shrinking.
"""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .arguments import Values, require_finite, require_fraction, require_positive, within
from .roots import rising_root


def implant_field(along: ArrayLike, across: ArrayLike, *, radius: float, anisotropy: float = 1.0) -> Values:
    """The steady concentration over the surface's, at distances from the centre along and across the fibres."""
    require_positive(radius=radius, anisotropy=anisotropy)
    axial, radial = (within("along", along) / radius) ** 2 / anisotropy, (within("across", across) / radius) ** 2
    focal = 1 - 1 / anisotropy
    excess = axial + radial - focal
    polar_squared = (excess + np.sqrt(np.maximum(excess**2 + 4 * axial * focal, 0))) / 2
    return _level(np.sqrt(np.maximum(polar_squared, 1 / anisotropy)), anisotropy)[()]


def implant_reach(*, radius: float, anisotropy: float = 1.0, fraction: float = 0.5) -> tuple[float, float]:
    """The distances from the centre, along and across the fibres, at which `fraction` of the concentration is left."""
    require_positive(radius=radius, anisotropy=anisotropy)
    require_fraction(fraction)
    polar = rising_root(lambda polar: fraction - _level(polar, anisotropy), anisotropy**-0.5, 1e100)
    return float(radius * polar * np.sqrt(anisotropy)), float(radius * np.sqrt(polar**2 + 1 - 1 / anisotropy))


def implant_release(*, radius: float, diffusivity: float, concentration: float, anisotropy: float = 1.0) -> float:
    """The steady release in mol/s. `diffusivity` is across the fibres, and `anisotropy` times it along them."""
    require_positive(radius=radius, diffusivity=diffusivity, anisotropy=anisotropy)
    require_finite(concentration=concentration)
    return float(4 * np.pi * diffusivity * radius * concentration / _arctan_ratio(anisotropy - 1))


def release_with_decay(
    *, radius: float, diffusivity: float, concentration: float, decay: float, time: ArrayLike = np.inf
) -> Values:
    """The release in mol/s into an isotropic medium with first-order `decay`, a `time` after it was free of solute."""
    plain = implant_release(radius=radius, diffusivity=diffusivity, concentration=concentration)
    require_finite(decay=within("decay", decay, 0))
    time = within("time", time, np.finfo(float).tiny)
    decayed = decay * time if decay else 0.0
    gradient = np.sqrt(decay) * scipy.special.erf(np.sqrt(decayed)) + np.exp(-decayed) / np.sqrt(np.pi * time)
    return plain * (1 + radius * gradient / np.sqrt(diffusivity))


def reach_with_decay(*, radius: float, diffusivity: float, decay: float, fraction: float = 0.5) -> float:
    """The distance from the centre at which `fraction` of the steady concentration is left, in an isotropic medium."""
    require_positive(radius=radius, diffusivity=diffusivity)
    require_finite(decay=within("decay", decay, 0))
    require_fraction(fraction)
    thiele = radius * np.sqrt(decay / diffusivity)
    return float(radius * rising_root(lambda r: fraction - np.exp(-thiele * (r - 1)) / r, 1, 1 / fraction))


def release_with_coating(*, radius: float, diffusivity: float, concentration: float, h: float) -> float:
    """The steady release in mol/s through a surface whose mass-transfer coefficient is `h`, in m/s."""
    plain = implant_release(radius=radius, diffusivity=diffusivity, concentration=concentration)
    require_positive(h=h)
    return plain / (1 + diffusivity / (h * radius))


def release_with_scar(
    *, radius: float, diffusivity: float, concentration: float, scar_radius: float, scar_diffusivity: float
) -> float:
    """The steady release in mol/s through a shell that reaches from the sphere out to `scar_radius`."""
    plain = implant_release(radius=radius, diffusivity=diffusivity, concentration=concentration)
    require_positive(scar_diffusivity=scar_diffusivity)
    outer = radius / float(within("scar_radius", scar_radius, radius))
    return plain / ((1 - outer) * diffusivity / scar_diffusivity + outer)


def _level(polar: np.ndarray, anisotropy: float) -> np.ndarray:
    potential = _arctan_ratio((1 - 1 / anisotropy) / polar**2) / polar
    return potential / (_arctan_ratio(anisotropy - 1) * np.sqrt(anisotropy))


def _arctan_ratio(x: Values) -> np.ndarray:
    """arctan(sqrt x)/sqrt x, continued through zero to the negative x of a prolate spheroid."""
    root = np.sqrt(np.where(x == 0, 1e-100, x) + 0j)
    return (np.arctan(root) / root).real
