"""Two columns of numbers, each with its unit, out of a file."""

import math
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, unknown_name, warn
from ..units.convert import in_unit
from ..units.dimensions import is_named, read_unit
from ..units.numerals import decimal_marks, normalise, split_number, starts_with_number
from .clock import DATE_ORDERS, elapsed, stamp_parts
from .header import Heading, find_header, is_header, same_unit, split_scale
from .sheet import MISSING, Row, check_size, decode, split
from .workbook import SIGNATURES, read_sheet


@dataclass(frozen=True)
class Column:
    """Numbers as they stand in a file. The unit stays text until the dimension that is needed is known."""

    title: str
    numbers: NDArray[np.float64]
    unit: str | None
    lines: list[int]

    def to_si(self, needed: str, name: str) -> NDArray[np.float64]:
        given = read_unit(self.unit or needed, needed)
        return in_unit(self.numbers, given, needed, f"{name}, column {self.title}")


def read_columns(
    path: str | os.PathLike[str],
    columns: Sequence[str | int] | None,
    units: Sequence[str | None] | None,
    decimal: str | None,
    encoding: str | None,
    sheet: str | None,
    dates: str | None,
) -> tuple[Column, Column]:
    """The two chosen columns of a file. The arguments are those of `Table.read`."""
    for name, pair in (("columns", columns), ("units", units)):
        if pair is not None and (not isinstance(pair, list | tuple) or len(pair) != 2):
            raise InputError(f"{name}= takes a pair, for x and y, not {pair!r}.")
    if decimal not in (None, ".", ","):
        raise InputError(f'decimal= is "." or ",", not {decimal!r}.')
    if dates not in (None, *DATE_ORDERS):
        raise unknown_name("order of dates", dates, DATE_ORDERS)
    rows, separator = _read_rows(path, encoding, sheet)
    headings, rows = find_header(rows)
    while not rows[-1].has_numbers():  # notes under the table
        rows.pop()
    if _is_summary(rows[-1]) and not _is_summary(rows[0]):
        raise InputError(f"Line {rows[-1].line} looks like a summary of the others. Remove it, or start it with #.")
    rows = _without_status_lines(rows)
    available = _available(headings, rows)
    x, y = _choose(available, columns, rows)
    x_unit, y_unit = units or (None, None)
    # Before rows are left out, so that all the channels of a file count from one instant.
    times = _times(rows, x, f"{available[x].text} {x_unit}", dates)
    if dates and not times:
        raise InputError(f"dates= is given, but column {available[x].text!r} holds no dates.")
    rows = _complete_rows(rows, x, y, gaps_allowed=columns is not None and len(available) > 2, logged=bool(times))
    values = _column(rows, y, available[y], y_unit, decimal or _decimal_mark(rows, y, separator))
    if times:
        seconds = np.array([times[line] for line in values.lines])
        return Column(repr(available[x].text), seconds, "s", values.lines), values
    return _column(rows, x, available[x], x_unit, decimal or _decimal_mark(rows, x, separator)), values


def _read_rows(path: str | os.PathLike[str], encoding: str | None, sheet: str | None) -> tuple[list[Row], str]:
    """A file's rows, and the separator of their cells."""
    try:
        file = Path(path).expanduser()
        size = file.stat().st_size
    except (OSError, TypeError, ValueError) as error:
        raise InputError(f"It cannot be opened: {getattr(error, 'strerror', error)}.") from None
    check_size(size)
    try:
        content = file.read_bytes()
    except OSError as error:
        raise InputError(f"It cannot be opened: {error.strerror}.") from None
    if content.startswith(SIGNATURES):
        return read_sheet(content, sheet), "\t"
    if sheet is not None:
        raise InputError("sheet= is for a workbook, and this is a text file.")
    return split(decode(content, encoding))


def _without_status_lines(rows: list[Row]) -> list[Row]:
    """Leave out lines of words among the numbers. Another header stays, to be refused: its units may differ."""
    status = {row.line: row for row in rows if not row.has_numbers() and not is_header(row)}
    if status:
        first = status[min(status)]
        warn(
            f"The table leaves out {len(status)} of the file's lines, which hold no number; "
            f"the first is line {first.line}, {' '.join(first.cells).strip()!r}."
        )
    return [row for row in rows if row.line not in status]


