"""Linear solves: the choice of method, and no result unless it converged."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from petsc4py import PETSc

from ..discrete.flow import FlowEquation
from ..errors import InputError, warn
from ..parallel import anywhere
from .algebra import Algebra
from .methods import Method, choose_methods

_PREFIX = "nusselt_"
_PRECONDITIONER_RANGE = 4.0  # a preconditioner serves time steps within this factor of its own
_FINEST = 1e-13  # rounding stops an iteration about here


class NotConvergedError(Exception):
    """A solve that a smaller step, or a better start, may yet make work. Users see it as a SolverError."""

    def __init__(self, reason: str, residuals: list[float] | None = None, cause: InputError | None = None) -> None:
        super().__init__(reason)
        self.residuals, self.cause = residuals or [], cause


@dataclass
class Tally:
    """The work done, for the diagnostics."""

    methods: dict[str, None] = field(default_factory=dict)
    setups: int = 0
    solves: int = 0
    iterations: int = 0


class LinearSolver:
    """Tries the methods that suit the problem in turn, the fastest first. With the user's `options`, those alone."""

    def __init__(
        self, algebra: Algebra, options: Mapping[str, Any], tally: Tally, methods: list[Method] | None = None
    ) -> None:
        self.algebra, self.tally = algebra, tally
        self.options = {key.lstrip("-"): value for key, value in options.items()}
        self._methods = methods or choose_methods(algebra, self.options)
        self._ksp: PETSc.KSP | None = None
        self._scale: np.ndarray | None = None
        self._is_set_up = False
        self._shift = 0.0  # that of the preconditioner

    @property
    def is_direct(self) -> bool:
        return self._methods[0].is_direct

    def use(self, matrix: PETSc.Mat, shift: float = 0.0, *, is_new: bool = True) -> None:
        """Solve with `matrix`, stiffness + shift mass, from now on. It may be scaled in place.

        Unless it `is_new`, only the shift differs from that of the last one.
        """
        is_near = self._shift / _PRECONDITIONER_RANGE < shift < self._shift * _PRECONDITIONER_RANGE
        keep = is_near and not is_new and self._is_set_up and not self.is_direct
        self._shift = self._shift if keep else shift
        if len(self.algebra.unknowns) > 1:
            self._equilibrate(matrix, keep)
        self._matrix, self._is_set_up = matrix, keep
        if self._ksp is not None:
            self._ksp.setOperators(matrix)
            self._ksp.getPC().setReusePreconditioner(keep)

    def solve(self, right_side: np.ndarray, rtol: float) -> np.ndarray:
        algebra = self.algebra
        solution = np.zeros(algebra.size)
        scaled = right_side if self._scale is None else right_side * self._scale
        # PETSc's absolute tolerances then never come into play, however small the quantities.
        size = np.sqrt(algebra.comm.allreduce(float(scaled @ scaled)))
        if not np.isfinite(size):
            raise NotConvergedError("the residual is not finite")
        if size == 0:
            return solution
        self._by_any_method(scaled / size, solution, reached := rtol)
        while (needed := self._needed_for_flow(solution, size, rtol)) < reached / 10:
            self._by_any_method(scaled / size, solution, reached := needed)
        return algebra.expand(solution * size if self._scale is None else solution * size * self._scale)

    def _by_any_method(self, right_side: np.ndarray, solution: np.ndarray, rtol: float) -> None:
        while reason := self._attempt(right_side, solution, rtol):
            if len(self._methods) == 1:
                self._ksp, self._is_set_up = None, False
                raise NotConvergedError(f"the linear solver ({self._methods[0].name}) stopped with {reason}")
            self._methods, self._ksp, self._is_set_up = self._methods[1:], None, False

    def _needed_for_flow(self, solution: np.ndarray, size: float, rtol: float) -> float:
        """The tolerance that leaves `rtol` of the velocity. A right side that is mostly pressure needs a finer one."""
        flow = self.algebra.equations[0]
        if self.is_direct or self._scale is None or not isinstance(flow, FlowEquation):
            return rtol
        owned = flow.velocity.owned
        parts = solution[:owned], flow.velocity.array[:owned] / self._scale[:owned] / size
        return max(rtol * np.sqrt(self.algebra.comm.allreduce(sum(float(part @ part) for part in parts))), _FINEST)

    def _attempt(self, right_side: np.ndarray, solution: np.ndarray, rtol: float) -> str | None:
        """Why the present method failed, if it did."""
        try:
            if self._ksp is None or not self._is_set_up:
                self._set_up()
            assert self._ksp is not None
            if "ksp_rtol" not in self.options:
                self._ksp.setTolerances(rtol=max(rtol * self._methods[0].caution, _FINEST))
            if self._ksp.getPC().getType() == "python":
                self._ksp.setInitialGuessNonzero(anywhere(self.algebra.comm, solution))
            self._ksp.solve(self.algebra.wrap(right_side), self.algebra.wrap(solution))
        except PETSc.Error as error:
            detail = str(error).strip().splitlines()[-1]
            if self.options:
                raise InputError(f"PETSc refused the petsc_options: {detail}") from error
            return detail
        self.tally.solves += 1
        self.tally.iterations += self._ksp.getIterationNumber()
        if (code := self._ksp.getConvergedReason()) < 0:
            return next(name for name, value in vars(PETSc.KSP.ConvergedReason).items() if value == code)
        return "values that are not finite" if anywhere(self.algebra.comm, ~np.isfinite(solution)) else None

    def _set_up(self) -> None:
        method, database = self._methods[0], PETSc.Options(_PREFIX)
        options = {**method.options, **self.options}
        is_new = self._ksp is None
        for key, value in options.items():
            database[key] = value
        try:
            if self._ksp is None:
                self._ksp = PETSc.KSP().create(self.algebra.comm)
                self._ksp.setOptionsPrefix(_PREFIX)
                self._ksp.setOperators(self._matrix)
                method.prepare(self._ksp, self.algebra)
                self._ksp.setFromOptions()
            method.update(self._ksp, self.algebra, self._scale)
            self._ksp.setUp()
            self._ksp.setUpOnBlocks()
            if is_new and (unused := [key for key in self.options if not PETSc.Options().used(_PREFIX + key)]):
                warn(f"PETSc did not use the petsc_options {', '.join(unused)}. Check their spelling and the pc_type.")
        finally:
            for key in options:
                database.delValue(key)
        self._is_set_up = True
        self.tally.methods[method.name] = None
        self.tally.setups += 1

    def _equilibrate(self, matrix: PETSc.Mat, keep: bool) -> None:
        """Scale rows and columns so that fields of any units, and cells of any size, weigh alike."""
        algebra = self.algebra
        if not keep or self._scale is None:
            diagonal = np.abs(matrix.getDiagonal().array)
            for equation in algebra.equations:
                if isinstance(equation, FlowEquation):
                    free = diagonal[algebra.owned[equation.pressure]]
                    free[free == 0] = equation.pressure_weights()[free == 0]
            self._scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
        matrix.diagonalScale(algebra.wrap(self._scale), algebra.wrap(self._scale))
