"""Walls in a porous medium whose boundary layer, sqrt(permeability) thick, is thinner than the cells.

Holding the nodes there at rest would block a share of each cell, however thin the true layer is. So they slide, against
a friction that gives the wall the true layer's force and takes the true layer's share of the flow.
"""

import numpy as np

from ..mesh.points import Points, nodes, quadrature
from ..physics.flow import Momentum
from ..physics.regional import as_tensor
from ..physics.terms import Formula
from .sampling import Fields, Sampled, SampledTerm
from .spaces import Unknown
from .surfaces import SurfaceIntegral

RESOLVED = 2.0  # layers to a cell: up to here, plain no-slip is within 1 % of the layer's own effect


def thin_layers(problem: Momentum, walls: np.ndarray, fields: Fields) -> np.ndarray:
    """Those of `walls` on which the cells do not resolve the layer at the start."""
    if problem.resistivity is None:
        return walls[:0]
    points = quadrature(problem.mesh, walls, 1)
    inverse = _inverse_thickness(Sampled(problem.resistivity, points, fields)(0.0), points.normals)
    return walls[np.any(inverse * _heights(points) > RESOLVED, axis=1)]


class WallFriction(SurfaceIntegral):
    """The stress -friction v on the `faces`, through which nothing flows."""

    def __init__(self, problem: Momentum, velocity: Unknown, faces: np.ndarray, fields: Fields) -> None:
        assert problem.resistivity is not None
        self.where, self.unknown, self.points = "walls", velocity, quadrature(problem.mesh, faces, 6)
        friction = Formula(
            name="friction of the walls",
            function=_friction,
            inputs={
                "viscosity": problem.viscosity,
                "resistivity": problem.resistivity,
                "normal": lambda points: points.normals,
                "height": _heights,
            },
        )
        self.sampler = SampledTerm(friction, self.points, fields)
        self.sampled = list(self.sampler.sampled)

    def flux(self, time: float) -> np.ndarray:
        return -self.sampler(time)[..., None] * self.unknown.at(self.points)

    def columns(self) -> list[tuple[Unknown, np.ndarray]]:
        return [(self.unknown, self.unknown.dofs[self.points.cells])]

    def slopes(self, time: float) -> list[np.ndarray]:
        return [-self.sampler(time)]


def _friction(viscosity: np.ndarray, resistivity: np.ndarray, normal: np.ndarray, height: np.ndarray) -> np.ndarray:
    """In series with a row of quadratic cells, it yields to a stress as much as the true layer does."""
    inverse = _inverse_thickness(resistivity, normal)
    s = np.maximum(inverse * height, 0.2)
    middle = (s / 15 - 8 / (3 * s)) ** 2 / (8 * s / 15 + 16 / (3 * s))
    own, across = 2 * s / 15 + 7 / (3 * s) - middle, 1 / (3 * s) - s / 30 - middle
    stiffness = np.sqrt(own**2 - across**2)  # of the cells, over that of the true layer
    return viscosity * s / height * stiffness / (stiffness - 1)


def _inverse_thickness(resistivity: np.ndarray, normal: np.ndarray) -> np.ndarray:
    dim = normal.shape[-1]
    tensor = np.broadcast_to(as_tensor(resistivity, dim), (*normal.shape, dim))
    along = np.einsum("nqii->nq", tensor) - np.einsum("nqi,nqij,nqj->nq", normal, tensor, normal)
    return np.sqrt(np.maximum(along, 0) / (dim - 1))


def _heights(points: Points) -> np.ndarray:
    """Of the cells, over their faces."""
    corners = nodes(points.mesh, points.cells, 1).x[..., : points.mesh.dim]
    return np.ptp(np.einsum("nvd,nd->nv", corners, points.normals.mean(axis=1)), axis=1, keepdims=True)
