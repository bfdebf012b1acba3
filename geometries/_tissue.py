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
    """A solid cylinder: a radial line (`dim=1`), an axisymmetric section (2), or in 3-D along z.

    The region is `tissue`; the boundaries are `surface`, `bottom`, `top` and `axis`, as far as the dimension has them.
    `length` (twice the radius) runs from zero; in 1-D it is not meshed, and totals are per metre. Cells have `size` at
    the axis (an eighth of the radius; a third in 3-D), are `grading` times smaller at the surface and `2 size` long.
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
