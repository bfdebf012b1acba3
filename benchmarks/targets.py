"""The targets, and how the timings compare with them."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from .cases import CASES, PEERS, PROGRAMS, Job
from .results import Results
from .timing import Timing

Verdict = Literal["met", "missed", "not measured"]
WENT_WRONG = {"inaccurate": "error too large", "stopped": "stopped at the time limit", "failed": "failed"}
ON_CORES = {1: "one core", 2: "two cores"}


class Finding(NamedTuple):
    measured: str
    verdict: Verdict


class Line(NamedTuple):
    row: str
    work: str
    target: str
    finding: Finding


# How many times as fast Nusselt is to be, as the fastest of which peers.
LEADS: list[tuple[str, float, Sequence[str]]] = [
    ("steady", 2, PEERS),
    ("steady", 2, ["dolfinx"]),
    ("transient", 2, PEERS),
    ("tube", 1.3, PEERS),
    ("ablation", 1, ["ngsolve"]),
    ("laser", 1, ["ngsolve"]),
    ("desorption", 4, ["festim"]),
    ("vortex", 1, ["ngsolve"]),
    ("cube", 4, ["release"]),
]


def judge(results: Results) -> Iterator[Line]:
    def on(case: str, cores: int) -> str:
        return f"{CASES[case].title}, {ON_CORES[cores]}"

    def run(case: str, cores: int = 1, program: str = "nusselt") -> Timing | None:
        return results.best(Job(case, program, cores))

    for case, factor, peers in LEADS:
        name = "the fastest peer" if len(peers) > 1 else PROGRAMS[peers[0]].title
        target = f"{'at least' if factor == 1 else f'{factor} times'} as fast as {name}"
        for cores in ON_CORES:
            yield Line(case, on(case, cores), target, _lead(results, Job(case, cores=cores), peers, factor))
    for cores in ON_CORES:
        finding = _at_most(3, "s", run("melting", cores), run("laser", cores))
        yield Line("melting", on("melting", cores), "at most 3 times the time without melting", finding)

    for case in ("steady", "transient", "tube"):
        for cores in ON_CORES:
            peer = run(case, cores, "ngsolve")
            finding = _at_most(1.3, "GB", run(case, cores), peer if peer and peer.status == "done" else None)
            yield Line(case, on(case, cores), "at most 1.3 times NGSolve's memory", finding)
    for cores in ON_CORES:
        yield Line("steady", on("steady", cores), "under 2 GB", _at_most(2, "GB", run("steady", cores)))

    growths = [("growth", "Steady ball", 13, run("small"), run("large"))]
    growths += [
        ("cube-growth", on("cube", cores), 15, run("cube", cores), run("large-cube", cores)) for cores in ON_CORES
    ]
    for row, title, slower, small, large in growths:
        work = f"{title}, ten times the unknowns"
        yield Line(row, work, f"at most {slower} times the time", _at_most(slower, "s", large, small))
        yield Line(row, work, "at most 11 times the memory", _at_most(11, "GB", large, small))
    yield Line("ranks", "Steady ball, two ranks", "1.5 times as fast as on one", _gain(results, 1.5))
    for case, seconds in {"help": 0.3, "droplet": 2.5}.items():
        yield Line("start", CASES[case].title, f"at most {seconds} s", _at_most(seconds, "s", results.best(Job(case))))


def _lead(results: Results, job: Job, peers: Sequence[str], factor: float) -> Finding:
    """A peer that was stopped, or fell short of the accuracy, would have needed at least the time that it took."""
    own = results.best(job)
    if unusable := _unusable(own):
        return unusable
    runs = {peer: run for peer in peers if (run := _at_its_best(results, job._replace(program=peer)))}
    if not own or not runs:
        return Finding("", "not measured")
    rival = min(runs, key=lambda peer: runs[peer].seconds)
    ratio = runs[rival].seconds / own.seconds
    measured = f"{'' if runs[rival].status == 'done' else 'at least '}{ratio:.2f} times"
    if len(peers) > 1:
        measured += f" ({PROGRAMS[rival].title})"
    if ratio < factor:
        return Finding(measured, "missed" if runs[rival].status == "done" else "not measured")
    if absent := [peer for peer in peers if peer not in runs]:
        measured += f", without {' and '.join(PROGRAMS[peer].title for peer in absent)}"
    if any(not PROGRAMS[peer].is_optional or results.best(job._replace(program=peer)) for peer in absent):
        return Finding(measured, "not measured")
    return Finding(measured, "met")


def _at_its_best(results: Results, job: Job) -> Timing | None:
    """A peer may leave the second core idle if that is faster."""
    run, single = results.best(job), results.best(job._replace(cores=1))
    if PROGRAMS[job.program].second_core == "idle":
        run = single
    if not run or run.status == "failed":
        return None
    return single if single and single.status == "done" and single.seconds < run.seconds else run


def _gain(results: Results, factor: float) -> Finding:
    one, two = (results.best(Job("steady", cores=cores)) for cores in (1, 2))
    if unusable := _unusable(one, two):
        return unusable
    assert one and two
    return Finding(f"{one.seconds / two.seconds:.2f} times", "met" if one.seconds >= factor * two.seconds else "missed")


def _at_most(bound: float, unit: Literal["s", "GB"], *runs: Timing | None) -> Finding:
    """Of one run's time or memory, or of its ratio to a second run's."""
    if unusable := _unusable(*runs):
        return unusable
    value, *base = (run.seconds if unit == "s" else run.peak_bytes / 1e9 for run in runs if run)
    value /= base[0] if base else 1
    return Finding(f"{value:.2f} {'times' if base else unit}", "met" if value <= bound else "missed")


def _unusable(*own_runs: Timing | None) -> Finding | None:
    for run in own_runs:
        if run and run.status != "done":
            return Finding(f"Nusselt: {WENT_WRONG[run.status]}", "missed")
    return None if all(own_runs) else Finding("", "not measured")
