"""A value as the report shows it: as the user gave it, and in SI."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..physics.clauses import Code
from ..plotting.labels import symbol, with_unit
from ..plotting.sketch import Sparkline
from ..values.schedule import Schedule
from ..values.tables import Table
from ..values.units.convert import is_quantity
from ..values.value import Fibres, Spatial, Value, parse
from .listing import array_text, listing, number_text


@dataclass(frozen=True)
class Entry:
    """`text` is in SI, and `typed` is what the user wrote if that differs. `rows` start with their headings."""

    text: str
    typed: str = ""
    code: str = ""
    rows: tuple[tuple[str, str], ...] = ()
    curve: Sparkline | None = None
    label: str = ""  # which part of a value it is, or where it holds
    field: Any = None


def entries(value: Any) -> list[Entry]:
    """Of the value of a `Datum`, or of one piece of it if that is a `Regional`."""
    if isinstance(value, str):
        return [Entry(value)]
    if isinstance(value, Code):
        return [Entry("", code=listing(value.function, value.listed))]
    if not isinstance(value, Value):
        return [_field(value)]
    given, unit = value.given, value.unit
    if isinstance(given, Fibres):
        parts = [("along the fibres", given.along, unit), ("across them", given.across, unit)]
        return [_part(*part) for part in (*parts, ("their direction", given.direction, "1"))]
    if value.constant is not None:
        return [_constant(value.constant, unit, given)]
    if isinstance(given, list | tuple):
        return [_part(f"along {axis}", part, unit) for axis, part in zip("xyz", given, strict=False)]
    if given is None:
        return [Entry(f"follows {', '.join(map(repr, sorted(value.arguments)))}, which is solved for")]
    return [_varying(given, unit)]


def _part(label: str, given: Any, unit: str) -> Entry:
    if isinstance(given, list | tuple) and any(callable(each) or isinstance(each, Spatial) for each in given):
        return Entry("", code=listing(given), label=label)  # type: ignore[arg-type]
    if isinstance(given, Spatial):
        return replace(_field(given), label=label)
    shape: Any = "vector" if isinstance(given, list | tuple | np.ndarray) else "scalar"
    return replace(entries(parse(given, unit, label, shape=shape))[0], label=label)


def _constant(number: np.ndarray, unit: str, given: Any) -> Entry:
    text, typed = f"{array_text(number)} {symbol(unit)}".strip(), _typed(given)
    is_same = symbol(typed).replace(" ", "") == text.replace(" ", "")
    return Entry(text, "" if is_same else typed)


def _typed(given: Any) -> str:
    """Nothing for bare numbers, which are SI already."""
    if isinstance(given, list | tuple) and any(map(_typed, given)):
        return f"[{', '.join(_typed(each) or array_text(np.asarray(each)) for each in given)}]"
    return f"{given:~}" if is_quantity(given) else given if isinstance(given, str) else ""


def _field(field: Any) -> Entry:
    return Entry(f"the field {field.name!r}, computed earlier in the script", field=field)


def _varying(given: Any, unit: str) -> Entry:
    if isinstance(given, Table):
        text = f"a table of {given.of}, linear between its points and level beyond them"
        rows = _rows(with_unit(given.of, symbol(given.x_unit)), given.x, given.y, unit, given._given_y, given._order)
        return Entry(text, rows=rows, curve=Sparkline.of(given.x, given.y))
    if isinstance(given, Schedule):
        times, values = given.times, given.values
        text = "a schedule: each value holds until the next time"
        text += f", and the whole repeats every {number_text(given.period)} s" if given.period else ""
        steps = np.repeat([*times, given.period or 1.2 * times[-1] or 1], 2)[1:-1]
        rows = _rows("t [s]", times, values, unit, given._given, np.arange(len(times)))
        return Entry(text, rows=rows, curve=Sparkline.of(steps, np.repeat(values, 2)))
    if isinstance(given, Spatial):
        return _field(given)
    return Entry(f"a function, in {symbol(unit)}" if symbol(unit) else "a function", code=listing(given))


def _rows(of: str, x: Any, y: Any, unit: str, given: Any, order: np.ndarray) -> tuple[tuple[str, str], ...]:
    typed = [_typed(given[row]) if isinstance(given, list | tuple) else "" for row in order]
    values = (number_text(value) + f" ({text})" * bool(text) for value, text in zip(y, typed, strict=True))
    return ((of, with_unit("value", symbol(unit))), *zip(map(number_text, x), values, strict=True))
