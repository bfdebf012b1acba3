"""Loads DOLFINx in the order that its wheel needs. Every package that uses DOLFINx imports this first."""

import gc
import importlib
import importlib.util
import os
import signal
import threading

from .errors import WAYS_TO_GET_DOLFINX, NusseltError


class MissingBackendError(NusseltError, ImportError):
    """DOLFINx is absent or of the wrong kind."""


def _load() -> None:
    try:
        if importlib.util.find_spec("dolfinx_solver"):
            importlib.import_module("dolfinx_solver")
        mpi = importlib.import_module("mpi4py.MPI")
        dolfinx = importlib.import_module("dolfinx")
    except ImportError as error:
        raise MissingBackendError(f"DOLFINx did not load ({error}). {WAYS_TO_GET_DOLFINX}") from error
    if not dolfinx.__version__.startswith("0.11."):
        raise MissingBackendError(f"This is DOLFINx {dolfinx.__version__}. {WAYS_TO_GET_DOLFINX}")
    if dolfinx.default_scalar_type.__name__ != "float64":
        raise MissingBackendError(f"This DOLFINx is not built for real 64-bit scalars. {WAYS_TO_GET_DOLFINX}")
    if mpi.COMM_WORLD.size > 1:
        _use_one_thread()
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGPIPE, signal.SIG_IGN)  # Python's way; PETSc reports `| head` as a crash


def _use_one_thread() -> None:
    """Ranks already fill the cores, so BLAS gets one thread each unless the user has chosen a number."""
    settings = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
    if not any(name in os.environ for name in settings):
        os.environ.update(dict.fromkeys(settings, "1"))  # for libraries that load later
        importlib.import_module("threadpoolctl").threadpool_limits(1)


def _load_without_collecting() -> None:
    """The modules' objects last for good, and looking through them for garbage took 0.2 s of every run."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        _load()
        gc.freeze()
    finally:
        if was_collecting:
            gc.enable()


_load_without_collecting()
