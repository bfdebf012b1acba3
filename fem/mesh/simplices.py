"""Splitting and moving triangles and tetrahedra, held as arrays, so that they stay a conforming mesh."""

import math
from itertools import combinations

import numpy as np
import scipy


def cell_edges(cells: np.ndarray) -> np.ndarray:
    """Each edge of each cell as one number, which `edge_ends` takes apart."""
    first, second = (cells[:, ends].astype(np.int64) for ends in _local_edges(cells).T)
    return np.minimum(first, second) << 32 | np.maximum(first, second)


def edge_ends(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return edges >> 32, edges & 0xFFFFFFFF


def edge_lengths(points: np.ndarray, edges: np.ndarray) -> np.ndarray:
    first, second = edge_ends(edges)
    return np.sqrt(sum((x[first] - x[second]) ** 2 for x in points.T))


def measures(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Signed areas or volumes."""
    u, v, *w = (points[column] - points[cells[:, 0]] for column in cells.T[1:])
    return np.einsum("nk,nk->n", np.cross(u, v), w[0]) / 6 if w else (u[:, 0] * v[:, 1] - u[:, 1] * v[:, 0]) / 2


def measure_gradients(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """How each cell's measure grows as each of its vertices moves: (cells, vertices, dim)."""
    u, v, *w = (points[column] - points[cells[:, 0]] for column in cells.T[1:])
    if w:
        rates = [np.cross(v, w[0]) / 6, np.cross(w[0], u) / 6, np.cross(u, v) / 6]
    else:
        rates = [v[:, ::-1] * [0.5, -0.5], u[:, ::-1] * [-0.5, 0.5]]
    return np.stack([-sum(rates), *rates], axis=1)


def qualities(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """The measure over that of a regular cell with edges of the same mean square: 1 is regular, below 0 inverted."""
    dim = points.shape[1]
    regular = math.sqrt((dim + 1) / 2**dim) / math.factorial(dim)
    corners = points[cells.T]
    squares = 2 / dim * ((corners - corners.mean(axis=0)) ** 2).sum(axis=(0, 2))
    return measures(points, cells) / (regular * squares ** (dim / 2))


def split_edges(
    points: np.ndarray, cells: np.ndarray, edges: np.ndarray, new: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Put the points `new` on the sorted `edges`. Returns points, cells, and the former cell of each.

    All cells split their edges in the same order, the longest first, so two neighbours split their face alike.
    """
    parents = np.arange(len(cells))
    if not len(edges):
        return points, cells, parents
    ranks = np.argsort(np.argsort(edge_lengths(points, edges), kind="stable"))
    is_end = np.zeros(len(points) + len(new), bool)
    is_end[np.concatenate(edge_ends(edges))] = True
    done = []
    while len(cells):
        near = np.flatnonzero(is_end[cells].sum(axis=1) > 1)
        own = cell_edges(cells[near])
        places = np.searchsorted(edges, own).clip(max=len(edges) - 1)
        own_ranks = np.where(edges[places] == own, ranks[places], -1)
        rows = np.flatnonzero(own_ranks.max(axis=1) >= 0)
        local, split = own_ranks[rows].argmax(axis=1), near[rows]
        done.append((np.delete(cells, split, axis=0), np.delete(parents, split)))
        halves = [cells[split], cells[split]]
        for half, ends in zip(halves, _local_edges(cells).T, strict=True):
            half[np.arange(len(half)), ends[local]] = len(points) + places[rows, local]
        cells, parents = np.concatenate(halves), np.tile(parents[split], 2)
    cells, parents = (np.concatenate(arrays) for arrays in zip(*done, strict=True))
    return np.concatenate([points, new]), cells, parents


def bisect(points: np.ndarray, cells: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Halve the longest edge of the chosen cells, and of every cell that thereby has an edge halved."""
    edges, own = np.unique(cell_edges(cells), return_inverse=True)
    longest = own[np.arange(len(own)), edge_lengths(points, edges)[own].argmax(axis=1)]
    marked = np.zeros(len(edges), bool)
    while chosen.any():
        marked[longest[chosen]] = True
        chosen = marked[own].any(axis=1) & ~marked[longest]
    first, second = edge_ends(edges[marked])
    return split_edges(points, cells, edges[marked], (points[first] + points[second]) / 2)


def safe_shares(points: np.ndarray, cells: np.ndarray, shifts: np.ndarray, least: float, tries: int) -> np.ndarray:
    """How much of its shift each point can take, with no cell falling below the quality `least` or further below it.

    A point tries all of its shift, then a half and so on, `tries` times in all, and then stays.
    """
    shares = shifts.any(axis=1).astype(float)
    cells = cells[(shares > 0)[cells].any(axis=1)]
    cells_at = scipy.sparse.coo_array(
        (np.ones(cells.size, bool), (cells.ravel(), np.arange(cells.size) // cells.shape[1])), (len(points), len(cells))
    ).tocsr()
    limits = np.minimum(least, qualities(points, cells))
    rows, moved = np.arange(len(cells)), points + shifts
    while len(rows):
        held = np.unique(cells[rows[qualities(moved, cells[rows]) < limits[rows]]])
        held = held[shares[held] > 0]
        shares[held] *= 0.5 * (shares[held] > 2 * 0.5**tries)
        moved[held] = points[held] + shares[held, None] * shifts[held]
        rows = np.unique(cells_at[held].indices)
    return shares


def _local_edges(cells: np.ndarray) -> np.ndarray:
    return np.array(list(combinations(range(cells.shape[1]), 2)))
