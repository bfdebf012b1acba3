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

_POINTS = 100_000  # from all ranks together, at a time


class Elsewhere(Formula):
    """Each rank asks for its own points, and whichever rank holds a point answers."""

    def __init__(self, name: str, probes: Probes, formula: Formula, target: Mesh) -> None:
        if (probes.mesh.dim, probes.mesh.symmetry) != (target.dim, target.symmetry):
            kinds = [f"{mesh.dim}-D {mesh.symmetry or 'Cartesian'}" for mesh in (probes.mesh, target)]
            raise InputError(
                f"The field {name!r} is on a {kinds[0]} mesh, and is needed on a {kinds[1]} one. "
                "Both meshes must have the same coordinates."
            )
        self.name, self.probes, self.formula = name, probes, formula
        self.shape, self.degree = formula.shape, formula.degree
        self.is_continuous = formula.is_continuous and not probes.is_cut

    def __call__(self, points: Points) -> np.ndarray:
        comm = self.probes.mesh.comm
        x = (points if self.is_continuous else just_inside(points)).x.reshape(-1, 3)
        values = np.empty((len(x), *self.shape))
        for rows in batches(comm, len(x), _POINTS // comm.size):
            start = first_row(comm, len(x[rows]))
            values[rows] = self._everywhere(all_rows(comm, x[rows]))[start : start + len(x[rows])]
        return values.reshape(*points.shape, *self.shape)

    def _everywhere(self, x: np.ndarray) -> np.ndarray:
        found, rows, missing = self.probes.locator(None)(x, generous=True)
        if missing.any():
            outside = self.probes.outside(x[missing][0], None)
            raise InputError(f"The field {self.name!r} does not cover the mesh on which it is needed. {outside}")
        values = np.zeros((len(x), *self.shape))
        values[rows] = self.formula(found)[:, 0]
        return global_sum(self.probes.mesh.comm, values)
