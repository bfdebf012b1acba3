"""One mesh: the answer on it, the answer of elements one degree higher, and which cells the difference comes from."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from ...errors import InputError
from ...mesh import Mesh
from ...mesh.points import cell_widths, centres
from ...mesh.true_shape import on_true_shape
from ...parallel import global_max, global_sum
from ...physics.coupled import Model, enriched, on_mesh, problem_of
from ...results import History, State
from ...solve import steady, transient
from ...solve.goal import solve_dual
from ...solve.indicators import DATA_WEIGHT, dual_weighted, energy, unseen_at_points
from ...solve.intercepting import Solve, with_tol
from ...solve.resolution import undersampled
from ...solve.rough_data import relative_errors, sampled_times
from ...solve.steady_state import solving
from ..calling import agreed, as_number, holding_warnings

type Subject = Callable[[Solve], Any]  # gives the goal's number, and makes its solves through the function it is given

_LOOSER = 8.0  # the tolerance of the run that shows the error of the time steps, over that of the answer
_POINT_SHARE = 0.5  # of what a point value could gain, which counts as its error
_TIMES = 16  # at which two transients are compared


@dataclass(frozen=True)
class Figures:
    """What is kept of each mesh. `spread` is the 2-norm of the errors at the vertices, with that of point values."""

    unknowns: int
    richer_unknowns: int
    solves: int  # linear ones, for the answer
    value: float
    richer: float
    spread: float
    time_error: float
    place: tuple[float, ...]  # the centre of the cell with the greatest error
    width: float  # of that cell


@dataclass
class Run:
    """One call of the subject, whose solves are moved to `mesh`. With `plain`, they are one degree richer than its."""

    start: Mesh | None
    mesh: Mesh | None
    tol: float
    plain: "Run | None" = None
    looseness: float = 1.0  # multiplies the time tolerance
    models: list[Model] = field(default_factory=list)
    results: list[Any] = field(default_factory=list)
    solver: Any = None  # of the last richer steady solve, with its matrices
    held: ExitStack = field(default_factory=ExitStack)

    def __call__(self, model: Model, arguments: dict[str, Any]) -> Any:
        own = problem_of(model).mesh
        self.start = self.start or own
        self.mesh = self.mesh or own
        if not (_is_alike(own, self.start) or own.local is self.mesh.local):
            raise InputError("To adapt a mesh, every solve must be on that one mesh. Use converge for this problem.")
        if own.local is not self.mesh.local:
            model = on_mesh(model, self.mesh)
        self.models.append(model)
        if "end" in arguments:
            self.results.append(
                transient(enriched(model) if self.plain else model, **with_tol(arguments, self.tol, self.looseness))
            )
        elif self.plain:
            self.held.close()
            start, options = (
                self.plain.results[min(len(self.results), len(self.plain.results) - 1)],
                arguments.get("petsc_options"),
            )
            state, self.solver = self.held.enter_context(solving(problem_of(model).enriched(), options, richer=start))
            self.results.append(state)
        else:
            self.results.append(steady(model, **arguments))
        return self.results[-1]


class Trial:
    """`errors` has a share of the goal's error for each of this rank's cells. If `is_weighted`, by the adjoint."""

    def __init__(self, subject: Subject, plain: Run) -> None:
        with holding_warnings() as self.warnings:
            value = _value(subject, plain)
        if plain.start is None or plain.mesh is None:
            raise InputError("Nothing was solved, so there is no mesh to adapt.")
        self.run, self.mesh = plain, plain.mesh
        self.is_transient = any(isinstance(each, History) for each in plain.results)
        rich = Run(plain.start, on_true_shape(self.mesh) or self.mesh, plain.tol, plain)
        with holding_warnings(), rich.held:
            richer = _value(subject, rich)
            spread = self._locate(subject, plain, rich, value, abs(richer - value))
            loose = Run(plain.start, self.mesh, plain.tol, looseness=_LOOSER)
            looser = _value(subject, loose) if self.is_transient else value
        plain_size, rich_size = [max(each.diagnostics["unknowns"] for each in run.results) for run in (plain, rich)]
        solves = sum(each.diagnostics["linear_solves"] for each in plain.results)
        self.figures = Figures(
            plain_size, rich_size, solves, value, richer, spread, abs(looser - value), *self._worst_cell()
        )
        self.undersampled = np.zeros(len(self.errors), bool)
        for result in plain.results if self.warnings else []:
            self.undersampled |= undersampled(result._solution.system, sampled_times(result))

    def _locate(self, subject: Subject, plain: Run, rich: Run, value: float, difference: float) -> float:
        comm, dual = self.mesh.comm, None
        if len(rich.results) == 1 and not self.is_transient:
            rtol = min(max(plain.tol, 1e-6), 1e-4)
            dual = solve_dual(lambda state: _value(subject, lambda *_: state), rich.results[0], rich.solver, rtol)
        self.errors, total, spread = np.zeros(len(self.mesh.cells())), 0.0, 0.0
        self.has_point = np.zeros(len(self.errors), bool)
        if dual:
            self.errors, spread = dual_weighted(plain.results[0], rich.results[0], dual)
            total = global_sum(comm, self.errors.sum())
            gains, self.has_point = unseen_at_points(rich.results[0], dual)
            self.errors += _POINT_SHARE * gains
            spread += _POINT_SHARE * global_sum(comm, gains.sum())
        else:
            doubts = abs(value) * sum(relative_errors(each) for each in plain.results)
            self.errors += doubts
            spread = DATA_WEIGHT * math.sqrt(global_sum(comm, np.sum(doubts**2)))
        self.is_weighted = dual is not None
        # A goal may also read what no tape sees. So a difference that the adjoint does not explain goes by energy.
        if (unexplained := difference - 2 * total) > 0 or not total:
            shares = energy(
                pair for results in zip(plain.results, rich.results, strict=False) for pair in _pairs(*results)
            )
            if whole := global_sum(comm, shares.sum()):
                self.errors = self.errors + max(unexplained, 1e-100) * shares / whole
        return float(spread)

    def _worst_cell(self) -> tuple[tuple[float, ...], float]:
        mesh, found = self.mesh, None
        if len(cell := np.flatnonzero(self.errors == global_max(mesh.comm, self.errors))[:1]):
            found = tuple(centres(mesh, cell).x[0, 0, : mesh.dim].tolist()), float(cell_widths(mesh, cell)[0])
        return next(each for each in mesh.comm.allgather(found) if each)


def _value(subject: Subject, solve: Solve) -> float:
    result = subject(solve)
    value = agreed(lambda: as_number(result, "The goal"))
    if not math.isfinite(value):
        raise InputError(f"The goal returned {value}. It must return a finite number, also on the first, coarse mesh.")
    return value


def _is_alike(first: Mesh, second: Mesh) -> bool:
    """A function that is called again builds its mesh again."""
    return first.num_cells == second.num_cells and np.array_equal(first.bounds, second.bounds)


def _pairs(plain: Any, rich: Any) -> list[tuple[State, State, float]]:
    """The states to compare, with their shares of the run. Early times are close together, and the last counts most."""
    if isinstance(plain, State):
        return [(plain, rich, 1.0)]
    end = min(plain.final.time, rich.final.time)
    times = end * np.linspace(0, 1, _TIMES + 1) ** 2
    return [(plain.at(b), rich.at(b), (b - a) / end + (b == end)) for a, b in pairwise(times)]
