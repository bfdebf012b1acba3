"""First-order release on a linear temperature ramp (Redhead, Vacuum 12 (1962) 203).

The rate constant is frequency exp(-energy/(R T)), with `energy` in J/mol, and `ramp` is in K/s.
"""

import numpy as np
from numpy.typing import ArrayLike

from .arguments import Values, require_positive, within
from .roots import rising_root

_GAS_CONSTANT = 8.314462618


def redhead_peak(*, energy: float, frequency: float, ramp: float) -> float:
    """Return the temperature of the fastest first-order desorption on a linear ramp, in K.

    There the rate constant ν exp(−E/(R T)) equals β E/(R T²).

    Args:
        energy: The activation energy E, in J/mol.
        frequency: The frequency factor ν, in 1/s.
        ramp: The heating rate β, in K/s.

    Example:
        >>> from nusselt.analytic import redhead_peak
        >>> print(round(redhead_peak(energy=1e5, frequency=1e13, ramp=1), 0))
        372.0
    """
    require_positive(energy=energy, frequency=frequency, ramp=ramp)
    scale = energy / _GAS_CONSTANT
    return float(rising_root(lambda T: np.log(frequency / (ramp * scale)) + 2 * np.log(T) - scale / T))


def redhead_rate(temperature: ArrayLike, *, energy: float, frequency: float, ramp: float, start: float) -> Values:
    """Return the share of the initial amount that desorbs each second, at first order on a linear ramp.

    Args:
        temperature: The temperature that the ramp has reached, in K.
        energy: The activation energy E, in J/mol.
        frequency: The frequency factor ν, in 1/s.
        ramp: The heating rate β, in K/s.
        start: The temperature at which it started, in K.

    Example:
        >>> from nusselt.analytic import redhead_rate
        >>> print(round(redhead_rate(371, energy=1e5, frequency=1e13, ramp=1, start=300), 3))
        0.034
    """
    from scipy.special import expn

    require_positive(energy=energy, frequency=frequency, ramp=ramp, start=start)
    T, scale = within("temperature", temperature, start), energy / _GAS_CONSTANT
    exposure = frequency / ramp * (T * expn(2, scale / T) - start * expn(2, scale / start))
    return (frequency * np.exp(-scale / T - exposure))[()]
