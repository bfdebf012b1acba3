"""Looking ahead through the data, so that no time step passes over a pulse or a switch."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..discrete.sampling import Sampled
from ..discrete.system import System
from ..errors import warn
from ..values.timing.timeline import SAME_TIME, Timeline, timeline
from ..values.value import Function, Value

# The points that stand for the mesh, and more if nothing shows at those. No list of a user's is likely to be as long.
_FEW, _MANY = 61, 1021


@dataclass(frozen=True, order=True)
class Stop:
    """A time on which a step must end. After a `switch` the data jump, and after a `kink` their slope does."""

    time: float
    switch: bool = False
    kink: bool = False


class Forecast:
    """What the data of a system do from time zero to `end`. It is the same on every rank."""

    def __init__(self, system: System, end: float) -> None:
        self._timelines: dict[tuple[Value, ...], list[Timeline]] = {}
        stops = []
        for equation in system.equations:
            for sampled in (sampled for sampled in equation.sampled if sampled.is_timed):
                if sampled.value.pieces not in self._timelines:
                    self._timelines[sampled.value.pieces] = _timelines(sampled, end)
                # A second unknown is a Lagrange multiplier, such as the pressure. It follows the boundary's slope.
                kinks_are_jumps = len(equation.unknowns) > 1 and sampled in equation.boundary_values
                for line in self._timelines[sampled.value.pieces]:
                    stops += [Stop(time, switch=True) for time in line.switches.tolist()]
                    stops += [Stop(time, kinks_are_jumps, kink=True) for time in line.kinks.tolist()]
                    stops += map(Stop, line.peaks.tolist())
        self.stops = _distinct(stops, end)
        self.is_complete = all(line.is_complete for lines in self._timelines.values() for line in lines)
        """Whether it is certain that the data have no switch, kink or peak in time but at the stops."""

    def is_constant(self, sampled: Sampled, early: float, late: float) -> bool:
        """Whether `sampled` surely does not depend on time strictly between these times. It may still read a field."""
        return not sampled.is_timed or all(
            line.is_constant(early, late) for line in self._timelines[sampled.value.pieces]
        )


def _distinct(stops: list[Stop], end: float) -> list[Stop]:
    """In order, with one for those that differ only by rounding."""
    kept: list[Stop] = []
    for stop in sorted(stop for stop in stops if 1e-18 * end < stop.time < end):
        if not kept or stop.time - kept[-1].time > SAME_TIME * stop.time:
            kept.append(stop)
        elif (stop.switch, stop.kink) > (kept[-1].switch, kept[-1].kink):
            kept[-1] = stop
    return kept


def _timelines(sampled: Sampled, end: float) -> list[Timeline]:
    lines = []
    for label, piece in enumerate(sampled.value.pieces):
        for function in piece.functions_of_time:
            for count in (_FEW, _MANY):
                line = _timeline(function, _probes(sampled, label, count) if function.arguments != {"t"} else {}, end)
                if not line.is_blank:
                    break
            if line.doubt:
                warn(
                    f"Pulses in {piece.name} may have been missed: its function {line.doubt}. State them as a "
                    "Schedule, or write the function with NumPy, `math` and `if` alone, or set max_step."
                )
            lines.append(line)
    return lines


def _timeline(function: Function, probes: dict[str, np.ndarray] | None, end: float) -> Timeline:
    if probes is None:  # it holds in none of these cells
        return timeline(lambda _: 0.0, None, end)
    others = {name: given for name, given in probes.items() if name in function.arguments}
    points = next((given.shape[-1] for given in others.values()), None)

    def of_time(time: Any) -> Any:
        return function.call({**others, "t": time})

    return timeline(of_time, points, end)


def _probes(sampled: Sampled, label: int, count: int) -> dict[str, np.ndarray] | None:
    """The place and the fields at so many scattered points of one piece, whatever the number of ranks."""
    mesh, cells = sampled.points.mesh, sampled.points.cells
    rows = np.flatnonzero(sampled.value.labels[cells] == label)
    keys = mesh.dolfinx.topology.original_cell_index[cells[rows]].astype(np.int64) * 2654435761 % 2**32
    if len(rows) > count:
        is_chosen = keys <= np.partition(keys, count)[count]
        rows, keys = rows[is_chosen], keys[is_chosen]
    points = sampled.points.subset(rows)
    # The fields are moved off their first values, at which a term may be zero.
    columns = [np.broadcast_to(keys[:, None], points.shape), *np.moveaxis(points.x, -1, 0)]
    columns += [1.03 * unknown.at(points) + 0.5 for unknown in sampled.fields.values()]
    table = np.concatenate(mesh.comm.allgather(np.column_stack([column.ravel() for column in columns])))
    if not len(table):
        return None
    table = table[np.lexsort(table[:, 3::-1].T.astype(np.float32))][: count * points.shape[1]]
    index = np.arange(count)
    table = table[((index + index * np.sqrt(2) % 1) * len(table) / count).astype(int)]
    return {"x": table[:, 1:4].T, **dict(zip(sampled.fields, table[:, 4:].T, strict=True))}
