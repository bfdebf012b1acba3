"""The runs of a convergence study: making each one, and choosing those that were on different meshes."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ..errors import SolverError
from ..parallel import anywhere, current_comm, global_max
from ..solve.watch import Watch, watching
from .calling import agreed, as_number, holding_warnings

_TIGHTEST_TOL = 1e-9
_STEP_ORDER = 4
_LEAST_GROWTH = 1.3  # a mesh with fewer new cells than this has mostly the same error as the last


@dataclass(frozen=True)
class Run:
    """What `f` returned and warned of. `cells` is that of its largest solve, or zero if it made none in Nusselt."""

    values: dict[str, float]
    cells: float
    is_transient: bool
    warnings: list[warnings.WarningMessage]


class Series:
    """The `runs` of `f` by size."""

    def __init__(self, f: Callable[[float], Mapping[str, Any]]) -> None:
        self._f = f
        self._first: tuple[float, Watch] | None = None
        self.runs: dict[float, Run] = {}

    @property
    def finest(self) -> Run:
        return self.runs[min(self.runs)]

    def add(self, size: float) -> None:
        """Make the run at `size`."""
        watch = self._watch(size)
        with watching(watch), holding_warnings() as held:
            values = agreed(lambda: {name: as_number(value) for name, value in self._f(size).items()})
        for name, value in values.items():
            if not math.isfinite(value):
                raise SolverError(f"{name} is {value} at size {size:g}, so it has no error bar. Check the model there.")
        self._first = self._first or (size, watch)
        self.runs[size] = Run(
            values, global_max(current_comm(), [0, *watch.cells]), anywhere(current_comm(), watch.tol), held
        )

    def distinct(self) -> list[float]:
        """Descending sizes. Of runs on much the same mesh, as from sizes too large to matter, the finest counts."""
        sizes = sorted(self.runs, reverse=True)
        if len({run.cells for run in self.runs.values()}) > 1:
            kept = [sizes.pop()]
            for size in reversed(sizes):
                if _LEAST_GROWTH * self.runs[size].cells <= self.runs[kept[0]].cells:
                    kept.insert(0, size)
            return kept
        while len(sizes) > 1 and self.runs[sizes[0]].values == self.runs[sizes[1]].values:
            del sizes[0]
        return sizes

    def _watch(self, size: float) -> Watch:
        """A time error that stayed the same on every mesh would not show, so it falls like that of quadratic cells."""
        if not (self._first and self._first[1].tol):
            return Watch()
        start, first = self._first
        ceiling = max(first.tol * (size / start) ** 3, _TIGHTEST_TOL)
        return Watch(ceiling, (ceiling / first.tol) ** (1 / _STEP_ORDER), first.cells)
