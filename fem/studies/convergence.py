"""Refining a mesh until the answer's error bar is small enough, or until it is clear that it will not be."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from ..errors import InputError, NusseltError, SolverError
from ..mesh.memory import MeshTooLargeError
from ..units import parse, to_si
from .calling import agreed, as_number, require_count, require_function
from .estimate import Estimate, error_and_order, is_diverging
from .work import Work

_CHEAP = 3.0  # seconds; a run that takes less is worth making only to be surer
_UNCHANGED_RUNS = 8

type Runs = dict[float, dict[str, float]]


def converge(
    f: Callable[[float], Any],
    size: Any,
    *,
    rtol: float = 1e-3,
    atol: Any = 0.0,
    max_seconds: Any = 120.0,
    max_runs: int = 20,
) -> Estimate:
    """Halve `size` until the error of the number `f(size)` is below `rtol` of it, or below `atol`.

    `f` gets the size in metres. The study gives up, not converged, once the values diverge or at its work limit:
    `max_runs`, `max_seconds` in all, or the machine's memory. Where that limit leaves fewer than three runs, coarser
    ones are added.
    """
    require_function(f)
    floor = {"f": to_si(atol, parse(atol, "atol")[1], "atol", difference=True)}
    return refine(lambda size: {"f": f(size)}, size, rtol=rtol, atol=floor, max_seconds=max_seconds, max_runs=max_runs)[
        "f"
    ]


def refine(
    f: Callable[[float], Mapping[str, Any]],
    size: Any,
    *,
    rtol: float = 1e-3,
    atol: Mapping[str, float] | None = None,
    max_seconds: Any = 120.0,
    max_runs: int = 20,
) -> dict[str, Estimate]:
    """`converge` for all the named numbers that `f(size)` returns, from one series of runs."""
    size, rtol, floors = to_si(size, "m", "size"), to_si(rtol, "1", "rtol"), atol or {}
    max_seconds = max_seconds if max_seconds == math.inf else to_si(max_seconds, "s", "max_seconds")
    require_count("max_runs", max_runs, 3)
    for name, value in (("size", size), ("max_seconds", max_seconds)):
        if value <= 0:
            raise InputError(f"{name} must be positive, not {value:g}.")
    if min([rtol, *floors.values()]) < 0 or max([rtol, *floors.values()]) == 0:
        raise InputError("rtol and atol cannot be negative, and one of them must be positive.")

    work, runs, limit = Work(max_seconds), {}, ""
    while not limit:
        try:
            with work.measuring(size):
                runs[size] = _run(f, size)
        except (MeshTooLargeError, MemoryError) as refusal:
            if not runs:
                raise
            limit = f"The run at size {size:.3g} does not fit in memory. {refusal}".strip()
            break
        estimates = _estimates(runs, rtol, floors)
        cheap = work.seconds_for(size / 2) < _CHEAP
        if _is_finished(runs, estimates, cheap):
            return estimates
        size /= 1.5 if work.obstacle(size / 2) else 2
        limit = work.obstacle(size) if len(runs) < max_runs else f"It has made max_runs = {max_runs} runs."
    _add_coarser(f, runs)
    return {
        name: estimate if estimate.converged else replace(estimate, reason=f"{estimate.reason} {limit}")
        for name, estimate in _estimates(runs, rtol, floors).items()
    }


def _run(f: Callable[[float], Mapping[str, Any]], size: float) -> dict[str, float]:
    values = agreed(lambda: {name: as_number(value) for name, value in f(size).items()})
    for name, value in values.items():
        if not math.isfinite(value):
            raise SolverError(f"{name} is {value} at size {size:g}, so it has no error bar. Check the model there.")
    return values


def _add_coarser(f: Callable[[float], Mapping[str, Any]], runs: Runs) -> None:
    """Make up the three runs that an error bar needs, as far as the model still solves."""
    while len(runs) < 3:
        size = 2 * max(runs)
        try:
            runs[size] = _run(f, size)
        except NusseltError:
            return


def _is_finished(runs: Runs, estimates: dict[str, Estimate], cheap: bool) -> bool:
    """While runs are cheap, a fourth confirms the order, and more show whether divergence was only a thin layer."""
    changed = len(_distinct(runs))
    if changed == 1:  # either nothing depends on the mesh, or the size is still too large to matter
        return len(runs) >= (_UNCHANGED_RUNS if cheap else 3)
    if cheap and changed < 4 and len(runs) < _UNCHANGED_RUNS:
        return False
    return all(
        each.converged or is_diverging(each.sizes, each.values, 8 if cheap else 5) for each in estimates.values()
    )


def _distinct(runs: Runs) -> list[float]:
    """Descending sizes. Of the first runs that repeat each other bit for bit, on one mesh, only the finest counts."""
    sizes = sorted(runs, reverse=True)
    while len(sizes) > 1 and runs[sizes[0]] == runs[sizes[1]]:
        del sizes[0]
    return sizes


def _estimates(runs: Runs, rtol: float, floors: Mapping[str, float]) -> dict[str, Estimate]:
    used = _distinct(runs)
    if len(used) == 1:
        used = sorted(runs, reverse=True)
    estimates = {}
    for name, value in runs[used[-1]].items():
        sizes = tuple(size for size in used if name in runs[size])
        values = tuple(runs[size][name] for size in sizes)
        error, order = error_and_order(sizes, values)
        allowed = max(rtol * abs(value), floors.get(name, 0.0))
        converged = error <= allowed
        if converged:
            reason = "The error is within the tolerance." if len(set(values)) > 1 else "The size has no effect on it."
        elif len(values) < 3:
            reason = "An error bar takes three runs on different meshes."
        elif error == math.inf or is_diverging(sizes, values, 5):
            error, reason = math.inf, "The values diverge, or have not begun to settle."
        elif error > abs(value):
            reason = "The value cannot be told from zero, where rtol means nothing: give atol."
        else:
            reason = f"The error is above the tolerance of {allowed:.2g}."
        estimates[name] = Estimate(value, error, order, converged, reason, sizes, values)
    return estimates
