"""A cylinder of tissue."""

import math

import numpy as np

from ..mesh import Mesh
from ..mesh.gmsh_model import generate
from .arguments import Measure, check_dim, positive, positive_or
from .solids import cells_in_ball, cross_section, extrude, name_parts, set_sizes, spheres, toward_surface
from .spacing import read_grading


def tissue(
    radius: Measure = "1 cm", length: Measure = None, *, dim: int = 2, size: Measure = None, grading: float = 2
) -> Mesh:
    """Mesh a solid cylinder whose axis is the last coordinate.

    Its region is "tissue". Its boundaries are "surface", "bottom", "top" and "axis", as far as the
    dimension has them.

    Args:
        radius: The radius, in m. The default is 1 cm.
        length: The length from zero, in m. The default is twice the radius. In 1-D it is not meshed, and
            totals are per metre.
        dim: 1 for a radial line, 2 (the default) for an axisymmetric section, or 3.
        size: The width of the cells at the axis, in m; they are twice as long. The default is an eighth of
            the radius, or in 3-D a third.
        grading: How many times thinner the cells are at the surface. The default is 2.

    Example:
        >>> from nusselt.geometries import tissue
        >>> round(tissue("1 cm", "2 cm").measure() * 1e6, 3)  # cm3
        6.283
    """
    check_dim(dim, (1, 2, 3), "tissue")
    scale = positive(radius, "radius")
    height = positive_or(2 * scale, length, "length") / scale
    relative = positive_or(scale / (3 if dim == 3 else 8), size, "size") / scale
    ratio = read_grading(grading)
    layers = 1 if dim == 1 else math.ceil(height / (2 * relative) * (1 - 1e-9))

    def build() -> None:
        if dim == 1:
            line = spheres(1, [1])
            name_parts(1, {"tissue": line.bodies}, {"surface": line.surfaces[0], "axis": line.axis})
        else:
            bottom = cross_section(dim, [1])
            body = extrude(dim, bottom, np.linspace(0, height, layers + 1))
            boundaries = {"surface": body.sides[0], "bottom": bottom, "top": body.ends, "axis": body.axis}
            name_parts(dim, {"tissue": body.bodies}, boundaries)
        set_sizes(toward_surface(relative, ratio))

    symmetry = {1: "cylindrical", 2: "axisymmetric", 3: None}[dim]
    cells = cells_in_ball(max(1, dim - 1), relative, ratio) * dim * layers
    return generate(build, dim=dim, scale=scale, symmetry=symmetry, cells=cells)
