"""From a file's bytes to rows of text cells, whatever the encoding and the separator."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from ...errors import InputError
from ..units.numerals import starts_with_number

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# UTF-8 is among them for a file that is sound but for a stray byte.
_CODE_PAGES = ("utf-8", "cp1252", "cp850", "mac_roman", "cp932", "gbk")
_MOST_BYTES = 200e6

# The comma comes late because it may be the decimal mark of a file with one of the others.
_SEPARATORS = "\t;|, "
_SPACED_CELL = re.compile(r'"[^"]*"|[^\s\[(]+(?:\s*(?:\[[^\]]*\]|\((?:[^()]|\([^()]*\))*\)))?|\S+')
# COMSOL's names hold spaces, and may go on after the unit: "Temperature (K), Point: (0, 1)" or "T (K) @ t=5".
_COMSOL_CELL = re.compile(
    r"\S(?:\S| (?! ))*?(?: \((?:[^()]|\([^()]*\))*\)(?:, [\w ]+: (?:\([^)]*\)|\S+)| @ \S+(?:, \S+)*)?|(?=\s\s|\s*$))"
)
MISSING = re.compile(
    r"#?N/?[AV]|[-+]?(NaN|inf|infinite|infinity)|null|none|undefined|#[A-Z/0]+[!?]|-{2,}|", re.IGNORECASE
)
# A row of names or units may hold "1/s", "10^-3 Pa s" or "2nd probe" or "1. Temperature".
_NOT_A_NUMBER = re.compile(r"1 ?/|10[\^⁻]\S+ \D|\d+(st|nd|rd|th)\b|\d+\. (?!deg)[A-Za-z]{3}")
_SAMPLE_ROWS = 1000


class Row(NamedTuple):
    line: int
    cells: list[str]
    is_comment: bool

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    def has_numbers(self, at_least: int = 1) -> bool:
        numbers = (cell for cell in self.cells if starts_with_number(cell) and not _NOT_A_NUMBER.match(cell))
        return any(islice(numbers, at_least - 1, None))


def check_size(size: int) -> None:
    if size > _MOST_BYTES:
        raise InputError(
            f"It holds {size / 1e6:.0f} MB, and the limit for a table is {_MOST_BYTES / 1e6:.0f} MB. "
            "Save the two columns alone, or fewer rows."
        )


def decode(content: bytes, encoding: str | None) -> str:
    """The text of a file."""
    encoding = encoding or _unicode_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except (UnicodeError, LookupError, TypeError) as error:
        if encoding:
            raise InputError(f"It is cut short, or is not {encoding} text ({error}).") from None
        # Digits are the same in every code page. Of the rest, it is the signs in units that have to come out right.
        texts = {page: content.removeprefix(codecs.BOM_UTF8).decode(page, errors="replace") for page in _CODE_PAGES}
        text = next((text for text in texts.values() if re.search("° ?[CF]|℃|[µμ][mMLlgs]", text)), texts["cp1252"])
    text = text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError("It is not a text file. Save it as CSV.")
    return text


def split(text: str) -> tuple[list[Row], str]:
    """The rows that hold any value, and the separator of their cells."""
    scores = {separator: _count_data_rows(text, separator) for separator in _SEPARATORS}
    separator = next(separator for separator in _SEPARATORS if 2 * scores[separator] >= max(scores.values()))
    return list(_rows(text, separator)), separator


def _unicode_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[0::2].count(0), content[1::2].count(0)
    if abs(even - odd) > len(content) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _count_data_rows(text: str, separator: str) -> int:
    sample = islice(_rows(text, separator), _SAMPLE_ROWS)
    return sum(row.has_numbers(2) and not row.is_comment for row in sample)


def _rows(text: str, separator: str) -> Iterator[Row]:
    # Elsewhere a line may start with the unit %.
    mark = "%" if re.match(r'\s*"?%', text) else "#"
    return to_rows(_cells(text, separator, mark), mark, spaced=separator == " ")


def to_rows(lines: Iterable[tuple[int, list[str]]], mark: str = "#", spaced: bool = False) -> Iterator[Row]:
    """The numbered lines that hold any value. `mark` starts a comment, as # always does."""
    for line, cells in lines:
        cells = [" ".join(cell.split()) for cell in cells]
        # A spreadsheet's #N/A or #DIV/0! is a missing value, not a comment.
        is_comment = bool(
            cells and cells[0].startswith(("#", mark)) and not re.match("#(N/?[AV]|[A-Z/0]+[!?])", cells[0])
        )
        if is_comment:
            cells[0] = cells[0].lstrip(f"#{mark} ")
            if spaced and not cells[0]:
                del cells[0]
        if not all(map(MISSING.fullmatch, cells)):
            yield Row(line, cells, is_comment)


def _cells(text: str, separator: str, mark: str) -> Iterator[tuple[int, list[str]]]:
    lines = io.StringIO(text, newline=None)
    if separator == " ":
        for number, line in enumerate(lines, start=1):
            if mark == "%" and re.match(r"%.*\S(  +\S| \()", line):
                yield number, ["%", *_COMSOL_CELL.findall(line[1:])]
            else:
                yield number, [cell.strip('"') for cell in _SPACED_CELL.findall(line)]
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"Line {reader.line_num} cannot be split into cells: look for an open quote.") from error
