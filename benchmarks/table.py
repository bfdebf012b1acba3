"""The tables in Markdown, and their place in the manual."""

from collections.abc import Iterable
from pathlib import Path

from .cases import CASES, PROGRAMS, Job
from .results import Results
from .targets import WENT_WRONG, Line
from .timing import Timing

BEGIN, END = "<!-- benchmarks: begin -->", "<!-- benchmarks: end -->"
BUSY = 1.15  # wall time over CPU time, on one core


def render(results: Results, lines: list[Line], *, with_verdicts: bool) -> str:
    targets = [
        (line.work, line.target, line.finding.measured, _verdict(line) if with_verdicts else "") for line in lines
    ]
    timings = []
    for name, case in CASES.items():
        for key, program in PROGRAMS.items():
            runs = [results.best(Job(name, key, cores)) for cores in (1, 2)]
            if any(runs):
                solved = [run for run in runs if run and run.error is not None]
                unknowns = f"{solved[0].unknowns:,}" if solved else ""
                error = f"{max(run.error or 0 for run in solved):.1e}" if solved else ""
                timings.append((case.title, program.title, unknowns, error, *map(_time, runs), *map(_memory, runs)))
    heads = ("Work", "Program", "Unknowns", "Error", "One core, s", "Two cores, s", "One core, GB", "Two cores, GB")
    parts = [
        _markdown(("Work", "Target", "Measured", "Verdict"), targets),
        _markdown(heads, timings, figures=6),
        f"Measured on {results.machine}.\nVersions: {', '.join(filter(None, results.versions.values()))}.",
    ]
    single = [run for job in results.timings if job.cores == 1 and (run := results.best(job))]
    if any(run.seconds > BUSY * run.cpu_seconds + 0.1 for run in single):
        parts.append("**The machine was busy:** some runs waited for their core, so these times are too long.")
    return "\n\n".join(parts)


def with_tables(page: Path, tables: str) -> str:
    """The page's text, with the tables in place of whatever stands between its markers."""
    before, _, rest = page.read_text().partition(BEGIN)
    _, end, after = rest.partition(END)
    if not end:
        raise ValueError(f"{page} has no place for the tables. Add the lines {BEGIN} and {END}.")
    return f"{before}{BEGIN}\n{tables}\n{END}{after}"


def _verdict(line: Line) -> str:
    return "**missed**" if line.finding.verdict == "missed" else line.finding.verdict


def _time(run: Timing | None) -> str:
    if not run or run.status == "failed":
        return "failed" if run else ""
    if run.status == "stopped":
        return f"over {run.seconds:g}"
    return f"{run.seconds:.{1 if run.seconds >= 10 else 2}f}" + (
        f" ({WENT_WRONG[run.status]})" if run.status != "done" else ""
    )


def _memory(run: Timing | None) -> str:
    return f"{run.peak_bytes / 1e9:.2f}" if run and run.status in ("done", "inaccurate") else ""


def _markdown(heads: tuple[str, ...], rows: Iterable[tuple[str, ...]], *, figures: int = 0) -> str:
    """The last so many columns hold `figures`, and are aligned right."""
    head, *body = (f"| {' | '.join(cells)} |" for cells in (heads, *rows))
    return "\n".join([head, "|" + "---|" * (len(heads) - figures) + "--:|" * figures, *body])
