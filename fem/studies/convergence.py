"""Refining a mesh until the answer's error bar is small enough, or until it is clear that it will not be."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from ..errors import InputError, NusseltError
from ..mesh.memory import MeshTooLargeError
from ..progress import showing
from ..values.units import parse, to_si
from .calling import release_warnings, require_count, require_function
from .estimate import Estimate, is_diverging, judge
from .series import Series
from .work import Work

_PATIENCE = 8  # cheap runs that are made before giving up on a value that does not change, or does not settle


def converge(
    f: Callable[[float], Any],
    size: Any,
    *,
    rtol: float = 1e-3,
    atol: Any = 0.0,
    max_seconds: Any = 120.0,
    max_runs: int = 20,
) -> Estimate:
    """Refine a mesh until a number's error bar meets a tolerance: a mesh convergence study.

    The size is halved from run to run, or doubled where a limit leaves no other way to three meshes.
    The bar comes from Richardson's extrapolation with a margin. A
    `transient` inside `f` has its `tol` and its longest step reduced with the mesh, so the bar covers both
    errors. It does not cover wrong properties, a domain that is cut off too near, or a feature that no mesh
    resolves. It is least reliable where a source or a property jumps inside cells: give such a part its own
    region.

    Check `converged` on the result. A study that reaches its limit of time, runs or memory returns its best
    estimate and does not raise. Nor does it raise for a quantity that diverges, such as the heat flow at a
    jump in wall temperature. Short of `max_seconds`, the result does not depend on the machine's speed.
    Only the warnings of the finest run are passed on.

    Args:
        f: A function that takes the cell size in m and returns a number. Under MPI it must return the same
            on every rank.
        size: The first cell size, in m.
        rtol: The tolerance, relative to what `f` returns. The default is 1e-3. Since 0.1 % of 300 K is 0.3
            K, return the rise of a temperature, or give `atol`.
        atol: The absolute tolerance, in the unit of the result. The bar must meet either one. The default
            is 0; a result that tends to zero needs more.
        max_seconds: After three runs, none starts that is expected to take the total past this. The default
            is 120 s, and with `math.inf` the clock plays no part.
        max_runs: The most calls of `f`, at least 3. The default is 20.

    Returns:
        The `Estimate`.

    Example:
        >>> from nusselt import Fixed, Species, converge, steady
        >>> from nusselt.geometries import interval
        >>> def uptake(size):
        ...     gel = Species(interval(1, size=size), 1, decay=4, boundary={"xmin": Fixed(1)})
        ...     return steady(gel).species_flow("xmin")
        >>> estimate = converge(uptake, 0.5, rtol=1e-5)
        >>> round(estimate.value, 4), estimate.converged  # 2 tanh(2)
        (1.9281, True)
    """
    require_function(f)
    floor = to_si(atol, parse(atol, "atol")[1], "atol", difference=True)
    with showing("Convergence study"):
        estimates = refine(
            lambda size: {"f": f(size)}, size, rtol=rtol, atol={"f": floor}, max_seconds=max_seconds, max_runs=max_runs
        )
    return estimates["f"]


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

    series, work = Series(f), Work(max_seconds)
    while True:
        try:
            with work.measuring(size), showing(f"Run {len(series.runs) + 1} at size {size:.3g} m"):
                series.add(size)
            work.count(size, series.runs[size].cells, transient=series.runs[size].is_transient)
        except (NusseltError, MemoryError) as error:
            if not series.runs or not (size > max(series.runs) or isinstance(error, MeshTooLargeError | MemoryError)):
                raise
            limit = f"The run at size {size:.3g} could not be made. {error}".strip()
            if size > max(series.runs):
                break
            work.refuse(size, limit)
        finest = min(series.runs)
        if _is_finished(series, _estimates(series, rtol, floors), work.is_cheap(finest / 2)):
            limit = ""
            break
        size = finest / (1.5 if work.is_too_large(finest / 2) else 2)
        limit = work.obstacle(size) if len(series.runs) < max_runs else f"It has made max_runs = {max_runs} runs."
        if limit and len(series.runs) >= 3:
            break
        if limit:
            size = 2 * max(series.runs)
    release_warnings(series.finest.warnings)
    return {
        name: replace(estimate, reason=f"{estimate.reason} {limit}".strip())
        for name, estimate in _estimates(series, rtol, floors).items()
    }


def _is_finished(series: Series, estimates: dict[str, Estimate], cheap: bool) -> bool:
    """While runs are cheap, a fourth confirms the order, and more show whether divergence was only a thin layer."""
    made, distinct = len(series.runs), len(series.distinct())
    if distinct == 1:  # either nothing depends on the size, or it is still too large to matter
        return made >= (_PATIENCE if cheap else 3)
    if cheap and distinct < 4 and made < _PATIENCE:
        return False
    needed = _PATIENCE if cheap else 5
    return all(each.converged or is_diverging(each.sizes, each.values, needed) for each in estimates.values())


def _estimates(series: Series, rtol: float, floors: Mapping[str, float]) -> dict[str, Estimate]:
    runs, used = series.runs, series.distinct()
    is_stuck = len(used) == 1 < len(runs)
    if is_stuck and not series.finest.cells:
        used = sorted(runs, reverse=True)
    estimates = {}
    for name in series.finest.values:
        sizes = tuple(size for size in used if name in runs[size].values)
        estimates[name] = judge(sizes, tuple(runs[size].values[name] for size in sizes), rtol, floors.get(name, 0.0))
        if is_stuck and series.finest.cells:
            reason = "The mesh did not change with the size: pass the size to it, or start from a smaller one."
            estimates[name] = replace(estimates[name], reason=reason)
        elif len(used) < 3 <= len(runs) and series.finest.cells:
            cells = ", ".join(f"{runs[size].cells:,.0f}" for size in sorted(runs, reverse=True))
            reason = f"{estimates[name].reason} Meshes of {cells} cells are too alike: start from a smaller size."
            estimates[name] = replace(estimates[name], reason=reason)
    return estimates
