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
    """Neumann's solution of the Stefan problem: a half space that melts or freezes from a wall at x = 0.

    Args:
        wall: The temperature of the wall, in K. It is above the melting point to melt, and below it to
            freeze.
        melting: The melting point, in K.
        latent_heat: The latent heat, in J/kg.
        k: The conductivity of the phase at the wall, in W/(m K).
        rho: The density of both phases, in kg/m³.
        cp: The specific heat capacity of the phase at the wall, in J/(kg K).
        initial: The temperature at the start, in K. The default is the melting point, which is the
            one-phase problem.
        k2: The conductivity of the phase ahead of the front. The default is `k`.
        cp2: Its specific heat capacity. The default is `cp`.

    Example:
        >>> from nusselt.analytic import Neumann
        >>> ice = Neumann(wall=263.15, melting=273.15, latent_heat=334e3, k=2.2, rho=917, cp=2100)
        >>> print(round(ice.front(3600), 4))
        0.0225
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
        """The λ in the front's position 2λ √(α t), with the diffusivity α of the phase at the wall."""
        stefan = self.cp * abs(self.wall - self.melting) / self.latent_heat
        stefan_ahead = self._ahead[1] * abs(self._far - self.melting) / self.latent_heat
        ratio = self._length_ratio

        def heat_lacking(constant: Values) -> Values:
            arriving = stefan * np.exp(-(constant**2)) / scipy.special.erf(constant)
            passed_on = stefan_ahead / (ratio * scipy.special.erfcx(ratio * constant))
            return np.sqrt(np.pi) * constant + passed_on - arriving

        return float(rising_root(heat_lacking, high=30))

    def front(self, time: ArrayLike) -> Values:
        """Return the front's distance from the wall, in m.

        Args:
            time: The time since the step, in s.
        """
        return self.constant * self._length(within("time", time, 0))

    def temperature(self, x: ArrayLike, time: ArrayLike) -> Values:
        """Return the temperature in either phase, in K.

        Args:
            x: The distance from the wall, in m.
            time: The time since the step, in s.
        """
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
