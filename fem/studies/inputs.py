"""The data files that a sweep's function reads, so that its stored points lapse when one of them changes."""

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

type Stamp = list[int] | None

_NOT_DATA = ("/proc/", "/sys/", "/dev/", "/etc/", *(prefix + "/lib/" for prefix in (sys.prefix, sys.base_prefix)))
_watching: list["Inputs"] = []


def stamp(path: str) -> Stamp:
    """The size and the time of the last change; None where there is no such file."""
    try:
        status = Path(path).stat()
    except (OSError, ValueError):
        return None
    return [status.st_size, status.st_mtime_ns] if stat.S_ISREG(status.st_mode) else None


class Inputs:
    """It gathers over all points, since a file may be read once and remembered."""

    def __init__(self) -> None:
        self._read: dict[str, Stamp] = {}
        self._written: set[str] = set()

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Note the files that Python opens inside the block."""
        _install_hook()
        _watching.append(self)
        try:
            yield
        finally:
            _watching.pop()

    def stamps(self) -> dict[str, Stamp]:
        """Each file as it was when first read. Those that the function writes or removes are its own."""
        return {path: first for path, first in self._read.items() if path not in self._written and stamp(path)}

    def note(self, path: str, flags: int) -> None:
        if flags & os.O_ACCMODE == os.O_WRONLY or flags & os.O_CREAT:
            self._written.add(path)
        elif path not in self._read and not (path.startswith(_NOT_DATA) or path.endswith((".py", ".pyc"))):
            self._read[path] = stamp(path)


@cache
def _install_hook() -> None:
    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and not isinstance(arguments[0], int):
            for inputs in _watching:
                inputs.note(os.fsdecode(arguments[0]), arguments[2])

    sys.addaudithook(hook)
