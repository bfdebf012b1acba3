"""The current that a supply of given power delivers."""

import numpy as np

from ..mesh.points import centres
from ..parallel import global_sum
from ..physics.numbers import PowerSupply
from .equation import Equation
from .numbers import Number, NumberEquation
from .sampling import Fields
from .spaces import Unknown
from .transport import TransportEquation


class PowerSupplyEquation(NumberEquation):
    """current * voltage = power, with both positive.

    That product has no slope at zero, where every run and every pulse starts, and it has a negative root. So it is
    written a + b = sqrt((a - b)^2 + 4 power), with a = current/sqrt(g) and b = voltage sqrt(g). Any conductance g
    gives the same solution, and the body's own makes the equation linear.
    """

    is_shown = stores = False
    problem: PowerSupply

    def __init__(self, problem: PowerSupply, number: Number, numbers: Fields, body: TransportEquation) -> None:
        super().__init__(problem, number, numbers, transient=body.is_transient)
        self.body, self.terminal, self.power = body, numbers[problem.terminal], self._sample(problem.power)
        self._conductance = _rough_conductance(body)

    @property
    def needs(self) -> set[Unknown]:
        return {*super().needs, self.terminal}

    @property
    def voltage(self) -> float:
        return float(self.terminal.array[0]) - self.problem.ground

    def is_part_of(self, algebraic: list[Equation]) -> bool:
        return self.body in algebraic

    def measure(self) -> float:
        return max(abs(self.number.value), 1e-6 * self._conductance * self.body.measure())

    def imbalance(self, time: float) -> float:
        power, root = self._value(self.power, time), np.sqrt(self._conductance)
        a, b = self.number.value / root, self.voltage * root
        if (power := max(power, 0.0)) <= (1e-4 * self.number.scale / root) ** 2:
            # As the power dies away, the root becomes a kink that is narrower than the steps of a difference.
            return a + b - np.sqrt(min((a - b) ** 2, 0.4 * power) + 4 * power)
        other = np.sqrt((a - b) ** 2 + 4 * power)
        return 4 * (a * b - power) / (a + b + other) if a + b > 0 else a + b - other  # the same, but for cancellation

    def after_solve(self) -> None:
        current, voltage = self.number.value, self.voltage
        is_live = current > 1e-3 * self.number.scale and voltage > 1e-3 * self.terminal.scale
        if is_live and not 0.7 < current / voltage / self._conductance < 1.4:
            self._conductance = current / voltage


def _rough_conductance(body: TransportEquation) -> float:
    """As if the body were a bar of its greatest extent."""
    mesh, points = body.mesh, centres(body.mesh, body.unknown.support)
    weighted = global_sum(mesh.comm, points.weights[:, 0] @ body.conductivities(points, 0.0))
    return float(weighted / np.ptp(mesh.bounds, axis=0).max() ** 2)
