"""Two long rods, insulated at their sides, after a weld has left its heat at their joint."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .arguments import Values, require_finite, require_positive, within
from .roots import rising_root


@dataclass(frozen=True, kw_only=True)
class Weld:
    """Two long rods with insulated sides, after a weld has left its heat at their joint at x = 0.

    For a thin layer the rise in rod i is E exp(−x²/(4 αᵢ t))/((e₁ + e₂) √(π t)), where e = √(k ρ cp).

    Args:
        energy: The heat E that is left at time zero, in J/m².
        k: The conductivity of the first rod, which fills x < 0, in W/(m K).
        rho: Its density, in kg/m³.
        cp: Its specific heat capacity, in J/(kg K).
        k2: The conductivity of the second rod. The default is `k`.
        rho2: Its density. The default is `rho`.
        cp2: Its specific heat capacity. The default is `cp`.
        layer: The thickness in m of the layer that takes the heat, centred on the joint. The default, 0, is
            the thin limit.
        share: The share of the heat that the first rod takes. The default, 0.5, gives both halves of the
            layer one energy density; ρ cp/(ρ cp + ρ₂ cp₂) gives them one temperature.

    Example:
        >>> from nusselt.analytic import Weld
        >>> copper = Weld(energy=3e6, k=400, rho=8900, cp=385)
        >>> print(round(copper.rise(0, time=1), 1))
        22.9
    """

    energy: float
    k: float
    rho: float
    cp: float
    k2: float | None = None
    rho2: float | None = None
    cp2: float | None = None
    layer: float = 0.0
    share: float = 0.5

    def __post_init__(self) -> None:
        require_positive(
            **{name: value for name, value in vars(self).items() if name in _POSITIVE and value is not None}
        )
        require_finite(layer=within("layer", self.layer, 0), share=within("share", self.share, 0, 1))

    def rise(self, x: ArrayLike, time: ArrayLike) -> Values:
        """Return the temperature above the initial one, in K.

        Args:
            x: The position, in m.
            time: The time since the weld, in s.
        """
        require_positive(time=time)
        x, time = within("x", x), np.asarray(time, dtype=float)
        return np.where(x < 0, self._rise_in(0, abs(x), time), self._rise_in(1, abs(x), time))[()]

    def hot_zone_width(self, time: float) -> float:
        """Return the length over which the rise is at least half the joint's, in m.

        Args:
            time: The time since the weld, in s.
        """
        half = self.rise(0, time) / 2
        sides = np.array([-1.0, 1.0])
        return float(rising_root(lambda distance: half - self.rise(sides * distance, time), 1e-50, 1e50).sum())

    def _rise_in(self, rod: int, distance: np.ndarray, time: np.ndarray) -> np.ndarray:
        """By images: the rod's own heat, its reflection at the joint, and what the joint lets in from the other."""
        k = np.array([self.k, self.k2 or self.k])
        capacity = np.array([self.rho * self.cp, (self.rho2 or self.rho) * (self.cp2 or self.cp)])
        effusivity, other = np.sqrt(k * capacity), 1 - rod
        energy = self.energy * np.array([self.share, 1 - self.share])
        spread = [2 * np.sqrt(diffusivity * time) for diffusivity in k / capacity]
        depth, width = distance / spread[rod], [self.layer / 2 / length for length in spread]
        reflected = (effusivity[rod] - effusivity[other]) / effusivity.sum()
        own = _mean_gaussian(depth - width[rod], width[rod]) + reflected * _mean_gaussian(depth, width[rod])
        let_in = _mean_gaussian(depth, width[other])
        total = energy[rod] * own / (2 * effusivity[rod]) + energy[other] * let_in / effusivity.sum()
        return total / np.sqrt(np.pi * time)


_POSITIVE = ("energy", "k", "rho", "cp", "k2", "rho2", "cp2")


def _mean_gaussian(start: np.ndarray, width: np.ndarray) -> np.ndarray:
    """The mean of exp(-s^2) from `start` to `start + width`; at the midpoint where the difference would cancel."""
    narrow = width < 1e-5
    difference = scipy.special.erfc(start) - scipy.special.erfc(start + width)
    mean = np.sqrt(np.pi) / 2 * difference / np.where(narrow, 1, width)
    return np.where(narrow, np.exp(-((start + width / 2) ** 2)), mean)
