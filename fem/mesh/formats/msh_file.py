"""The sections and the numbers of an MSH file, whether it is text or binary."""

import mmap
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from .text import CUT_SHORT, decode, is_packed, is_wide, numbers, read_bytes

_SECTION = re.compile(rb"\s*\$(\w+)[ \t]*\r?\n")
_HEADER = re.compile(rb"\$MeshFormat\s+([\d.]+)\s+([01])\s+(\d)")
_BLOCK = 2**20  # bytes searched at a time


class MshFile:
    """A file that is mapped into memory, so that only what is used gets read, and a position in it.

    Numbers are of the kinds "int", "size" and "real".
    """

    def __init__(self, path: Path) -> None:
        with path.open("rb") as stream:
            self._content: Any = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
        if is_packed(path):
            self._content = read_bytes(path)
        if is_wide(self._content[:2]):
            self._content = decode(self._content[:]).encode()
        header = _HEADER.search(self._content, 0, 100_000)
        if not header:
            raise InputError("it does not start with $MeshFormat, as a Gmsh mesh does")
        if header[1] not in (b"2", b"2.0", b"2.1", b"2.2", b"4.1"):
            raise InputError(f"it is in MSH {header[1].decode()}, which cannot be read. Save it as MSH 4.1")
        self.version, self.binary = int(header[1][:1]), header[2] == b"1"
        self._position = self._content.find(b"\n", header.end()) + 1
        if not self.binary and not self._position:  # the line ends of old Macs
            self._content = self._content[:].replace(b"\r", b"\n")
            self._position = header.end()
        endian = ">" if self.binary and self._content[self._position : self._position + 4] == b"\0\0\0\1" else "<"
        self.dtypes = {"int": f"{endian}i4", "size": f"{endian}i{header[3].decode()}", "real": f"{endian}f8"}
        self._values: np.ndarray | None = None
        self._section = b"MeshFormat"

    def next_section(self) -> str | None:
        if self._values is not None and len(self._values):
            raise InputError(f"its ${self._section.decode()} section holds more than it declares")
        self._values = None
        self._position = self._section_end() + len(b"$End" + self._section)
        start = self._content.find(b"$", self._position)
        if start < 0:
            return None
        if not (opening := _SECTION.match(self._content, start)):
            raise InputError(CUT_SHORT)
        self._section, self._position = opening[1], opening.end()
        return self._section.decode()

    def text(self) -> str:
        """The rest of the section."""
        return decode(self._content[self._position : self._section_end()])

    def count_line(self) -> int:
        """The count with which a section of MSH 2.2 starts, which is text in a binary file too."""
        if not self.binary:
            return self.one("int")
        start, self._position = self._position, self._content.find(b"\n", self._position) + 1
        return int(self._content[start : self._position])

    def take(self, kind: Any, count: int) -> np.ndarray:
        """The next numbers of the section."""
        if self.binary:
            dtype = np.dtype(self.dtypes.get(kind, kind))
            if not 0 <= count * dtype.itemsize <= len(self._content) - self._position:
                raise InputError(CUT_SHORT)
            values = np.frombuffer(self._content, dtype, count, self._position)
            self._position += values.nbytes
            return values
        if self._values is None or not len(self._values):
            self._values = numbers(self._more_text(), np.int64 if self._section == b"Elements" else float)
        if not 0 <= count <= len(self._values):
            raise InputError(CUT_SHORT)
        values, self._values = self._values[:count], self._values[count:]
        return values if kind == "real" else values.astype(np.int64, copy=False)

    def one(self, kind: str) -> int:
        return int(self.take(kind, 1)[0])

    def table(self, kind: str, rows: int, width: int) -> Any:
        """The next rows of the section, as something that has a length and can be sliced into an array."""
        return self.take(kind, rows * width).reshape(rows, width)

    def remaining_integers(self) -> np.ndarray:
        if self._values is not None:
            return self.take("int", len(self._values))
        return self.take("int", (self._section_end() - self._position) // 4)

    def _more_text(self) -> bytes:
        start, self._position = self._position, self._section_end()
        return self._content[start : self._position]

    def _section_end(self) -> int:
        mark = self._content.find(b"$", self._position)  # a single byte is found many times as fast
        end = self._content.find(b"$End" + self._section, mark) if mark >= 0 else -1
        if end < 0:
            raise InputError(f"its ${self._section.decode()} section has no end, so {CUT_SHORT}")
        return end


class LinedMshFile(MshFile):
    """A file whose tables, if it is text, are taken to have one row on each line, and are parsed only when sliced.

    That is how Gmsh writes them. Any other layout raises `InputError`.
    """

    _line_starts: np.ndarray | None = None

    def table(self, kind: str, rows: int, width: int) -> Any:
        if self.binary:
            return super().table(kind, rows, width)
        if self._values is not None and len(self._values):
            raise InputError("a table does not start on a new line")
        return _Lines(self._content, self._skip_lines(rows), width, float if kind == "real" else np.int64)

    def next_section(self) -> str | None:
        if self._values is not None and super()._more_text().strip():
            raise InputError("a section has more lines than it declares")
        return super().next_section()

    def _more_text(self) -> bytes:
        start, end = self._skip_lines(1)
        return self._content[start:end]

    def _skip_lines(self, count: int) -> np.ndarray:
        """Where each of the next lines starts, and where the last one ends."""
        if self._line_starts is None:
            letters = np.frombuffer(self._content, np.uint8)
            starts = range(0, len(letters), _BLOCK)
            self._line_starts = np.concatenate([np.flatnonzero(letters[n : n + _BLOCK] == 10) + n + 1 for n in starts])
        first = int(np.searchsorted(self._line_starts, self._position))
        if not 0 <= count < len(self._line_starts) - first:
            raise InputError(CUT_SHORT)
        self._position = int(self._line_starts[first + count])
        return self._line_starts[first : first + count + 1]


@dataclass
class _Lines:
    """A table in text. `starts` are where its lines start, and where the last one ends."""

    content: Any
    starts: np.ndarray
    width: int
    dtype: type

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, rows: slice) -> np.ndarray:
        first, last, _ = rows.indices(len(self))
        values = numbers(self.content[self.starts[first] : self.starts[last]], self.dtype)
        if len(values) != (last - first) * self.width:
            raise InputError("a table does not have one row on each line")
        return values.reshape(-1, self.width)
