"""The derivative of an ordinary function of a steady state, and the adjoint that it drives."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..numerics.adjoint import Adjoint
from ..numerics.frames import Frame
from ..numerics.implicit import Solver
from ..numerics.linear import NotConvergedError
from ..parallel import anywhere
from ..results import State
from ..results.derivatives import Derivative
from ..results.tape import Tape, recording

type Goal = Callable[[State], float]  # it gives the same number on every rank

_STEP = 1e-7  # of an answer
_MOST = 1000  # numbers in one answer


@dataclass(frozen=True)
class Dual:
    """What is known of how a goal follows a state. The first three are as in `Derivative`."""

    by_values: dict[str, np.ndarray]
    at_points: dict[str, np.ndarray]
    lifts: dict[str, np.ndarray]
    adjoint: Adjoint


def solve_dual(goal: Goal, state: State, solver: Solver, rtol: float) -> Dual | None:
    """None where the goal has no derivative that can be found. `solver` is that which gave the state."""
    with state._solution.answering():
        with recording(Tape(state)) as tape:
            value = goal(state)
        replay = _Replay(goal, tape, value)
        used = [(tape.answers[place], replay.slopes(place)) for place in replay.counting(range(len(tape.answers)))]
        if any(answer.rule is None or not np.isfinite(slope).all() for answer, slope in used):
            return None
        derivative = Derivative(state, tape.fluxes)
        for answer, slope in used:
            answer.rule(derivative, slope, *answer.arguments)  # type: ignore[misc]
        by_values = derivative.by_values() | _by_numbers(goal, state)
    comm, everything = state.mesh.comm, np.concatenate(list(by_values.values()))
    if anywhere(comm, ~np.isfinite(everything)) or not anywhere(comm, everything):
        return None
    solver.system.assign(state._frame.values)
    try:
        return Dual(by_values, derivative.at_points, derivative.lifts, Adjoint(solver, by_values, rtol))
    except NotConvergedError:
        return None


class _Replay:
    """Calls the goal again with changed answers. It may be a whole scenario, of which few answers count."""

    def __init__(self, goal: Goal, tape: Tape, value: float) -> None:
        self._goal, self._tape, self._value = goal, tape, value

    def counting(self, places: range) -> list[int]:
        """Those answers that have an effect. Each number changes by its own amount, so that none cancel."""
        sizes = {place: self._tape.answers[place].value.size for place in places}
        directions = {place: np.sqrt(np.arange(size) + 1 + np.sqrt(place)) for place, size in sizes.items()}
        if not places or self._with(directions) == self._value:
            return []
        half = len(places) // 2
        return self.counting(places[:half]) + self.counting(places[half:]) if half else [*places]

    def slopes(self, place: int) -> np.ndarray:
        """The derivative of the goal by each number of one answer."""
        answer = self._tape.answers[place]
        if answer.rule is None or answer.value.size > _MOST:
            return np.full(answer.value.shape, np.nan)
        changes = [self._with({place: each}) - self._with({place: -each}) for each in np.eye(answer.value.size)]
        return np.reshape(changes, answer.value.shape) / (2 * self._step(place))

    def _step(self, place: int) -> float:
        return _STEP * (np.abs(self._tape.answers[place].value).max(initial=0) or 1.0)

    def _with(self, directions: dict[int, np.ndarray]) -> float:
        answers, state = self._tape.answers, self._tape.state
        changes = {at: (self._step(at) * each).reshape(answers[at].value.shape) for at, each in directions.items()}
        with recording(Tape(state, changes)):
            return self._goal(state)


def _by_numbers(goal: Goal, state: State) -> dict[str, np.ndarray]:
    """By differences, for a lump or a control may be read directly, and may stand in any condition."""
    solution, values, slopes = state._solution, state._frame.values, {}
    for index in range(len(solution.system.numbers)):
        ends = []
        for sign in (1, -1):
            (system := solution.system).assign(values)
            number = (equation := system.numbers[index]).number
            step = 1e-6 * (equation.magnitude() or 1.0)
            number.array[:] = np.clip(number.value + sign * step, *number.limits)
            system.impose(0.0)
            moved = number.value
            with solution.as_it_stands():
                ends.append((goal(State(solution, Frame(0.0, system.values()))), moved))
        change, way = np.subtract(ends[0], ends[1])
        slopes[number.name] = np.array([change / way if way else 0.0])
    return slopes
