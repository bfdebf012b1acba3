"""A value that is interpolated between points in time, temperature or concentration."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError, unknown_name, warn
from ..units import parse, to_si_array
from ..units.convert import is_quantity

ARGUMENT_UNITS = {"t": "s", "T": "K", "c": "mol/m^3"}

# A solved field overshoots a table that ends just at its boundary value by rounding, which is no cause to warn.
_RANGE_SLACK = 1e-9


@dataclass
class _Notice:
    """Whether a table, or any checked copy of it, has warned."""

    given: bool = False


class Table:
    """Straight lines between points; beyond them the end value holds, with one warning.

    `of` says what `x` is: "t" (time), "T" (temperature) or "c" (concentration). `x` and `y` hold numbers (SI), strings
    with units or Pint quantities. `x` ascends or descends. The attributes `x` and `y` are in SI, with `x` ascending.
    """

    def __init__(self, x: Any, y: Any, *, of: str) -> None:
        if not isinstance(of, str) or of not in ARGUMENT_UNITS:
            raise unknown_name("table argument", of, ARGUMENT_UNITS)
        self.of = of
        self._name = "table"
        self._notice = _Notice()
        self._given_y = copy.copy(y)
        self.unit = _unit_of(y)
        """The SI unit of `y`; None where it was given as bare numbers."""
        points = to_si_array(x, ARGUMENT_UNITS[of], "The table's x")
        values = to_si_array(y, self.unit or "1", "The table's y")
        if points.ndim != 1 or points.shape != values.shape or len(points) < 2:
            raise InputError(
                "A table needs two flat lists of the same length, with at least two points. "
                f"Here x has shape {points.shape} and y has shape {values.shape}."
            )
        self._order = _ascending(points, of)
        self.x = self._arranged(points)
        self.y = self._arranged(values)

    def __call__(self, value: Any) -> Any:
        """The SI value at `value`: a number, an array, a string with its unit or a Pint quantity."""
        points = to_si_array(value, ARGUMENT_UNITS[self.of], self.of, difference=_is_bare(value))
        if points.size:
            self.check_range(points.min(), points.max())
        return self.interpolate(points)

    def interpolate(self, value: ArrayLike) -> Any:
        """The value at SI numbers, with no warning: for a solver's trial values."""
        result = np.interp(value, self.x, self.y)  # type: ignore[arg-type]
        return result if np.ndim(result) else float(result)

    def check_range(self, low: float, high: float) -> None:
        """Warn, the first time only, if the table is used from `low` to `high` and does not reach that far."""
        first, last = self.x[0], self.x[-1]
        slack = _RANGE_SLACK * (last - first)
        if self._notice.given or not (low < first - slack or high > last + slack):
            return
        self._notice.given = True
        unit = ARGUMENT_UNITS[self.of]
        warn(
            f"The {self._name} covers {self.of} = {first:g} to {last:g} {unit}, and is used outside that range, at "
            f"{low if low < first - slack else high:.9g} {unit}. Its end value is held there. "
            "Extend the table if that is not what you mean."
        )

    def checked(self, unit: str, name: str) -> "Table":
        """This table as the parameter `name`, which needs the SI unit `unit`."""
        table = copy.copy(self)
        table._name = f"{self._name} for {name}"
        table.unit = unit
        table.y = self._arranged(to_si_array(self._given_y, unit, f"{name} (from a {self._name})"))
        return table

    def __repr__(self) -> str:
        return (
            f"<Table of {len(self.x)} points: {self.of} from {self.x[0]:g} to {self.x[-1]:g} "
            f"{ARGUMENT_UNITS[self.of]}, values from {self.y.min():g} to {self.y.max():g} {self.unit or '(SI)'}>"
        )

    def _repr_html_(self) -> str:
        from ..display import table_html

        return table_html(self)

    def _arranged(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        arranged = values[self._order]
        arranged.flags.writeable = False
        return arranged


def _is_bare(value: Any) -> bool:
    return not is_quantity(value) and isinstance(value, int | float | np.ndarray)


def _unit_of(values: Any) -> str | None:
    if is_quantity(values):
        values = [type(values)(1.0, values.units)]
    if not np.iterable(values) or isinstance(values, str):
        return None
    units = (parse(item, "The table's y")[1] for item in values if isinstance(item, str) or is_quantity(item))
    return next((unit for unit in units if unit != "1"), None)


def _ascending(points: NDArray[np.float64], of: str) -> NDArray[np.intp]:
    return np.argsort(points)
