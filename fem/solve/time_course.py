"""The transient solve."""

import os
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import islice
from numbers import Real
from operator import length_hint
from typing import Any, Literal

import numpy as np

from ..discrete.system import System
from ..errors import InputError, unknown_name
from ..memory import available_memory
from ..numerics.events import Event
from ..numerics.frames import Frame
from ..numerics.implicit import Solver
from ..numerics.linear import NotConvergedError
from ..numerics.projection import can_project
from ..parallel import anywhere, global_max
from ..physics.coupled import Model, problem_of
from ..progress import report, showing
from ..results import History, State
from ..results.paraview import Series
from ..results.solution import Solution
from ..values.units import to_si, to_si_array
from .checks import check_problem
from .intercepting import interceptable
from .plan import Plan
from .projected import project
from .recording import Record, Stream
from .review import Review
from .stepped import march
from .watch import report_solve

_MOST_TIMES = 10**6


@interceptable
def transient(
    model: Model,
    end: Any,
    *,
    times: Any = None,
    tol: float = 1e-4,
    until: Callable[[State], float] | None = None,
    max_step: Any = None,
    method: Literal["auto", "stepping"] = "auto",
    stream: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progress: Callable[[float], None] | None = None,
    petsc_options: Mapping[str, Any] | None = None,
) -> History:
    """Follow a model through time, from zero to `end`. The time steps are chosen to meet a tolerance.

    Args:
        model: A `Heat`, `Species`, `Flow`, `Electric` or `Coupled`. Heat and species need their `initial`.
        end: The last time, in s.
        times: The times to keep beside `end`, in s. They never shorten a step. The default is the start and
            enough times to follow the solution.
        tol: The time error of the whole run, as a share of each field's range. The default is 1e-4. Where a
            problem amplifies errors, as an ignition does, repeat the run with a smaller one.
        until: A function of the `State`. The run stops where it crosses zero, which is located to `tol` of
            its time. By default the run goes on to `end`.
        max_step: The longest time step, in s; by default there is no limit. It is needed only for a brief
            pulse in a function that passes `t` to SciPy or to compiled code.
        method: "auto" (the default) or "stepping". A linear problem with constant data and no velocity is
            projected on a Krylov space and takes no steps, unless this is "stepping". All others use
            backward differentiation formulas (BDF).
        stream: A folder that takes ParaView files and checkpoints as the run goes, in place of memory. With
            `times` as well, the steps between them are not kept, so `History.at` between them and the
            thermal doses are refused. By default nothing is written.
        resume: Whether to go on from the last checkpoint in `stream`, if it has one, on any number of
            ranks. A model that would not have led to that checkpoint is refused, and so is a tighter `tol`.
            The default is False.
        progress: A function that is called with each time reached, in s. By default there is none.
            In a notebook, a long run shows how far it has come without it.
        petsc_options: A dict that replaces the automatic choice of linear solver, as in `steady`.

    Returns:
        The `History`.

    Raises:
        SolverError: A step could not be made.

    Example:
        >>> from nusselt import Fixed, Heat, Material, transient
        >>> from nusselt.geometries import interval
        >>> slab, water = interval("1 mm", size="0.1 mm"), Material(k=0.6, rho=1000, cp=4180)
        >>> heat = Heat(slab, water, boundary={"xmax": Fixed(350)}, initial=300)
        >>> history = transient(heat, "1 min", until=lambda state: state.temperature.at(0) - 345)
        >>> round(history.final.time, 2)
        7.18
    """
    end, tol = _positive(end, "s", "end"), _positive(tol, "1", "tol")
    longest = np.inf if max_step is None else _positive(max_step, "s", "max_step")
    if method not in ("auto", "stepping"):
        raise unknown_name("method", method, ("auto", "stepping"))
    if resume and stream is None:
        raise InputError("resume=True needs the folder of the run to resume. Pass it as stream=.")
    if until is not None and not callable(until):
        raise InputError("until must be a function of the state, such as lambda s: s.temperature.max() - 350.")
    kept = None if times is None else _kept_times(times, end)
    system = System(problem := problem_of(model), transient=True)
    check_problem(system)
    tol = report_solve(system.mesh.num_cells, tol)
    solution = Solution(problem, Solver(system, petsc_options))
    solution.end = end
    solution.settings = {"tol": tol, "max_step": longest, "petsc_options": dict(petsc_options or {})}
    event = Event(_condition(solution, until)) if until else None
    plan = Plan(solution, Review(solution), end, kept, tol, event, partial(_reached, progress, end))
    try:
        with showing(f"Transient on {system.mesh.num_cells:,} cells"):
            history = _run(plan, method, longest, stream, resume)
    finally:
        solution.solver.release()
    solution.finish(history.final._frame)
    return history


