"""A record of the numbers that a function asks of a result, by which that function can be differentiated.

Each number comes with a rule for its own derivative. What the function then does with the numbers is found by calling
it again with one of them changed.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..mesh import Mesh

type Rule = Callable[..., None]  # takes a `Derivative`, the goal's slope by the answer, and its own arguments


@dataclass(frozen=True)
class Answer:
    value: np.ndarray
    rule: Rule | None  # none where it has no derivative
    arguments: tuple[Any, ...]


@dataclass
class Tape:
    """Of one state, and of the fields on its mesh. `changes` are added to the answers in those places."""

    state: Any
    changes: dict[int, np.ndarray] = field(default_factory=dict)
    answers: list[Answer] = field(default_factory=list)
    fluxes: list[tuple[Any, str]] = field(default_factory=list)  # the formulas that hold each field's flux


_tapes: list[Tape] = []


@contextmanager
def recording(tape: Tape) -> Iterator[Tape]:
    _tapes.append(tape)
    try:
        yield tape
    finally:
        _tapes.pop()


def tape_for(mesh: Mesh) -> Tape | None:
    return _tapes[-1] if _tapes and _tapes[-1].state.mesh.local is mesh.local else None


def taped(mesh: Mesh, answer: Any, rule: Rule | None, *arguments: Any) -> Any:
    """`answer`, noted on the tape if there is one."""
    if (tape := tape_for(mesh)) is None:
        return answer
    tape.answers.append(Answer(np.array(answer, float), rule, arguments))
    change = tape.changes.get(len(tape.answers) - 1)
    if change is None or change.shape != np.shape(answer):  # a changed answer may have led to other questions
        return answer
    return answer + (change if change.ndim else float(change))
