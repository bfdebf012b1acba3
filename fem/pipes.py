"""Writing to a pipe whose reader has gone must raise an error, and not end the process."""

import signal
import threading


def survive_broken_pipes() -> None:
    """This is Python's own setting. PETSc changes it as it starts, and the PETSc inside PyPI's Gmsh as that stops."""
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGPIPE, signal.SIG_IGN)
