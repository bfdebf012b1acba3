"""Simplices inside cells or faces, halved where an integral needs it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import permutations

import basix
import numpy as np
from mpi4py import MPI

from ..mesh import Mesh
from ..mesh.points import RADIAL_WEIGHT, Points, determinant, quadrature
from ..parallel import global_sum
from .formulas import Formula

_BATCH = 2048  # cells or simplices at a time
_BUDGET = 12_000  # simplices in one round of halving
_ROUNDS = 16
_TOLERANCE = 1e-7
# The halves of a simplex, each corner as the two corners of the parent between which it lies. In 3-D, Bey's order.
_HALVES = {
    0: "00",
    1: "00 01, 01 11",
    2: "00 01 02, 01 11 12, 02 12 22, 01 12 02",
    3: "00 01 02 03, 01 11 12 13, 02 12 22 23, 03 13 23 33, 01 02 03 13, 01 02 12 13, 02 03 13 23, 02 12 13 23",
}


@dataclass(frozen=True)
class Simplices:
    """`corners` is (simplex, corner, axis) in the reference cell of `cells`. Each counts `shares` times."""

    mesh: Mesh
    cells: np.ndarray
    corners: np.ndarray
    shares: np.ndarray

    @classmethod
    def filling(cls, mesh: Mesh, entities: np.ndarray, shares: np.ndarray) -> "Simplices":
        """Those that make up cells, or faces given as rows of cell and local face."""
        shape, dim = mesh.local.shape, mesh.dim + 1 - entities.ndim
        vertices = basix.geometry(shape)[np.array(basix.topology(shape)[dim])]
        if vertices.shape[1] == dim + 1:
            split = np.arange(dim + 1)[None]
        else:  # a square or a cube: one simplex for each path along its edges to the opposite corner
            split = np.array([np.cumsum([0, *(2**axis for axis in path)]) for path in permutations(range(dim))])
        cells, local = (entities, np.zeros_like(entities)) if entities.ndim == 1 else entities.T
        corners = vertices[:, split][local].reshape(-1, dim + 1, mesh.dim)
        return cls(mesh, cells.repeat(len(split)), corners, shares.repeat(len(split)))

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, rows: slice | np.ndarray) -> "Simplices":
        return Simplices(self.mesh, self.cells[rows], self.corners[rows], self.shares[rows])

    @property
    def dim(self) -> int:
        return self.corners.shape[1] - 1

    def halved(self) -> "Simplices":
        ends = np.array([[list(map(int, pair)) for pair in half.split()] for half in _HALVES[self.dim].split(",")])
        corners = self.corners[:, ends].mean(axis=3).reshape(-1, *self.corners.shape[1:])
        return Simplices(self.mesh, self.cells.repeat(len(ends)), corners, self.shares.repeat(len(ends)))

    def points(self, barycentric: np.ndarray) -> Points:
        reference = np.einsum("...qc,...ca->...qa", barycentric, self.corners)
        return Points(self.mesh, self.cells, reference, np.arange(len(self)))

    def density(self, points: Points) -> np.ndarray:
        """The measure for each unit of that of the unit simplex, with the radial weight."""
        edges, (factor, power) = self.corners[:, 1:] - self.corners[:, :1], RADIAL_WEIGHT[self.mesh.symmetry]
        if self.dim == self.mesh.dim:
            size = np.abs(determinant(points.jacobians) * determinant(edges)[:, None])
        elif self.dim:
            tangents = np.einsum("nqij,nej->nqei", points.jacobians, edges)
            size = np.sqrt(np.abs(determinant(np.einsum("nqei,nqfi->nqef", tangents, tangents))))
        else:
            size = np.ones(points.shape)
        size *= self.shares[:, None]
        return size * factor * np.abs(points.x[..., 0]) ** power if power else size


@cache
def simplex_rule(dim: int, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Barycentric coordinates and weights on the unit simplex."""
    if dim == 0:
        return np.ones((1, 1)), np.ones(1)
    shape = (basix.CellType.interval, basix.CellType.triangle, basix.CellType.tetrahedron)[dim - 1]
    points, weights = basix.make_quadrature(shape, degree)
    return np.column_stack([1 - points.sum(axis=1), points]), weights


def batches(comm: MPI.Intracomm, count: int, size: int = _BATCH) -> Iterator[slice]:
    """Slices that cover `count` rows. Every rank gets as many, so that the work on each may be collective."""
    return (slice(start, start + size) for start in range(0, max(comm.allreduce(count, MPI.MAX), 1), size))


def refined_sum(simplices: Simplices, integrate: Callable[[Simplices], np.ndarray], scale: float) -> np.ndarray:
    """The sum of `integrate`, which gives a row for each simplex. Those whose halves disagree are halved again."""
    comm = simplices.mesh.comm

    def each(parts: Simplices) -> np.ndarray:
        return np.concatenate([integrate(parts[rows]) for rows in batches(comm, len(parts))])

    values, count = each(simplices), 2**simplices.dim
    settled = np.zeros(values.shape[1])
    allowance = _TOLERANCE * (scale + global_sum(comm, np.abs(values).sum()))
    for _ in range(_ROUNDS):
        active = global_sum(comm, len(simplices))
        if not 0 < active * count <= _BUDGET:
            break
        halves = simplices.halved()
        finer = each(halves)
        errors = np.abs(finer.reshape(len(values), count, len(settled)).sum(axis=1) - values).sum(axis=1)
        again = (errors > allowance / np.sqrt(active)).repeat(count)
        settled += finer[~again].sum(axis=0)
        simplices, values = halves[again], finer[again]
    return global_sum(comm, settled + values.sum(axis=0))


def integral(mesh: Mesh, formula: Formula, entities: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The integral of what need not be a polynomial: by two rules, and in smaller parts where they disagree."""
    comm, degree, width = mesh.comm, 2 * formula.degree + 2, int(np.prod(formula.shape))

    def summed(points: Points, weights: np.ndarray) -> np.ndarray:
        return np.einsum("nq,nqi->ni", weights, formula(points).reshape(*points.shape, width))

    def by_rule(order: int) -> np.ndarray:
        rules = (quadrature(mesh, entities[rows], order) for rows in batches(comm, len(entities)))
        return np.concatenate([summed(points, points.weights) for points in rules]) * shares[:, None]

    def on_simplices(parts: Simplices) -> np.ndarray:
        barycentric, weights = simplex_rule(parts.dim, degree + 2)
        points = parts.points(barycentric)
        return summed(points, weights * parts.density(points))

    values = by_rule(degree + 2)
    errors, scale = np.abs(values - by_rule(degree)).sum(axis=1), global_sum(comm, np.abs(values).sum())
    allowance = _TOLERANCE * scale / np.sqrt(global_sum(comm, len(entities)))
    while global_sum(comm, np.sum(errors > allowance)) > _BUDGET / 2**mesh.dim:  # the worst cells come first
        allowance *= 4
    rough = errors > allowance
    rest = refined_sum(Simplices.filling(mesh, entities[rough], shares[rough]), on_simplices, scale)
    return (global_sum(comm, values[~rough].sum(axis=0)) + rest).reshape(formula.shape)
