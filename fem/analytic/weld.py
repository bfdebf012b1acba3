"""Two long rods, insulated at their sides, after a weld has left its heat at their joint."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .arguments import Values, require_finite, require_positive, within
from .roots import rising_root


@dataclass(frozen=True, kw_only=True)
class Weld:
    """`energy` in J/m2, left at t = 0 in a `layer` centred on x = 0. A `layer` of zero is the thin limit.

    The first rod fills x < 0 and takes `share` of the energy, spread evenly over its half of the layer.
    `k2`, `rho2` and `cp2` belong to the second rod and default to the first's.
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
        """The temperature above the initial one, K."""
        require_positive(time=time)
        x, time = within("x", x), np.asarray(time, dtype=float)
        return np.where(x < 0, self._rise_in(0, abs(x), time), self._rise_in(1, abs(x), time))[()]

    def hot_zone_width(self, time: float) -> float:
        """The length over which the rise is at least half the joint's, m."""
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
