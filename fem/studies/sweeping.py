"""Evaluating a function at every combination of some values, on all cores or all MPI ranks."""

import itertools
import os
import re
from collections.abc import Callable, Generator, Iterable, Mapping
from contextlib import closing
from typing import Any

import numpy as np
from mpi4py import MPI

from ..errors import InputError, warn
from ..parallel import current_comm, on_root, together, using
from ..progress import report, showing
from ..values.units import parse
from ..values.units.convert import is_quantity
from .calling import parse_alike, require_count, require_function
from .evaluation import Outcome, Point, describe, evaluate
from .fingerprint import fingerprint
from .inputs import Inputs
from .store import Store
from .sweep_table import Sweep
from .workers import available_cores, can_fork, in_workers

_NUMBER_AND_UNIT = re.compile(r"\s*[-+−]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?+(?:\s+[^\d\s].*|[^\d\s.,A-Z+-].+|%)")


def sweep(
    f: Callable[..., Any],
    values: Mapping[str, Iterable[Any]],
    *,
    store: str | os.PathLike[str] | None = None,
    key: str | None = None,
    workers: int | None = None,
    units: Mapping[str, str] | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Sweep:
    """Call a function at every combination of some values: a parametric sweep, on all cores or all MPI ranks.

    A point that raises, returns NaN or crashes its worker is recorded with the cause, and the rest go on.
    Each distinct warning is passed on once, with its point. Under MPI each rank takes its own points. If
    `f` uses a mesh that was built outside it, or with `workers=1`, all ranks solve each point together.
    Every rank gets the whole table.

    With `store`, the same sweep run again solves only the points that are new, failed or unfinished, as
    long as the model is the same. That is judged by the code of `f` and all of your own code and data that
    it names, the versions of the libraries, and the size and date of each file that Python opened for
    reading. Environment variables are not compared, nor are files that only a compiled library opens, such
    as an HDF5 file or one that a Gmsh script includes. After changing one of those, delete the store.

    Args:
        f: A function that takes the parameters by name, and returns a number or a dict of numbers.
        values: A dict of lists by parameter. Values with units reach `f` in SI, and others, such as "316L",
            as they are.
        store: A folder that keeps each point as it finishes. By default nothing is kept.
        key: Any text, which then stands for the code and the data of `f` in the store. It is needed if `f`
            uses `eval`, or names something that cannot be compared.
        workers: The number of processes, by default one for each core. They are forked, so what `f` changes
            outside itself is lost. With 1, the points run in turn in your own process.
        units: A dict of the units in which to plot parameters and results. The table and its CSV file stay
            in SI.
        progress: A function that is called with the number of points done and their total. By default there
            is none.

    Returns:
        The table, a `Sweep`.

    Example:
        >>> from nusselt import sweep
        >>> table = sweep(lambda h, k: h * 0.01 / k, {"h": [10, 100], "k": ["0.5 W/(m K)"]}, workers=1)
        >>> table["value"]
        array([0.2, 2. ])
    """
    if not isinstance(values, Mapping) or not values:
        raise InputError(f'values must be a dict of lists, such as {{"k": [1, 2]}}, not {values!r}.')
    require_function(f, values)
    if workers is not None:
        require_count("workers", workers, 1)
    for name, unit in (units or {}).items():
        parse(f"1 {unit}" if unit != "1" else 1, f"the unit of {name}")
    axes = {name: _read_axis(name, given) for name, given in values.items()}
    points = [
        dict(zip(axes, chosen, strict=True)) for chosen in itertools.product(*(axis for axis, _ in axes.values()))
    ]

    comm = current_comm()
    kept = None if store is None else on_root(comm, lambda: Store(store, fingerprint(f) if key is None else key))
    outcomes: dict[int, Outcome] = {}
    if kept:
        outcomes = on_root(comm, lambda: {i: found for i, point in enumerate(points) if (found := kept.load(point))})

    inputs = Inputs() if kept else None

    def solve(index: int) -> Outcome:
        return evaluate(f, points[index], inputs)

    def record(index: int, outcome: Outcome, write: bool = True) -> None:
        outcomes[index] = outcome
        if kept and write:
            kept.save(points[index], outcome)
        report(f"{len(outcomes)} done")
        if progress:
            progress(len(outcomes), len(points))

    with showing(f"Sweep of {len(points)} points"):
        if workers != 1:
            pending = [index for index in range(len(points)) if index not in outcomes]
            with together(comm), closing(_separately(solve, pending, workers)) as finishing:
                for index, outcome in finishing:
                    if not outcome.needs_all_ranks:
                        record(index, outcome)
            for found in comm.allgather(outcomes):
                outcomes.update(found)
            if progress and comm.size > 1:
                progress(len(outcomes), len(points))
        for index in [index for index in range(len(points)) if index not in outcomes]:
            on_each_rank = comm.allgather(solve(index))
            with together(comm):
                record(index, next((each for each in on_each_rank if each.failure), on_each_rank[0]), comm.rank == 0)

    ordered = [outcomes[index] for index in range(len(points))]
    _pass_on_warnings(points, ordered)
    shown = {name: unit for name, (_, unit) in axes.items() if unit != "1"}
    return Sweep.gathered(points, ordered, {**shown, **(units or {})})


def _separately(
    solve: Callable[[int], Outcome], pending: list[int], workers: int | None
) -> Generator[tuple[int, Outcome]]:
    """This rank's share of the points, each solved by one process."""
    comm = current_comm()
    if MPI.COMM_WORLD.size == 1 and can_fork():
        yield from in_workers(solve, pending, workers or available_cores())
        return
    # Ranks of an MPI job hold network state that a fork would corrupt.
    ranks = min(workers or comm.size, comm.size)
    for index in pending[comm.rank :: ranks] if comm.rank < ranks else ():
        with using(MPI.COMM_SELF):
            outcome = solve(index)
        yield index, outcome


def _read_axis(name: str, given: Any) -> tuple[list[Any], str]:
    """The values of one parameter, those with units in SI, and the SI unit."""
    if isinstance(given, str | bytes | Mapping | set) or not np.iterable(given):
        raise InputError(f"The values of {name} must be a list, not {given!r}.")
    axis = [value.item() if isinstance(value, np.generic) else value for value in given]
    if not axis:
        raise InputError(f"There are no values of {name} to sweep over.")
    measured = [index for index, value in enumerate(axis) if _has_unit(value)]
    converted, unit = parse_alike([axis[index] for index in measured], name)
    for index, value in zip(measured, converted, strict=True):
        axis[index] = value
    return axis, unit


def _has_unit(value: Any) -> bool:
    """Yes for "2 mm" and "2mm". No for "007", "2 layers", and names such as "316L" or "3d" that end in one letter."""
    if not (isinstance(value, str) and _NUMBER_AND_UNIT.fullmatch(value)):
        return is_quantity(value)
    try:
        parse(value)
    except InputError:
        return False
    return True


def _pass_on_warnings(points: list[Point], outcomes: list[Outcome]) -> None:
    """Each distinct warning once, on every rank, with where it arose."""
    places: dict[str, list[Point]] = {}
    for point, outcome in zip(points, outcomes, strict=True):
        for message in outcome.warnings:
            places.setdefault(message, []).append(point)
    for message, (first, *others) in places.items():
        warn(f"At {describe(first)}{f' and {len(others)} more' if others else ''}: {message}")
