"""The text and the numbers of mesh files."""

import codecs
import gzip
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...memory import OVERRIDE, available_memory

CUT_SHORT = "it is cut short or damaged"
_MEMORY_PER_BYTE = 20  # to parse a file and build its mesh
_CHUNK = 2**24


class FileTooLargeError(InputError):
    """The file would need more memory than there is."""


def check_size(size: float) -> None:
    """Raise if so many bytes of a file cannot be read on this rank."""
    if size > _CHUNK / 16 and size * _MEMORY_PER_BYTE > (free := available_memory()):
        raise FileTooLargeError(
            f"it holds at least {size / 1e6:,.0f} MB, and the limit is 1/{_MEMORY_PER_BYTE} of the {free / 1e9:.3g} GB "
            f"of memory that are free. Use a coarser mesh, or set {OVERRIDE} to a number of GB or to inf"
        )


def is_packed(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(2) == b"\x1f\x8b"


def opened(path: Path) -> Any:
    """A stream of a file's bytes, unpacked if it is gzipped."""
    return gzip.open(path) if is_packed(path) else path.open("rb")


def read_bytes(path: Path) -> bytes:
    check_size(path.stat().st_size)
    chunks: list[bytes] = []
    with opened(path) as stream:
        while chunk := stream.read(_CHUNK):
            chunks.append(chunk)
            check_size(sum(map(len, chunks)))
    return b"".join(chunks)


def is_wide(start: bytes) -> bool:
    """Whether a file that starts so is in UTF-16."""
    return start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or b"\0" in start[:2]


def decode(content: bytes) -> str:
    """Text from UTF-8, UTF-16 or, failing those, the Western code page of Windows."""
    if is_wide(content):
        encoding = "utf-16-be" if content[0] in (0, 0xFE) else "utf-16-le"
        return content.decode(encoding, errors="replace").removeprefix("\ufeff")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def read_text(path: Path) -> str:
    """A file's text, with plain line ends."""
    return decode(read_bytes(path)).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_beside(path: Path, notices: list[str]) -> str:
    """The text of one of the files of a mesh that has several. Such a file has no closing mark but its last line's."""
    if not path.is_file():
        raise InputError(f"it needs {path.name}, which is not beside it")
    text = read_text(path)
    if text[-1:].isdigit() and "\n" in text:
        notices.append(f"{path.name} ends in the middle of a line. If it is not cut short, end that line.")
    return text


def numbers(text: str | bytes, dtype: type = float) -> np.ndarray:
    """The numbers in text that holds nothing else but white space."""
    if not text or text.isspace():
        return np.empty(0, dtype)
    parsed_as = np.longdouble if dtype is float else dtype  # which C parses twice as fast as Python parses a float
    with warnings.catch_warnings(), suppress(ValueError, DeprecationWarning):
        warnings.simplefilter("error", DeprecationWarning)  # all that NumPy before 2.3 says of a bad number
        return np.fromstring(text, parsed_as, sep=" ").astype(dtype, copy=False)
    words = (text if isinstance(text, str) else decode(text)).split()
    return np.array([_number(word, dtype) for word in words], dtype)


def _number(word: str, dtype: type) -> float:
    try:
        return dtype(word.upper().replace("D", "E"))  # Fortran's exponent
    except ValueError:
        raise InputError(f"it has {word[:30]!r} where a number should be") from None


def runs(values: np.ndarray, describe: Callable[[np.ndarray], tuple[slice, int]]) -> Iterator[np.ndarray]:
    """Cut a flat list of records of varying length into tables of consecutive records of one kind.

    `describe(values from a record's start)` gives the columns that tell its kind, and its length.
    """
    start = 0
    while start < len(values):
        kind, width = describe(values[start:])
        if width < 1 or start + width > len(values):
            raise InputError(CUT_SHORT)
        table = values[start : len(values) - (len(values) - start) % width].reshape(-1, width)
        count = 1
        while count < len(table):  # doubling keeps the time linear where the kinds alternate
            alike = (table[count : 2 * count, kind] == table[0, kind]).all(axis=1)
            count += len(alike) if alike.all() else int(alike.argmin())
            if not alike.all():
                break
        yield table[:count]
        start += count * width
