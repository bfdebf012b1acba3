"""The error bars of `converge` beside the true errors."""

import math
import statistics
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from nusselt import Estimate, NusseltWarning, converge
from nusselt.studies.estimate import judge

from .problem import Problem


@dataclass(frozen=True)
class Trial:
    """One quantity's study."""

    problem: Problem
    quantity: str
    estimate: Estimate
    exact: float

    @property
    def diverges(self) -> bool:
        return self.exact == math.inf

    @property
    def ratio(self) -> float:
        """The bar over the true error."""
        return self.estimate.error / (abs(self.estimate.value - self.exact) or math.ulp(self.exact))

    @property
    def is_right(self) -> bool:
        """An infinite bar holds anything, so it is right only for a quantity that diverges."""
        return self.estimate.error == math.inf if self.diverges else 1 <= self.ratio < math.inf

    def shortened(self) -> "Trial":
        """As it stood after three runs, where the study of a costly model may end."""
        return replace(self, estimate=judge(self.estimate.sizes[:3], self.estimate.values[:3], rtol=0))

    def __str__(self) -> str:
        estimate = self.estimate
        ratio = "diverges" if self.diverges else f"bar/error {self.ratio:.3g}"
        return (
            f"{self.problem.name + ': ' + self.quantity:38} {len(estimate.sizes):2} runs  order {estimate.order:5.2f}  "
            f"bar {estimate.error:7.1e}  {'' if estimate.converged else 'not':3} converged  {ratio}"
            f"{'' if self.is_right else '  MISSED'}"
        )


def study(problem: Problem, rtol: float, scale: float) -> Iterator[Trial]:
    """A separate `converge` for each quantity, from `scale` times the problem's size."""
    start = scale * problem.size
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NusseltWarning)  # some meshes are too coarse on purpose
        for name, (_, exact) in problem.solve(start).items():

            def f(size: float, name: str = name) -> float:
                return problem.solve(size)[name][0]

            estimate = converge(f, start, rtol=rtol, max_runs=problem.runs, max_seconds=math.inf)
            yield Trial(problem, name, estimate, exact)


def score(trials: Iterable[Trial]) -> tuple[int, int, int, float]:
    """Of the quantities that have a limit: their number, the bars that hold it or fall short, and the median ratio."""
    finite = [trial for trial in trials if not trial.diverges]
    ratios = [trial.ratio for trial in finite]
    held, short = sum(trial.is_right for trial in finite), sum(ratio < 1 for ratio in ratios)
    return len(finite), held, short, statistics.median(ratios)
