"""What is checked of lumps and controls before a solve."""

import numpy as np

from ..discrete.controllers import RegulatorEquation
from ..discrete.levels import floating_reservoirs
from ..discrete.reservoir import ReservoirEquation
from ..discrete.system import System
from ..discrete.transport import TransportEquation
from ..errors import InputError, warn


def check_outputs(system: System) -> None:
    read = {unknown for each in system.equations for value in each.sampled for unknown in value.unknowns}
    for equation in system.numbers:
        if equation.is_shown and equation.unknowns[0] not in read:
            name = equation.number.name
            warn(
                f"No function takes the output {name!r}, so it controls nothing. Give one a parameter of that name "
                f"with no default, as in source=lambda {name}: 1e6 * {name}."
            )


def is_steered(system: System, equation: TransportEquation) -> bool:
    """Whether a control both follows the field and acts on it, and so can set its steady level."""
    group = next(group for group in system.groups() if equation in group)
    return any(isinstance(each, RegulatorEquation) and each.reader.unknown is equation.unknown for each in group)


def check_closed(system: System, equation: TransportEquation, part: np.ndarray) -> bool:
    """Whether lumps keep the total of this floating part. Raise if it has lumps, and they cannot."""
    names = floating_reservoirs(equation, part)
    if any(
        isinstance(each, ReservoirEquation) and each.closed and each.number.name in names for each in system.numbers
    ):
        return True
    if names and not equation.problem.stores:
        raise InputError(f"Nothing sets the level of the {names[0]}. {equation.problem.quantity.level_advice}")
    if names:
        raise InputError(
            f"Nothing sets the steady level of the lump {names[0]!r} and of what it touches. Solve a transient, or "
            "give the body another Fixed or Convection boundary, or the lump a source that depends on its own value. "
            "If the two only exchange with each other, give the body initial=, and they keep their total."
        )
    return False
