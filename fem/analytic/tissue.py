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
    """The steady temperature at radius `r`, K. `perfusion` is in W/(m3 K); `arterial` defaults to `surface`."""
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
    """The heat that leaves through the surface, in W per metre of length."""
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
