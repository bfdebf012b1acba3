"""The error bars of `adapt` beside the true errors."""

import math
import statistics
import time
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import nusselt

from .case import Problem, Quantity

# A run that would pass this ends with its best answer, so a quantity that diverges takes no more than some seconds.
MAX_UNKNOWNS = 200_000


@dataclass(frozen=True)
class Trial:
    """One call of `adapt`. If it raised, `outcome` is the message."""

    name: str
    quantity: Quantity
    outcome: nusselt.Estimate | str
    seconds: float

    @property
    def diverges(self) -> bool:
        return self.quantity.exact == math.inf

    @property
    def ratio(self) -> float:
        """The bar over the true error; infinite where there is no bar."""
        if isinstance(self.outcome, str):
            return math.inf
        ratio = self.outcome.error / (abs(self.outcome.value - self.quantity.exact) or math.ulp(self.quantity.exact))
        return math.inf if math.isnan(ratio) else ratio

    @property
    def converged(self) -> bool:
        return not isinstance(self.outcome, str) and self.outcome.converged

    @property
    def is_right(self) -> bool:
        """An infinite bar holds anything, so it is right only for a quantity that diverges."""
        if isinstance(self.outcome, str):
            return False
        return self.outcome.error == math.inf and not self.converged if self.diverges else 1 <= self.ratio < math.inf

    def __str__(self) -> str:
        if isinstance(self.outcome, str):
            return f"{self.name:42} MISSED  {self.outcome}"
        bar, unknowns = self.outcome.error, self.outcome.unknowns
        verdict = f"diverges, bar {bar:9.2g}" if self.diverges else f"bar/error {self.ratio:13.3g}"
        return (
            f"{self.name:42} rtol {self.quantity.rtol:5.0e}  {verdict}  {unknowns[-1]:7} unknowns  "
            f"{len(unknowns):2} meshes  {self.seconds:5.1f} s"
            f"{'' if self.converged else '  not converged'}{'' if self.is_right else '  MISSED'}"
        )


def attempt(problem: Problem, match: str = "") -> Iterator[Trial]:
    """A separate `adapt` for each quantity that has `match` in its name."""
    case = problem(1)
    for name, quantity in case.quantities.items():
        if match not in (title := f"{problem.__name__}: {name}"):
            continue
        start = time.perf_counter()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", nusselt.NusseltWarning)  # the first meshes are too coarse on purpose
            try:
                outcome = nusselt.adapt(
                    case.model, quantity.goal, rtol=quantity.rtol, end=case.end, max_unknowns=MAX_UNKNOWNS
                )
            except Exception as error:  # any failure is a miss, and the other quantities still count
                outcome = f"{type(error).__name__}: {error}"
        yield Trial(title, quantity, outcome, time.perf_counter() - start)


def score(trials: Sequence[Trial]) -> tuple[int, int, float]:
    """Of the quantities that have a limit: their number, the bars that hold it, and the median bar over true error."""
    finite = [trial for trial in trials if not trial.diverges]
    median = statistics.median(trial.ratio for trial in finite) if finite else math.nan
    return len(finite), sum(trial.is_right for trial in finite), median
