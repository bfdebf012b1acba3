"""Interval arithmetic: bounds on the result of an operation, from bounds on its operands."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np

type Interval = tuple[Any, Any]

HUGE = 1e300  # stands for infinity, so that zero times it is zero

_RISING = "exp exp2 expm1 tanh sinh arctan arcsinh cbrt erf expit ndtr floor ceil trunc rint sign positive deg2rad"
# By name, which also serves SciPy's functions: whether the result rises or falls with each operand.
_DIRECTIONS = {
    **dict.fromkeys(_RISING.split(), (1,)),
    **dict.fromkeys(["negative", "erfc"], (-1,)),
    **dict.fromkeys(["add", "minimum", "maximum", "heaviside"], (1, 1)),
    **dict.fromkeys(["less", "less_equal"], (-1, 1)),
    **dict.fromkeys(["subtract", "greater", "greater_equal"], (1, -1)),
    "searchsorted": (1,),
}


@dataclass(frozen=True)
class Lookup:
    """An operation that reads a table: "interp" along straight lines, "hold" in steps, "searchsorted" for the row."""

    kind: str
    x: np.ndarray = field(compare=False)
    y: np.ndarray = field(compare=False)
    content: bytes = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "content", self.x.tobytes() + self.y.tobytes())

    def __call__(self, at: Any) -> Any:
        if self.kind == "interp":
            return np.interp(at, self.x, self.y)
        row = np.searchsorted(self.x, at, side="right")
        return self.y[np.maximum(row - 1, 0)] if self.kind == "hold" else row


def name_of(operation: Any) -> str:
    return operation.kind if isinstance(operation, Lookup) else operation.__name__


def has_rule(operation: Any) -> bool:
    return name_of(operation) in _DIRECTIONS or name_of(operation) in _RULES


def enclose(operation: Any, *operands: Interval) -> Interval:
    """The bounds come from the operation itself, so they round as it does, and a switch is placed to the last digit."""
    if directions := _DIRECTIONS.get(name_of(operation)):
        low, high = map(operation, *(operand[::way] for operand, way in zip(operands, directions, strict=True)))
    else:
        low, high = _RULES[name_of(operation)](operation, *operands)
    return np.fmax(low, -HUGE), np.fmin(high, HUGE)  # NaN could be anything


def _hull(*values: Any) -> Interval:
    return reduce(np.minimum, values), reduce(np.maximum, values)


def _unless(condition: Any, bounds: Interval, low: Any = -HUGE, high: Any = HUGE) -> Interval:
    return np.where(condition, low, bounds[0]), np.where(condition, high, bounds[1])


def _nearest_zero(a: Interval) -> Any:
    return np.minimum(np.maximum(a[0], 0.0), a[1])


def _corners(operation: Any, a: Interval, b: Interval) -> Interval:
    first, second = (ends[:1] if ends[0] is ends[1] else ends for ends in (a, b))
    return _hull(*(operation(p, q) for p in first for q in second))


def _quotient(operation: Any, a: Interval, b: Interval) -> Interval:
    return _unless((b[0] <= 0) & (b[1] >= 0), _corners(operation, a, b))


def _even(operation: Any, a: Interval) -> Interval:
    return operation(_nearest_zero(a)), np.maximum(operation(a[0]), operation(a[1]))


def _from_zero(operation: Any, a: Interval) -> Interval:
    return operation(np.maximum(a[0], 0.0)), operation(np.maximum(a[1], 0.0))


def _power(operation: Any, a: Interval, b: Interval) -> Interval:
    if np.any(b[0] != b[1]) or np.any(b[0] % 1):
        return _corners(operation, (np.maximum(a[0], 0.0), np.maximum(a[1], 0.0)), b)
    bounds = _hull(*(operation(base, b[0]) for base in (*a, _nearest_zero(a))))
    return _unless((a[0] < 0) & (a[1] >= 0) & (b[0] < 0), bounds)


def _remainder(operation: Any, a: Interval, b: Interval) -> Interval:
    first, last = _quotient(np.floor_divide, a, b)
    return _unless(first != last, _corners(operation, a, b), np.minimum(b[0], 0), np.maximum(b[1], 0))


def _wave(operation: Any, a: Interval) -> Interval:
    low, high = _hull(operation(a[0]), operation(a[1]))
    first, last = (end / (2 * np.pi) - (0.25 if operation is np.sin else 0) for end in a)  # in cycles from a crest
    has_trough, has_crest = (np.floor(first + shift) != np.floor(last + shift) for shift in (0.5, 0))
    return np.where(has_trough, -1.0, low), np.where(has_crest, 1.0, high)


def _where(_: Any, condition: Interval, a: Interval, b: Interval) -> Interval:
    either = np.minimum(a[0], b[0]), np.maximum(a[1], b[1])
    return _unless(condition[0] > 0, _unless(condition[1] == 0, either, *b), *a)


def _table(table: Lookup, a: Interval) -> Interval:
    low, high = (np.array(bound) for bound in _hull(table(a[0]), table(a[1])))
    first, last = np.broadcast_arrays(*(np.searchsorted(table.x, end, side="right") for end in a))
    if (has_rows := first < last).any():
        ranges, values = np.column_stack([first[has_rows], last[has_rows]]).ravel(), np.append(table.y, 0)
        for bound, extreme in ((low, np.minimum), (high, np.maximum)):
            bound[has_rows] = extreme(bound[has_rows], extreme.reduceat(values, ranges)[::2])
    return low, high


_RULES: dict[str, Callable[..., Interval]] = {
    "multiply": _corners,
    **dict.fromkeys(["divide", "floor_divide"], _quotient),
    **dict.fromkeys(["absolute", "square", "cosh"], _even),
    **dict.fromkeys(["sqrt", "log", "log2", "log10"], _from_zero),
    **dict.fromkeys(["sin", "cos"], _wave),
    **dict.fromkeys(["interp", "hold"], _table),
    "power": _power,
    "remainder": _remainder,
    "where": _where,
}
