"""The folder `.work`, which keeps meshes, logs and the peers' environments, and the command line of each job."""

import io
import shutil
import subprocess
import sys
import tarfile
import tomllib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from .cases import CASES, PROGRAMS, RELEASE, Command, Job
from .timing import ROOT, Timing, time_process

WORK = ROOT / "benchmarks" / ".work"
GRIDS = ("tissue", "bar", "foil", "cube")  # a program makes these itself, except that NGSolve reads Nusselt's
FESTIM = "festim=2.1"
PRINT_VERSIONS = """
import importlib.metadata, sys
print(", ".join(f"{name} {found.version}" for name in sys.argv[1:]
                for found in list(importlib.metadata.distributions(name=name))[:1]))
"""


@dataclass
class Workspace:
    peers: Path | None = None  # an environment that has the peers already

    def time(self, job: Job, *, quick: bool, limit: float) -> Timing:
        case = CASES[job.case]
        error_limit = None if isinstance(case, Command) else case.size(quick).error_limit
        return time_process(self.command(job, quick), job.cores, self.log(job), limit=limit, error_limit=error_limit)

    def log(self, job: Job) -> Path:
        (WORK / "logs").mkdir(parents=True, exist_ok=True)
        return WORK / "logs" / f"{job}.log"

    def command(self, job: Job, quick: bool) -> list[str]:
        """Makes whatever the command needs and is not there yet."""
        case = CASES[job.case]
        if isinstance(case, Command):
            return [_beside_python("nusselt"), *(word.format(scratch=WORK / job.case) for word in case.arguments)]
        uses_ranks = job.cores > 1 and PROGRAMS[job.program].second_core == "rank"
        launcher = [_beside_python("mpiexec"), "-n", str(job.cores)] if uses_ranks else []
        module = f"benchmarks.programs.with_{'nusselt' if job.program == 'release' else job.program}"
        unknowns = case.size(quick).unknowns
        mesh = str(unknowns) if case.shape in GRIDS and job.program != "ngsolve" else _mesh(case.shape, unknowns)
        return [*launcher, *self._python(job.program), "-m", module, case.problem, mesh]

    def versions(self, program: str) -> str:
        command = [*self._python(program), "-c", PRINT_VERSIONS, *PROGRAMS[program].packages]
        return subprocess.check_output(command, text=True).strip()

    def _python(self, program: str) -> list[str]:
        match PROGRAMS[program].environment:
            case "peers":
                return [self._peers_python]
            case "festim":
                return [_festim_python()]
            case "release":
                return ["env", f"PYTHONPATH={_released_code()}", sys.executable]
        return [sys.executable]

    @cached_property
    def _peers_python(self) -> str:
        """They get an environment of their own, so that NGSolve's libraries stay clear of Gmsh's and PETSc's."""
        folder = self.peers.absolute() if self.peers else WORK / "peers"
        python, stamp = str(folder / "bin" / "python"), folder / "installed"
        project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
        packages = [*project["optional-dependencies"]["bench"], "meshio"]
        if not self.peers and not (stamp.exists() and stamp.read_text().split("\n") == packages):
            print(f"Installing {', '.join(packages)} into {folder}", file=sys.stderr)
            subprocess.run([sys.executable, "-m", "venv", folder], check=True)
            subprocess.run([python, "-m", "pip", "install", "-q", "--disable-pip-version-check", *packages], check=True)
            stamp.write_text("\n".join(packages))
        return python


def _festim_python() -> str:
    """FESTIM is on conda-forge, with a DOLFINx and an MPI of its own."""
    folder = WORK / "festim"
    if not any(folder.glob("conda-meta/festim-*.json")):
        installer = next(filter(None, map(shutil.which, ("micromamba", "mamba", "conda"))), None)
        if not installer:
            raise FileNotFoundError("FESTIM needs micromamba, mamba or conda. Install one, or add --without festim.")
        print(f"Installing {FESTIM} into {folder}", file=sys.stderr)
        command = [installer, "create", "-q", "-y", "-p", str(folder), "-c", "conda-forge", FESTIM, "python=3.12"]
        subprocess.run(command, check=True, stdout=sys.stderr)
    return str(folder / "bin" / "python")


def _released_code() -> Path:
    """A folder with the released package, from Git's history. It runs on this environment's DOLFINx."""
    folder = WORK / f"release-{RELEASE}"
    if not folder.exists():
        found = subprocess.run(["git", "archive", RELEASE, "fem", "geometries"], cwd=ROOT, capture_output=True)
        if found.returncode:
            raise FileNotFoundError(f"This checkout lacks the commit {RELEASE}. Fetch it, or add --without release.")
        partial = folder.with_suffix(".partial")
        shutil.rmtree(partial, ignore_errors=True)
        with tarfile.open(fileobj=io.BytesIO(found.stdout)) as archive:
            archive.extractall(partial, filter="data")
        (partial / "geometries").rename((partial / "fem").rename(partial / "nusselt") / "geometries")
        partial.rename(folder)
    return folder


def _mesh(shape: str, unknowns: int) -> str:
    file = WORK / f"{shape}-{unknowns}.msh"
    if not file.exists():
        print(f"Making {file.name}", file=sys.stderr)
        WORK.mkdir(exist_ok=True)
        command = [sys.executable, "-m", "benchmarks.meshes", shape, str(unknowns), str(file)]
        subprocess.run(command, cwd=ROOT, check=True, stdout=sys.stderr)
    return str(file)


def _beside_python(name: str) -> str:
    """An `mpiexec` from elsewhere may belong to another MPI."""
    found = shutil.which(name, path=Path(sys.executable).parent) or shutil.which(name)
    if not found:
        raise FileNotFoundError(f"There is no `{name}` beside {sys.executable} or on PATH. See docs/install.md.")
    return found
