"""A long cylinder with a uniform source and Pennes' perfusion, whose surface is held at one temperature."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .arguments import Values, require_finite, require_positive, up_to, within


def tissue_temperature(
    r: ArrayLike,
    *,
    radius: float,
    source: float,
    k: float,
    surface: float,
    perfusion: float = 0.0,
    arterial: float | None = None,
) -> Values:
    """Return the steady temperature in a long cylinder with a uniform source and a held surface, in K.

    It is Tₛ + Q (R² − r²)/(4k), or with perfusion Pennes' profile in I₀(r √(W/k)).

    Args:
        r: The distance from the axis, in m.
        radius: The radius R, in m.
        source: The heat source Q, in W/m³.
        k: The thermal conductivity, in W/(m K).
        surface: The temperature of the surface, in K.
        perfusion: The perfusion coefficient W, in W/(m³ K). The default is 0.
        arterial: The arterial temperature, in K. The default is that of the surface.

    Example:
        >>> from nusselt.analytic import tissue_temperature
        >>> print(round(tissue_temperature(0, radius=0.01, source=1e5, k=0.5, surface=310), 3))
        315.0
    """
    heating, modulus = _heating_and_modulus(radius, source, k, surface, perfusion, arterial)
    eta = up_to("r", r, radius)
    if modulus < 1e-2:  # 1 - I0(m eta)/I0(m) cancels, so take its series
        shape = sum(
            modulus ** (2 * n - 2) * (1 - eta ** (2 * n)) / divisor for n, divisor in ((1, 4), (2, 64), (3, 2304))
        )
        shape = shape / np.i0(modulus)
    else:
        ratio = scipy.special.i0e(modulus * eta) / scipy.special.i0e(modulus) * np.exp(modulus * (eta - 1))
        shape = (1 - ratio) / modulus**2
    return surface + heating * radius**2 / k * shape


def tissue_heat_loss(
    *, radius: float, source: float, k: float, surface: float, perfusion: float = 0.0, arterial: float | None = None
) -> float:
    """Return the heat that leaves the cylinder of `tissue_temperature` through its surface, in W/m.

    Args:
        radius: The radius R, in m.
        source: The heat source Q, in W/m³.
        k: The thermal conductivity, in W/(m K).
        surface: The temperature of the surface, in K.
        perfusion: The perfusion coefficient W, in W/(m³ K). The default is 0.
        arterial: The arterial temperature, in K. The default is that of the surface.

    Example:
        >>> from nusselt.analytic import tissue_heat_loss
        >>> print(round(tissue_heat_loss(radius=0.01, source=1e5, k=0.5, surface=310), 3))
        31.416
    """
    heating, modulus = _heating_and_modulus(radius, source, k, surface, perfusion, arterial)
    escaping = 2 * scipy.special.i1e(modulus) / (modulus * scipy.special.i0e(modulus)) if modulus else 1.0
    return float(np.pi * radius**2 * heating * escaping)


def _heating_and_modulus(
    radius: float, source: float, k: float, surface: float, perfusion: float, arterial: float | None
) -> tuple[float, float]:
    """The net source in tissue at the surface's temperature, and m = R sqrt(W/k)."""
    arterial = surface if arterial is None else arterial
    require_positive(radius=radius, k=k)
    require_finite(source=source, surface=surface, arterial=arterial, perfusion=within("perfusion", perfusion, 0))
    return source + perfusion * (arterial - surface), radius * np.sqrt(perfusion / k)
