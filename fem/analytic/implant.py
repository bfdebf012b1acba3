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
    """Return the steady concentration round a sphere in an unbounded medium with fibres, over its surface's.

    It is 1 inside the sphere.

    Args:
        along: The distance from the centre along the fibres, in m.
        across: The distance from the centre across them, in m.
        radius: The radius a of the sphere, in m.
        anisotropy: The diffusivity along the fibres over that across them, r. The default is 1, and it may
            be less.

    Example:
        >>> from nusselt.analytic import implant_field
        >>> print(round(implant_field(4, 0, radius=1), 4))
        0.25
    """
    require_positive(radius=radius, anisotropy=anisotropy)
    axial, radial = (within("along", along) / radius) ** 2 / anisotropy, (within("across", across) / radius) ** 2
    focal = 1 - 1 / anisotropy
    excess = axial + radial - focal
    polar_squared = (excess + np.sqrt(np.maximum(excess**2 + 4 * axial * focal, 0))) / 2
    return _level(np.sqrt(np.maximum(polar_squared, 1 / anisotropy)), anisotropy)[()]


def implant_reach(*, radius: float, anisotropy: float = 1.0, fraction: float = 0.5) -> tuple[float, float]:
    """Return the distances in m from a sphere's centre, along and across the fibres, at which a share is left.

    For a half they are a (1 + √r) and a √(2 + 2/√r).

    Args:
        radius: The radius a of the sphere, in m.
        anisotropy: The diffusivity along the fibres over that across them, r. The default is 1, and it may
            be less.
        fraction: The share of the surface's concentration. The default is 0.5.

    Example:
        >>> from nusselt.analytic import implant_reach
        >>> [round(distance, 3) for distance in implant_reach(radius=1, anisotropy=4)]
        [3.0, 1.732]
    """
    require_positive(radius=radius, anisotropy=anisotropy)
    require_fraction(fraction)
    polar = rising_root(lambda polar: fraction - _level(polar, anisotropy), anisotropy**-0.5, 1e100)
    return float(radius * polar * np.sqrt(anisotropy)), float(radius * np.sqrt(polar**2 + 1 - 1 / anisotropy))


def implant_release(*, radius: float, diffusivity: float, concentration: float, anisotropy: float = 1.0) -> float:
    """Return the steady release from a sphere into an unbounded medium with fibres, in mol/s.

    It is 4π D a c₀ √(r − 1)/arctan √(r − 1).

    Args:
        radius: The radius a of the sphere, in m.
        diffusivity: The diffusivity D across the fibres, in m²/s.
        concentration: The concentration c₀ at the surface, in mol/m³.
        anisotropy: The diffusivity along the fibres over that across them, r. The default is 1, and it may
            be less.

    Example:
        >>> from nusselt.analytic import implant_release
        >>> print(round(implant_release(radius=1, diffusivity=1, concentration=1, anisotropy=2), 3))
        16.0
    """
    require_positive(radius=radius, diffusivity=diffusivity, anisotropy=anisotropy)
    require_finite(concentration=concentration)
    return float(4 * np.pi * diffusivity * radius * concentration / _arctan_ratio(anisotropy - 1))


def release_with_decay(
    *, radius: float, diffusivity: float, concentration: float, decay: float, time: ArrayLike = np.inf
) -> Values:
    """Return the release from a sphere into an isotropic medium with first-order decay, in mol/s.

    In the steady state it is 4π D a c₀ (1 + a √(decay/D)).

    Args:
        radius: The radius a of the sphere, in m.
        diffusivity: The diffusivity D, in m²/s.
        concentration: The concentration c₀ at the surface, in mol/m³.
        decay: The rate constant of first-order loss, in 1/s.
        time: The time since the medium was free of solute, in s. The default is infinite.

    Example:
        >>> from nusselt.analytic import release_with_decay
        >>> print(round(release_with_decay(radius=1, diffusivity=1, concentration=1, decay=1), 3))
        25.133
    """
    plain = implant_release(radius=radius, diffusivity=diffusivity, concentration=concentration)
    require_finite(decay=within("decay", decay, 0))
    time = within("time", time, np.finfo(float).tiny)
    decayed = decay * time if decay else 0.0
    gradient = np.sqrt(decay) * scipy.special.erf(np.sqrt(decayed)) + np.exp(-decayed) / np.sqrt(np.pi * time)
    return plain * (1 + radius * gradient / np.sqrt(diffusivity))


def reach_with_decay(*, radius: float, diffusivity: float, decay: float, fraction: float = 0.5) -> float:
    """Return the distance in m from a sphere's centre at which a share is left, in an isotropic medium with decay.

    Args:
        radius: The radius a of the sphere, in m.
        diffusivity: The diffusivity D, in m²/s.
        decay: The rate constant of first-order loss, in 1/s.
        fraction: The share of the surface's concentration. The default is 0.5.

    Example:
        >>> from nusselt.analytic import reach_with_decay
        >>> print(round(reach_with_decay(radius=1, diffusivity=1, decay=1), 3))
        1.375
    """
    require_positive(radius=radius, diffusivity=diffusivity)
    require_finite(decay=within("decay", decay, 0))
    require_fraction(fraction)
    thiele = radius * np.sqrt(decay / diffusivity)
    return float(radius * rising_root(lambda r: fraction - np.exp(-thiele * (r - 1)) / r, 1, 1 / fraction))


def release_with_coating(*, radius: float, diffusivity: float, concentration: float, h: float) -> float:
    """Return the steady release from a coated sphere into an isotropic medium, in mol/s.

    It is 4π D a c₀ Bi/(1 + Bi), with Bi = h a/D.

    Args:
        radius: The radius a of the sphere, in m.
        diffusivity: The diffusivity D, in m²/s.
        concentration: The concentration c₀ under the coating, in mol/m³.
        h: The mass transfer coefficient of the coating, in m/s.

    Example:
        >>> from nusselt.analytic import release_with_coating
        >>> print(round(release_with_coating(radius=1, diffusivity=1, concentration=1, h=1), 3))
        6.283
    """
    plain = implant_release(radius=radius, diffusivity=diffusivity, concentration=concentration)
    require_positive(h=h)
    return plain / (1 + diffusivity / (h * radius))


def release_with_scar(
    *, radius: float, diffusivity: float, concentration: float, scar_radius: float, scar_diffusivity: float
) -> float:
    """Return the steady release from a sphere through a shell into an isotropic medium, in mol/s.

    It is 4π c₀/((1/a − 1/b)/D_scar + 1/(b D)).

    Args:
        radius: The radius a of the sphere, in m.
        diffusivity: The diffusivity D, in m²/s.
        concentration: The concentration c₀ at the surface, in mol/m³.
        scar_radius: The outer radius b of the shell, in m.
        scar_diffusivity: The diffusivity in the shell, in m²/s.

    Example:
        >>> from nusselt.analytic import release_with_scar
        >>> shell = dict(scar_radius=2, scar_diffusivity=0.5)
        >>> print(round(release_with_scar(radius=1, diffusivity=1, concentration=1, **shell), 3))
        8.378
    """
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
