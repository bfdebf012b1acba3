"""The targets, and how the timings compare with them."""

from collections.abc import Iterator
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


def judge(results: Results) -> Iterator[Line]:
    fastest = "the fastest peer"
    for case, factor, peers, name in [
        ("steady", 1.3, PEERS, fastest),
        ("steady", 2, ["dolfinx"], PROGRAMS["dolfinx"].title),
        ("transient", 4, PEERS, fastest),
        ("tube", 1.5, PEERS, fastest),
    ]:
        for cores, where in ON_CORES.items():
            finding = _lead(results, Job(case, cores=cores), peers, factor)
            yield Line(case, f"{CASES[case].title}, {where}", f"{factor} times as fast as {name}", finding)

    for cores, where in ON_CORES.items():
        finding = _at_most(2, "GB", results.best(Job("steady", cores=cores)))
        yield Line("steady", f"Steady ball, {where}", "under 2 GB", finding)
    small, large = results.best(Job("small")), results.best(Job("large"))
    work = "Steady ball, ten times the unknowns"
    yield Line("growth", work, "at most 13 times the time", _at_most(13, "s", large, small))
    yield Line("growth", work, "at most 11 times the memory", _at_most(11, "GB", large, small))
    yield Line("ranks", "Steady ball, two ranks", "1.5 times as fast as on one", _gain(results, 1.5))
    for case, seconds in {"help": 0.3, "droplet": 2.5}.items():
        yield Line("start", CASES[case].title, f"at most {seconds} s", _at_most(seconds, "s", results.best(Job(case))))


def _lead(results: Results, job: Job, peers: list[str], factor: float) -> Finding:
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
    if absent := [PROGRAMS[peer].title for peer in peers if peer not in runs]:
        return Finding(f"{measured}, without {' and '.join(absent)}", "not measured")
    return Finding(measured, "met")


def _at_its_best(results: Results, job: Job) -> Timing | None:
    """A peer may leave the second core idle if that is faster."""
    run, single = results.best(job), results.best(job._replace(cores=1))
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
