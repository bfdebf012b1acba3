"""The steady solve."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..discrete.system import System
from ..errors import InputError
from ..numerics.frames import Frame
from ..numerics.implicit import Solver
from ..physics.coupled import Model, Problem, problem_of
from ..results import Field, State
from ..results.solution import Solution
from .checks import check_problem
from .closure import check_closed
from .intercepting import interceptable
from .reaction_checks import check_determined, check_extinct
from .resolution import check_sampling
from .review import Review
from .watch import report_solve


@interceptable
def steady(
    model: Model, *, guess: State | Field | None = None, petsc_options: Mapping[str, Any] | None = None
) -> State:
    """Solve a model for its steady state.

    A nonlinear problem is solved by Newton's method. Where there are several steady states, as with growth
    or ignition, it finds one from its start, and that one need not be stable.

    Args:
        model: A `Heat`, `Species`, `Flow`, `Electric` or `Coupled`.
        guess: A `State` or `Field` on the same mesh, from which a nonlinear problem starts. The default is
            the model's `initial`.
        petsc_options: A dict such as `{"ksp_type": "gmres", "pc_type": "gamg"}`, which replaces the linear
            solver of every equation. By default it is chosen from the problem.

    Returns:
        The `State`.

    Raises:
        InputError: The model has no single steady solution.
        SolverError: The solve did not converge.

    Example:
        >>> from nusselt import Fixed, Heat, Material, steady
        >>> from nusselt.geometries import interval
        >>> brick, faces = Material(k=lambda T: T / 300), {"xmin": Fixed(900), "xmax": Fixed(300)}
        >>> state = steady(Heat(interval("20 cm", size="2 cm"), brick, boundary=faces))
        >>> round(state.heat_flow("xmin"))  # W/m2
        6000
    """
    with solving(problem_of(model), petsc_options, guess=guess, keep=False) as (state, _):
        return state


@contextmanager
def solving(
    problem: Problem,
    options: Mapping[str, Any] | None,
    *,
    guess: State | Field | None = None,
    richer: State | None = None,
    keep: bool = True,
) -> Iterator[tuple[State, Solver]]:
    """The steady state, and its solver, which with `keep` holds its matrices inside the block.

    `richer` is a solution on the same cells of which this is to be a richer one. It has been checked already.
    """
    fields = richer.fields if richer else _fields_of(guess, problem)
    system = System(problem, transient=False, guess=fields, origins=richer._solution.origins if richer else {})
    if isinstance(guess := richer or guess, State):
        for number in (equation.number for equation in system.numbers):
            number.array[:] = guess.numbers.get(number.name, number.value)
    check_problem(system)
    report_solve(system.mesh.num_cells)
    solver, start = Solver(system, options), system.values()
    try:
        solver.steady(has_guess=guess is not None, is_close=richer is not None)
        if not keep:
            solver.release()
        frame = Frame(0.0, system.values())
        solution = Solution(problem, solver) if richer else _reviewed(problem, solver, start, frame)
        solution.settings = {"has_guess": guess is not None, "petsc_options": dict(options or {})}
        solution.finish(frame)
        yield State(solution, frame), solver
    finally:
        solver.release()


def _fields_of(guess: State | Field | None, problem: Problem) -> Mapping[str, Field]:
    if not isinstance(guess, State | Field | None):
        raise InputError(
            "guess must be a State or a Field from an earlier solve. For a value, give the model initial=."
        )
    units = {scalar.name: scalar.quantity.unit for scalar in problem.scalars}
    if isinstance(guess, Field) and guess.name in units and guess.unit != units[guess.name]:
        guess = guess.to(units[guess.name])
    fields = guess.fields if isinstance(guess, State) else {guess.name: guess} if guess else {}
    if guess and guess.mesh.local is not problem.mesh.local:
        raise InputError("The guess is on another mesh. Pass it to the model as initial= instead.")
    if guess and not set(fields) & {*(scalar.name for scalar in problem.scalars), *["velocity"] * bool(problem.flow)}:
        raise InputError(f"The guess has only {', '.join(fields)}, which this model does not solve for.")
    return fields


def _reviewed(problem: Problem, solver: Solver, start: np.ndarray, frame: Frame) -> Solution:
    system = solver.system
    check_closed(system)
    check_determined(system, start)
    check_extinct(system, start)
    for bounds in system.bounds.values():
        bounds.include(0.0)
    check_sampling(system, [0.0])
    Review(solution := Solution(problem, solver))(frame)
    return solution