def _run(plan: Plan, method: str, longest: float, stream: str | os.PathLike[str] | None, resume: bool) -> History:
    solution, system = plan.solution, plan.solution.system
    start = system.values()
    if stream is not None:
        with Series(solution.layout, stream, "solution") as series:
            return march(plan, Stream(plan, series, resume=resume), longest)
    if method == "auto" and longest == np.inf and can_project(system):
        try:
            return project(plan)
        except NotConvergedError:
            system.assign(start)
    if plan.times is not None and plan.event is None:
        _check_room(solution, len(plan.times), start.nbytes)
    return march(plan, Record(solution), longest)


def _reached(progress: Callable[[float], None] | None, end: float, time: float) -> None:
    report(f"t = {time:.4g} s of {end:.4g} s")
    if progress:
        progress(time)


def _positive(value: Any, unit: str, name: str) -> float:
    number = to_si(value, unit, name)
    if number <= 0:
        raise InputError(f"{name} must be positive, not {value}.")
    return number


def _kept_times(times: Any, end: float) -> list[float]:
    if isinstance(times, Iterator | range | set):
        times = list(islice(times, _MOST_TIMES + 1))  # it may have no end
    if np.iterable(times) and length_hint(times) > _MOST_TIMES:
        raise InputError(
            f"times has more than {_MOST_TIMES:,} entries, or has no end. Ask for fewer: history.at(t) gives the "
            "state between the kept times."
        )
    asked = np.unique(to_si_array(times, "s", "times"))
    if len(asked) and (asked[0] < 0 or asked[-1] > end * (1 + 1e-9)):
        raise InputError(f"times must lie between 0 and end ({end:g} s), but run from {asked[0]:g} to {asked[-1]:g} s.")
    distinct = np.diff(asked, prepend=-np.inf) > 1e-12 * asked
    return [*asked[distinct & (asked < end * (1 - 1e-9))].tolist(), end]


def _check_room(solution: Solution, count: int, state_bytes: int) -> None:
    comm = solution.mesh.comm
    needed, free = count * (2 * global_max(comm, state_bytes) + 1000), available_memory(comm)  # values and rates
    if needed > free:
        raise InputError(
            f"Keeping {count:,} times needs {needed / 1e9:.3g} GB of memory, and {free / 1e9:.3g} GB are free. "
            "Ask for fewer times, or write them to disk with stream=."
        )


def _condition(solution: Solution, until: Callable[[State], float]) -> Callable[[Frame], float]:
    comm = solution.mesh.comm

    def condition(frame: Frame) -> float:
        value: Any = until(State(solution, frame))
        if isinstance(value, np.ndarray) and value.size == 1:
            value = value.item()
        if anywhere(comm, isinstance(value, bool) or not isinstance(value, Real) or not np.isfinite(float(value))):
            raise InputError(
                f"until returned {value!r} at t = {frame.time:g} s. It must return a number that crosses zero at "
                "the event: write a - b in place of a > b."
            )
        return comm.bcast(float(value))

    return condition
