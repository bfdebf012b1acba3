"""From a spreadsheet's workbook to rows of text cells."""

import io
import zipfile
from datetime import timedelta

from ...errors import InputError, unknown_name
from .sheet import Row, check_size, to_rows

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_sheet(content: bytes, sheet: str | None) -> list[Row]:
    """The rows of the named sheet, or of the first that holds a table. Formulas give their stored values."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            check_size(sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()))
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if sheet is not None and sheet not in book.sheet_names:
            raise unknown_name("sheet", sheet, book.sheet_names)
        for name in book.sheet_names if sheet is None else [sheet]:
            values = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            rows = list(to_rows((line, [_text(cell) for cell in row]) for line, row in enumerate(values, start=1)))
            if sum(row.has_numbers(2) for row in rows) > 1:
                return rows
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(f"It is cut short, or is an archive and no workbook ({error}). Save it again.") from None
    raise InputError("It holds no rows of numbers. If they are formulas, save it from a spreadsheet program first.")


def _text(cell: object) -> str:
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    # With all its digits, 1.234 cannot be taken for a thousand.
    return f"{cell:.16e}" if isinstance(cell, float) and cell % 1 else str(cell).removesuffix(".0")
