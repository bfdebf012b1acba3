"""What a state can tell only with its model at hand. It is worked out on saving, so that `load` can give it too."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import asdict, is_dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError, SolverError, warn
from ..parallel import anywhere
from ..physics.quantity import CONCENTRATION, TEMPERATURE

if TYPE_CHECKING:
    from ..mesh import Mesh
    from .state import State

type Question = tuple[str, str, str | None, str | None]  # the kind, the field, the boundary, and `into`


def answers(state: State) -> list[list[Any]]:
    """Each question that has an answer, followed by that answer, ready for JSON."""
    found: list[list[Any]] = [["number", name, None, None, value] for name, value in state.numbers.items()]
    for question, ask in _questions(state):
        try:
            answer = ask()
        except InputError:  # such as a bulk value on a wall
            continue
        except SolverError as error:
            warn(f"The fields at t = {state.time:g} s are saved without their flows. {error}")
            break
        found.append([*question, asdict(answer) if is_dataclass(answer) else np.asarray(answer).tolist()])  # type: ignore[arg-type]
    return found


def sides(mesh: Mesh) -> Iterator[tuple[str, str | None]]:
    """Each boundary, and each inner one also with every region beside it."""
    for name in mesh.boundaries:
        yield name, None
        if anywhere(mesh.comm, mesh.inner(name)):
            cells = mesh.faces(name)[:, 0]
            yield from ((name, each) for each in mesh.regions if anywhere(mesh.comm, np.isin(cells, mesh.cells(each))))


def _questions(state: State) -> Iterator[tuple[Question, Callable[[], Any]]]:
    boundaries, all_sides = state.mesh.boundaries, list(sides(state.mesh))
    for of in state._scalars:
        by_kind: dict[str, Any] = {
            TEMPERATURE: (state.heat_flow, state.bulk_temperature),
            CONCENTRATION: (partial(state.species_flow, of=of), partial(state.bulk_concentration, of=of)),
        }
        if state._is_circuit(of):
            yield ("power", of, None, None), state.power
        flow, bulk = by_kind.get(state._quantity(of).kind, (state.current, by_kind[CONCENTRATION][1]))
        yield ("content", of, None, None), partial(state.content, of=of)
        yield ("balance", of, None, None), partial(state.balance, of=of)
        yield from ((("flow", of, name, into), partial(flow, name, into=into)) for name, into in all_sides)
        yield from ((("bulk value", of, name, None), partial(bulk, name)) for name in boundaries)
    if "velocity" in state.fields:
        yield ("balance", "velocity", None, None), partial(state.balance, of="velocity")
        for name, into in all_sides:
            yield ("flow", "velocity", name, into), partial(state.volume_flow, name, into=into)
        yield from ((("force", "velocity", name, None), partial(state.force, name)) for name in boundaries)
