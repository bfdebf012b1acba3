"""The measure of the part of a mesh where a field exceeds a level.

A simplex with corners on both sides of the level is swept by the segments that join its upper face to its lower one.
The level is found on each segment, so the rule follows a curved level set and a curved cell to high order.
"""

from functools import cache

import numpy as np

from ..mesh import Mesh
from ..mesh.points import lattice, quadrature
from ..parallel import global_max, global_sum
from .formulas import Formula
from .subcells import Simplices, batches, refined_sum, simplex_rule

_MARGIN = 0.25  # of the range of a cell's samples: as far as the field may go beyond them
_BISECTIONS, _SECANTS = 3, 5
_FEW = 500  # simplices. Fewer are halved before they are cut, lest a small island lie between their corners.


def measure_above(mesh: Mesh, formula: Formula, level: float, entities: np.ndarray, shares: np.ndarray) -> float:
    comm, divisions = mesh.comm, formula.degree + 1
    samples = np.concatenate([formula(lattice(mesh, entities[r], divisions)) for r in batches(comm, len(entities))])
    # A field that equals the level but for rounding does not exceed it.
    level += 1e-12 * (abs(level) or min(global_max(comm, np.abs(samples)), 1e300))
    above, unsure = _sides(samples, level)
    whole = global_sum(comm, shares[above] @ quadrature(mesh, entities[above], 8).weights.sum(axis=1))
    parts = Simplices.filling(mesh, entities[unsure], shares[unsure])
    barycentric, weights = simplex_rule(parts.dim, 5)
    probes = np.vstack([np.eye(parts.dim + 1), barycentric])
    for _ in range(6):
        if global_sum(comm, len(parts)) > _FEW:
            break
        parts = parts.halved()
        above, unsure = _sides(formula(parts.points(probes)), level)
        whole += global_sum(comm, np.sum(parts[above].density(parts[above].points(barycentric)) @ weights))
        parts = parts[unsure]
    return float(whole + refined_sum(parts, lambda some: _cut(some, formula, level)[:, None], whole)[0])


def _sides(samples: np.ndarray, level: float) -> tuple[np.ndarray, np.ndarray]:
    """Which rows are wholly above the level, and which may be cut by it."""
    samples = np.clip(samples, -1e300, 1e300)
    low, high = samples.min(axis=1), samples.max(axis=1)
    above = low - _MARGIN * (high - low) > level
    return above, ~above & (high + _MARGIN * (high - low) > level)


def _cut(parts: Simplices, formula: Formula, level: float) -> np.ndarray:
    """The measure above the level in each simplex."""
    dim = parts.dim

    def excess(barycentric: np.ndarray) -> np.ndarray:
        return np.clip(formula(parts.points(barycentric)) - level, -1e300, 1e300)

    at_corners = excess(np.eye(dim + 1))
    if dim == 0:
        return (parts.density(parts.points(np.eye(1))) * (at_corners > 0))[:, 0]
    order = np.argsort(-at_corners, axis=1)[..., None]
    parts = Simplices(parts.mesh, parts.cells, np.take_along_axis(parts.corners, order, axis=1), parts.shares)
    upper = np.clip(np.sum(at_corners > 0, axis=1), 1, dim)
    starts, ends, weights = (table[upper - 1] for table in _segments(dim))

    def on_segments(t: np.ndarray) -> np.ndarray:
        return starts + t[..., None] * (ends - starts)

    low, high = np.zeros(weights.shape), np.ones(weights.shape)
    at_low, at_high = excess(starts), excess(ends)
    from_start, to_end = at_low > 0, at_high > 0
    for step in range(_BISECTIONS + _SECANTS):
        with np.errstate(all="ignore"):
            share = 0.5 if step < _BISECTIONS else np.nan_to_num(at_low / (at_low - at_high)).clip(0, 1)
        root = low + share * (high - low)
        value = excess(on_segments(root))
        beyond = (value > 0) == from_start
        low, at_low = np.where(beyond, root, low), np.where(beyond, value, at_low)
        high, at_high = np.where(beyond, high, root), np.where(beyond, at_high, value)
    first, last = np.where(from_start, 0, root), np.where(to_end, 1, root)
    total, powers = np.zeros(len(parts)), upper[:, None]
    for (_, place), weight in zip(*simplex_rule(1, 7), strict=True):
        t = first + place * (last - first)
        sweep = (1 - t) ** (powers - 1) * t ** (dim - powers) * (last - first)
        total += weight * np.sum(weights * sweep * parts.density(parts.points(on_segments(t))), axis=1)
    return total


@cache
def _segments(dim: int) -> list[np.ndarray]:
    """For 1 to `dim` upper corners: the barycentric starts and ends of the segments, and their weights."""
    tables = []
    for upper in range(1, dim + 1):
        (starts, first), (ends, second) = simplex_rule(upper - 1, 4), simplex_rule(dim - upper, 4)
        starts = np.pad(starts, ((0, 0), (0, dim + 1 - upper))).repeat(len(second), axis=0)
        tables.append((starts, np.tile(np.pad(ends, ((0, 0), (upper, 0))), (len(first), 1)), np.outer(first, second)))
    most = max(len(starts) for starts, _, _ in tables)  # the shorter rules are filled up with segments of no weight
    return [
        np.array([np.resize(starts, (most, dim + 1)) for starts, _, _ in tables]),
        np.array([np.resize(ends, (most, dim + 1)) for _, ends, _ in tables]),
        np.array([np.pad(weights.ravel(), (0, most - weights.size)) for _, _, weights in tables]),
    ]
