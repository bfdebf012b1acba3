"""Positive roots to full relative precision. Importing `scipy.optimize` would take longer than any closed form."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .arguments import Values


def rising_root(f: Callable[[Values], Values], low: ArrayLike = 1e-150, high: ArrayLike = 1e150) -> Values:
    """Where `f` turns from negative to positive, entry by entry, by bisecting the logarithm of the argument."""
    below, above = np.asarray(low, dtype=float), np.asarray(high, dtype=float)
    for _ in range(64):
        middle = np.sqrt(below * above)
        past = f(middle) > 0
        below, above = np.where(past, below, middle), np.where(past, middle, above)
    return above[()]
