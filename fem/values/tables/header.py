"""Finding a table's header among titles and notes, and the name and unit in each of its cells."""

import re
from typing import NamedTuple

from ...errors import InputError
from ..units.dimensions import read_unit, si_name
from ..units.numerals import normalise, split_number
from .clock import stamp_parts
from .sheet import Row

ARGUMENT_UNITS = {"t": "s", "T": "K", "c": "mol/m^3"}
ARGUMENTS = {unit: of for of, unit in ARGUMENT_UNITS.items()} | {"kg/m^3": "c"}

_BRACKETED = (
    r"(?P<name>[^\[]*)\[(?P<unit>[^\]]*)\][^\[]*",
    r"(?P<name>.*?)\((?P<unit>(?:[^()]|\([^()]*\))*)\)",
)
# Without brackets, what follows the name may be more of the name, so it counts only if it reads as a unit.
_UNBRACKETED = (
    r"(?P<name>.+?)(?:,| in ) ?(?P<unit>.+)",
    r"(?P<name>.+?)[ _](?P<unit>(?:°|deg).+|%|[^ /_]+/.+)",
    r"(?P<name>.+?) ?/ ?(?P<unit>.+)",
    r"(?P<name>t|(?i:time|elapsed[ _]time|elapsed))[ _](?P<unit>ms|s|sec|seconds|min|minutes|h|hr|hours|d|days)",
    r"(?P<name>T|(?i:temp|temperature))[ _](?P<unit>[CFK])",
)
# What programs add to a name and its unit: NIST's phase, HOBO's serial numbers, COMSOL's place or parameter.
_ADDITIONS = re.compile(r"(?<=\()[lvs], | \((?:LGR|SEN) S/N.*\)$|(?<=\))(?:, [\w ]+: | @ ).*")


class Heading(NamedTuple):
    text: str
    name: str
    unit: str | None


def find_header(rows: list[Row]) -> tuple[list[Heading], list[Row]]:
    """The headings, of which there may be none, and the rows below them."""
    candidates: list[tuple[list[Heading], int]] = []
    above: list[Row] = []
    for index, row in enumerate(rows):
        if not row.has_numbers():
            # One cell alone is a title or a note, unless it stands under a name further along.
            if sum(map(bool, row.cells)) >= 2 or (above and not row.cells[0]):
                above.append(row)
        elif not row.is_comment:
            if above or not candidates:
                candidates.append((_headings(above), index))
            above = []
    if not candidates:
        raise InputError("It holds no rows of numbers.")
    # A logger's preamble may hold numbers too, so the header is the first one that says what the table is of.
    tables = [found for found in candidates if _names_argument(found[0])]
    tables = (
        tables or [found for found in candidates if found[0] and _has_stamps(rows[found[1] :][:2])] or candidates[:1]
    )
    # One row under a header of its own is a calibration or the like, if a longer table follows.
    longer = (headings for headings, start in tables if all(row.has_numbers() for row in rows[start : start + 2]))
    chosen = next(longer, tables[0][0])
    headings, start = next(found for found in tables if found[0] == chosen)
    # A logger that is restarted writes its header again.
    names = [heading.text for heading in headings]
    return headings, [row for row in rows[start:] if not row.is_comment and row.cells != names]


def split_scale(unit: str) -> tuple[float, str]:
    """The power of ten that starts a header's unit, as in `10^-9 m2/s`, and the unit itself."""
    unit = re.sub(r"^[x×*] ?(?=10)", "", normalise(unit))
    if not re.match(r"10 ?(\^|\*\*)|1[eE][-+]?\d", unit):
        return 1.0, unit
    scale, rest = split_number(unit)
    return scale, rest.lstrip("*·⋅× ")


def si_unit(unit: str | None) -> str | None:
    """The SI unit that goes with a header's unit; None if that cannot be read."""
    try:
        return si_name(read_unit(split_scale(unit)[1]).dimension) if unit else None
    except InputError:
        return None


def same_unit(first: str, second: str) -> bool:
    """Whether two spellings mean one unit."""
    (scale, unit), (other_scale, other_unit) = split_scale(first), split_scale(second)
    return scale == other_scale and read_unit(unit) == read_unit(other_unit)


def is_header(row: Row) -> bool:
    """Whether a row of text gives units, as the header of a further table would."""
    return any(si_unit(_heading(cell).unit) or si_unit(_without_brackets(cell)) for cell in row.cells)


def _has_stamps(rows: list[Row]) -> bool:
    return all(any(any(stamp_parts(cell)) for cell in row.cells) for row in rows)


def _names_argument(headings: list[Heading]) -> bool:
    return any(si_unit(heading.unit) in ARGUMENTS for heading in headings)


def _headings(above: list[Row]) -> list[Heading]:
    """The headings in the rows of text just above the numbers: one row, or a row of names over a row of units."""
    above = [row for row in above if any(cell.strip("-=_ ") for cell in row.cells)]
    above = [row for row in above if not row.is_comment] or above
    if not above:
        return []
    last = above[-1]
    headings = [_heading(cell) for cell in last.cells]
    units = [Heading(cell, cell, _without_brackets(cell)) for cell in last.cells]
    if len(above) == 1:
        only_units = _names_argument(units) and all(si_unit(cell.unit) for cell in units if cell.text)
        return units if only_units else headings
    names = above[-2]
    is_whole = sum(map(bool, last.cells)) >= 2 and _names_argument(headings)
    # "m/s" may be a name with its unit or a unit alone, but "T(K)" is no unit.
    if is_whole and _names_argument([cell for cell in headings if re.match(r"\w[^/]*[(\[]", cell.text)]):
        return headings
    continues_names = not is_whole and _names_argument([_heading(cell) for cell in names.cells])
    if not _names_argument(units) and not continues_names:
        return headings
    return [_stacked(names.cell(i), last.cell(i)) for i in range(max(len(names.cells), len(last.cells)))]


def _stacked(name: str, unit_cell: str) -> Heading:
    heading, unit = _heading(name), _without_brackets(unit_cell)
    if not si_unit(heading.unit):
        return Heading(name or unit, name, unit or None)
    if unit not in ("", "-") and not (si_unit(unit) and same_unit(unit, heading.unit or "")):
        raise InputError(f"Column {name!r} has a second unit under it, {unit!r}. Keep one.")
    return heading


def _without_brackets(cell: str) -> str:
    return cell[1:-1] if re.fullmatch(r"\[.*\]|\((?:[^()]|\([^()]*\))*\)", cell) else cell


def _heading(text: str) -> Heading:
    plain = _ADDITIONS.sub("", normalise(text))
    bracketed = [match for pattern in _BRACKETED if (match := re.fullmatch(pattern, plain))]
    unbracketed = [match for pattern in _UNBRACKETED if (match := re.fullmatch(pattern, plain))]
    readable = [match for match in unbracketed if si_unit(match["unit"])]
    # The brackets of "k / W/(m K)" are part of the unit; those of "c/c0 (%)" and "k/(W/mK)" hold all of it.
    if bracketed and not (readable and readable[0].start("unit") < bracketed[0].start("unit") - 1):
        readable = bracketed
    if not readable:
        return Heading(text, text, None)
    return Heading(
        text, readable[0]["name"].strip(" /,_"), re.sub(r"^o(?=[CF]$)", "°", readable[0]["unit"].strip()) or "1"
    )
