"""What is timed: the cases, the programs, and the jobs that each row of the table needs."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

RELEASE = "2727723"  # the commit


@dataclass(frozen=True)
class Program:
    title: str
    packages: tuple[str, ...]
    environment: Literal["own", "peers", "festim", "release"]
    second_core: Literal["rank", "thread", "idle"]
    is_optional: bool = False  # never the fastest so far, so targets are judged without it if it is left out


PROGRAMS = {
    "nusselt": Program("Nusselt", ("nusselt",), "own", "rank"),
    "ngsolve": Program("NGSolve", ("ngsolve",), "peers", "thread"),
    "skfem": Program("scikit-fem", ("scikit-fem", "pyamg", "scipy"), "peers", "thread", is_optional=True),
    "dolfinx": Program("plain DOLFINx", ("dolfinx-solver-real", "fenics-dolfinx"), "own", "rank", is_optional=True),
    "festim": Program("FESTIM", ("festim",), "festim", "idle"),
    "scipy": Program("SciPy", ("scipy",), "peers", "idle"),
    "release": Program(f"Nusselt {RELEASE}", (), "release", "rank"),
}
PEERS = ("ngsolve", "skfem", "dolfinx")  # of the problems that have a closed form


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
    peers: tuple[str, ...] = ()

    def size(self, quick: bool) -> Size:
        return self.quick if quick else self.full


@dataclass(frozen=True)
class Command:
    title: str
    arguments: tuple[str, ...]


CASES: dict[str, Solve | Command] = {
    "steady": Solve("Steady ball", "steady", "ball", Size(500_000, 1e-5), Size(20_000, 2.5e-4), PEERS),
    "transient": Solve("Heated ball", "transient", "ball", Size(75_000, 1e-4), Size(20_000, 5e-4), PEERS),
    "tube": Solve("Tube", "tube", "tube", Size(300_000, 1e-3), Size(60_000, 1e-3), PEERS),
    "ablation": Solve("Ablation", "ablation", "tissue", Size(69_000, 1e-3), Size(9_000, 3e-3), ("ngsolve",)),
    "laser": Solve("Laser", "laser", "bar", Size(18_000, 1e-3), Size(2_500, 1e-2), ("ngsolve",)),
    "melting": Solve("Laser with melting", "melting", "bar", Size(18_000, 1e-3), Size(2_500, 1e-2)),
    "desorption": Solve("Desorption", "desorption", "foil", Size(2_000, 1e-3), Size(800, 3e-3), ("festim", "scipy")),
    "vortex": Solve("Vortex street", "vortex", "channel", Size(37_000, 1e-3), Size(3_000, 1e-2), ("ngsolve",)),
    "cube": Solve("Buoyant cube", "cube", "cube", Size(100_000, 1e-3), Size(3_000, 2e-2), ("release",)),
    "large-cube": Solve("Buoyant cube, large", "cube", "cube", Size(1_000_000, 1e-3), Size(10_000, 3e-3)),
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


def _beside_peers(name: str) -> list[Job]:
    case = CASES[name]
    assert isinstance(case, Solve)
    jobs = [Job(name, program, cores) for cores in (1, 2) for program in ("nusselt", *case.peers)]
    return [job for job in jobs if job.cores == 1 or PROGRAMS[job.program].second_core != "idle"]


ROWS = {
    **{case: _beside_peers(case) for case in ("steady", "transient", "tube", "ablation", "laser")},
    "melting": [Job(case, cores=cores) for cores in (1, 2) for case in ("laser", "melting")],
    **{case: _beside_peers(case) for case in ("desorption", "vortex", "cube")},
    "cube-growth": [Job(case, cores=cores) for cores in (1, 2) for case in ("cube", "large-cube")],
    "growth": [Job("small"), Job("large")],
    "ranks": [Job("steady"), Job("steady", cores=2)],
    "start": [Job("help"), Job("droplet")],
}
