"""The thread pools of compiled libraries, which must keep out of the way of MPI ranks and of forked workers."""

import ctypes
import os
import sys

# The variables in which each pool looks for its size. The first is its own.
_POOLS = {
    "openmp": ("OMP_NUM_THREADS",),
    "openblas": ("OPENBLAS_NUM_THREADS", "GOTO_NUM_THREADS", "OMP_NUM_THREADS"),
    "mkl": ("MKL_NUM_THREADS", "OMP_NUM_THREADS"),
    "blis": ("BLIS_NUM_THREADS", "OMP_NUM_THREADS"),
    "vtk": ("VTK_SMP_MAX_THREADS",),
}
_OMP_PAUSE_SOFT = 1


def use_one_thread(*, unless_chosen: bool) -> None:
    """Give each pool one thread, as where processes already fill the cores. It holds for libraries yet to load, too."""
    from threadpoolctl import ThreadpoolController

    pools = [pool for pool, names in _POOLS.items() if not (unless_chosen and any(map(os.environ.get, names)))]
    os.environ.update({_POOLS[pool][0]: "1" for pool in pools})
    ThreadpoolController().select(internal_api=pools).limit(limits=1)


def before_fork() -> None:
    """End OpenMP's idle threads, for which a child would wait for ever. They start again when they are needed.

    One thread in the child is no cure, since Gmsh asks for its own number. The BLAS libraries look after themselves.
    """
    from threadpoolctl import ThreadpoolController

    for library in ThreadpoolController().select(prefix="libgomp").info():  # LLVM's and Intel's survive a fork
        if pause := getattr(ctypes.CDLL(library["filepath"]), "omp_pause_resource_all", None):
            pause(_OMP_PAUSE_SOFT)


def after_fork() -> None:
    """In the child: use none of the parent's pools."""
    use_one_thread(unless_chosen=False)
    os.environ["VTK_SMP_BACKEND_IN_USE"] = "Sequential"
    if core := sys.modules.get("vtkmodules.vtkCommonCore"):
        core.vtkSMPTools.SetBackend("Sequential")
