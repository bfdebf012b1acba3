"""Moving the nodes of a quadratic mesh without turning a cell inside out."""

from collections.abc import Sequence
from functools import cache

import basix
import numpy as np

from .arrays import MeshData, reference_faces, shape_element, vertex_count
from .faces import face_keys, find
from .raw import face_nodes
from .validity import jacobian_determinants

# Shares of the Jacobian that a cell had. Below the first its free nodes are moved, aiming at the second.
_SQUEEZED, _EASED = 0.2, 0.4
_LEAST = 0.003  # below this, nodes on surfaces give way too
_RINGS = 2  # of cells round a squeezed one, whose nodes may move


def moved(data: MeshData, shifts: np.ndarray, held: np.ndarray, twins: Sequence[np.ndarray] = ()) -> np.ndarray:
    """The points after their `shifts`. Where cells would be squeezed, first the nodes that are not `held` give way.

    If that is not enough, the nodes there take only part of their shifts; and so do their `twins`, given as pairs.
    """
    cells = _touching(data.cells, shifts.any(axis=1))
    squeezed = cells[_shares(data, shifts, cells) < _SQUEEZED]
    if not len(squeezed):
        return data.points + shifts
    near = np.zeros(len(shifts), bool)
    for _ in range(_RINGS):
        near[squeezed] = True
        squeezed = _touching(data.cells, near)
    shifts = _eased(data, shifts, squeezed, near & ~held)
    cells, rounds = squeezed, 0
    while len(inverted := cells[_shares(data, shifts, cells) < _LEAST]):
        near[:], rounds = False, rounds + 1
        near[inverted] = True
        for pairs in twins:
            near[pairs[near[pairs].any(axis=1)]] = True
        shifts[near] *= 0.9 if rounds < 30 else 0
        cells = _touching(data.cells, near)
    return data.points + shifts


def on_surfaces(data: MeshData) -> np.ndarray:
    """Whether each node lies on an outer or a named face, or on the border of a region."""
    held = np.zeros(len(data.points), bool)
    keys = face_keys(data.cells[:, reference_faces(data.cell_type)])
    labels = np.ones(len(data.cells), np.uint64)
    for label, rows in zip(face_keys(np.arange(len(data.regions))[:, None]), data.regions.values(), strict=True):
        labels[rows] += label
    distinct, counts = np.unique(keys + labels[:, None], return_counts=True)
    named = np.concatenate([distinct[:0], *map(face_keys, data.boundaries.values())])
    slots = np.append(find((keys + labels[:, None]).ravel(), distinct[counts == 1]), find(keys.ravel(), named))
    held[slot_nodes(data, slots)] = True
    return held


def slot_nodes(data: MeshData, slots: np.ndarray) -> np.ndarray:
    """All the nodes of some faces, which are given as in faces.py."""
    columns = face_nodes(data.cell_type, data.cells.shape[1])
    return data.cells[slots[:, None] // len(columns), columns[slots % len(columns)]]


def _touching(cells: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    return cells[nodes[cells].any(axis=1)]


@cache
def _slopes(cell_type: str) -> np.ndarray:
    """Of the shape functions where validity.py looks: (axis, sample, node). The last sample is the straight cell."""
    element, inner = shape_element(cell_type, 2), basix.make_quadrature(basix.CellType[cell_type], 2)[0]
    curved = element.tabulate(1, np.concatenate([element.points, inner]))[1:, :, :, 0]
    straight = shape_element(cell_type, 1).tabulate(1, element.points.mean(axis=0, keepdims=True))[1:, :, :, 0]
    return np.hstack([curved, np.pad(straight, ((0, 0), (0, 0), (0, element.dim - vertex_count(cell_type))))])


def _shares(data: MeshData, shifts: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """The least share of its Jacobian that each cell keeps, where that had the right sign."""
    slopes = _slopes(data.cell_type)
    before, after = (jacobian_determinants(x, cells, slopes) for x in (data.points, data.points + shifts))
    return np.divide(after, before, out=np.ones_like(after), where=before * np.sign(before[-1]) > 0).min(axis=0)


def _eased(data: MeshData, shifts: np.ndarray, cells: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Change the shifts of the `free` nodes to minimise the squares of what the Jacobians of `cells` fall short by."""
    from scipy.optimize import minimize

    nodes, cells = np.unique(cells, return_inverse=True)
    start, free, slopes = data.points[nodes], free[nodes], _slopes(data.cell_type)
    dim = start.shape[1]

    def matrices(x: np.ndarray) -> np.ndarray:
        """(cell, sample, reference axis, axis)"""
        return np.tensordot(x[cells] - x[cells[:, :1]], slopes, (1, 2)).transpose(0, 3, 2, 1)

    before = np.linalg.det(matrices(start))
    scales, wanted = before[:, -1:], _EASED * before / before[:, -1:]
    axes = np.zeros((len(nodes), dim, dim))  # a node moves in the coordinates of one of its cells, however thin
    axes[cells] = matrices(start)[:, -1:]
    axes[~free] = 0

    def shifted(steps: np.ndarray) -> np.ndarray:
        return shifts[nodes] + np.einsum("nd,ndk->nk", steps.reshape(-1, dim), axes)

    def shortfall(steps: np.ndarray) -> tuple[float, np.ndarray]:
        m = matrices(start + shifted(steps))
        cofactors = (
            np.cross(np.roll(m, -1, 2), np.roll(m, -2, 2)) if dim == 3 else m[..., ::-1, ::-1] * [[1, -1], [-1, 1]]
        )
        short = np.maximum(wanted - np.sum(m[:, :, 0] * cofactors[:, :, 0], axis=-1) / scales, 0)
        forces = np.zeros_like(start)
        np.add.at(forces, cells, np.einsum("cs,csdk,dsn->cnk", short / scales, cofactors, slopes, optimize=True))
        return np.sum(short**2) / 2, -np.einsum("nk,ndk->nd", forces, axes).ravel()

    steps = minimize(shortfall, np.zeros(start.size), jac=True, method="L-BFGS-B", options={"maxiter": 40}).x
    eased = shifts.copy()
    eased[nodes] = shifted(steps)
    return eased
