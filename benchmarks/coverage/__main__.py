"""Run `python -m benchmarks.coverage` from the top of the checkout. The exit status is 1 if a target is missed."""

import argparse
import sys
import time

from scipy.stats import binomtest

from . import fresh, tuning
from .bars import Trial, score, study
from .intervals import drug_profile, heated_plate


def measure_bars(rtol: float, scale: float) -> bool:
    """At least 95 % of the bars hold the true error, and at the median are no more than 10 times it."""
    sets: dict[str, list[Trial]] = {"Tuning": [], "Fresh": []}
    for trials, problems in zip(sets.values(), (tuning.PROBLEMS, fresh.PROBLEMS), strict=True):
        for problem in problems:
            trials += (found := list(study(problem, rtol, scale)))
            print(*found, sep="\n", flush=True)
    every = [trial for trials in sets.values() for trial in trials]
    groups = {
        "All": every,
        **sets,
        "Smooth": [trial for trial in every if not trial.problem.singular],
        "Singular": [trial for trial in every if trial.problem.singular],
        **{f"{dim}-D": [trial for trial in every if trial.problem.dim == dim] for dim in (1, 2, 3)},
        "Reported as converged": [trial for trial in every if trial.estimate.converged],
        "All, after three runs": [trial.shortened() for trial in every],
    }
    print("\n| Quantities | Number | Bar holds the error | Too small | Infinite | Median bar/error |")
    print("|---" * 6 + "|")
    for name, trials in groups.items():
        count, held, short, median = score(trials)
        share, infinite = 100 * held / count, count - held - short
        print(f"| {name} | {count} | {held} ({share:.1f} %) | {short} | {infinite} | {median:.1f} |")
    diverging = [trial.is_right for trial in every if trial.diverges]
    print(f"\n{sum(diverging)} of {len(diverging)} diverging quantities are reported as such.\n")
    count, held, _, median = score(every)
    return held >= 0.95 * count and median <= 10 and all(diverging)


def measure_intervals() -> bool:
    """No count of intervals that hold the truth is one that a rate of 95 % gives less than once in 100 times."""
    print("| Experiment | Parameter | Data sets | Interval holds the truth |\n|---|---|---|---|")
    chances = []
    for experiment in (drug_profile(40, 1000), drug_profile(6, 1000), heated_plate(100)):
        for name, hits in experiment.hits().items():
            print(f"| {experiment.title} | {name} | {experiment.sets} | {100 * hits / experiment.sets:.1f} % |")
            chances.append(binomtest(hits, experiment.sets, 0.95).pvalue)
    return min(chances) >= 0.01


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.coverage", description=sys.modules[__package__].__doc__)
    parser.add_argument("--only", choices=["converge", "fit"], help="measure one of the two")
    parser.add_argument("--rtol", type=float, default=1e-3, help="the tolerance of converge")
    parser.add_argument("--scale", type=float, default=1.0, help="a factor on every first size, for other meshes")
    options = parser.parse_args()
    met = options.only == "fit" or measure_bars(options.rtol, options.scale)
    met &= options.only == "converge" or measure_intervals()
    print(f"\nThe targets are {'met' if met else 'MISSED'}. This took {time.process_time():.0f} s of CPU time.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
