"""Rivara's longest-edge bisection of intervals, triangles and tetrahedra, on arrays.

Edges are compared by lengths that the cells carry with them, which need not be the true ones. By true lengths, a
stretched cell would be cut only across its long side, and a boundary layer would get no thinner cells.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

from .simplices import cell_edges, edge_ends

# A slight shear, so that no two edges of a face are equally long, and faces that match by translation are cut alike.
_SHEAR = np.eye(3) + 1e-3 * np.sqrt([[2, 3, 5], [7, 11, 13], [17, 19, 23]])
_STRETCH = 3.0  # the ratio of a cell's longest edge to its shortest, up to which true lengths serve


@dataclass(frozen=True)
class Bisected:
    """Straight cells. Each has its parent's orientation, and the former points keep their numbers.

    squares: as from `edge_squares`, for the next bisection.
    on_parent: (cells, faces), whether a face is part of the parent's face of the same number.
    """

    points: np.ndarray
    cells: np.ndarray
    squares: np.ndarray
    parents: np.ndarray
    on_parent: np.ndarray


def edge_squares(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """The squared lengths by which to compare the edges of each cell of a mesh that was never bisected.

    They are a power of the true ones that makes nearly all cells stout. Powers below one still describe simplices.
    """
    dim = points.shape[1]
    first, second = edge_ends(cell_edges(cells))
    squares = np.sum(((points[first] - points[second]) @ _SHEAR[:dim, :dim]) ** 2, axis=-1)
    stretch = np.sqrt(np.quantile(squares.max(axis=1) / squares.min(axis=1), 0.95))
    return squares ** (np.log(_STRETCH) / np.log(max(stretch, _STRETCH)))


def bisected(
    points: np.ndarray, cells: np.ndarray, squares: np.ndarray, times: np.ndarray, twins: Sequence[np.ndarray] = ()
) -> Bisected:
    """Halve each cell so many `times`, and others as often as it takes for the mesh to conform.

    twins: for each pair of periodic boundaries, rows of two matching vertices.
    """
    middles, width = _Middles(points, twins), cells.shape[1]
    ends, sides = _edge_tables(width)
    columns = [cells, squares, times, np.arange(len(cells)), np.ones(cells.shape, bool)]
    count, rows = len(cells), np.flatnonzero(times > 0)
    while len(rows):
        cells, squares, times, parents, on_parent = (column[rows] for column in columns)
        edges, each = cell_edges(cells), np.arange(len(rows))
        longest = np.where(squares == squares.max(axis=1, keepdims=True), edges, -1).argmax(axis=1)
        middle, is_end = middles.add(edges[each, longest])
        cut, from_ends = squares[each, longest, None], squares[each[:, None, None], sides[longest]]
        medians = from_ends.sum(axis=1) / 2 - cut / 4  # Apollonius; the same to the last bit in all cells at a face
        if count + len(rows) > len(columns[0]):
            columns = [np.concatenate([column, column]) for column in columns]
        for side, places in enumerate((rows, count + each)):
            half = [cells.copy(), squares.copy(), times - 1, parents, on_parent.copy()]
            half[0][each, ends[longest, side]] = middle
            half[1][each[:, None], sides[longest, side]] = medians
            half[1][each, longest] = cut[:, 0] / 4
            half[4][each, ends[longest, 1 - side]] = False
            for column, values in zip(columns, half, strict=True):
                column[places] = values
        count += len(rows)
        cells, wanted = columns[0][:count], columns[2][:count] > 0
        doubtful = np.add.reduce([is_end[vertices] for vertices in cells.T], dtype=np.int8) > 1
        doubtful[rows] = doubtful[count - len(rows) :] = True
        doubtful = np.flatnonzero(doubtful & ~wanted)
        wanted[doubtful] = (middles.find(cell_edges(cells[doubtful])) >= 0).any(axis=1)
        rows = np.flatnonzero(wanted)
    cells, squares, _, parents, on_parent = (column[:count] for column in columns)
    return Bisected(middles.points, cells, squares, parents, on_parent[:, ::-1] if width == 2 else on_parent)


class _Middles:
    """The edges that have been halved, and the points on them."""

    def __init__(self, points: np.ndarray, twins: Sequence[np.ndarray]) -> None:
        self.points = points
        self._edges, self._numbers = np.array([-1]), np.array([-1])
        self._twins = [pairs[:, ::step] for pairs in twins for step in (1, -1)]

    def find(self, edges: np.ndarray) -> np.ndarray:
        """The point on each edge, or -1."""
        places = np.searchsorted(self._edges, edges, side="right") - 1
        return np.where(self._edges[places] == edges, self._numbers[places], -1)

    def add(self, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Halve edges and their twins. Returns the point on each, and 1 for each end of a newly halved edge."""
        added, new = [edges[:0]], edges
        while len(new := np.unique(new[self.find(new) < 0])):
            first, second = edge_ends(new)
            places = np.searchsorted(self._edges, new)
            self._edges = np.insert(self._edges, places, new)
            self._numbers = np.insert(self._numbers, places, len(self.points) + np.arange(len(new)))
            self.points = np.concatenate([self.points, (self.points[first] + self.points[second]) / 2])
            added.append(new)
            new = np.concatenate([new[:0], *(self._matching(pairs, new)[1] for pairs in self._twins)])
        new = np.concatenate(added)
        self._twins = [np.concatenate([pairs, self.find(self._matching(pairs, new)).T]) for pairs in self._twins]
        is_end = np.zeros(len(self.points), np.int8)
        is_end[np.concatenate(edge_ends(new))] = 1
        return self.find(edges), is_end

    def _matching(self, pairs: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """Two rows: those of the edges that have a twin, and their twins."""
        twin = np.full(len(self.points), -1)
        twin[pairs[:, 0]] = pairs[:, 1]
        ends = twin[np.column_stack(edge_ends(edges))]
        matched = ends.min(axis=1) >= 0
        return np.array([edges[matched], cell_edges(ends[matched])[:, 0]])


@cache
def _edge_tables(vertices: int) -> tuple[np.ndarray, np.ndarray]:
    """For each edge in the order of `cell_edges`: its ends, and the edges from each end to the other vertices."""
    edges = list(combinations(range(vertices), 2))
    rows = {(a, b): row for row, edge in enumerate(edges) for a, b in (edge, edge[::-1])}
    sides = [[[rows[end, other] for other in range(vertices) if other not in edge] for end in edge] for edge in edges]
    return np.array(edges), np.array(sides, int)
