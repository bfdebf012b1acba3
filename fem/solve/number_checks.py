"""What is checked of lumps and controls before a solve."""

from typing import Any

import numpy as np

from ..discrete.controllers import RegulatorEquation
from ..discrete.levels import connected_parts, responds
from ..discrete.reservoir import ReservoirEquation
from ..discrete.system import System
from ..discrete.transport import TransportEquation
from ..errors import InputError, warn
from ..physics.numbers import cells_of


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


def check_closed(system: System, equation: TransportEquation) -> None:
    """Raise if a constant could be added to some lumps and to the parts of the steady field that they touch."""
    lumps = [each for each in system.numbers if isinstance(each, ReservoirEquation) and each.body is equation]
    if equation.problem.stores:  # a source that reads other numbers may set a level of its own
        lumps = [lump for lump in lumps if not lump.source.unknowns]
    lumps = [lump for lump in lumps if lump.unknowns[0] not in lump.source.unknowns]
    if not lumps:
        return
    stated: list[tuple[Any, np.ndarray]] = [(each.value, each.points.cells) for each in equation.fixed.sampled]
    stated += [(each.term.ambient, each.points.cells[responds(equation, each)]) for each in equation.terms]
    stated += [(each.ambient, each.exposed_cells()) for each in equation.exchanges]
    held, touched = [], dict[ReservoirEquation, np.ndarray]()
    for value, cells in stated:
        for lump in lumps if value else []:
            is_its = cells_of(lump.number.name, value)[cells]
            touched[lump], cells = np.append(touched.get(lump, cells[:0]), cells[is_its]), cells[~is_its]
        held.append(cells)
    parts = connected_parts(equation)
    everywhere = set(range(parts.count))
    known = everywhere - set(parts.without(np.concatenate(held)))
    links = {lump.number.name: everywhere - set(parts.without(cells)) for lump, cells in touched.items()}
    for _ in links:
        known = known.union(*(linked for linked in links.values() if linked & known))
    for name in (name for name, linked in links.items() if not linked & known):
        if not equation.problem.stores:
            raise InputError(f"Nothing sets the level of the {name}. {equation.problem.quantity.level_advice}")
        raise InputError(
            f"Nothing sets the steady level of the lump {name!r} and of what it touches: they exchange only with each "
            "other. Solve a transient, or give the body another Fixed or Convection boundary, or give the lump a "
            "source that depends on its own value."
        )
