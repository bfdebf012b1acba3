"""Finding the cell that holds a point."""

from __future__ import annotations

from typing import TYPE_CHECKING

import basix
import numpy as np
from mpi4py import MPI

from .boxes import BoxTree, cell_bounds
from .exchange import all_rows
from .points import Points, cell_nodes, geometry_degree, quadrature

if TYPE_CHECKING:
    from .mesh import Mesh

_ROUNDING = 1e-6  # of a cell
_REACH = 0.15  # of a cell: as far as a curved surface can stand off the faces that stand in for it
_SHARP_EDGE = np.radians(50)


class Locator:
    """Locates points in the given cells. A point on the surface, also the true curved one, is inside."""

    def __init__(self, mesh: Mesh, cells: np.ndarray) -> None:
        self.mesh = mesh
        self.cells = cells
        self._trees: dict[float, BoxTree] = {}

    def __call__(self, x: np.ndarray, *, generous: bool = False) -> tuple[Points, np.ndarray, np.ndarray]:
        """For points (n, 3): those that this rank reads, their rows in `x`, and which rows no rank found.

        `generous` takes every point within a small part of a cell, as those of another mesh of the same body are.
        """
        cells = np.zeros(len(x), np.int32)
        reference = np.zeros((len(x), self.mesh.dim))
        gap = np.full(len(x), np.inf)
        missing = np.ones(len(x), bool)
        for padding in (_ROUNDING, _REACH):
            rows, boxes = self._boxes(padding).holding(x[missing])
            rows, tried = np.flatnonzero(missing)[rows], self.cells[boxes]
            found_at, gaps = self._pull_back(x[rows], tried)
            order = np.lexsort((self.mesh.local.cell_numbers[tried], gaps, rows))
            best = order[np.unique(rows[order], return_index=True)[1]]
            cells[rows[best]], reference[rows[best]], gap[rows[best]] = tried[best], found_at[best], gaps[best]
            least = self._least(gap)
            missing = least > _ROUNDING
            if not missing.any():
                break
        for row in np.flatnonzero(missing & (least < _REACH)):
            missing[row] = not generous and least[row] > self._stand_off(x[row])
        # Of the cells that share a point, the first in the file reads it, on any number of ranks.
        number = np.full(len(x), np.inf)
        nearest = (gap == least) & ~missing
        number[nearest] = self.mesh.local.cell_numbers[cells[nearest]]
        mine = np.flatnonzero(nearest & (number == self._least(number)))
        return Points(self.mesh, cells[mine], reference[mine, None], np.arange(len(mine))), mine, missing

    def all_sides(self, x: np.ndarray) -> tuple[Points, np.ndarray]:
        """Each of the points in every one of this rank's cells that holds it, and their rows in `x`."""
        rows, boxes = self._boxes(_ROUNDING if geometry_degree(self.mesh) == 1 else _REACH).holding(x)
        tried = self.cells[boxes]
        reference, gaps = self._pull_back(x[rows], tried)
        held = np.flatnonzero(gaps == 0)
        return Points(self.mesh, tried[held], reference[held, None], np.arange(len(held))), rows[held]

    def _least(self, values: np.ndarray) -> np.ndarray:
        least = np.empty_like(values)
        self.mesh.comm.Allreduce(values, least, MPI.MIN)
        return least

    def _boxes(self, padding: float) -> BoxTree:
        """The cells' boxes, each widened by that share of itself."""
        if padding not in self._trees:
            points = self.mesh.local.x[:, : self.mesh.dim]
            self._trees[padding] = BoxTree(*cell_bounds(points, cell_nodes(self.mesh), self.cells, padding))
        return self._trees[padding]

    def _pull_back(self, x: np.ndarray, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Reference coordinates by Newton's method, and how far outside its cell each point is, in cells."""
        dim, cell = self.mesh.dim, self.mesh.local.shape
        vertices = basix.geometry(cell)
        simplex = len(vertices) == dim + 1
        reference = np.tile(vertices.mean(axis=0), (len(cells), 1))
        active = np.arange(len(cells))
        settled = np.zeros(len(cells), bool)
        for _ in range(12):
            points = Points(self.mesh, cells[active], reference[active, None], np.arange(len(active)))
            jacobians = points.jacobians[:, 0]
            jacobians[np.linalg.det(jacobians) == 0] = np.eye(dim)  # folded far outside the cell
            step = np.linalg.solve(jacobians, (x[active] - points.x[:, 0])[:, :dim, None])[..., 0]
            reference[active] += step
            affine = simplex and geometry_degree(self.mesh) == 1
            settled[active] = affine | (np.abs(step).max(axis=1) < 1e-7)
            active = active[~settled[active] & (np.abs(reference[active]).max(axis=1) < 3)]
            if not len(active):
                break
        far_side = reference.sum(axis=1) if simplex else reference.max(axis=1)
        gaps = np.maximum(-reference.min(axis=1), far_side - 1)
        return reference, np.where(settled, np.where(gaps < 1e-10, 0, gaps), np.inf)

    def _stand_off(self, point: np.ndarray) -> float:
        """How far, in cells, the true surface may lie from the faces near `point`: nothing where they are flat."""
        faces = self.mesh.outer_faces()
        comm, numbers = self.mesh.comm, self.mesh.local.node_numbers
        vertices = cell_nodes(self.mesh)[:, : len(basix.geometry(self.mesh.local.shape))]
        cells = self.cells[self._boxes(_REACH).holding(point[None])[1]]
        near = all_rows(comm, numbers[vertices[cells]])  # the next face may be on another rank
        touching = np.isin(numbers[vertices[faces[:, 0]]], near).any(axis=1)
        normals = all_rows(comm, quadrature(self.mesh, faces[touching], 2).normals.reshape(-1, self.mesh.dim))
        angles = np.arccos(np.clip(normals @ normals.T, -1, 1))
        turn = np.max(angles[angles < _SHARP_EDGE], initial=0)
        return turn / 3 if geometry_degree(self.mesh) == 1 else turn**2 / 30
