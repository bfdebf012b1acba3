"""Run `python -m benchmarks.adaptive` from the top of the checkout. The exit status is 1 if a target is missed."""

import argparse
import importlib
import sys

from .case import Problem
from .costs import Row, heated_bracket, l_shaped_plate
from .references import check
from .trials import Trial, attempt, score


def measure_bars(problems: list[Problem], label: str, match: str) -> list[Row]:
    trials: list[Trial] = []
    for problem in problems:
        for trial in attempt(problem, match):
            print(trial, flush=True)
            trials.append(trial)
    if not trials:
        raise SystemExit(f"No quantity of the {label} set has {match!r} in its name.")
    count, held, median = score(trials)
    diverging = [trial.is_right for trial in trials if trial.diverges]
    reached = sum(trial.converged for trial in trials if not trial.diverges)
    print(f"\n{reached} of {count} met their tolerance. All took {sum(trial.seconds for trial in trials):.0f} s.")
    rows = []
    if count:
        share = f"{100 * held / count:.1f} % ({held} of {count})"
        rows.append(Row(f"Coverage, on the {label} quantities", "98 %", share, held >= 0.98 * count))
        rows.append(Row("Median bar over true error, on the same", "At most 3", f"{median:.2f}", median <= 3))
    if diverging:
        called = f"{sum(diverging)} of {len(diverging)}"
        rows.append(Row("Diverging quantities that are called so", "All", called, all(diverging)))
    return rows


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.adaptive", description=sys.modules[__package__].__doc__)
    parser.add_argument(
        "--only",
        choices=["l-shape", "bracket", "bars", "references"],
        help="measure one part; `references` checks the set's true values on fine meshes, without adapt",
    )
    parser.add_argument("--set", choices=["tuning", "fresh"], default="fresh", help="the problems for the bars")
    parser.add_argument("--match", default="", help="keep the quantities with this text in 'problem: quantity'")
    options = parser.parse_args()
    rows = []
    if options.only in (None, "l-shape"):
        rows.append(l_shaped_plate())
    if options.only in (None, "bracket"):
        rows.append(heated_bracket())
    if options.only in (None, "bars", "references"):
        problems = importlib.import_module(f".{options.set}", __package__).PROBLEMS
        if options.only == "references":
            return int(sum(not check(problem, options.match) for problem in problems) > 0)
        rows += measure_bars(problems, options.set, options.match)
    print("\n| Figure | Target | Measured | Met |\n|---|---|---|---|")
    for row in rows:
        print(f"| {row.figure} | {row.target} | {row.measured} | {'yes' if row.met else 'NO'} |")
    return 0 if all(row.met for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
