"""From a problem's numbers to their unknowns and their equations."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..physics.numbers import PowerSupply, Regulator, Relay, Reservoir
from ..physics.problem import Problem
from .controllers import IntegralEquation, Reader, RegulatorEquation, RelayEquation
from .numbers import Number, NumberEquation
from .power_supply import PowerSupplyEquation
from .reservoir import ReservoirEquation, keep_totals
from .sampling import Fields
from .transport import TransportEquation


def number_unknowns(problem: Problem) -> dict[str, Any]:
    """By name, each at a value that the fields' functions can take."""
    numbers = {term.name: Number(term.name, "1", problem.mesh) for term in problem.numbers}
    for term, number in zip(problem.numbers, numbers.values(), strict=True):
        if isinstance(term, Reservoir):
            number.unit, number.array[0] = term.unit, term.initial
        elif isinstance(term, Regulator):
            number.limits = -np.inf if term.low is None else term.low, np.inf if term.high is None else term.high
            number.array[0] = np.clip(0.0, *number.limits)
    return numbers


def number_equations(
    problem: Problem, unknowns: Mapping[str, Any], scalars: Mapping[str, TransportEquation], *, transient: bool
) -> list[NumberEquation]:
    """Make them once the fields have their first values, which the sensors read."""
    numbers = Fields({term.name: unknowns[term.name] for term in problem.numbers})
    equations: list[NumberEquation] = []
    for term in problem.numbers:
        number = unknowns[term.name]
        if isinstance(term, Reservoir):
            equations.append(ReservoirEquation(term, number, numbers, scalars[term.of]))
            continue
        if isinstance(term, PowerSupply):
            equations.append(PowerSupplyEquation(term, number, numbers, scalars[term.of]))
            continue
        reader = Reader(term.sensor, unknowns, term.name)
        if isinstance(term, Relay):
            equations.append(RelayEquation(term, number, reader, transient=transient))
            continue
        equations.append(regulator := RegulatorEquation(term, number, numbers, reader, transient=transient))
        regulator.is_set_at_start = term.sensor.of not in scalars or scalars[term.sensor.of].stores
        if transient and term.reset_rate:
            equations.append(IntegralEquation(regulator))
    for body in () if transient else scalars.values():
        keep_totals(body, equations)
    return equations
