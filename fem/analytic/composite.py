"""Conduction across a square array of round fibres, by Rayleigh's multipoles."""

import math

import numpy as np

from .arguments import require_positive, within

_MULTIPOLES = 60


def fibre_array_conductivity(fraction: float, *, k_fibre: float, k_matrix: float, skin: float = 0.0) -> float:
    """Return the effective conductivity across a square array of round fibres, in W/(m K).

    It is found by Rayleigh's method, with 60 multipoles.

    Args:
        fraction: The share of the volume that the fibres fill, up to 0.78.
        k_fibre: The conductivity of the fibres, in W/(m K).
        k_matrix: The conductivity of the matrix, in W/(m K).
        skin: The contact resistance round a fibre over its radius, in m K/W. The default is 0.

    Example:
        >>> from nusselt.analytic import fibre_array_conductivity
        >>> print(round(fibre_array_conductivity(0.1, k_fibre=3, k_matrix=1), 3))
        1.105
    """
    require_positive(k_fibre=k_fibre, k_matrix=k_matrix)
    radius, orders = math.sqrt(within("fraction", fraction, 0, 0.78) / math.pi), range(1, 2 * _MULTIPOLES, 2)
    seen = 1 / (1 / k_fibre + np.array(orders) * within("skin", skin, 0))  # the fibre's conductivity, to each multipole
    contrast, sums = (k_matrix - seen) / (k_matrix + seen), _lattice_sums(2 * _MULTIPOLES)
    neighbours = np.array(
        [[math.comb(n + m - 1, n) * sums[(n + m) // 2] * radius ** (n + m) for m in orders] for n in orders]
    )
    strengths = np.linalg.solve(np.eye(_MULTIPOLES) + contrast[:, None] * neighbours, contrast * np.eye(_MULTIPOLES)[0])
    return float(k_matrix * (1 - 2 * fraction * strengths[0]))


def _lattice_sums(count: int) -> np.ndarray:
    """Entry k is the sum of z^-2k over the square lattice, by the recurrence of Weierstrass's function."""
    series = np.zeros(count)
    series[2] = 3 * math.gamma(0.25) ** 8 / (960 * math.pi**2)
    for k in range(4, count):
        series[k] = 3 / ((2 * k + 1) * (k - 3)) * series[2 : k - 1] @ series[k - 2 : 1 : -1]
    series[1] = math.pi  # it converges only on condition: this is for a body that is long along the gradient
    return series / (2 * np.arange(count) - 1)
