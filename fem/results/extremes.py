"""The greatest value of a field, and where it is."""

import numpy as np

from ..mesh import Mesh
from ..mesh.points import Points, lattice, nodes
from ..parallel import global_min, global_sum
from .formulas import Formula
from .subcells import batches

_SMOOTH_PEAK = 0.04  # of the range: what rises more than this between the nodes is an unresolved jump, not a peak
_PLATEAU = 5000  # cells
_ZOOMED, _ZOOMS = 4, 12  # how many cells are closed in on, and how often

type Peak = tuple[float, tuple[float, ...]]


def greatest(mesh: Mesh, formula: Formula, entities: np.ndarray, *, locate: bool) -> Peak:
    """At the nodes, or on a smooth peak between those next to it. To `locate` a peak takes more digits of it."""
    comm = mesh.comm

    def coarse(chosen: np.ndarray) -> Points:
        if formula.follows_nodes:
            return nodes(mesh, chosen, formula.degree)
        return lattice(mesh, chosen, 2 * formula.degree)

    values = np.concatenate([formula(coarse(entities[rows])) for rows in batches(comm, len(entities), 16384)])
    highs, lows = values.max(axis=1), values.min(axis=1)
    best = np.argsort(-highs)[:_PLATEAU]
    top = _best(coarse(entities[best[:1]]), values[best[:1]])
    if not np.isfinite(top[0]) or (formula.is_polynomial and formula.degree == 1):
        return top
    near = (highs + 0.3 * (highs - lows) > top[0]) & (highs > lows)
    if formula.follows_nodes and not 0 < global_sum(comm, int(near.sum())) <= _PLATEAU:  # such as a fixed wall
        return top
    fine = lattice(mesh, entities[best[near[best]]], {1: 200, 2: 24, 3: 8}[mesh.dim])
    peak = _closed_in(formula, fine, _ZOOMS if locate or not formula.follows_nodes else 1)
    limit = _SMOOTH_PEAK * (top[0] - global_min(comm, lows)) if formula.follows_nodes else np.inf
    return peak if 1e-14 * abs(top[0]) < peak[0] - top[0] < limit else top


def _closed_in(formula: Formula, points: Points, zooms: int) -> Peak:
    """Shrink the lattice of each of the best cells about its best point, again and again."""
    values = formula(points)
    best = np.argsort(-values.max(axis=1))[:_ZOOMED]
    points, values = points.subset(best), values[best]
    rows = np.arange(len(best))
    whole = reference = points.reference[np.zeros_like(rows) if points.pattern is None else points.pattern]
    for zoom in range(1, zooms + 1):
        centre = reference[rows, values.argmax(axis=1)][:, None]
        reference = np.concatenate([centre, centre + 0.4**zoom * (whole - centre)], axis=1)
        points = Points(points.mesh, points.cells, reference, rows)
        values = formula(points)
    return _best(points, values)


def _best(points: Points, values: np.ndarray) -> Peak:
    found: Peak = (-np.inf, ())
    if values.size:
        found = float(values.max()), tuple(points.x.reshape(-1, 3)[values.argmax(), : points.mesh.dim])
    return max(points.mesh.comm.allgather(found))
