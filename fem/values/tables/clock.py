"""Timestamps and clock times as elapsed seconds."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, warn

DATE_ORDERS = ("dmy", "mdy", "ymd")
_DAY = 86400
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = (
    r"(?P<a>\d{4}|\d\d?)(?P<mark>[-/. ])(?P<b>\d\d?|(?:" + "|".join(_MONTHS) + r")[a-z]*)(?P=mark)(?P<c>\d{4}|\d\d?)"
)
_CLOCK = (
    r"(?P<first>\d+):(?P<second>[0-5]\d)(?::(?P<third>[0-5]\d))?(?:[.,](?P<fraction>\d+))?(?: ?(?P<half>[ap])\.?m\.?)?"
    r" ?(?:Z|UTC|GMT)?(?:(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?"
)
_STAMP = re.compile(rf"(?=\d)(?:{_DATE}(?:T|,? |_|$))?(?:{_CLOCK})?", re.IGNORECASE | re.ASCII)


def stamp_parts(cell: str) -> tuple[bool, bool]:
    """Whether a cell is a date, a clock time, or both."""
    match = _STAMP.fullmatch(cell)
    return (bool(match["a"]), bool(match["first"])) if match else (False, False)


def elapsed(cells: Sequence[str], lines: Sequence[int], hint: str, order: str | None) -> NDArray[np.float64]:
    """Seconds from the earliest of `cells`. `hint` is the column's heading and unit."""
    stamps: list[re.Match[str]] = []
    for cell, line in zip(cells, lines, strict=True):
        stamp = _STAMP.fullmatch(cell)
        if not stamp or (stamps and any(bool(stamp[part]) != bool(stamps[0][part]) for part in ("a", "sign"))):
            raise InputError(f"Line {line} has {cell!r}, which is not a time written like the first, {cells[0]!r}.")
        stamps.append(stamp)
    seconds = np.array([_seconds(stamp) for stamp in stamps])
    if stamps[0]["a"]:
        seconds += _DAY * _days(stamps, lines, seconds, order)
    elif any(stamp["third"] or stamp["half"] for stamp in stamps) or not _starts_with_minutes(stamps, hint):
        seconds = _past_midnight(seconds, _DAY)
    else:
        seconds = _past_midnight(np.array([_seconds(stamp, minutes_first=True) for stamp in stamps]), 3600)
    return seconds - seconds.min()


def _seconds(stamp: re.Match[str], minutes_first: bool = False) -> float:
    first, second, third, hours, minutes = (
        int(stamp[part] or 0) for part in ("first", "second", "third", "hours", "minutes")
    )
    if stamp["half"]:
        first = first % 12 + 12 * (stamp["half"] in "pP")
    whole = 60 * first + second if minutes_first else 3600 * first + 60 * second + third
    zone = (3600 * hours + 60 * minutes) * (-1 if stamp["sign"] == "-" else 1)
    return whole - zone + float(f"0.{stamp['fraction'] or 0}")


def _starts_with_minutes(stamps: list[re.Match[str]], hint: str) -> bool:
    """Whether times of two parts are minutes and seconds."""
    if re.search(r"\b(h|hh|hr|hours)\b", hint, re.IGNORECASE):
        return False
    if re.search(r"\b(min|minutes|m+:ss?)\b", hint, re.IGNORECASE) or any(stamp["fraction"] for stamp in stamps):
        return True
    warn(
        f"Times such as {stamps[-1][0]} are taken as hours and minutes. "
        'Confirm that with units=("h", None), or give units=("min", None) for minutes and seconds.'
    )
    return False


def _past_midnight(seconds: NDArray[np.float64], period: int) -> NDArray[np.float64]:
    """A clock that falls back by more than half its round has started the next."""
    steps = np.diff(seconds, prepend=seconds[0])
    direction = -1 if np.count_nonzero(steps < 0) > (np.count_nonzero(steps > 0) or 1) else 1
    return seconds + direction * period * np.cumsum((direction * steps < -period / 2) & (seconds.max() < period))


def _days(
    stamps: list[re.Match[str]], lines: Sequence[int], seconds: NDArray[np.float64], order: str | None
) -> NDArray[np.int64]:
    """Days from the first row, in the one order of day, month and year that the whole column allows."""
    first = stamps[0]
    orders = ["dmy", "mdy", "ymd"] if first["b"].isdigit() and first["mark"] != "." else ["dmy", "ymd"]
    readings, faults = {}, []
    for candidate in ["ymd"] if len(first["a"]) == 4 and not order else [order] if order else orders:
        days = np.array([_ordinal(stamp, candidate) for stamp in stamps])
        if days.all():
            readings[candidate] = days - days[0]
        else:
            faults.append(int(days.argmin()))
    if not readings:
        raise InputError(f"Line {lines[max(faults)]} has {stamps[max(faults)][0]!r}, which is no date like the others.")
    steps = {name: np.diff(_DAY * days + seconds) for name, days in readings.items()}
    in_order = [name for name in readings if steps[name].min(initial=0) >= 0 or steps[name].max(initial=0) <= 0]
    best, *others = sorted(in_order or readings, key=lambda name: np.ptp(readings[name]))
    # A year of two digits seldom comes first, so that reading is a rival only where it is the shortest.
    if rivals := [name for name in others if name != "ymd" and not np.array_equal(readings[name], readings[best])]:
        doubt = f"Day and month are ambiguous in dates such as {first[0]!r}"
        choice = f'dates="{best}" or dates="{rivals[0]}"'
        if np.abs(steps[best]).max() >= _DAY:
            raise InputError(f"{doubt}. Give their order, as {choice}.")
        warn(f'{doubt}. They are read as "{best}", which leaves no gap of a day. To settle it, give {choice}.')
    return readings[best]


def _ordinal(stamp: re.Match[str], order: str) -> int:
    """The number of a date's day, or 0 if there is no such date."""
    parts = dict(zip(order, stamp.group("a", "b", "c"), strict=True))
    try:
        year = int(parts["y"])
        month = int(parts["m"]) if parts["m"].isdigit() else _MONTHS.index(parts["m"][:3].lower()) + 1
        century = 0 if year > 99 else 2000 if year < 69 else 1900
        return date(century + year, month, int(parts["d"])).toordinal() if len(parts["y"]) > 1 else 0
    except ValueError:
        return 0
