"""The derivatives of a user's function by all its inputs: from one adjoint where that serves, else by differences."""

import math
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any

import numpy as np

from ..discrete.system import System
from ..errors import InputError, NusseltError, warn
from ..mesh import Mesh
from ..numerics.adjoint import whole_algebra
from ..numerics.frames import Frame
from ..numerics.implicit import Solver
from ..parallel import anywhere
from ..physics.coupled import problem_of
from ..results import State
from ..results.solution import Solution
from ..solve import steady, transient
from ..solve.checks import check_problem
from ..solve.goal import Dual, solve_dual
from ..solve.intercepting import Solve, intercepting
from ..solve.rough_data import has_jumps
from ..solve.steady_state import solving
from .calling import agreed, as_number, holding_warnings
from .sensitivity import derivative

_STEP, _CHECK_STEP, _REMESH_STEP = 1e-6, 1e-4, 2e-2  # of an input
_AGREE = 1e-3  # the adjoint must predict the change of all inputs at once to this share
_TOL = 1e-7  # of a transient that states none, since its answer is not smooth below its tolerance


class _OtherCellsError(Exception):
    """The input changes the mesh by more than moving its nodes a little."""


class Gradient:
    """`slopes` has the derivatives by name, and `by_adjoint` the names of those that needed no solve of their own."""

    def __init__(self, f: Callable[..., Any], values: dict[str, float], typical: dict[str, float]) -> None:
        self._f, self._values, self._typical = f, values, typical
        self.tol = 0.0  # the loosest that f gives to a transient
        self._solves: list[tuple[Any, Solver | None]] = []
        with ExitStack() as self._held:
            self.value = self._call({}, self._first_solve)
            if not math.isfinite(self.value):
                raise InputError(f"f returned {self.value}. It must return a finite number.")
            self._has_jumps = any(has_jumps(result) for result, _ in self._solves)
            self._smooth: set[str] = set()  # inputs whose slope the adjoint confirms over a long step
            with holding_warnings():
                self.slopes = self._from_adjoint()
        with holding_warnings():
            if self.slopes and not self._predicts():
                self.slopes = {}
                self._smooth.clear()
        local = {name: self.slopes[name] if name in self.slopes else self._differenced(name) for name in values}
        final = {name: self._over_steps(name, slope) for name, slope in local.items()}
        self.by_adjoint = tuple(name for name, slope in self.slopes.items() if final[name] == slope)
        self.slopes = final

    def _call(self, changes: dict[str, float], solve: Solve) -> float:
        with intercepting(solve):
            result = self._f(**{name: value + changes.get(name, 0.0) for name, value in self._values.items()})
        return agreed(lambda: as_number(result))

    def _size(self, name: str) -> float:
        return abs(self._values[name]) or self._typical.get(name) or 1.0

    def _first_solve(self, model: Any, arguments: dict[str, Any]) -> Any:
        self.tol = max(self.tol, arguments.get("tol", 0.0))
        if "end" in arguments or self._solves:
            self._solves.append((_solved(model, arguments), None))
        else:
            options, guess = arguments.get("petsc_options"), arguments.get("guess")
            self._solves.append(self._held.enter_context(solving(problem_of(model), options, guess=guess)))
        return self._solves[-1][0]

    def _from_adjoint(self) -> dict[str, float]:
        if len(self._solves) != 1 or (solver := self._solves[0][1]) is None:
            return {}
        dual = solve_dual(lambda state: self._call({}, lambda *_: state), self._solves[0][0], solver, 1e-9)
        if dual is None:
            return {}
        at_start = self._lagrangian(dual, {})
        slopes = {name: self._slope(dual, name, at_start) for name in self._values}
        slopes = {name: slope for name, slope in slopes.items() if math.isfinite(slope)}
        for name, slope in slopes.items():
            if step := self._long_step(name, slope):
                with suppress(NusseltError, _OtherCellsError):
                    change = self._lagrangian(dual, {name: step}) - self._lagrangian(dual, {name: -step})
                    if abs(change - 2 * step * slope) <= 0.01 * abs(change) + 1e-12 * abs(at_start):
                        self._smooth.add(name)
        return slopes

    def _slope(self, dual: Dual, name: str, at_start: float) -> float:
        """The step grows while its effect is lost in rounding, and turns at a limit such as an emissivity of 1."""
        step, longest = _STEP * self._size(name), 1e-3 * abs(self._values[name]) or 1e6 * self._size(name)
        while True:
            try:
                change = self._lagrangian(dual, {name: step}) - at_start
            except _OtherCellsError:
                return math.nan
            except NusseltError:
                if step < 0:
                    return math.nan
                step = -step
                continue
            if abs(change) > 1e-10 * abs(at_start) or abs(1e3 * step) > 1.01 * longest:
                return change / step
            step *= 1e3

    def _lagrangian(self, dual: Dual, changes: dict[str, float]) -> float:
        """The goal less the weighted residual, for other inputs but the same nodal values. Its slope is the goal's."""
        state, weighted = self._solves[0][0], list[float]()

        def unsolved(model: Any, arguments: dict[str, Any]) -> State:
            problem = problem_of(model)
            if not _has_same_cells(problem.mesh, state.mesh) or weighted:
                raise _OtherCellsError
            system = System(problem, transient=False, origins=state._solution.origins)
            if anywhere(state.mesh.comm, len(system.values()) != len(state._frame.values)):
                raise _OtherCellsError
            system.assign(state._frame.values)
            system.impose(0.0)
            if system.numbers:  # it finds which of them keep a total
                check_problem(system)
            weighted.append(dual.adjoint.weighted(whole_algebra([each for group in system.groups() for each in group])))
            solution = Solution(problem, Solver(system, None))
            solution.roughness = np.inf
            return State(solution, Frame(0.0, system.values()))

        return self._call(changes, unsolved) - sum(weighted)

    def _predicts(self) -> bool:
        """Whether one more solve bears the slopes out. All inputs move, each so far that it counts about alike."""
        effects = {name: abs(slope) * self._size(name) for name, slope in self.slopes.items()}
        usual = float(np.median([each for each in effects.values() if each] or [1.0]))
        changes = {
            name: -_CHECK_STEP * self._size(name) * min(usual / (effect or usual), 5) / math.sqrt(1 + index % 5 / 4)
            for index, (name, effect) in enumerate(effects.items())
        }
        changes = {name: change if self._values[name] else -change for name, change in changes.items()}
        parts = np.array([self.slopes[name] * change for name, change in changes.items()])
        try:
            change = self._call(changes, _solved) - self.value
        except NusseltError:
            return False
        return bool(abs(change - parts.sum()) <= _AGREE * np.abs(parts).sum() + 1e-12 * abs(self.value))

    def _long_step(self, name: str, slope: float) -> float:
        """A step over which to check a slope that may belong to one tread of a staircase, or else zero."""
        if slope == 0:
            return (0.4 if self._has_jumps else 0.1) * self._size(name)
        return 0.1 * self._size(name) * (self._has_jumps and bool(self._values[name] or self._typical.get(name)))

    def _over_steps(self, name: str, slope: float) -> float:
        """An input that moves a jump in the data acts only as that passes a quadrature point. Take a secant then."""
        if name in self._smooth or not (step := self._long_step(name, slope)):
            return slope
        far = self._secant(name, step)
        if not abs(far - slope) > 0.01 * abs(far) + 1e-9 * abs(self.value) / step:
            return slope
        near = self._secant(name, step / 2)
        if math.isnan(near) or 0.02 < (near - slope) / (far - near or 1e-300) < 0.5:  # a third, for a smooth curve
            return slope
        is_steady = abs(near - far) < 0.25 * abs(far)
        warn(
            f"The result is not smooth in {name}: its slope is {slope:.3g} close by, {near:.3g} over ±{step / 2:.3g} "
            f"and {far:.3g} over ±{step:.3g}. The {'second' if is_steady else 'first'} is given. If {name} moves the "
            "edge of a source or a property across cells, make that edge smooth, or the border of a region."
        )
        return near if is_steady else slope

    def _secant(self, name: str, step: float) -> float:
        try:
            with holding_warnings():
                return (self._call({name: step}, _solved) - self._call({name: -step}, _solved)) / (2 * step)
        except NusseltError:
            return math.nan

    def _differenced(self, name: str) -> float:
        start, meshes = self._values[name], list[Mesh]()
        if self.tol > _TOL and (start or self._typical.get(name)):
            step = min(self.tol ** (1 / 3) * self._size(name) / 2, self._typical.get(name) or math.inf)
            if math.isfinite(
                slope := self._over_noise(name, step, 0.05, f"The transient has tol={self.tol:g}", "a smaller tol")
            ):
                return slope

        def noted(model: Any, arguments: dict[str, Any]) -> Any:
            meshes.append(problem_of(model).mesh)
            return _solved(model, arguments)

        def along(value: float) -> np.ndarray:
            try:
                with holding_warnings():
                    return np.array([self.value if value == start else self._call({name: value - start}, noted)])
            except NusseltError:
                return np.array([np.nan])

        slope = float(derivative(along, start, self._typical.get(name, 0.0), abs(self.value), name)[0])
        firsts = [getattr(result, "final", result).mesh for result, _ in self._solves]
        if all(any(_has_same_cells(mesh, first, reach=1e-2) for first in firsts) for mesh in meshes):
            return slope
        near = self._over_noise(
            name, _REMESH_STEP * self._size(name), 0.01, f"The mesh changes with {name}", "a finer mesh"
        )
        return near if math.isfinite(near) else slope

    def _over_noise(self, name: str, step: float, agreement: float, cause: str, cure: str) -> float:
        """Where each run has an error of its own, which a short step would magnify."""
        near, far = self._secant(name, step), self._secant(name, 2 * step)
        self._smooth.add(name)  # it has now had its long steps
        if not abs(near - far) <= agreement * abs(near):
            warn(
                f"{cause}, and the derivative by {name} is uncertain: steps of {step:.3g} and {2 * step:.3g} give "
                f"{near:.3g} and {far:.3g}. Use {cure}."
            )
        return near


def _solved(model: Any, arguments: dict[str, Any]) -> Any:
    if "end" in arguments:
        return transient(model, **{"tol": _TOL, **arguments})
    return steady(model, **arguments)


def _has_same_cells(mesh: Mesh, other: Mesh, reach: float = 1e-4) -> bool:
    """Whether it is that mesh, with no node moved by more than `reach` of its extent."""
    ours, theirs = mesh.local, other.local
    is_same = ours is theirs or (
        np.array_equal(ours.cell_nodes, theirs.cell_nodes)
        and np.allclose(ours.x, theirs.x, rtol=0, atol=reach * np.ptp(mesh.bounds, axis=0).max())
    )
    return not anywhere(mesh.comm, not is_same)
