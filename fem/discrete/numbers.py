"""Unknowns that are one number, and what their equations share. Every rank has the value, and rank 0 owns it."""

from __future__ import annotations

from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np

from ..mesh import Mesh
from ..mesh.points import Points, centres
from ..parallel import global_max, global_sum
from ..physics.regional import Regional
from .coefficients import Coefficients
from .constraints import Constraints
from .equation import Equation
from .sampling import Fields, Sampled
from .spaces import Unknown, Variable

type Row = dict[Unknown, np.ndarray]  # this rank's share of a derivative by the nodal values of some fields


class Number(Variable):
    """It stands wherever an `Unknown` does, and reads as a field that is the same everywhere."""

    degree, block_size, shape, is_cut, gradient, beyond = 1, 1, (), False, None, None

    def __init__(self, name: str, unit: str, mesh: Mesh) -> None:
        super().__init__()
        self.name, self.unit, self.mesh = name, unit, mesh
        self.array, self.owned = np.zeros(1), int(mesh.comm.rank == 0)
        self.limits, self.is_whole = (-np.inf, np.inf), False

    @property
    def value(self) -> float:
        return float(self.array[0])

    @property
    def unknown(self) -> Any:
        return self

    def version(self) -> float:
        return self.value

    def extremes(self) -> tuple[float, float]:
        return self.value, self.value

    def shared(self, local: np.ndarray) -> np.ndarray:
        return local

    def assembled(self, shares: np.ndarray) -> np.ndarray:
        return self.shared(shares).ravel()

    def with_ghosts(self, owned: np.ndarray) -> np.ndarray:
        return np.array([global_sum(self.mesh.comm, owned.sum())])

    def nodes_of(self, points: Points) -> np.ndarray:
        return np.zeros((len(points.cells), 0), np.int32)

    def _read(self, points: Points) -> np.ndarray:
        return np.full(points.shape, self.value)


class _Unconstrained(Constraints):
    def impose(self, time: float) -> None:
        """A number has no ghosts to bring up to date."""


class NumberEquation(Equation):
    """`imbalance` is zero, unless it pushes the number against one of its limits. It is linear in the shift.

    `is_shown`: results list the number. `numbers` are those that its values may read.
    """

    is_symmetric = is_linear = False
    is_shown = True
    has_positive_feedback = False  # at the latest steady iterate, as the solver found

    def __init__(self, problem: Any, number: Number, numbers: Fields, *, transient: bool) -> None:
        mesh, unknown = number.mesh, number.unknown
        super().__init__(mesh, Coefficients(mesh, numbers, 1), mesh.cells(), transient=transient)
        self.problem, self.number, self.unknowns = problem, number, [unknown]
        self.constraints = [_Unconstrained(unknown, np.zeros(0, int))]
        self.surface_integrals, self.boundary_values, self.carriers = [], [], []
        self.past = SimpleNamespace(x=SimpleNamespace(array=np.zeros(1)))

    def imbalance(self, time: float) -> float:
        """The residual, the same on every rank."""
        raise NotImplementedError

    def rows(self, time: float, columns: list[Unknown]) -> tuple[Row, Row]:
        """The derivatives of the `imbalance` by the fields `columns`: the rest, and what the shift multiplies."""
        return {}, {}

    def held_rows(self) -> Row:
        """The weights with which the `imbalance` sums the reactions at the fields' fixed values."""
        return {}

    def is_part_of(self, algebraic: list[Equation]) -> bool:
        """Whether it must be solved with these equations, which store nothing, for them to hold at an instant."""
        return False

    def magnitude(self) -> float:
        """A size of the number, of which a small part has an effect above rounding."""
        return abs(self.number.value)

    def residual(self, unknown: Unknown, time: float) -> np.ndarray:
        return np.array([self.imbalance(time)])

    def weak_forms(self, columns: Any) -> dict[Unknown, Any]:
        return {}

    def fastest_time(self) -> float:
        return np.inf

    def _sample(self, value: Regional) -> Sampled:
        self.boundary_values.append(Sampled(value, self._anywhere, self.coefficients.fields))
        return self.boundary_values[-1]

    def _value(self, sampled: Sampled, time: float) -> float:
        return global_max(self.mesh.comm, sampled(time))

    @cached_property
    def _anywhere(self) -> Points:
        return centres(self.mesh, self.cells[:1])
