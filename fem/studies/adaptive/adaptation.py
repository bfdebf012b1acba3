"""`adapt`: a number to a tolerance, from a mesh that is made for it."""

import math
from collections.abc import Callable
from typing import Any

from ...errors import InputError
from ...physics.coupled import Model, problem_of
from ...progress import report, showing
from ...values.units import parse, to_si
from ..calling import require_count, require_function
from ..estimate import Estimate, with_error
from .study import Study


def adapt(
    model: Model,
    goal: Callable[[Any], Any],
    *,
    rtol: float = 1e-3,
    atol: Any = 0,
    end: Any = None,
    max_unknowns: int | None = None,
    max_seconds: Any = None,
    times: Any = None,
    until: Callable[[Any], float] | None = None,
    progress: Callable[[Estimate], None] | None = None,
) -> Estimate:
    """Refine the model's mesh where it matters to one number, until that number's error bar meets a tolerance.

    Each mesh is solved twice, the second time with elements of one degree more. The difference gives the bar, and
    the adjoint of the goal says which cells it comes from (the dual-weighted residual method). The goal may use
    point values, means, integrals, extremes, flows and forces, and any arithmetic on them. Where it cannot be
    differentiated, and in a transient, cells are refined by the energy of the error, and `reason` says so.

    The bar covers the cells, the time steps, and the curved surfaces of shapes, `.geo` scripts and CAD files. A mesh
    from a file is taken to have the true shape. The bar does not cover wrong data, a domain that is cut off too
    near, the error of a `Field` that is given as a value, or a source so narrow that no mesh on the way sees it.

    Check `converged` on the result. At a limit of unknowns, time or memory `adapt` returns its best answer and does not
    raise. A goal that diverges, such as the flux at a re-entrant corner, gets an infinite bar and the place in
    `reason`. Only the warnings of the last mesh are passed on.

    Args:
        model: A `Heat`, `Species`, `Flow`, `Electric` or `Coupled`, on a coarse mesh. Cells are only ever split.
        goal: A function that takes the `State`, or with `end` the `History`, and returns a number. It is called many
            times, and under MPI must return the same on every rank.
        rtol: The tolerance, relative to the goal. The default is 1e-3. Since 0.1 % of 300 K is 0.3 K, return the
            rise of a temperature, or give `atol`.
        atol: The absolute tolerance, in the unit of the goal. The bar must meet either one. The default is 0; a goal
            that tends to zero needs more.
        end: The last time of a transient, in s. One mesh serves the whole run. By default the problem is steady.
        max_unknowns: The most unknowns of the model on any mesh. The check with one degree more has about twice as
            many in 2-D, and three times as many in 3-D. The default is 500,000 for each rank, or what memory allows.
        max_seconds: No mesh starts that is expected to take the total past this. By default there is no limit, and
            the result does not depend on the machine's speed.
        times: The times that a transient keeps, as in `transient`.
        until: The event that ends a transient, as in `transient`.
        progress: A function that is called with the `Estimate` after each mesh but the last. By default a long study
            shows a line of progress in a terminal or a notebook.

    Returns:
        The `Estimate`. Its `result` is the last state or history, whose `mesh` is the adapted one.

    Example:
        >>> from nusselt import Fixed, Heat, Material, adapt
        >>> from nusselt.geometries import rectangle
        >>> edges = dict.fromkeys(["xmin", "xmax", "ymin", "ymax"], Fixed(300))
        >>> plate = Heat(rectangle(1, 1, size=0.5), Material(k=1), source=1000, boundary=edges)
        >>> estimate = adapt(plate, lambda state: state.temperature.max() - 300, rtol=1e-4)
        >>> round(estimate.value, 1), estimate.converged
        (73.7, True)
    """
    problem_of(model)
    require_function(goal, name="goal")
    if end is None and (times is not None or until is not None):
        raise InputError("times and until belong to a transient. Give end= as well.")
    arguments = {} if end is None else {"end": end, "times": times, "until": until}
    rtol, atol = to_si(rtol, "1", "rtol"), to_si(atol, parse(atol, "atol")[1], "atol", difference=True)
    if min(rtol, atol) < 0 or max(rtol, atol) == 0:
        raise InputError("rtol and atol cannot be negative, and one of them must be positive.")
    if max_unknowns is not None:
        require_count("max_unknowns", max_unknowns, 1)
    seconds = math.inf if max_seconds in (None, math.inf) else to_si(max_seconds, "s", "max_seconds")
    if seconds <= 0:
        raise InputError(f"max_seconds must be positive, not {seconds:g}.")
    with showing("Adapting the mesh", on_terminal=progress is None):
        study = Study(lambda solve: goal(solve(model, arguments)), rtol, atol, max_unknowns, seconds)
        return study.finish(progress or _show)


def _show(so_far: Estimate) -> None:
    report(f"{so_far.unknowns[-1]:,} unknowns gave {with_error(so_far.value, so_far.error)}")
