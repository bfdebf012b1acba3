"""Converting what users give to SI, and SI to what they read."""

import math
import numbers
import re
import reprlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from .dimensions import read_unit, require, si_name
from .numerals import split_number
from .symbols import Unit, from_pint, product

_brief = reprlib.Repr(maxstring=80, maxother=80).repr


def to_si(value: object, unit: str, name: str, *, difference: bool = False) -> float:
    """One value as an SI float.

    `value` is a number (already SI), a string such as "10 uL", or a Pint quantity. `unit` is the SI unit that is
    needed, and `name` is what errors call the value. With `difference`, "5 degC" is 5 K and may be negative.
    """
    with _naming(name, value):
        number, given = _number_and_unit(value, unit)
        if given:
            require(given, unit)
        si = _scaled(number, given, difference) if given else number
        if unit == "K" and not difference:
            _check_absolute(si, given)
        return si


def to_si_array(value: object, unit: str, name: str, *, difference: bool = False) -> NDArray[np.float64]:
    """Like `to_si`, for one value, an array, a Pint array, or nested sequences of any of these."""
    if is_quantity(value) and np.ndim(magnitude := value.magnitude) > 0:  # type: ignore[attr-defined]
        with _naming(name, value):
            given = unit_of_quantity(value)
        return in_unit(to_si_array(magnitude, "1", name), given, unit, name, difference=difference)
    if np.ma.is_masked(value):
        raise InputError(f"{name} has masked entries. Fill or remove them.")
    if isinstance(value, str | bytes) or is_quantity(value):
        return np.array(to_si(value, unit, name, difference=difference))
    if not isinstance(value, Sequence):
        array = np.asarray(value)
        if array.dtype.kind in "iuf":
            # The extremes are where NaN, infinity and a negative temperature show.
            for extreme in (array.min(), array.max()) if array.size else ():
                to_si(float(extreme), unit, name, difference=difference)
            return array.astype(np.float64)
        if array.ndim == 0:
            return np.array(to_si(value, unit, name, difference=difference))
        value = array.tolist()
    rows = [to_si_array(item, unit, name, difference=difference) for item in value]
    if len({row.shape for row in rows}) > 1:
        raise InputError(f"{name} = {_brief(value)}: its rows differ in length.")
    return np.array(rows, dtype=np.float64)


def in_unit(
    magnitudes: NDArray[np.float64], given: Unit, unit: str, name: str, *, difference: bool = False
) -> NDArray[np.float64]:
    """An array of numbers that are all in the unit `given`, in SI."""
    with _naming(name):
        require(given, unit)
        si = np.array([_scaled(number, given, difference) for number in magnitudes.ravel().tolist()])
        if unit == "K" and not difference:
            _check_absolute(si.min(initial=0), given)
    return si.reshape(magnitudes.shape)


def from_si(value: Any, unit: str, *, difference: bool = False) -> Any:
    """An SI number or array in `unit`, for display."""
    with _naming("unit", unit):
        shown = read_unit(unit)
    converted = np.asarray(value, dtype=np.float64) / float(shown.factor) - (0 if difference else float(shown.zero))
    return converted if converted.ndim else float(converted)


def parse(value: object, name: str = "value") -> tuple[float, str]:
    """The SI value and SI unit of a value whose dimension is not known beforehand. A bare number has the unit "1"."""
    with _naming(name, value):
        _, given = _number_and_unit(value, None)
    unit = si_name(given.dimension) if given else "1"
    return to_si(value, unit, name, difference=bool(given and given.difference_only)), unit


def as_written(value: Any, name: str) -> tuple[NDArray[np.float64], Unit | None]:
    """The numbers of a value or a vector, and their unit if one is written. A vector of strings comes back in SI."""
    if isinstance(value, list | tuple) and (written := [v for v in value if isinstance(v, str) or is_quantity(v)]):
        unit = parse(written[0], name)[1]
        return to_si_array(value, unit, name, difference=True), read_unit(unit)
    if is_quantity(value):
        return to_si_array(value.magnitude, "1", name), unit_of_quantity(value)
    if not isinstance(value, str):
        return to_si_array(value, "1", name), None
    with _naming(name, value):
        number, given = _number_and_unit(value, None)
    return np.array(number), given


def is_quantity(value: object) -> bool:
    """Whether `value` is a Pint quantity, of any registry. Asking does not load Pint."""
    return hasattr(type(value), "magnitude") and hasattr(type(value), "unit_items")


def unit_of_quantity(quantity: Any) -> Unit:
    """The unit of a Pint quantity, as its own registry defines it."""
    factors = []
    for name, power in quantity.unit_items():
        if not (unit := from_pint(type(quantity), name)):
            raise InputError(f"{name} cannot be converted to SI by a factor")
        factors.append((unit, Fraction(power).limit_denominator(1000)))
    return product(factors)


@contextmanager
def _naming(name: str, *value: object) -> Iterator[None]:
    """Put the parameter's name, and its value if given, before the reason why it was refused."""
    try:
        yield
    except (InputError, OverflowError) as error:
        reason = error if isinstance(error, InputError) else "it is too large"
        raise InputError(f"{' = '.join([name, *map(_brief, value)])}: {reason}.") from None


def _number_and_unit(value: Any, needed: str | None) -> tuple[float, Unit | None]:
    if is_quantity(value):
        return _finite(value.magnitude), unit_of_quantity(value)
    if not isinstance(value, str):
        return _finite(value), None
    number, rest = split_number(value)
    if fraction := re.match(r"/ ?([1-9]\d{0,8})(?: |$)", rest, re.ASCII):  # 1/4 in
        number, rest = number / int(fraction[1]), rest[fraction.end() :]
    if rest in ("1", "-", "*"):
        raise InputError(f"{rest!r} is not a unit")
    return _finite(number), read_unit(rest.removeprefix("*"), needed) if rest else None


def _finite(value: Any) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0 and not np.ma.is_masked(value):
        value = value[()]
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, numbers.Real | Decimal):
        raise InputError('one number is needed, or a string with its unit such as "2 mm"')
    if not math.isfinite(value):
        raise InputError("it is not a finite number")
    return float(value)


def _scaled(number: float, unit: Unit, difference: bool) -> float:
    return float((Fraction(repr(number)) + (0 if difference else unit.zero)) * unit.factor)


def _check_absolute(kelvin: float, given: Unit | None) -> None:
    if given and given.difference_only:
        raise InputError("it is a temperature difference, where a temperature is needed: use K, degC or degF")
    if kelvin < 0:
        hint = "" if given else f'. A bare number is in kelvin: for Celsius write "{kelvin:g} degC"'
        raise InputError(f"it is below absolute zero{hint}")
