"""Looking ahead through the data, so that no time step passes over a pulse or a switch."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..discrete.sampling import Datum, Readings
from ..discrete.system import System
from ..errors import InputError
from ..parallel import global_sum
from .features import corners, kinks, switches, turns
from .pulses import times_of_pulses

_SAMPLES = 4000  # times at which a function of t alone is looked at
_SAMPLES_IN_SPACE = 500  # and one that also depends on place or on a field
_CELLS = 1000  # about as many cells stand for the mesh
_KNOTS = 200  # a table with up to so many rows has a step end on each; a longer one, on its corners


@dataclass(frozen=True, order=True)
class Stop:
    """A time on which a step must end. After a `switch` the data jump."""

    time: float
    switch: bool = False


def stops_in_data(system: System, end: float) -> list[Stop]:
    stops: list[Stop] = []
    seen = set()
    accelerating = system.flow.boundary_data if system.flow and system.flow.density else []
    for datum in (datum for equation in system.equations for datum in equation.data if datum.is_timed):
        if datum.value.pieces not in seen:
            seen.add(datum.value.pieces)
            stops += _stops_in(datum, end, kinks_are_jumps=datum in accelerating)
    return sorted({stop for stop in stops if 0 < stop.time < end})


def _stops_in(datum: Datum, end: float, *, kinks_are_jumps: bool) -> list[Stop]:
    """At a kink in a prescribed velocity the pressure jumps."""
    tables = [table for table in datum.value.tables if table.of == "t"]
    knots = np.concatenate([np.empty(0), *(table.x for table in tables)])
    knots = knots[(knots > 0) & (knots < end)]
    chosen = knots if len(knots) <= _KNOTS else np.concatenate([corners(table.x, table.y) for table in tables])
    stops = [Stop(time, kinks_are_jumps) for time in chosen]
    even = np.linspace(0, end, 1 + (_SAMPLES if datum.value.arguments == {"t"} else _SAMPLES_IN_SPACE))
    times = np.unique(np.concatenate([even, np.geomspace(1e-6, 1, 100) * end, knots]))
    sample = _sample(datum)
    signal = _signal(sample)
    values = np.array([signal(time) for time in times])
    if "x" in datum.value.arguments and not np.ptp(values, axis=0).any():  # a pulse may be both brief and local
        times = np.union1d(times, np.linspace(0, end, 1 + 2 * _SAMPLES))
        values = np.array([signal(time) for time in times])
    if kinks_are_jumps and not stops:
        for time in kinks(even, values[np.searchsorted(times, even), 0]):
            stops += [Stop(time - 1e-5 * end), Stop(time + 1e-5 * end, switch=True)]  # where it lies is not exact
    if len(more := np.setdiff1d(_missed(sample, times, values), times)):
        order = np.argsort(np.append(times, more))
        times, values = np.append(times, more)[order], np.vstack([values, *map(signal, more)])[order]
    for column in range(values.shape[1]):
        if not any(_alike(values[:, column], earlier) for earlier in values.T[:column]):
            found = switches(times, values[:, column], lambda time, i=column: signal(time)[i])  # type: ignore[misc]
            stops += [Stop(time, switch=True) for time in found]
            stops += map(Stop, times[turns(values[:, column])])
    return stops


def _alike(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether one signal is a multiple of the other, and so has nothing new to show."""
    return bool(second.any()) and np.allclose(first, second * (first @ second) / (second @ second), rtol=1e-9, atol=0)


def _sample(datum: Datum) -> Datum:
    """The datum on some of its cells, which are the same on any number of ranks."""
    mesh = datum.points.mesh
    timed = np.array(["t" in piece.arguments for piece in datum.value.pieces] + [False])
    rows = np.flatnonzero(timed[datum.value.labels[datum.points.cells]])
    stride = max(1, global_sum(mesh.comm, len(rows)) // _CELLS) | 1
    rows = rows[mesh.dolfinx.topology.original_cell_index[datum.points.cells[rows]] % stride == 0]
    return Datum(datum.value, datum.points.subset(rows), datum.fields)


def _readings(sample: Datum) -> list[Readings]:
    """The fields as they start, and changed: a term that switches may be zero at their first values."""
    present = {unknown: unknown.at(sample.points) for unknown in sample.unknowns}
    return [present, {unknown: 1.03 * values + 0.5 for unknown, values in present.items()}] if present else [present]


def _signal(sample: Datum) -> Callable[[float], np.ndarray]:
    """A few numbers that change when the datum does, or moves."""
    if sample.value.arguments == {"t"}:
        pieces = sample.value.pieces
        return _usable(lambda time: np.array([piece({"t": time}).sum() for piece in pieces]), len(pieces))

    def moments(readings: Readings, time: float) -> np.ndarray:
        values = sample(time, instead=readings)
        sizes = np.abs(values).sum(axis=tuple(range(1, values.ndim)))
        return global_sum(mesh.comm, np.array([values.sum(), sizes.sum(), *sizes @ places]))

    mesh = sample.points.mesh
    places = (sample.points.x.mean(axis=1)[:, : mesh.dim] - mesh.bounds[0, : mesh.dim]) * (
        "x" in sample.value.arguments
    )
    parts = [_usable(partial(moments, readings), 2 + mesh.dim) for readings in _readings(sample)]
    return lambda time: np.concatenate([part(time) for part in parts])


def _missed(sample: Datum, times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """More times to look at. Each piece is followed closely where it is largest, and in the middle of its cells."""
    points, readings = sample.points, _readings(sample)[-1]
    jumps = np.abs(np.diff(values, axis=0)) > 0.3 * np.ptp(values, axis=0)
    calls = 10_000 * bool(jumps.any()) if np.ptp(values, axis=0).any() else 40_000  # most if it seems to do nothing
    liveliest = float(times[np.abs(values).sum(axis=1).argmax()])
    sizes = _usable(lambda time: sample(time, instead=readings), points.shape)(liveliest)
    sizes = np.abs(sizes).max(axis=tuple(range(2, sizes.ndim)))
    found = [np.empty(0)]
    for label, piece in enumerate(sample.value.pieces):
        rows = np.flatnonzero(sample.value.labels[points.cells] == label)
        if "t" not in piece.arguments or piece.tables or not len(rows):
            continue
        row, column = np.unravel_index(sizes[rows].argmax(), (len(rows), points.shape[1]))
        spots = [(int(rows[row]), int(column)), (int(rows[len(rows) // 2]), 0)][: 1 + ("x" in piece.arguments)]
        for spot in spots:
            place = {name: readings[unknown][spot][None] for name, unknown in sample.fields.items()}
            place |= {"x": points.x[spot][:, None]} if "x" in piece.arguments else {}
            found.append(times_of_pulses(piece, place, times, calls=calls * (spot is spots[0])))
    return np.concatenate(points.mesh.comm.allgather(np.concatenate(found)))


def _usable(signal: Callable[[float], np.ndarray], shape: int | tuple[int, ...]) -> Callable[[float], np.ndarray]:
    """A run may stop before the time at which a function fails. If it gets there, it raises then."""

    def guarded(time: float) -> np.ndarray:
        try:
            return signal(float(time))
        except InputError:
            return np.zeros(shape)

    return guarded
