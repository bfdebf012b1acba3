"""Times Nusselt and its peers, and prints how it stands against its targets. docs/performance.md has the method.

The exit status is 1 if a chosen run fails, is too inaccurate or misses a target, and 2 for wrong input.
"""

import argparse
import subprocess
import sys
from pathlib import Path

from .cases import PROGRAMS, ROWS, Job
from .results import Results, this_machine
from .session import measure
from .table import render, with_tables
from .targets import judge
from .timing import ROOT, usable_cores
from .workspace import WORK, Workspace

PAGE = ROOT / "docs" / "performance.md"


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("--rows", nargs="+", choices=ROWS, default=list(ROWS), help="time only these rows")
    add("--programs", nargs="+", choices=PROGRAMS, default=list(PROGRAMS), help="time only these programs")
    add(
        "--without",
        nargs="+",
        choices=[*ROWS, *PROGRAMS],
        default=[],
        metavar="NAME",
        help="leave out these rows or programs",
    )
    add("--cores", nargs="+", type=int, choices=(1, 2), default=[1, 2], help="time only on so many cores")
    add("--quick", action="store_true", help="small meshes: checks the errors, and judges no target")
    add("--repeats", type=int, metavar="N", default=3, help="the most rounds; 0 shows the kept timings (default 3)")
    add("--minutes", type=float, default=20, help="repeat no round that would end later than this (default 20)")
    add("--limit", type=float, metavar="SECONDS", default=300, help="stop a run after this time (default 300)")
    add("--peers", type=Path, metavar="FOLDER", help="an environment that has the `bench` extra and meshio")
    add("--write", action="store_true", help="put the tables into docs/performance.md")
    return parser


def chosen_jobs(options: argparse.Namespace) -> list[Job]:
    every = dict.fromkeys(job for row in options.rows for job in ROWS[row])
    jobs = [job for job in every if job.program in options.programs and job.cores in options.cores]
    if not jobs:
        raise ValueError("These rows have no run of these programs on these cores. Choose more of them.")
    if options.repeats and max(job.cores for job in jobs) > len(usable_cores()):
        raise ValueError("This process may use only one core. Add --cores 1.")
    return jobs


def check(options: argparse.Namespace) -> None:
    if options.repeats < 0 or not 0 < options.limit < 1e6 or not options.minutes > 0:
        raise ValueError("--limit (below 1e6) and --minutes must be positive, and --repeats 0 or more.")
    if options.peers and not (options.peers / "bin" / "python").exists():
        raise ValueError(f"{options.peers} has no bin/python. Name an environment's folder, or leave out --peers.")
    if options.write and options.quick:
        raise ValueError("The manual gives the full sizes. Leave out --quick or --write.")
    if options.write:
        with_tables(PAGE, "")  # better to learn of lost markers now than after the runs


def run(options: argparse.Namespace) -> int:
    check(options)
    options.rows = [row for row in options.rows if row not in options.without]
    options.programs = [program for program in options.programs if program not in options.without]
    jobs, file = chosen_jobs(options), WORK / ("quick.json" if options.quick else "results.json")
    results = Results.load(file) if file.exists() else Results(this_machine())
    if options.repeats:
        if results.machine != this_machine():
            raise ValueError(f"{file} has timings from {results.machine}, which cannot be compared. Move it away.")
        settings = {name: getattr(options, name) for name in ("quick", "repeats", "limit", "minutes")}
        measure(jobs, Workspace(options.peers), results, lambda: results.save(file), **settings)
    elif not results.timings:
        raise ValueError("There are no timings yet. Leave out --repeats 0.")

    lines = list(judge(results))
    chosen = [line for line in lines if line.row in options.rows]
    print(render(results, chosen, with_verdicts=not options.quick))
    if options.write:
        PAGE.write_text(with_tables(PAGE, render(results, lines, with_verdicts=True)))
    went_wrong = any(best.status in ("failed", "inaccurate") for job in jobs if (best := results.best(job)))
    return int(went_wrong or (not options.quick and any(line.finding.verdict == "missed" for line in chosen)))


def main(arguments: list[str] | None = None) -> int:
    parser = make_parser()
    try:
        return run(parser.parse_args(arguments))
    except (ValueError, OSError, subprocess.CalledProcessError) as error:
        print(f"{parser.prog}: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Interrupted. --repeats 0 shows the timings so far.", file=sys.stderr)
        return 130


if __name__ == "__main__":
    sys.exit(main())
