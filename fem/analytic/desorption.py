"""First-order release on a linear temperature ramp (Redhead, Vacuum 12 (1962) 203).

The rate constant is frequency exp(-energy/(R T)), with `energy` in J/mol, and `ramp` is in K/s.
"""

import numpy as np
from numpy.typing import ArrayLike

from .arguments import Values, require_positive, within
from .roots import rising_root

_GAS_CONSTANT = 8.314462618


def redhead_peak(*, energy: float, frequency: float, ramp: float) -> float:
    """The temperature of the fastest release, at which the rate constant is ramp energy/(R T^2)."""
    require_positive(energy=energy, frequency=frequency, ramp=ramp)
    scale = energy / _GAS_CONSTANT
    return float(rising_root(lambda T: np.log(frequency / (ramp * scale)) + 2 * np.log(T) - scale / T))


def redhead_rate(temperature: ArrayLike, *, energy: float, frequency: float, ramp: float, start: float) -> Values:
    """The share of what was held at the temperature `start` that is released each second."""
    from scipy.special import expn

    require_positive(energy=energy, frequency=frequency, ramp=ramp, start=start)
    T, scale = within("temperature", temperature, start), energy / _GAS_CONSTANT
    exposure = frequency / ramp * (T * expn(2, scale / T) - start * expn(2, scale / start))
    return (frequency * np.exp(-scale / T - exposure))[()]
