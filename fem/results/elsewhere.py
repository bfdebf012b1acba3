"""A field read at the points of another mesh."""

import numpy as np

from ..errors import InputError
from ..mesh import Mesh
from ..mesh.exchange import all_rows, first_row
from ..mesh.points import Points
from ..parallel import global_sum
from .formulas import Formula, just_inside
from .probes import Probes
from .subcells import batches

_INSET = 1e-7  # of a cell: more than a search takes for rounding
_POINTS = 100_000  # from all ranks together, at a time


class Elsewhere(Formula):
    """Each rank asks for its own points, and whichever rank holds a point answers.

    A point outside the field's mesh is an error, or if `partial` has the value NaN.
    """

    is_local = False

    def __init__(self, name: str, probes: Probes, formula: Formula, target: Mesh, *, partial: bool = False) -> None:
        if (probes.mesh.dim, probes.mesh.symmetry) != (target.dim, target.symmetry):
            kinds = [f"{mesh.dim}-D {mesh.symmetry or 'Cartesian'}" for mesh in (probes.mesh, target)]
            raise InputError(
                f"The field {name!r} is on a {kinds[0]} mesh, and is needed on a {kinds[1]} one. "
                "Both meshes must have the same coordinates."
            )
        self.name, self.probes, self.formula, self.partial = name, probes, formula, partial
        self.shape, self.degree = formula.shape, formula.degree
        self.is_continuous = formula.is_continuous and not probes.is_cut

    def __call__(self, points: Points) -> np.ndarray:
        comm = self.probes.mesh.comm
        x = (points if self.is_continuous else just_inside(points, _INSET)).x.reshape(-1, 3)
        values = np.empty((len(x), *self.shape))
        for rows in batches(comm, len(x), _POINTS // comm.size):
            start = first_row(comm, len(x[rows]))
            values[rows] = self._everywhere(all_rows(comm, x[rows]))[start : start + len(x[rows])]
        return values.reshape(*points.shape, *self.shape)

    def _everywhere(self, x: np.ndarray) -> np.ndarray:
        mesh = self.probes.mesh
        (low, high), margin = mesh.bounds, 0.05 * np.ptp(mesh.bounds, axis=0)
        missing = np.any((x[:, : mesh.dim] < low - margin) | (x[:, : mesh.dim] > high + margin), axis=1)
        near = np.flatnonzero(~missing)  # the others would each be searched for at length
        found, rows, missing[near] = self.probes.locator(None)(x[near], generous=True)
        if missing.any() and not self.partial:
            outside = self.probes.outside(x[missing][0], None)
            raise InputError(f"The field {self.name!r} does not cover the mesh on which it is needed. {outside}")
        values = np.zeros((len(x), *self.shape))
        values[near[rows]], values[missing] = self.formula(found)[:, 0], np.nan
        return global_sum(mesh.comm, values)
