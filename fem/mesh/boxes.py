"""Finding the cells whose bounding boxes hold a point.

DOLFINx's tree is slower to build, and a tree of one cell reads outside its arrays for a point that misses that cell.
"""

from functools import reduce

import numpy as np

from .arrays import CHUNK

_BRANCHES = 4


def cell_bounds(
    points: np.ndarray, nodes: np.ndarray, cells: np.ndarray, padding: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest coordinates of those rows of `nodes`, as (axis, cell), widened by a share."""
    low, high = np.empty((2, points.shape[1], len(cells)))
    by_axis = np.ascontiguousarray(points.T)
    for start in range(0, len(cells), CHUNK):
        rows = slice(start, start + CHUNK)
        x = by_axis.take(nodes[cells[rows]].T, axis=1)
        least, most = x.min(axis=1), x.max(axis=1)
        low[:, rows], high[:, rows] = least - padding * (most - least), most + padding * (most - least)
    return low, high


class BoxTree:
    """Boxes round runs of boxes, level on level. It is quick because cells are stored along a space-filling curve."""

    def __init__(self, low: np.ndarray, high: np.ndarray) -> None:
        self._levels: list[tuple[np.ndarray, np.ndarray]] = []  # from the top down, each (axis, parent, branch)
        while not self._levels or low.shape[1] > 1:
            low, high = _grouped(low, np.inf), _grouped(high, -np.inf)
            self._levels.insert(0, (low, high))
            low, high = reduce(np.minimum, np.moveaxis(low, 2, 0)), reduce(np.maximum, np.moveaxis(high, 2, 0))

    def holding(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each pair of a row of `x` and a box that holds that point."""
        pairs = [self._descend(x[start : start + CHUNK], start) for start in range(0, len(x) or 1, CHUNK)]
        return np.concatenate([rows for rows, _ in pairs]), np.concatenate([boxes for _, boxes in pairs])

    def _descend(self, x: np.ndarray, start: int) -> tuple[np.ndarray, np.ndarray]:
        rows, boxes = np.arange(len(x)), np.zeros(len(x), np.intp)
        for low, high in self._levels:
            inside = np.ones((len(rows), _BRANCHES), bool)
            for axis in range(len(low)):
                here = x[:, axis].take(rows).repeat(_BRANCHES).reshape(inside.shape)
                inside &= (low[axis].take(boxes, axis=0) <= here) & (here <= high[axis].take(boxes, axis=0))
            pairs, branches = np.divmod(np.flatnonzero(inside), _BRANCHES)
            rows, boxes = rows.take(pairs), boxes.take(pairs) * _BRANCHES + branches
        return start + rows, boxes


def _grouped(bounds: np.ndarray, nothing: float) -> np.ndarray:
    """Filled up with boxes that hold nothing."""
    filling = -bounds.shape[1] % _BRANCHES if bounds.size else _BRANCHES
    return np.pad(bounds, ((0, 0), (0, filling)), constant_values=nothing).reshape(len(bounds), -1, _BRANCHES)
