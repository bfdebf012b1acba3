"""A value that is interpolated between points in time, temperature or concentration."""

import copy
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...errors import InputError, unknown_name, warn
from ...plotting import Curve, PlotJob, card
from ...plotting.labels import symbol, with_unit
from ..timing.tracing import Traced
from ..units import parse, to_si_array
from ..units.convert import is_quantity
from .columns import Column, read_columns
from .header import ARGUMENT_UNITS, ARGUMENTS, si_unit

# A solved field overshoots a table that ends just at its boundary value by rounding, which is no cause to warn.
_RANGE_SLACK = 1e-9
_ROWS_SHOWN = 12


@dataclass
class _Notice:
    """Whether a table, or any checked copy of it, has warned."""

    given: bool = False


class Table:
    """A value that is interpolated along straight lines in time, temperature or concentration.

    It may stand for a property, a source or a boundary value, and calling it gives its SI value. Outside
    its range it holds its end value, and gives one `NusseltWarning`. In a solve, that warning is about the
    solution and not about the solver's trial values. `Table.read` takes one from a file.

    Args:
        x: The points, as SI numbers or with units. They ascend or descend. Two values at one point are
            refused: for a step, move one point a little, or in time use a `Schedule`.
        y: The value at each point, as SI numbers or with units.
        of: What `x` is: "t" for time, "T" for temperature or "c" for concentration.

    Attributes:
        x: The points in SI, ascending.
        y: The values in SI.
        unit: The SI unit of the values, or None if they are bare numbers.

    Example:
        >>> from nusselt import Table
        >>> ramp = Table(["0 min", "10 min"], ["20 degC", "80 degC"], of="t")
        >>> round(ramp("5 min"), 2)
        323.15
    """

    def __init__(self, x: Any, y: Any, *, of: str) -> None:
        if not isinstance(of, str) or of not in ARGUMENT_UNITS:
            raise unknown_name("table argument", of, ARGUMENT_UNITS)
        self.of = of
        self._name = "table"
        self._notice = _Notice()
        self.unit = unit_of(y, "The table's y")
        """The SI unit of `y`; None where it was given as bare numbers."""
        stated = unit_of(x, "The table's x") if of == "c" else None
        self._states_concentration = stated in ARGUMENTS
        self.x_unit = stated if stated and ARGUMENTS.get(stated) == of else ARGUMENT_UNITS[of]
        """The SI unit of `x`. A concentration is by mass where it was given so."""
        points = _to_si(x, self.x_unit, "The table's x")
        values = _to_si(y, self.unit or "1", "The table's y")
        if points.ndim != 1 or points.shape != values.shape:
            raise InputError(
                "A table needs two flat lists of the same length. "
                f"Here x has shape {points.shape} and y has shape {values.shape}."
            )
        self._given_y = copy.copy(y) if self.unit or isinstance(y, Column) else values
        self._order = _ascending(points, values, x.lines if isinstance(x, Column) else None)
        self.x = self._arranged(points)
        self.y = self._arranged(values)

    @classmethod
    def read(
        cls,
        path: str | os.PathLike[str],
        *,
        columns: Sequence[str | int] | None = None,
        units: Sequence[str | None] | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
        dates: str | None = None,
    ) -> "Table":
        r"""Read a table from a CSV or TSV file or a workbook (xlsx, xls or ods) of up to 200 MB.

        That includes what the NIST WebBook, JANAF and COMSOL export. The unit of the first column says whether
        the table is of time, temperature or concentration.

        - Units may stand in the header, as in `T [degC]`, `T (°C)`, `T/°C`, `T in °C` or `D [1e-9 m2/s]`, in a
          row under it, or in every cell. A value column with none is taken as SI, with a warning.
        - The separator may be a comma, a semicolon, a tab, a vertical bar or spaces, and the decimal mark a
          point or a comma. UTF-8, UTF-16, UTF-32 and the Windows, DOS and Mac code pages are told apart.
        - Titles, notes, comment lines, empty rows and columns, and a repeated header or row are passed over.
          Rows whose value is `NaN`, `n/a` or the like, and status lines, are left out with a warning.
        - Timestamps and clock times become seconds from the earliest row. A change to summer time is seen only
          if the rows state their offset. `14:05` alone is hours and minutes, with a warning, unless its unit is
          `h`, `min` or `mm:ss`.
        - A cell that is empty or not a number, a last row of totals, points that turn back, and a factor
          outside the unit's brackets, as in `k x 10^3 [W/mK]`, are refused.

        Args:
            path: The file.
            columns: Two columns, by name or by position from 0. It is needed where more than two hold numbers.
                Rows in which the second is empty are then left out, with a warning.
            units: Two units, which supply or replace those of the header.
            decimal: "." or ",", for a file in which every number could be read both ways.
            encoding: The code page, such as "cp1251", if a column's name comes out garbled.
            sheet: The name of a workbook's sheet. The default is the first that holds a table. Formulas give
                their stored values.
            dates: "dmy", "mdy" or "ymd", for dates such as 03/04/24. By default the order that leaves no gap of
                a day is taken, with a warning; if there is none, the file is refused.

        Example:
            >>> from pathlib import Path
            >>> from nusselt import Table
            >>> _ = Path("k.csv").write_text("T [degC],k [W/mK]\n0,0.56\n100,0.68\n")
            >>> round(Table.read("k.csv")("50 degC"), 3)
            0.62
        """
        try:
            x, y = read_columns(path, columns, units, decimal, encoding, sheet, dates)
            of = ARGUMENTS.get(si_unit(x.unit) or "")
            if of is None:
                raise InputError(
                    f"The first column, {x.title}, needs a unit of time, temperature or concentration. Write it in the "
                    'header, as in "T [degC]"; or give units=("degC", "W/(m K)"); or choose another with columns=.'
                )
            table = cls(x, y, of=of)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        table._name = f"table {path}"
        return table

    def __call__(self, value: Any) -> Any:
        """The SI value at `value`: a number, an array, a string with its unit or a Pint quantity."""
        if isinstance(value, Traced):
            return self.interpolate(value)
        points = to_si_array(value, self.x_unit, self.of)
        if points.size:
            self.check_range(points.min(), points.max())
        return self.interpolate(points)

    def interpolate(self, value: ArrayLike | Traced) -> Any:
        """The value at SI numbers, with no warning: for a solver's trial values."""
        result = np.interp(value, self.x, self.y)  # type: ignore[arg-type]
        return result if isinstance(result, Traced) or np.ndim(result) else float(result)

    def check_range(self, low: float, high: float) -> None:
        """Warn, the first time only, if the table is used from `low` to `high` and does not reach that far."""
        first, last = self.x[0], self.x[-1]
        slack = _RANGE_SLACK * (last - first)
        if self._notice.given or not (low < first - slack or high > last + slack):
            return
        self._notice.given = True
        unit = self.x_unit
        warn(
            f"The {self._name} covers {self.of} = {first:g} to {last:g} {unit}, and is used outside that range, at "
            f"{low if low < first - slack else high:.9g} {unit}. Its end value is held there. "
            "Extend the table if that is not what you mean."
        )

    def check_argument(self, unit: str) -> None:
        """Raise if the table would look up a concentration by mass among molar ones, or the reverse."""
        if self._states_concentration and unit != self.x_unit:
            raise InputError(
                f"The {self._name} is of a concentration in {self.x_unit}, and the species is in {unit}. Give both by "
                'mass or both by amount. A species is by mass only if one of its values says so, as "0 mg/mL" does.'
            )

    def checked(self, unit: str, name: str) -> "Table":
        """This table as the parameter `name`, which needs the SI unit `unit`."""
        table = copy.copy(self)
        table._name = f"{self._name} for {name}"
        table.unit = unit
        table.y = self._arranged(_to_si(self._given_y, unit, f"{name} from the {self._name}"))
        if isinstance(self._given_y, Column) and self.unit is None and unit != "1":
            warn(
                f"Column {self._given_y.title} of the {table._name} has no unit, and is taken to be in {unit}. "
                "Write the unit in the header, or give Table.read(units=)."
            )
        return table

    def __repr__(self) -> str:
        return (
            f"<Table of {len(self.x)} points: {self.of} from {self.x[0]:g} to {self.x[-1]:g} "
            f"{self.x_unit}, values from {self.y.min():g} to {self.y.max():g} {self.unit or '(SI)'}>"
        )

    def _repr_html_(self) -> str:
        """A plot of the table and its first rows, in SI."""
        x, y = with_unit(self.of, symbol(self.x_unit)), with_unit("value", symbol(self.unit or "1"))
        rows = [(f"{a:.6g}", f"{b:.6g}") for a, b in zip(self.x[:_ROWS_SHOWN], self.y, strict=False)]
        rows += [("…", "…")] * (len(self.x) > _ROWS_SHOWN)
        job = PlotJob("table", "The table", x, y, [Curve("", self.x, self.y)])
        return card(f"Table of {len(self.x)} rows", job, [(x, y), *rows])

    def _arranged(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        arranged = values[self._order]
        arranged.flags.writeable = False
        return arranged


def _to_si(values: Any, unit: str, name: str) -> NDArray[np.float64]:
    return values.to_si(unit, name) if isinstance(values, Column) else to_si_array(values, unit, name)


def unit_of(values: Any, name: str) -> str | None:
    """The SI unit of a list of values, or None if they are bare numbers."""
    if isinstance(values, Column):
        return si_unit(values.unit)
    if is_quantity(values):
        values = [type(values)(1.0, values.units)]
    if not np.iterable(values) or isinstance(values, str):
        return None
    return next((parse(item, name)[1] for item in values if _has_unit(item)), None)


def _has_unit(item: object) -> bool:
    return is_quantity(item) or (isinstance(item, str) and not re.fullmatch(r"[-+−\d\s.,eE]*", item))


def _ascending(points: NDArray[np.float64], values: NDArray[np.float64], lines: list[int] | None) -> NDArray[np.intp]:
    """The rows in ascending order, without those that only repeat the row before."""
    rows = np.flatnonzero((np.diff(points, prepend=np.nan) != 0) | (np.diff(values, prepend=np.nan) != 0))
    if len(rows) < 2:
        raise InputError("A table needs at least two different points. For a constant, give the number itself.")
    steps = np.sign(np.diff(points[rows]))
    direction = -1 if steps.sum() < 0 else 1
    if len(wrong := np.flatnonzero(steps != direction)):
        row = rows[wrong[0] + 1]
        place = f"line {lines[row]}" if lines else f"index {row}"
        if steps[wrong[0]] == 0:
            raise InputError(
                f"The table has two values for one x, at {place}. For a step, move one x a little; "
                "for steps in time, use a Schedule."
            )
        raise InputError(f"The table's x must ascend or descend, and turns back at {place}. Correct it, or sort it.")
    return rows[::direction]
