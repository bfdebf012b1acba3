"""Reading the arguments that all geometries have in common."""

from collections.abc import Sequence
from typing import Any

from ..errors import InputError
from ..values.units import to_si

# A number in SI, a string with its unit, or a Pint quantity.
type Measure = Any


def positive(value: Measure, name: str, unit: str = "m") -> float:
    """`value` in SI, which must be above zero."""
    number = to_si(value, unit, name)
    if number <= 0:
        raise InputError(f"{name} must be greater than zero, not {value!r}.")
    return number


def positive_or(default: float, value: Measure, name: str) -> float:
    """A length that may be left out."""
    return default if value is None else positive(value, name)


def check_dim(dim: int, allowed: Sequence[int], shape: str) -> None:
    """Refuse a dimension in which `shape` cannot be meshed."""
    if isinstance(dim, bool) or dim not in allowed:
        raise InputError(f"dim must be {' or '.join(map(str, allowed))} for {shape}, not {dim!r}.")
