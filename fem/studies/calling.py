"""Calling the user's function, so that every rank goes on with the same answer or the same error."""

import inspect
import numbers
import reprlib
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..errors import InputError, NusseltWarning
from ..parallel import current_comm, together
from ..values.units import parse
from ..values.units.convert import is_quantity


def require_function(f: Callable[..., Any], names: Iterable[str] | None = None, *, name: str = "f") -> None:
    """Refuse an `f` that cannot be called with these keywords or, given none, with one value."""
    if not callable(f):
        raise InputError(
            f"{name} must be a function, not {reprlib.repr(f)}. Pass the function itself, without calling it."
        )
    try:
        signature = inspect.signature(f)
    except ValueError:  # some compiled functions have none
        return
    try:
        signature.bind(0) if names is None else signature.bind(**dict.fromkeys(names))
    except TypeError as error:
        given = "one value" if names is None else ", ".join(map(str, names))
        raise InputError(f"{name}{signature} cannot be called with {given}: {error}.") from None


def require_count(name: str, value: object, least: int) -> None:
    """Refuse anything but a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def as_number(result: Any, name: str = "f") -> float:
    """What `f` returned, as an SI float. It may be NaN or infinite."""
    if is_quantity(result):
        return parse(result, "the result of f")[0]
    if isinstance(result, numbers.Real):
        return float(result)
    if isinstance(result, np.ndarray | np.bool_) and result.size == 1 and result.dtype.kind in "fiub":
        return float(result.item())
    raise InputError(f"{name} must return a number, but returned {reprlib.repr(result)}.")


def agreed[T](call: Callable[[], T]) -> T:
    """The number, array or dict of numbers from `call`, bit for bit the same on every rank.

    Ranks that differed in the last digit could take different branches, and then wait for each other for ever.
    """
    comm = current_comm()
    with together(comm):
        own = call()
    if comm.size == 1:
        return own
    shared = comm.bcast(own)
    mine, theirs = (np.array(list(each.values()) if isinstance(each, dict) else each) for each in (own, shared))
    with together(comm):
        if mine.shape != theirs.shape or not np.allclose(mine, theirs, rtol=1e-6, atol=0, equal_nan=True):
            raise InputError(
                f"f returned different values on ranks 0 and {comm.rank}. Use results that are the same on all ranks, "
                "such as Field.max() in place of the local array, and seed any random numbers."
            )
    return shared


@contextmanager
def holding_warnings() -> Iterator[list[warnings.WarningMessage]]:
    """Gather the block's warnings. A study makes many trials, and only those of its answer concern the user."""
    with warnings.catch_warnings(record=True) as held:
        warnings.simplefilter("always", NusseltWarning)
        yield held


def release_warnings(held: Iterable[warnings.WarningMessage]) -> None:
    """Issue warnings that were held, from the lines where they arose."""
    for each in held:
        warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)


def parse_alike(values: Iterable[object], name: str) -> tuple[list[float], str]:
    """The SI values of things that must share a dimension, and their SI unit. A bare number goes with any."""
    parsed = [parse(value, name) for value in values]
    units = sorted({unit for _, unit in parsed} - {"1"})
    if len(units) > 1:
        raise InputError(f"The values of {name} differ in dimension: {' and '.join(units)}.")
    return [value for value, _ in parsed], units[0] if units else "1"
