"""A lattice of triangles or tetrahedra in a box, which is fitted to surfaces by moving and cutting its cells.

The fitting follows isosurface stuffing (Labelle and Shewchuk, 2007), one region after another.
"""

from collections.abc import Callable
from itertools import permutations

import numpy as np
from scipy.sparse import coo_array

from .simplices import (
    bisect,
    cell_edges,
    edge_ends,
    edge_lengths,
    measure_gradients,
    measures,
    qualities,
    safe_shares,
    split_edges,
)

Level = Callable[[np.ndarray], np.ndarray]
_NEAR = 0.3  # a vertex this near a surface, as a part of an edge, moves onto it
_NEAREST_CUT = 0.15
_LEAST_QUALITY = 0.15


class Lattice:
    """Cells from the origin to `extent`. `owners` holds each cell's region, or -1 while it has none."""

    def __init__(self, extent: np.ndarray, counts: np.ndarray) -> None:
        self.dim = dim = len(extent)
        self.extent = extent
        self.points = np.indices(tuple(counts + 1)).reshape(dim, -1).T / counts * extent
        # Each cube is the mirror image of its neighbours, so that no direction is preferred.
        cubes = np.indices(tuple(counts)).reshape(dim, -1).T[:, None]
        paths = [np.tri(dim + 1, dim, -1, dtype=int)[:, order] for order in permutations(range(dim))]
        corners = (np.moveaxis(cubes + (path ^ cubes % 2), 2, 0) for path in paths)
        self.cells = np.concatenate([np.ravel_multi_index(tuple(corner), tuple(counts + 1)) for corner in corners])
        inverted = measures(self.points, self.cells) < 0
        self.cells[inverted, :2] = self.cells[inverted, 1::-1]
        self.owners = np.full(len(self.cells), -1)

    def centres(self) -> np.ndarray:
        return self.points[self.cells.T].mean(axis=0)

    def keep(self, chosen: np.ndarray) -> None:
        used, cells = np.unique(self.cells[chosen], return_inverse=True)
        self.points, self.cells, self.owners = self.points[used], cells, self.owners[chosen]

    def bisect(self, chosen: np.ndarray) -> None:
        self.points, self.cells, parents = bisect(self.points, self.cells, chosen)
        self.owners = self.owners[parents]

    def claim(self, owner: int, level: Level) -> None:
        """Give `owner` what is still free of the space in which `level` is positive."""
        signs = np.where(level(self.points) > 0, 1, -1)
        free = self.cells[self.owners < 0]
        edges = np.unique(cell_edges(free[np.abs(signs[free].sum(axis=1)) <= self.dim]))
        edges = edges[np.not_equal(*(signs[end] for end in edge_ends(edges)))]
        signs[self._snap(edges, level)] = 0
        edges = edges[np.multiply(*(signs[end] for end in edge_ends(edges))) != 0]
        start, end = (self.points[end] for end in edge_ends(edges))
        cuts = _crossings(level, start, end).clip(_NEAREST_CUT, 1 - _NEAREST_CUT)[:, None]
        self.points, self.cells, parents = split_edges(self.points, self.cells, edges, start + cuts * (end - start))
        self.owners = self.owners[parents]
        sides = np.concatenate([signs, np.zeros(len(edges), int)])[self.cells].sum(axis=1).astype(float)
        sides[sides == 0] = level(self.points[self.cells[sides == 0]].mean(axis=1))
        self.owners[(self.owners < 0) & (sides > 0)] = owner

    def _snap(self, edges: np.ndarray, level: Level) -> np.ndarray:
        """Move vertices along their edges onto a surface that passes close by. Returns those that count as on it."""
        first, second = edge_ends(edges)
        cuts = _crossings(level, self.points[first], self.points[second])
        vertex, other, cuts = np.r_[first, second], np.r_[second, first], np.r_[cuts, 1 - cuts]
        ties = np.column_stack([self.points == 0, self.points == self.extent, self._on_interface()])
        allowed = np.flatnonzero((cuts < _NEAR) & (ties[vertex] <= ties[other]).all(axis=1))
        allowed = allowed[np.argsort((cuts * np.tile(edge_lengths(self.points, edges), 2))[allowed], kind="stable")]
        nearest = allowed[np.unique(vertex[allowed], return_index=True)[1]]
        shifts = np.zeros_like(self.points)
        shifts[vertex[nearest]] = cuts[nearest, None] * (self.points[other[nearest]] - self.points[vertex[nearest]])
        shares = safe_shares(self.points, self.cells, shifts, 1.5 * _LEAST_QUALITY, tries=1)
        self.points += shares[:, None] * shifts
        # A vertex that cannot move stands in for a cut that would leave a sliver.
        return np.r_[np.flatnonzero(shares), vertex[cuts < _NEAREST_CUT]]

    def _on_interface(self) -> np.ndarray:
        some_owner = np.zeros(len(self.points), int)
        some_owner[self.cells] = self.owners[:, None]
        differs = some_owner[self.cells] != self.owners[:, None]
        return np.bincount(self.cells[differs], minlength=len(self.points)) > 0

    def fatten_slivers(self) -> None:
        """Move the vertices of nearly flat cells a little apart."""
        cells = self.cells[self.owners > 0]
        is_near = np.zeros(len(self.points), bool)
        is_near[cells[qualities(self.points, cells) < _LEAST_QUALITY]] = True
        cells = cells[is_near[cells].any(axis=1)]
        for _ in range(6):
            poor = cells[qualities(self.points, cells) < 0.8 * _LEAST_QUALITY]
            gradients = measure_gradients(self.points, poor)
            amounts = 0.7 * measures(self.points, poor) / (gradients**2).sum(axis=(1, 2))
            shifts = np.zeros_like(self.points)
            np.add.at(shifts, poor, amounts[:, None, None] * gradients)
            shifts *= is_near[:, None] & (self.points != 0) & (self.points != self.extent)
            self.points += safe_shares(self.points, cells, shifts, 0.8 * _LEAST_QUALITY, tries=3)[:, None] * shifts

    def volumes(self, count: int) -> np.ndarray:
        """Those of the regions 1 to `count`."""
        return np.bincount(self.owners, measures(self.points, self.cells), count + 1)[1:]

    def restore(self, volumes: np.ndarray) -> None:
        """Move the interfaces as little as gives the regions 1, 2, ... these volumes. Flat faces cut off curves."""
        on_interface = self._on_interface()
        near = on_interface[self.cells].any(axis=1) & (self.owners > 0)
        cells, owners = self.cells[near], self.owners[near] - 1
        movable = (on_interface[:, None] & (self.points != 0) & (self.points != self.extent)).astype(float)
        columns = (self.dim * cells[:, :, None] + np.arange(self.dim)).ravel()
        rows = np.repeat(owners, (self.dim + 1) * self.dim)
        sizes = np.zeros(len(self.points))
        np.maximum.at(sizes, cells, np.abs(measures(self.points, cells))[:, None] ** (1 / self.dim))
        followers = self._followers(cells, on_interface)
        for _ in range(8):
            missing = volumes - self.volumes(len(volumes))
            if not len(cells) or np.abs(missing / volumes).max() < 1e-3:
                return
            gradients = measure_gradients(self.points, cells)
            rates = coo_array((gradients.ravel(), (rows, columns)), (len(volumes), self.points.size)).tocsr()
            # A point moves along its normal, by a distance in proportion to the size of its cells.
            areas = np.sqrt(rates.power(2).sum(axis=0).reshape(self.points.shape).sum(axis=1))
            weights = sizes / np.maximum(areas, 0.1 * sizes ** (self.dim - 1) + 1e-30)
            moves = rates.multiply((weights[:, None] * movable).ravel())
            amounts = np.linalg.lstsq((rates @ moves.T).toarray(), missing, rcond=1e-10)[0]
            shifts = (moves.T @ amounts).reshape(self.points.shape)
            shifts += followers @ shifts * ((self.points != 0) & (self.points != self.extent))
            shares = safe_shares(self.points, self.cells[self.owners > 0], shifts, _LEAST_QUALITY, tries=3)
            self.points += shares[:, None] * shifts
            movable[shares == 0] = 0

    def _followers(self, cells: np.ndarray, on_interface: np.ndarray) -> coo_array:
        """Gives each point beside an interface a part of the mean shift of its neighbours on it, to make room."""
        first, second = edge_ends(np.unique(cell_edges(cells)))
        point, neighbour = np.r_[first, second], np.r_[second, first]
        follows = on_interface[neighbour] & ~on_interface[point]
        point, neighbour = point[follows], neighbour[follows]
        return coo_array((0.6 / np.bincount(point)[point], (point, neighbour)), (len(self.points),) * 2)


def _crossings(level: Level, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Where `level` changes sign, as a part of the way from each start to its end."""
    inside, parts = level(start) > 0, np.full(len(start), 0.5)
    for step in 0.5 ** np.arange(2, 9):
        parts += np.where((level(start + parts[:, None] * (end - start)) > 0) == inside, step, -step)
    return parts
