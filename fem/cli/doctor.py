"""`nusselt doctor`: tries each part of the installation and says how to mend it.

Every trial runs in a process of its own, because a broken MPI or graphics driver crashes rather than raises.
"""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from ..errors import WAYS_TO_GET_DOLFINX
from ..version import __version__

_SECONDS_ALLOWED = 90
_ANSWER = "answer: "
# A trial started from inside an MPI job must not try to join it.
_JOB_VARIABLES = ("PMI_", "PMIX_", "OMPI_COMM_", "HYDRA_")

_DOLFINX = """
from importlib.util import find_spec
if find_spec("dolfinx_solver"):
    import dolfinx_solver
import dolfinx
assert dolfinx.__version__.startswith("0.11."), f"this is DOLFINx {dolfinx.__version__}"
answer = f"{dolfinx.__version__} in {dolfinx.__path__[0]}"
"""
_SCALARS = """
from petsc4py import PETSc
assert PETSc.ScalarType.__name__ == "float64", f"PETSc is built for {PETSc.ScalarType.__name__}"
extras = [name for name in ("mumps", "superlu_dist", "hypre") if PETSc.Sys.hasExternalPackage(name)]
answer = "float64; PETSc %d.%d.%d with %s" % (*PETSc.Sys.getVersion(), ", ".join(extras) or "no extra solvers")
"""
_COMPILER = """
import os, sysconfig
os.environ["XDG_CACHE_HOME"] = os.getcwd()  # a form that was compiled earlier would prove nothing
from nusselt import Fixed, Heat, Material, steady
from nusselt.geometries import interval
bar = Heat(interval(1, size=0.5), Material(k=1), source=1, boundary={"xmin": Fixed(300)})
rise = steady(bar).temperature.max() - 300
assert abs(rise - 0.5) < 1e-9, f"a compiled form gave {rise} for 0.5"
answer = (os.environ.get("CC") or sysconfig.get_config_var("CC")).split()[0] + " compiles forms"
"""
_TWO_RANKS = """
from mpi4py import MPI
library = "%s %d.%d" % (MPI.get_vendor()[0], *MPI.get_vendor()[1][:2])
assert MPI.COMM_WORLD.allreduce(1) == 2, f"it starts separate copies, so it does not belong to {library}"
answer = library
"""
_GMSH = """
import gmsh
gmsh.initialize(readConfigFiles=False)
gmsh.option.setNumber("General.Terminal", 0)
gmsh.model.occ.addDisk(0, 0, 0, 1, 1)
gmsh.model.occ.synchronize()
gmsh.model.mesh.generate(2)
assert len(gmsh.model.mesh.getElements(2)[0]), "a disc gave no cells"
answer = f"{gmsh.__version__} with OpenCASCADE"
"""
_RENDERING = """
import pyvista
plotter = pyvista.Plotter(off_screen=True, window_size=(64, 64))
plotter.add_mesh(pyvista.Sphere(), color="red")
assert plotter.screenshot(return_img=True).std(axis=(0, 1)).max() > 0, "the picture is blank"
answer = f"PyVista {pyvista.__version__} draws off screen"
"""

_MEND_SCALARS = "With conda: conda install 'petsc=*=real_*'. In FEniCS's Docker image: source dolfinx-real-mode."
_MEND_COMPILER = (
    "Install a C compiler. On Debian or Ubuntu:\n"
    "  sudo apt-get install gcc libc6-dev\n"
    "To use another compiler, name it in the variable CC."
)
_MEND_MPI = (
    "Runs on one rank do not need it. For more, put on PATH the mpiexec of the MPI that mpi4py uses\n"
    "(python -m mpi4py --mpi-lib-version names it). With the solver extra, that is the environment's own."
)
_MEND_GMSH = (
    "Install it with pip install gmsh, or conda install python-gmsh. On Debian or Ubuntu the wheel also needs:\n"
    "  sudo apt-get install libglu1-mesa libgl1 libopengl0 libxrender1 libxcursor1 libxft2 libxinerama1 libgomp1"
)
_MEND_RENDERING = (
    "Runs still give their numbers. For pictures with no screen, on Debian or Ubuntu:\n"
    "  sudo apt-get install libegl1 libgl1-mesa-dri\n"
    "If DISPLAY names a screen that is gone, unset it."
)


