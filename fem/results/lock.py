"""Keeping a second run from writing where one is at work."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mpi4py import MPI

from ..errors import InputError
from ..files import writing
from ..parallel import together


@contextmanager
def locked(comm: MPI.Intracomm, folder: Path) -> Iterator[None]:
    """Make `folder`, and hold it for the block. The system lets go of it if the process is killed."""
    path = folder / ".lock"
    with together(comm):
        handle = _acquire(path) if comm.rank == 0 else None
    try:
        yield
    finally:
        if handle is not None:
            with suppress(OSError):
                if os.path.samestat(os.fstat(handle), path.stat()):
                    path.unlink()
            os.close(handle)


def _acquire(path: Path) -> int:
    while True:
        with writing(path.parent):
            path.parent.mkdir(parents=True, exist_ok=True)
            handle = os.open(path, os.O_CREAT | os.O_RDWR, 0o666)
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(handle)
            raise InputError(
                f"Another run is writing to {path.parent.parent}. Give each run its own folder, or let that one end."
            ) from None
        except OSError:  # a file system without locks
            return handle
        with suppress(FileNotFoundError):  # its last holder may have removed it meanwhile
            if os.path.samestat(os.fstat(handle), path.stat()):
                return handle
        os.close(handle)
