"""A few numbers that stand for the data of a model, to tell later whether they are still the same.

Every value and formula is read all over its cells or faces, at given times and at scattered values of the fields.
The numbers follow what is read and not how it was stated, and only rounding depends on the number of ranks.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

import numpy as np

from ..discrete.sampling import Fields, Sampled, SampledTerm, Sampler
from ..discrete.spaces import Variable
from ..discrete.system import System
from ..errors import InputError
from ..mesh.points import Points, nodes, quadrature
from ..parallel import global_max, global_min, global_sum
from ..physics.numbers import Sensor
from ..physics.regional import Regional
from ..physics.terms import Diffusion, Dirichlet, Formula, Storage
from ..values.value import Spatial

type Ranges = Mapping[str, Sequence[float]]  # the least and the greatest value of each field
type Sums = dict[str, list[float]]  # for each part of the data a weighted sum, and the same of its magnitudes

_LEAST_POINTS = 2000  # so that a law of the fields is read at many of their values, also on a single face
_NOT_DATA = {"name", "where", "mesh", "quantity", "initial", "warnings", "degree"}


@dataclass(frozen=True)
class _Part:
    """`given` is a value, a formula, a solved field, a mark on cells or a number."""

    name: str
    given: Any
    points: Points
    fields: Fields
    is_property: bool


class Digest:
    """With `most`, only about so many of each rank's cells are read, so the number of ranks does matter."""

    def __init__(self, system: System, most: int | None = None) -> None:
        self.system, self.mesh = system, system.mesh
        self._parts: list[_Part] = []
        cells = self.mesh.cells()
        cells = cells[:: 1 + len(cells) // most] if most else cells
        for equation in system.equations:
            name, degree = equation.unknowns[0].name, equation.unknowns[0].degree
            everywhere = _repeated(quadrature(self.mesh, cells, degree + 1))
            whole = _Part(name, equation.problem, everywhere, equation.coefficients.fields, False)  # type: ignore[attr-defined]
            self._parts += _parts(whole, degree)
        self._known: dict[int, tuple[Any, np.ndarray]] = {}

    def widened(self, ranges: Ranges, values: np.ndarray) -> dict[str, list[float]]:
        """`ranges`, with those of the fields in a frame's `values`."""
        comm, wider = self.mesh.comm, {}
        for unknown, place in self.system.places.items():
            low, high = ranges.get(unknown.name, (np.inf, -np.inf))
            wider[unknown.name] = [
                min(low, global_min(comm, values[place])),
                max(high, global_max(comm, values[place])),
            ]
        return wider

    def __call__(self, times: Sequence[float], ranges: Ranges) -> Sums:
        sums: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(2))
        for index, part in enumerate(self._parts):
            sums[part.name] += self._summed(index, times, ranges)
        totals = global_sum(self.mesh.comm, np.array(list(sums.values())))
        return dict(zip(sums, np.nan_to_num(totals).tolist(), strict=True))

    def _summed(self, index: int, times: Sequence[float], ranges: Ranges) -> np.ndarray:
        part, known = self._parts[index], self._known.get(index)
        if known and all(ranges[name] == span for name, span in known[0].items()):
            return known[1]
        try:
            sampler = _sampler(part)
            if sampler is None:
                return self._known.setdefault(index, ({}, _weighted(part, _plain_values(part))))[1]
            readings = {each: self._scattered(each, part.points, ranges) for each in sampler.variables}
            moments = times if sampler.is_timed else [0.0]
            found = np.array([_weighted(part, sampler(time, instead=readings)) for time in moments])
        except InputError:  # it has no value at some of these inputs, which the solve itself need not have met
            return np.zeros(2)
        total = np.average(found, axis=0, weights=1 + _scatter(np.arange(len(found)), 0))
        if not sampler.is_timed:
            self._known[index] = {unknown.name: ranges[unknown.name] for unknown in sampler.unknowns}, total
        return total

    def _scattered(self, variable: Variable, points: Points, ranges: Ranges) -> np.ndarray:
        unknown = variable.unknown
        low, high = ranges[unknown.name]
        if unknown.name in self.system.scalars and self.system.scalars[unknown.name].problem.quantity.is_amount:
            low, high = max(low, 0.0), max(high, 0.0)
        shape = unknown.shape
        if variable is unknown.gradient:
            slope = (high - low) / np.ptp(self.mesh.bounds, axis=0).max()
            shape, low, high = (*shape, self.mesh.dim), -slope, slope
        salt = sum(unknown.name.encode()) + 1000 * (variable is unknown.beyond)
        within = np.arange(points.shape[1] * int(np.prod(shape))).reshape(-1, *shape)
        shares = np.add.outer(_scatter(_numbers(points), salt), _scatter(within, salt + 1)) % 1
        return low + (high - low) * shares


