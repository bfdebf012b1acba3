"""Neumann's solution for a half space that melts, or freezes, from a wall held at one temperature."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..errors import InputError
from .arguments import Values, require_finite, require_positive, within
from .roots import rising_root


@dataclass(frozen=True, kw_only=True)
class Neumann:
    """A sharp front that moves away from a wall at x = 0. Temperatures are in K and `latent_heat` in J/kg.

    `k` and `cp` belong to the phase at the wall; `k2` and `cp2`, which default to them, to the phase ahead of the
    front. Both have the density `rho`. Without `initial` the body starts at `melting`: the one-phase problem.
    """

    wall: float
    melting: float
    latent_heat: float
    k: float
    rho: float
    cp: float
    initial: float | None = None
    k2: float | None = None
    cp2: float | None = None

    def __post_init__(self) -> None:
        require_finite(wall=self.wall, melting=self.melting, initial=self._far)
        require_positive(latent_heat=self.latent_heat, k=self.k, rho=self.rho, cp=self.cp)
        require_positive(k2=self._ahead[0], cp2=self._ahead[1])
        if self.wall == self.melting or (self.wall - self.melting) * (self._far - self.melting) > 0:
            raise InputError(
                f"No front forms: melting ({self.melting:g} K) must lie between wall ({self.wall:g} K) and "
                f"initial ({self._far:g} K), and differ from wall."
            )

    @cached_property
    def constant(self) -> float:
        """The lambda in front = 2 lambda sqrt(alpha t), with the diffusivity of the phase at the wall."""
        stefan = self.cp * abs(self.wall - self.melting) / self.latent_heat
        stefan_ahead = self._ahead[1] * abs(self._far - self.melting) / self.latent_heat
        ratio = self._length_ratio

        def heat_lacking(constant: Values) -> Values:
            arriving = stefan * np.exp(-(constant**2)) / scipy.special.erf(constant)
            passed_on = stefan_ahead / (ratio * scipy.special.erfcx(ratio * constant))
            return np.sqrt(np.pi) * constant + passed_on - arriving

        return float(rising_root(heat_lacking, high=30))

    def front(self, time: ArrayLike) -> Values:
        """The front's distance from the wall, m."""
        return self.constant * self._length(within("time", time, 0))

    def temperature(self, x: ArrayLike, time: ArrayLike) -> Values:
        """The temperature at a distance `x` from the wall, K."""
        require_positive(time=time)
        special, depth = scipy.special, within("x", x, 0) / self._length(time)
        behind = self.wall + (self.melting - self.wall) * special.erf(depth) / special.erf(self.constant)
        here, front = self._length_ratio * np.maximum(depth, self.constant), self._length_ratio * self.constant
        share = special.erfcx(here) / special.erfcx(front) * np.exp(front**2 - here**2)
        return np.where(depth < self.constant, behind, self._far + (self.melting - self._far) * share)[()]

    def _length(self, time: ArrayLike) -> Values:
        return 2 * np.sqrt(self.k / (self.rho * self.cp) * np.asarray(time))

    @property
    def _far(self) -> float:
        return self.melting if self.initial is None else self.initial

    @property
    def _ahead(self) -> tuple[float, float]:
        return self.k if self.k2 is None else self.k2, self.cp if self.cp2 is None else self.cp2

    @property
    def _length_ratio(self) -> float:
        """The diffusion length behind the front over that ahead of it."""
        k2, cp2 = self._ahead
        return float(np.sqrt(self.k * cp2 / (k2 * self.cp)))
