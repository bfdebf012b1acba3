"""What is timed: the cases, the programs, and the jobs that each row of the table needs."""

from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Program:
    title: str
    packages: tuple[str, ...]
    uses_mpi: bool  # those that do share Nusselt's environment; the others use threads, in the peers' environment


PROGRAMS = {
    "nusselt": Program("Nusselt", ("nusselt",), uses_mpi=True),
    "ngsolve": Program("NGSolve", ("ngsolve",), uses_mpi=False),
    "skfem": Program("scikit-fem", ("scikit-fem", "pyamg", "scipy"), uses_mpi=False),
    "dolfinx": Program("plain DOLFINx", ("dolfinx-solver-real", "fenics-dolfinx"), uses_mpi=True),
}
PEERS = [name for name in PROGRAMS if name != "nusselt"]


class Size(NamedTuple):
    unknowns: int
    error_limit: float  # what the mesh itself allows, and a margin for the solver


@dataclass(frozen=True)
class Solve:
    title: str
    problem: str
    shape: str
    full: Size
    quick: Size

    def size(self, quick: bool) -> Size:
        return self.quick if quick else self.full


@dataclass(frozen=True)
class Command:
    title: str
    arguments: tuple[str, ...]


CASES: dict[str, Solve | Command] = {
    "steady": Solve("Steady ball", "steady", "ball", Size(500_000, 1e-5), Size(20_000, 2.5e-4)),
    "transient": Solve("Heated ball", "transient", "ball", Size(75_000, 1e-4), Size(20_000, 5e-4)),
    "tube": Solve("Tube", "tube", "tube", Size(300_000, 1e-3), Size(60_000, 1e-3)),
    # Gmsh overshoots more on a small mesh: these two come out a factor of ten apart.
    "small": Solve("Steady ball, small", "steady", "ball", Size(188_000, 2.7e-5), Size(7_500, 6.7e-4)),
    "large": Solve("Steady ball, large", "steady", "ball", Size(2_000_000, 2.5e-6), Size(75_000, 6.7e-5)),
    "help": Command("`nusselt --help`", ("--help",)),
    "droplet": Command("`nusselt run droplet --no-plots`", ("run", "droplet", "--no-plots", "--out", "{scratch}")),
}


class Job(NamedTuple):
    case: str
    program: str = "nusselt"
    cores: int = 1

    def __str__(self) -> str:
        return f"{self.case}-{self.program}-{self.cores}"


ROWS = {
    **{
        case: [Job(case, program, cores) for cores in (1, 2) for program in PROGRAMS]
        for case in ("steady", "transient", "tube")
    },
    "growth": [Job("small"), Job("large")],
    "ranks": [Job("steady"), Job("steady", cores=2)],
    "start": [Job("help"), Job("droplet")],
}