class _Finding(NamedTuple):
    part: str
    verdict: Literal["ok", "warning", "FAILED", "not tried"]
    detail: str
    remedy: str = ""


def doctor() -> int:
    """Print what works and how to mend what does not. Returns the exit status: 1 if anything failed."""
    print(f"Nusselt {__version__} on Python {sys.version.split()[0]} ({sys.executable})\n", flush=True)
    failed = []
    for finding in _findings():
        print(f"{finding.part:<14}{finding.verdict:<11}{finding.detail}", flush=True)
        if finding.remedy:
            print(textwrap.indent(finding.remedy, "    "))
        if finding.verdict == "FAILED":
            failed.append(finding.part)
    print(f"\nTo mend: {', '.join(failed)}." if failed else "\nNusselt is ready to run.")
    return 1 if failed else 0


def _findings() -> Iterator[_Finding]:
    yield (dolfinx := _try("DOLFINx", _DOLFINX, WAYS_TO_GET_DOLFINX))
    if dolfinx.verdict == "ok":
        yield _try("Real scalars", _DOLFINX + _SCALARS, _MEND_SCALARS)
        yield _try("C compiler", _COMPILER, _MEND_COMPILER)
        yield _try_launchers()
    else:
        yield from (_Finding(part, "not tried", "needs DOLFINx") for part in ("Real scalars", "C compiler", "MPI"))
    yield _try("Gmsh", _GMSH, _MEND_GMSH)
    yield _try("Rendering", _RENDERING, _MEND_RENDERING)


def _try_launchers() -> _Finding:
    """Try the mpiexec that the user would get by typing it, and then the one beside this Python."""
    on_path = shutil.which("mpiexec")
    beside = shutil.which("mpiexec", path=str(Path(sys.executable).parent))
    complaint = "there is no mpiexec on PATH"
    for launcher in dict.fromkeys(filter(None, (on_path, beside))):
        finding = _try("MPI", _TWO_RANKS, _MEND_MPI, launcher=(launcher, "-n", "2"))
        if finding.verdict != "ok":
            complaint = f"{launcher}: {finding.detail}"
        elif launcher == on_path:
            return _Finding("MPI", "ok", f"{finding.detail}; {launcher} starts two ranks")
        else:
            return _Finding("MPI", "warning", complaint, f"Use {launcher}, which works, or activate its environment.")
    return _Finding("MPI", "FAILED", complaint, _MEND_MPI)


def _try(part: str, code: str, remedy: str, launcher: Sequence[str] = ()) -> _Finding:
    """Run `code`, which sets `answer` or raises."""
    command = [*launcher, sys.executable, "-c", f"{code}\nprint({_ANSWER!r} + answer + '\\n')"]
    environment = {name: value for name, value in os.environ.items() if not name.startswith(_JOB_VARIABLES)}
    environment.pop("PYTHONOPTIMIZE", None)  # the trials are assertions
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+", errors="replace") as log:
        try:
            process = subprocess.Popen(
                command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
            status = process.wait(_SECONDS_ALLOWED)
        except OSError as error:
            return _Finding(part, "FAILED", str(error), remedy)
        except subprocess.TimeoutExpired:
            process.terminate()  # not kill, so that a launcher can end its ranks
            return _Finding(part, "FAILED", f"no answer in {_SECONDS_ALLOWED} s", remedy)
        log.seek(0)
        lines = [line.strip() for line in log if line.strip("- \n")]
    answers = [line.partition(_ANSWER)[2] for line in lines if _ANSWER in line]
    if status == 0 and answers:
        return _Finding(part, "ok", answers[0])
    return _Finding(part, "FAILED", _cause(lines, status), remedy)


def _cause(output: list[str], status: int) -> str:
    errors = [line.partition("Error: ")[2] for line in output if "Error: " in line]
    if errors:
        return errors[-1]
    if status < 0:
        return f"it crashed ({signal.strsignal(-status)})"
    return output[0] if output else f"it ended with status {status}"
