"""The steady solve."""

from collections.abc import Mapping
from typing import Any

from ..discrete.system import System
from ..errors import InputError
from ..numerics.frames import Frame
from ..numerics.implicit import Solver
from ..physics.coupled import Model, problem_of
from ..results import Field, State
from ..results.solution import Solution
from .checks import check_problem
from .closure import check_closed
from .reaction_checks import check_determined, check_extinct
from .resolution import check_sampling
from .review import Review
from .watch import report_solve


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
    problem = problem_of(model)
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
    system = System(problem, transient=False, guess=fields)
    for number in (equation.number for equation in system.numbers if isinstance(guess, State)):
        number.array[:] = guess.numbers.get(number.name, number.value)  # type: ignore[union-attr]
    check_problem(system)
    report_solve(system.mesh.num_cells)
    solver, start = Solver(system, petsc_options), system.values()
    try:
        solver.steady(has_guess=guess is not None)
    finally:
        solver.release()
    check_closed(system)
    check_determined(system, start)
    check_extinct(system, start)
    frame = Frame(0.0, system.values())
    for bounds in system.bounds.values():
        bounds.include(0.0)
    check_sampling(system, [0.0])
    solution = Solution(problem, solver)
    solution.settings = {"has_guess": guess is not None, "petsc_options": dict(petsc_options or {})}
    Review(solution)(frame)
    solution.finish(frame)
    return State(solution, frame)
