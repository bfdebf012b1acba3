"""A field as a value in a model. The solver reads values where and when each rank likes, so none may communicate."""

import numpy as np

from ..errors import warn
from ..mesh import Mesh
from ..mesh.points import Points, nodes, quadrature
from ..parallel import global_sum
from .formulas import Formula, Nodal, just_inside

_ALLOWED = 0.01  # of the integral of the magnitude


class Copied(Formula):
    """A formula that needs other ranks, as a polynomial in each of `cells`. It is NaN where it has no value."""

    def __init__(self, name: str, formula: Formula, mesh: Mesh, cells: np.ndarray) -> None:
        self.shape, self.degree, self.is_continuous = formula.shape, 3 if mesh.dim == 3 else 4, formula.is_continuous
        points = nodes(mesh, cells, self.degree)
        values = formula(points if formula.is_continuous else just_inside(points))
        dofs = np.zeros((len(mesh.cells()), points.shape[1]), np.int32)
        dofs[cells] = np.arange(len(cells) * points.shape[1]).reshape(points.shape)
        flat = values.reshape(-1, *self.shape)
        self._known = Nodal(self.degree, dofs, np.nan_to_num(flat))
        self._missing = np.isnan(flat).any(axis=tuple(range(1, flat.ndim)))
        self._check(name, formula, quadrature(mesh, cells[~self._missing[dofs[cells]].any(axis=1)], 4))

    def __call__(self, points: Points) -> np.ndarray:
        dofs = self._known.dofs[points.cells]
        nodal = self._known.values[dofs]
        # Where the field jumps inside a cell the polynomial swings, and must not make a conductivity negative.
        low, high = nodal.min(axis=1, keepdims=True), nodal.max(axis=1, keepdims=True)
        margin = 0.1 * (high - low)
        values = self._known(points).clip(np.maximum(low - margin, np.where(low < 0, -np.inf, low / 2)), high + margin)
        if self._missing.any():  # a face needs its own nodes alone, so the field may be that of the body next door
            shares = np.einsum("nqi,ni->nq", np.abs(points.shape_functions(self.degree)), self._missing[dofs])
            values[shares > 1e-6] = np.nan
        return values

    def _check(self, name: str, formula: Formula, points: Points) -> None:
        true = formula(points)
        error, total = (
            global_sum(points.mesh.comm, np.nansum(np.abs(part).T * points.weights.T))
            for part in (self(points) - true, true)
        )
        if error > _ALLOWED * total:
            warn(
                f"The field {name!r} varies too sharply for the cells of the mesh on which it is used: it is off by "
                f"about {100 * error / total:.2g} % on average. Use smaller cells there."
            )
