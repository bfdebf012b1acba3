"""The adjoint of a steady problem: how much a goal changes with the residual of each equation.

With A the Jacobian and g the goal's derivative, A^T z = g. A residual r then stands for an error of -z.r in the goal.
Unknowns that are one number, and totals that are kept, border the fields' matrix and are eliminated.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..discrete.levels import Content
from ..discrete.spaces import Unknown
from ..parallel import global_sum
from .algebra import Algebra
from .bordered import BorderedAlgebra
from .implicit import Solver
from .levelled import total_row
from .linear import LinearSolver, NotConvergedError


class Adjoint:
    """Solves at the system's present values. `gradient` has, by name, this rank's share of the goal's derivative.

    `values` has the solution by name, with ghosts, as weights on the rows before any constraint is applied.
    """

    def __init__(self, solver: Solver, gradient: Mapping[str, np.ndarray], rtol: float) -> None:
        equations = [equation for group in solver.system.groups() for equation in group]
        latest = solver.latest if solver.latest and solver.latest.equations == equations else None
        self.algebra = algebra = latest.algebra if latest else whole_algebra(equations)
        self._totals = [total for equation in equations for total in equation.totals]
        self._fields = fields = algebra.fields if isinstance(algebra, BorderedAlgebra) else algebra
        assert fields is not None
        parts = [each.assembled(gradient[each.name])[: each.owned] for each in fields.unknowns]
        given = _reduced(fields, np.concatenate(parts))
        for equation in fields.equations:
            for unknown in equation.unknowns:
                equation.make_solvable(unknown, given[fields.owned[unknown]])
        given[fields.fixed] = 0
        self._of_numbers = self._of_totals = np.zeros(0)
        if latest and algebra.is_linear and algebra.is_symmetric and not (self._totals or algebra.is_tied):
            self._of_fields = latest.linear.solve(given, rtol)  # it is its own adjoint, and is set up already
        else:
            self._solve(LinearSolver(fields, solver.options, solver.tally, transposed=True), given, gradient, rtol)
        self.values = {each.unknown.name: self._on_all_rows(each) for each in fields.constraints}
        numbers = algebra.numbers if isinstance(algebra, BorderedAlgebra) else []
        self.values |= {each.number.name: np.array([z]) for each, z in zip(numbers, self._of_numbers, strict=True)}

    def weighted(self, algebra: Algebra) -> float:
        """z.r, for the present residual of these equations or of others with the same nodes."""
        residual, numbers = algebra.residual(0.0), np.zeros(0)
        if isinstance(algebra, BorderedAlgebra):
            residual, numbers = algebra.split(residual)
        totals = [total for equation in algebra.equations for total in equation.totals]
        gains = [sum(weight * part.gained() for weight, part in total.parts) for total in totals]
        of_fields = global_sum(algebra.comm, self._of_fields @ residual)
        return float(of_fields + self._of_numbers @ numbers + self._of_totals @ np.array(gains))

    def _solve(self, linear: LinearSolver, given: np.ndarray, gradient: Mapping[str, np.ndarray], rtol: float) -> None:
        algebra, fields = self.algebra, linear.algebra
        algebra.linearise(0.0)
        matrix, rows, columns = algebra.jacobian(), [], []
        corner, wanted, free = np.zeros((0, 0)), [], np.zeros(0, bool)
        if isinstance(algebra, BorderedAlgebra):
            free = np.array([n.number.limits[0] < n.number.value < n.number.limits[1] for n in algebra.numbers])
            rows, columns, corner = [*matrix.rows[free]], [*matrix.columns[free]], matrix.corner[np.ix_(free, free)]
            wanted = [*np.array([gradient[each.number.name][0] for each in algebra.numbers])[free]]
            matrix = matrix.inner
        rows += [total_row(fields, total, Content.slopes) for total in self._totals]
        columns += [fields.combine(total_row(fields, total, lambda part: part.volumes)) for total in self._totals]
        # A field whose level only the borders set is tied down at one node, and one more number takes the tie away.
        springs, diagonal = self._springs(fields), np.abs(fields.diagonal(matrix))
        if springs:
            matrix.setDiagonal(fields.wrap(sum(springs) * diagonal), addv=True)
        rows, columns = rows + [-each for each in springs], columns + [-each * diagonal for each in springs]
        corner = np.pad(corner, (0, len(rows) - len(corner)))
        corner[len(rows) - len(springs) :, len(rows) - len(springs) :] = np.eye(len(springs))
        linear.use(matrix)
        rtol = min(rtol, 1e-9) if rows else rtol
        self._of_fields, borders = linear.solve(given, rtol), np.zeros(0)
        if rows:
            responses = np.array([linear.solve(_reduced(fields, row), rtol) for row in rows])
            schur = corner.T - global_sum(fields.comm, np.array(columns) @ responses.T)
            right_side = np.pad(wanted, (0, len(rows) - len(wanted)))
            try:
                borders = np.linalg.solve(schur, right_side - global_sum(fields.comm, columns @ self._of_fields))
            except np.linalg.LinAlgError:
                raise NotConvergedError("the adjoint problem is singular") from None
            self._of_fields -= borders @ responses
        self._of_numbers = np.zeros(len(free))
        self._of_numbers[free], self._of_totals = borders[: free.sum()], borders[free.sum() :][: len(self._totals)]

    def _springs(self, fields: Algebra) -> list[np.ndarray]:
        """Each marks a free node of one floating part: that with the greatest value, for a drift may empty the rest."""
        parts = [total.parts[0][1] for total in self._totals]
        marked = [(part.unknown, part.rows() != 0) for part in parts]
        marked += [(each.unknowns[0], True) for each in fields.equations if each.is_floating]
        is_free = fields.combine(np.ones(fields.size)) != 0
        is_free[fields.fixed] = False
        springs = []
        for unknown, nodes in marked:
            place, spring = fields.owned[unknown], np.zeros(fields.size)
            sizes = np.where(is_free[place] & nodes, np.abs(unknown.array[: unknown.owned]), -1)
            if fields.comm.rank == np.argmax(fields.comm.allgather(sizes.max(initial=-1))):
                spring[place.start + sizes.argmax()] = 1
            springs.append(spring)
        return springs

    def _on_all_rows(self, constraints: Any) -> np.ndarray:
        assert self._fields is not None
        owned = self._of_fields[self._fields.owned[constraints.unknown]]
        return constraints.unknown.with_ghosts(constraints.ties.test @ owned if constraints.ties else owned)


def whole_algebra(equations: list[Any]) -> Algebra:
    """That of fields and numbers together."""
    has_numbers = any(not isinstance(equation.unknowns[0], Unknown) for equation in equations)
    return BorderedAlgebra(equations) if has_numbers else Algebra(equations)


def _reduced(algebra: Algebra, row: np.ndarray) -> np.ndarray:
    """A derivative by all the values, as one by those that are free."""
    parts = [(each.ties, row[algebra.owned[each.unknown]]) for each in algebra.constraints]
    row = np.concatenate([ties.trial.transposed_times(part) if ties else part for ties, part in parts])
    row[algebra.fixed] = 0
    return row
