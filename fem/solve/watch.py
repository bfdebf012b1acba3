"""What a convergence study sees of the solves inside its function, and how it refines their time steps."""

import math
from collections.abc import Iterator, Set
from contextlib import contextmanager
from dataclasses import dataclass, field


@dataclass
class Watch:
    """Holds time tolerances below `ceiling`, and time steps below a `share` of the longest that they could be.

    It spares meshes with one of the `unrefined` numbers of cells. It gathers the number of `cells` of every solve, and
    their loosest `tol`.
    """

    ceiling: float = math.inf
    share: float = 1.0
    unrefined: Set[int] = frozenset()
    cells: set[int] = field(default_factory=set)
    tol: float = 0.0


_watches: list[Watch] = []


@contextmanager
def watching(watch: Watch) -> Iterator[None]:
    """Report the solves inside the block to `watch`."""
    _watches.append(watch)
    try:
        yield
    finally:
        _watches.pop()


def report_solve(cells: int, tol: float = 0.0) -> float:
    """Tell any study under way of a solve on so many cells, and return the time tolerance to use in place of `tol`."""
    tol = min([tol, *(watch.ceiling for watch in _watches if cells not in watch.unrefined)])
    for watch in _watches:
        watch.cells.add(cells)
        watch.tol = max(watch.tol, tol)
    return tol


def step_share(cells: int) -> float:
    """The factor on the longest time step. Steps that end on kept times, or at a limit, do not shrink with `tol`."""
    return min([1.0, *(watch.share for watch in _watches if cells not in watch.unrefined)])
