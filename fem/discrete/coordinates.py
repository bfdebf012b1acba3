"""The operators that differ between planar, cylindrical, spherical and axisymmetric coordinates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import ufl

from ..mesh import Mesh
from ..mesh.points import RADIAL_WEIGHT, Points

type Expression = Any  # UFL's


@dataclass(frozen=True)
class Coordinates:
    mesh: Mesh

    @property
    def radius(self) -> Expression:
        return ufl.SpatialCoordinate(self.mesh.dolfinx)[0]

    def weighted(self, integrand: Expression) -> Expression:
        factor, power = RADIAL_WEIGHT[self.mesh.symmetry]
        return factor * self.radius**power * integrand if power else integrand

    def div(self, vector: Expression) -> Expression:
        power = RADIAL_WEIGHT[self.mesh.symmetry][1]
        return ufl.div(vector) + power * vector[0] / self.radius if power else ufl.div(vector)

    def strain_product(self, v: Expression, w: Expression) -> Expression:
        """The double product of the strain rates of two velocities, with the hoop term."""
        product = ufl.inner(ufl.sym(ufl.grad(v)), ufl.sym(ufl.grad(w)))
        return product + v[0] * w[0] / self.radius**2 if self.mesh.symmetry else product

    def metric(self) -> Expression:
        """G, such that a cell is 1/sqrt(e.G.e) long in the direction e, however its vertices are numbered."""
        inverse = ufl.JacobianInverse(self.mesh.dolfinx)
        if not self.mesh.dolfinx.ufl_cell().is_simplex:
            return inverse.T * inverse
        last = ufl.dot(ufl.as_vector([1.0] * self.mesh.dim), inverse)
        return (inverse.T * inverse + ufl.outer(last, last)) / 2


def strain_rate(points: Points, space: Any, velocity: np.ndarray) -> np.ndarray:
    """The strain rate at points, as 3 x 3 matrices whose last entry is the hoop term if the mesh has an axis."""
    dim = points.mesh.dim
    gradient = points.gradients(space, velocity)
    strain = np.zeros((*points.shape, 3, 3))
    strain[..., :dim, :dim] = (gradient + gradient.swapaxes(-1, -2)) / 2
    if points.mesh.symmetry:
        radius = points.x[..., 0]
        np.divide(points.values(space, velocity)[..., 0], radius, out=strain[..., 2, 2], where=radius > 0)
    return strain