def _times(rows: list[Row], index: int, hint: str, order: str | None) -> dict[int, float]:
    """Elapsed seconds by line, if the column holds dates or clock times. The two may stand side by side."""
    rows = [row for row in rows if row.cell(index)]
    if not rows or not any(parts := stamp_parts(rows[0].cell(index))):
        return {}
    pairs = [(index, index + 1), (index + 1, index), (index - 1, index), (index, index - 1)] if not all(parts) else []
    date_and_clock = [(True, False), (False, True)]
    joined = next(
        (pair for pair in pairs if min(pair) >= 0 and [stamp_parts(rows[0].cell(i)) for i in pair] == date_and_clock),
        (index,),
    )
    lines = [row.line for row in rows]
    seconds = elapsed([" ".join(row.cell(i) for i in joined).strip() for row in rows], lines, hint, order)
    return dict(zip(lines, seconds, strict=True))


def _is_summary(row: Row) -> bool:
    label = next(cell for cell in row.cells if cell)
    return bool(re.match(r"(grand )?(total|sum|summe|gesamt|mean|average|avg|median|min|max|std)\b", label, re.I))


def _available(headings: list[Heading], rows: list[Row]) -> dict[int, Heading]:
    """The columns that hold anything, by position."""
    filled = sorted({index for row in rows for index, cell in enumerate(row.cells) if cell})
    named = [index for index, heading in enumerate(headings) if heading.text]
    if not named:
        widths = {max(index for index, cell in enumerate(row.cells) if cell) for row in rows}
        if len(widths) > 1:
            raise InputError("Its rows differ in length, and it has no header to say which cell is which. Add one.")
        return {index: Heading(str(index), str(index), None) for index in filled}
    for row in rows:
        if any(row.cells[named[-1] + 1 :]):
            raise InputError(
                f"Line {row.line} has more cells than the header has names. Name every column; "
                "and with decimal commas, separate the cells by semicolons or tabs."
            )
    # An unnamed column on the left is a row number.
    return {index: headings[index] for index in filled if index >= named[0] or len(named) < 2}


def _choose(available: dict[int, Heading], columns: Sequence[str | int] | None, rows: list[Row]) -> list[int]:
    if columns is None and len(available) > 2:  # a column of remarks is no candidate
        available = {
            index: heading
            for index, heading in available.items()
            if heading.unit or any(starts_with_number(row.cell(index)) for row in rows)
        }
    if len(available) < 2:
        raise InputError("It has one column of numbers, and a table needs two.")
    if columns is None:
        if len(available) > 2:
            names = [heading.name or index for index, heading in available.items()]
            raise InputError(
                f"It has {len(names)} columns: {', '.join(repr(heading.text) for heading in available.values())}. "
                f"Choose two, as in columns=({names[0]!r}, {names[1]!r})."
            )
        return list(available)
    chosen = [_position(available, column) for column in columns]
    if chosen[0] == chosen[1]:
        raise InputError("columns= names the same column twice.")
    return chosen


def _position(available: dict[int, Heading], column: str | int) -> int:
    if isinstance(column, Integral) and not isinstance(column, bool):
        if column in available:
            return int(column)
        raise InputError(f"There is no column {column}. Counted from 0, the columns are {list(available)}.")
    wanted = normalise(str(column))
    for spelling in (str, str.casefold):  # t and T are different columns
        matches = [
            index
            for index, heading in available.items()
            if spelling(wanted) in (spelling(normalise(heading.text)), spelling(normalise(heading.name)))
        ]
        if len(matches) > 1:
            raise InputError(f"The columns {matches} are all called {column!r}. Choose one by its number.")
        if matches:
            return matches[0]
    raise unknown_name("column", column, [heading.text for heading in available.values()])


