"""The faces of a finished model: where they lie and how they curve. In 2-D a face is a curve."""

import math
from dataclasses import dataclass

import gmsh
import numpy as np
from numpy.typing import NDArray

from .bodies import TOLERANCE, occ, points_on_curve

model = gmsh.model


@dataclass(frozen=True)
class Face:
    """In model units.

    curves: the usual radius of curvature of each, by tag.
    inside, rim: points within the face, and on its curves. A flat face need have none within.
    radius: its usual radius of curvature.
    is_domed: whether it curves in two directions.
    """

    tag: int
    curves: dict[int, float]
    vertices: frozenset[int]
    inside: NDArray
    rim: NDArray
    radius: float
    is_domed: bool
    measure: float

    @property
    def points(self) -> NDArray:
        return np.vstack([self.inside, self.rim])

    def lies_at(self, axis: int, coordinate: float) -> bool:
        return bool(np.abs(self.points[:, axis] - coordinate).max() < TOLERANCE)


def survey(dim: int, tag: int) -> Face:
    """The face of dimension `dim` with this tag."""
    curves = [tag] if dim == 1 else model.getAdjacencies(2, tag)[1].tolist()
    curves = [curve for curve in curves if occ.getMass(1, curve) > TOLERANCE]  # a sphere's pole is a curve too
    vertices = frozenset(vertex for curve in curves for vertex in model.getAdjacencies(1, curve)[1].tolist())
    rim = np.vstack([np.empty((0, 3)), *(points_on_curve(curve, 33) for curve in curves)])
    kind = model.getType(dim, tag)
    grid = _grid(dim, tag)[:: 6 if kind == "Plane" else 1]
    within = [at for at in grid if model.isInside(dim, tag, at, parametric=True)]
    inside = np.reshape(model.getValue(dim, tag, np.ravel(within)), (-1, 3))
    radii = {curve: _radius(1, curve) for curve in curves}
    return Face(
        tag, radii, vertices, inside, rim, _radius(dim, tag), kind in ("Sphere", "Torus"), occ.getMass(dim, tag)
    )


def _grid(dim: int, tag: int) -> NDArray:
    """Parameters spread evenly within their bounds."""
    low, high = model.getParametrizationBounds(dim, tag)
    shares = (np.arange(7) + 0.5) / 7
    return low + (high - low) * np.stack(np.meshgrid(*[shares] * dim), axis=-1).reshape(-1, dim)


def _radius(dim: int, tag: int) -> float:
    if model.getType(dim, tag) in ("Line", "Plane"):
        return math.inf
    return 1 / max(float(np.median(np.abs(model.getCurvature(dim, tag, _grid(dim, tag).ravel())))), 1e-12)
