"""The order of the runs: set-up, a warm-up, and rounds in which every job has a turn."""

import sys
import time
from collections.abc import Callable

from .cases import CASES, PEERS, PROGRAMS, Job, Solve
from .results import Results
from .timing import Timing
from .workspace import Workspace

OUT_OF_REACH = 2  # times the fastest peer's time: noise cannot make such a peer the fastest


def measure(
    jobs: list[Job],
    workspace: Workspace,
    results: Results,
    save: Callable[[], None],
    *,
    quick: bool,
    repeats: int,
    limit: float,
    minutes: float,
) -> None:
    """New timings of these jobs replace their earlier ones. Those of other jobs stay."""
    for job in jobs:
        workspace.command(job, quick)
    results.versions |= {program: workspace.versions(program) for program in dict.fromkeys(job.program for job in jobs)}

    deadline = time.monotonic() + 60 * minutes
    for job in {_code_path(job): job for job in reversed(jobs)}.values():
        _say(f"Warming up {job}")
        workspace.time(job, quick=True, limit=limit)

    for turn in range(repeats):
        for job in jobs:
            timing = workspace.time(job, quick=quick, limit=limit)
            results.timings[job] = [*results.timings[job], timing] if turn else [timing]
            save()
            _say(f"Round {turn + 1}, {job}: {_summary(timing)}")
            if timing.status in ("failed", "inaccurate"):
                _say(f"  See {workspace.log(job)}")
        jobs = [job for job in jobs if _is_worth_repeating(job, results)]
        # Whole rounds only, so that no program gets more chances than its rivals.
        if time.monotonic() + sum(results.timings[job][-1].seconds for job in jobs) > deadline:
            break


def _code_path(job: Job) -> tuple[str, str]:
    """Jobs that differ in this fill different caches. Programs in the peers' environment compile no forms."""
    case = CASES[job.case]
    if PROGRAMS[job.program].environment == "peers":
        return job.program, ""
    return job.program, case.problem if isinstance(case, Solve) else job.case


def _is_worth_repeating(job: Job, results: Results) -> bool:
    run = results.best(job)
    if not run or run.status != "done":
        return False
    if job.program not in PEERS or (job.case, job.program) == ("steady", "dolfinx"):  # named in a target
        return True
    rivals = (results.best(job._replace(program=peer)) for peer in PEERS)
    return run.seconds <= OUT_OF_REACH * min(rival.seconds for rival in rivals if rival and rival.status == "done")


def _summary(run: Timing) -> str:
    error = "" if run.error is None else f", error {run.error:.2e}"
    return f"{run.status}, {run.seconds:.2f} s ({run.cpu_seconds:.2f} s of CPU), {run.peak_bytes / 1e9:.2f} GB{error}"


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
