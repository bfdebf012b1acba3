"""Moving the nodes on the surfaces of a quadratic mesh without turning a cell inside out."""

import basix
import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import spsolve

from .arrays import MeshData, reference_entities, shape_element, vertex_count
from .validity import jacobian_determinants

_KEPT = 0.5  # the share of its Jacobian that a cell must keep everywhere
_RINGS = (2, 6, 18)  # of cells round a squeezed one that may give way, attempt by attempt


def moved(data: MeshData, shifts: np.ndarray, held: np.ndarray) -> np.ndarray:
    """The points after the `held` nodes have taken their `shifts`, or as much of them as the cells allow.

    Where cells would be squeezed, the other nodes nearby give way.
    """
    shifts = _followed(data, shifts, held)
    for rings in _RINGS:
        if not len(squeezed := _squeezed(data, shifts, data.cells)):
            return data.points + shifts
        shifts = _followed(data, _spread(data, shifts, held, squeezed, rings), held)
    cells, rounds = data.cells, 0
    while len(squeezed := _squeezed(data, shifts, cells)):
        rounds += 1
        shifts[squeezed] *= 0.7 if rounds < 20 else 0
        cells = data.cells[np.isin(data.cells, squeezed).any(axis=1)]
    return data.points + shifts


def _followed(data: MeshData, shifts: np.ndarray, held: np.ndarray) -> np.ndarray:
    """Free nodes between vertices move with them."""
    vertices = vertex_count(data.cell_type)
    between = shape_element(data.cell_type, 1).tabulate(0, shape_element(data.cell_type, 2).points)[0, :, :, 0]
    cells = data.cells[shifts.any(axis=1)[data.cells[:, :vertices]].any(axis=1)]
    followed = shifts.copy()
    followed[cells] = between @ shifts[cells[:, :vertices]]
    return np.where(held[:, None], shifts, followed)


def _squeezed(data: MeshData, shifts: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Those of the cells that lose too much of their Jacobian somewhere."""
    cells = cells[shifts.any(axis=1)[cells].any(axis=1)]
    shape = basix.CellType[data.cell_type]
    samples = np.concatenate([shape_element(data.cell_type, 2).points, basix.make_quadrature(shape, 2)[0]])
    before, after = (
        jacobian_determinants(x, cells, data.cell_type, samples) for x in (data.points, data.points + shifts)
    )
    signs = np.sign(before.sum(axis=0))
    return cells[np.any(signs * (after - before) < (_KEPT - 1) * np.abs(before), axis=0)]


def _spread(data: MeshData, shifts: np.ndarray, held: np.ndarray, squeezed: np.ndarray, rings: int) -> np.ndarray:
    """Make the shifts of the free vertices near some cells harmonic. Short edges are stiff: thin cells move whole."""
    corners = data.cells[:, : vertex_count(data.cell_type)]
    near = np.zeros(len(shifts), bool)
    cells = squeezed[:, : corners.shape[1]]
    for _ in range(rings):
        near[cells] = True
        cells = corners[near[corners].any(axis=1)]
    free = np.flatnonzero(near & ~held)
    edges = cells[:, reference_entities(data.cell_type, 1)].reshape(-1, 2)
    stiffness = 1 / np.linalg.norm(data.points[edges[:, 0]] - data.points[edges[:, 1]], axis=1)
    rows = np.arange(len(edges)).repeat(2)
    strains = coo_array((np.outer(stiffness, [1, -1]).ravel(), (rows, edges.ravel())), (len(edges), len(shifts)))
    laplacian = (strains.T @ strains).tocsr()[free]
    shifts = shifts.copy()
    if len(free):
        shifts[free] -= spsolve(laplacian[:, free], laplacian @ shifts).reshape(len(free), -1)
    return shifts