def _complete_rows(rows: list[Row], x: int, y: int, gaps_allowed: bool, logged: bool) -> list[Row]:
    """The rows with both values.

    In a wide sheet, channels may be read at different times. Beside a timestamp, a logger may write any word.
    """
    complete, gaps = [], []
    for row in rows:
        point, value = row.cell(x), row.cell(y)
        is_gap = MISSING.fullmatch(value) or (logged and not re.search(r"\d", value))
        if is_gap and starts_with_number(point) and (value or gaps_allowed or logged):
            gaps.append(row.line)
        elif point and value:
            complete.append(row)
        elif point or value:
            raise InputError(
                f"Line {row.line} has {point or value!r} and an empty cell. "
                "Fill it, or remove the line, or start the line with #."
            )
    if gaps:
        warn(f"The table leaves out {len(gaps)} of the file's rows, which have no value; the first is line {gaps[0]}.")
    return complete


def _decimal_mark(rows: list[Row], index: int, separator: str) -> str:
    """The decimal mark of a column, from its own numbers or else from the rest of the file."""
    if own := next(_proven_marks(row.cell(index) for row in rows), None):
        return own
    doubtful = next((row for row in rows if re.match(r"[-+−]?\d+[.,]\d", row.cell(index))), None)
    if doubtful is None:
        return "."
    cell = doubtful.cell(index)
    mark = "," if "," in cell else "."
    others = list(set(_proven_marks(cell for row in rows for cell in row.cells)))
    if len(others) == 1 and not (others == ["."] and mark == "," and separator == ";"):
        return others[0]
    if not others and (mark == ",") == (separator == ";"):
        return mark
    raise InputError(
        f"Line {doubtful.line}: {cell} is ambiguous, since {mark!r} may be the decimal mark or may group thousands. "
        'Say which with decimal="," or decimal=".".'
    )


def _proven_marks(cells: Iterable[str]) -> Iterator[str]:
    """The decimal mark of each cell that makes sense with only one."""
    marks = (decimal_marks(cell) for cell in cells if "." in cell or "," in cell)
    return (possible.pop() for possible in marks if len(possible) == 1)


def _column(rows: list[Row], index: int, heading: Heading, unit: str | None, decimal: str) -> Column:
    title = repr(heading.text)
    beside_unit = normalise(heading.text).replace(normalise(heading.unit or ""), "", 1)
    if unit is None and re.search(r"10 ?(\^|\*\*)|[x×*·/] ?(10|1[eE])|\b1[eE][-+]?\d", beside_unit):
        raise InputError(
            f"In {title} the power of ten may multiply or divide. Put it with the unit, as in 'D [1e-9 m2/s]'."
        )
    unit = heading.unit if unit is None else str(unit)
    numbers: list[float] = []
    first_suffix = ""
    for row in rows:
        cell = row.cell(index)
        try:
            number, suffix = split_number(cell, decimal)
            if suffix and re.match("[-:/.] ?[0-9]", suffix):
                raise InputError("only the first column may hold times, written like 2024-03-31 14:05:00")
            if not numbers:
                first_suffix = suffix
            if suffix != first_suffix or (suffix and unit and not same_unit(suffix, unit)):
                raise InputError("every cell of a column must be a number in the column's one unit")
        except InputError as error:
            raise InputError(f"Line {row.line}, column {title}, has {cell!r}: {error}.") from None
        numbers.append(number)
    if not numbers:
        raise InputError("No row has a value in both columns.")
    scale, unit = split_scale(unit or first_suffix)
    try:
        if not is_named(read_unit(unit)) and unit.isupper():
            raise InputError("letter case matters in units, and M is not m")
    except InputError as error:
        raise InputError(
            f"The unit of column {title} cannot be read: {error}. "
            "Correct it, or give units=; for garbled characters, give encoding=."
        ) from None
    numbers = [scale * number for number in numbers]
    for row, number in zip(rows, numbers, strict=True):
        if not math.isfinite(number):
            raise InputError(f"Line {row.line}, column {title}, has {row.cell(index)!r}: it is too large.")
    return Column(title, np.array(numbers), unit or None, [row.line for row in rows])
