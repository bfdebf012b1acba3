"""Writing files so that a reader, a run that is killed or a disk that fills never leaves half of one."""

import errno
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import WriteError


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write inside the block into an error that names `path` and the way out."""
    try:
        yield
    except WriteError:
        raise
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        cure = "Free some room on that disk, or choose another folder." if full else "Choose another place."
        raise WriteError(f"Cannot write {path}: {error.strerror or error}. {cure}") from error


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, and move it into place once the block has written it."""
    scratch = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        with writing(path):
            yield scratch
            scratch.replace(path)
    finally:
        with suppress(OSError):
            scratch.unlink()


def has_room(folder: Path, size: int = 2**21) -> bool:
    """Whether `size` more bytes can be written there. It tries, since a quota does not show in the free space."""
    try:
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(os.urandom(size))
    except OSError:
        return False
    return True