def differing(old: Sums, new: Sums, rounding: float = 1e-11) -> list[str]:
    """The names of the parts that have changed. A part that is not there is the same as one that is zero."""

    def differs(name: str) -> bool:
        (first, size), (second, other_size) = old.get(name, (0, 0)), new.get(name, (0, 0))
        return abs(first - second) > rounding * max(size, other_size)

    return [name for name in {**new, **old} if differs(name)]


def _parts(whole: _Part, degree: int) -> Iterator[_Part]:
    """All that `whole` is made of. Nothing is listed by hand, so a new kind of term cannot be forgotten."""
    given, name, points = whole.given, whole.name, whole.points
    is_property = whole.is_property or isinstance(given, Diffusion | Storage)

    def part(name: str, given: Any) -> _Part:
        return _Part(name, given, points, whole.fields, is_property)

    if hasattr(given, "where"):
        faces = points.mesh.faces(given.where)
        is_nodal = isinstance(given, Dirichlet)
        points = _repeated(
            nodes(points.mesh, faces, degree) if is_nodal else quadrature(points.mesh, faces, degree + 2)
        )
        name = name if repr(given.where) in name else f"{name} on {given.where!r}"
        if not isinstance(given, Formula):
            yield part(name, 1.0)  # a value that is held at zero is not the same as none
    if isinstance(given, Sensor):
        yield part(f"{name} of {given.of} at {given.place!r}", 1.0)
    elif isinstance(given, Regional | Formula | Spatial | float | int | np.ndarray):
        yield part(name, given)
    elif isinstance(given, list | tuple):
        for each in given:
            yield from _parts(part(f"{name.partition(': ')[0]}: {getattr(each, 'name', name)}", each), degree)
    elif is_dataclass(given):
        for key in (field.name for field in fields(given) if field.name not in _NOT_DATA):
            yield from _parts(part(f"{name}{', ' if ': ' in name else ': '}{key}", getattr(given, key)), degree)


def _sampler(part: _Part) -> Sampler | None:
    if isinstance(part.given, Formula):
        return SampledTerm(part.given, part.points, part.fields)
    return Sampled(part.given, part.points, part.fields) if isinstance(part.given, Regional) else None


def _plain_values(part: _Part) -> np.ndarray:
    given, points = part.given, part.points
    if isinstance(given, Spatial):
        return given._on(points.mesh)._formula(points)  # type: ignore[attr-defined]
    if isinstance(given, np.ndarray) and given.dtype == bool:
        return given[points.cells, None].astype(float)
    return np.broadcast_to(np.asarray(given, float), (len(points.cells), 1, *np.shape(given)))


def _weighted(part: _Part, values: np.ndarray) -> np.ndarray:
    count, shape = part.points.shape[1], values.shape[2:]
    entries = 1 + _scatter(np.arange(int(np.prod(shape))), 2)
    entries /= np.trace(entries.reshape(shape)) if len(shape) == 2 else entries.sum()  # k I counts as k does
    values = np.broadcast_to(values, (len(values), count, *shape)).reshape(len(values), count, len(entries))
    sums = values @ entries, np.abs(values) @ entries
    if part.is_property:  # on a logarithmic scale, or a poor conductor would be lost beside a good one
        size = np.abs(values).max(axis=2) + 1e-300
        logarithms = np.log(size, where=size > 1e-300, out=np.zeros_like(size))
        sums = sums[0] / size + logarithms, sums[1] / size + np.abs(logarithms)
    of_cells, of_points = 1 + _scatter(_numbers(part.points), 3), 1 + _scatter(np.arange(count), 4)
    return np.array([of_cells @ each @ of_points for each in sums])


def _repeated(points: Points) -> Points:
    """With the points of each cell listed so often that there are enough of them."""
    repeats = -(-_LEAST_POINTS // max(1, global_sum(points.mesh.comm, int(np.prod(points.shape)))))
    reference = np.tile(points.reference, (1, repeats, 1))
    return Points(points.mesh, points.cells, reference, points.pattern, on_faces=points.on_faces)


def _numbers(points: Points) -> np.ndarray:
    """For each cell or face, a number that is the same on any number of ranks."""
    numbers = 8 * points.mesh.local.cell_numbers[points.cells]
    return numbers if points.pattern is None else numbers + points.pattern


def _scatter(numbers: np.ndarray, salt: int) -> np.ndarray:
    """Between 0 and 1, with no pattern."""
    mixed = (numbers.astype(np.uint64) + np.uint64(1 + (salt << 40))) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ mixed >> np.uint64(31)) * np.uint64(0xBF58476D1CE4E5B9)
    return (mixed >> np.uint64(11)) / 2.0**53
