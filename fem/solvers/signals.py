"""Looking ahead through the data, so that no time step passes over a pulse or a switch."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..forms.data import Datum
from ..forms.system import System
from ..parallel import global_sum

_SAMPLES = 4000  # times at which a function of t alone is looked at
_SAMPLES_IN_SPACE = 500  # and one that also depends on place or on a field
_CELLS = 1000  # about as many cells stand for the mesh
_KNOTS = 200  # a table with up to so many rows has a step end on each


@dataclass(frozen=True, order=True)
class Stop:
    """A time on which a step must end. After a `switch` the data jump."""

    time: float
    switch: bool = False


def stops_in_data(system: System, end: float) -> list[Stop]:
    stops: list[Stop] = []
    seen = set()
    for datum in (datum for equation in system.equations for datum in equation.data if datum.is_timed):
        if datum.value.pieces in seen:
            continue
        seen.add(datum.value.pieces)
        knots = np.concatenate([np.empty(0), *(table.x for table in datum.value.tables if table.of == "t")])
        knots = knots[(knots > 0) & (knots < end)]
        count = _SAMPLES if datum.value.arguments == {"t"} else _SAMPLES_IN_SPACE
        times = np.unique(np.concatenate([np.linspace(0, end, count + 1), np.geomspace(1e-6, 1, 100) * end, knots]))
        signal = _signal(datum)
        values = np.array([signal(time) for time in times])
        stops += map(Stop, knots if len(knots) <= _KNOTS else [])
        for column in range(values.shape[1]):
            found = _switches(times, values[:, column], lambda time, i=column, of=signal: of(time)[i])  # type: ignore[misc]
            stops += [Stop(time, switch=True) for time in found]
            stops += map(Stop, times[_turns(values[:, column])])
    return sorted({stop for stop in stops if stop.time < end})


def _signal(datum: Datum) -> Callable[[float], np.ndarray]:
    """A few numbers that change when the datum does, the same on any number of ranks."""
    mesh = datum.points.mesh
    if datum.value.arguments == {"t"}:
        pieces = datum.value.pieces
        return _usable(lambda time: np.array([piece({"t": time}).sum() for piece in pieces]), len(pieces))
    timed = np.array(["t" in piece.arguments for piece in datum.value.pieces] + [False])
    rows = np.flatnonzero(timed[datum.value.labels[datum.points.cells]])
    stride = max(1, global_sum(mesh.comm, len(rows)) // _CELLS) | 1
    rows = rows[mesh.dolfinx.topology.original_cell_index[datum.points.cells[rows]] % stride == 0]
    sample = Datum(datum.value, datum.points.subset(rows), datum.fields)

    def moments(time: float) -> np.ndarray:
        values = sample(time)
        return global_sum(mesh.comm, np.array([values.sum(), np.abs(values).sum()]))

    return _usable(moments, 2)


def _usable(signal: Callable[[float], np.ndarray], width: int) -> Callable[[float], np.ndarray]:
    """A run may stop before the time at which a function fails. If it gets there, it raises then."""

    def guarded(time: float) -> np.ndarray:
        try:
            return signal(float(time))
        except InputError:
            return np.zeros(width)

    return guarded


def _noticeable(values: np.ndarray, share: float) -> float:
    return max(share * np.ptp(values), 1e-9 * np.abs(values).max())


def _switches(times: np.ndarray, values: np.ndarray, signal: Callable[[float], float]) -> list[float]:
    """The last time before each jump."""
    changes = np.abs(np.diff(values))
    neighbours = np.minimum(np.append(changes[1:], 0), np.insert(changes[:-1], 0, 0))
    found = []
    for index in np.flatnonzero((changes > _noticeable(values, 0.05)) & (changes > 4 * neighbours)):
        (early, late), (before, after) = times[index : index + 2], values[index : index + 2]
        while abs(after - before) > changes[index] / 2:
            if late - early <= 2e-16 * times[index + 1]:
                found.append(float(early))
                break
            middle = (early + late) / 2
            if middle in (early, late):
                found.append(float(early))
                break
            value = signal(middle)
            if abs(value - before) > abs(after - value):
                late, after = middle, value
            else:
                early, before = middle, value
    return [time for time in found if time > 0]


def _turns(values: np.ndarray) -> list[int]:
    """The peaks and troughs that stand out. Between two of them a step sees any change at its own ends."""
    threshold = _noticeable(values, 0.01)
    turns, direction, extreme = [], 0, 0
    for index, value in enumerate(values):
        change = value - values[extreme]
        if change * direction > 0:
            extreme = index
        elif abs(change) > threshold:
            turns += [extreme] if direction else []
            direction, extreme = np.sign(change), index
    return turns
