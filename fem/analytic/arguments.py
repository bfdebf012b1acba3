"""Checks on the arguments of the closed forms, which are plain SI numbers."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError

type Values = Any
"""A float where every argument is a number, and otherwise an array of their broadcast shape."""


def within(name: str, value: ArrayLike, low: float = -np.inf, high: float = np.inf) -> np.ndarray:
    """`value` as an array, every entry of which is in [low, high]."""
    if hasattr(value, "units") or np.asarray(value).dtype.kind not in "fiu":
        raise InputError(f"{name} is {value!r}. The closed forms take plain numbers in SI units.")
    array = np.asarray(value, dtype=float)
    outside = ~((array >= low) & (array <= high))
    if outside.any():
        raise InputError(f"{name} must lie between {low:g} and {high:g}, but is {array[outside][0]:g}.")
    return array


def up_to(name: str, position: ArrayLike, limit: float) -> np.ndarray:
    """A position between 0 and `limit`, as a share of it. Points of a mesh may overshoot by round-off."""
    return np.clip(within(name, position, -1e-9 * limit, (1 + 1e-9) * limit) / limit, 0, 1)


def require_positive(**values: ArrayLike) -> None:
    """Refuse any value that is not a finite number above zero."""
    for name, value in values.items():
        array = within(name, value)
        wrong = (array <= 0) | np.isinf(array)
        if wrong.any():
            raise InputError(f"{name} must be positive and finite, but is {array[wrong][0]:g}.")


def require_finite(**values: ArrayLike) -> None:
    """Refuse any value that is not a finite number."""
    for name, value in values.items():
        if np.isinf(within(name, value)).any():
            raise InputError(f"{name} must be finite.")


def require_fraction(fraction: float) -> None:
    """Refuse a fraction that is not strictly between 0 and 1."""
    if not 0 < within("fraction", fraction) < 1:
        raise InputError(f"fraction must be above 0 and below 1, but is {fraction:g}.")
