"""Rows of numbers and users' text as a page, as plain text or as CSV. The text stays text in each."""

import csv
import html
import math
from collections.abc import Sequence
from pathlib import Path

from ..files import replacing

type Rows = Sequence[Sequence[object]]


def html_table(header: Sequence[str], rows: Rows) -> str:
    """An HTML table."""

    def line(tag: str, cells: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(_shown(cell))}</{tag}>" for cell in cells) + "</tr>"

    return (
        f"<table><thead>{line('th', header)}</thead><tbody>{''.join(line('td', row) for row in rows)}</tbody></table>"
    )


def text_table(header: Sequence[str], rows: Rows) -> str:
    """Aligned columns."""
    lines = [[" ".join(_shown(cell).split()) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def write_csv(path: Path, header: Sequence[str], rows: Rows) -> None:
    """A UTF-8 CSV file with numbers in full."""
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([_inert(cell) for cell in row] for row in (header, *rows))


def _shown(cell: object) -> str:
    if isinstance(cell, float):
        return "" if math.isnan(cell) else f"{cell:.6g}"
    return str(cell)


def _inert(cell: object) -> object:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    if isinstance(cell, int | float):
        return "" if math.isnan(cell) else cell
    text = str(cell)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")) else text
