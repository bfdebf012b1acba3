"""A spherical drop."""

import math

from ..mesh import Mesh
from ..mesh.gmsh_model import generate
from .arguments import Measure, check_dim, positive, positive_or
from .solids import cells_in_ball, name_parts, set_sizes, spheres, toward_surface
from .spacing import read_grading


def droplet(volume: Measure = "10 uL", *, dim: int = 2, size: Measure = None, grading: float | None = None) -> Mesh:
    """Mesh a sphere about the origin.

    Its region is "droplet". Its boundaries are "surface", and "centre" in 1-D or "axis" in 2-D.

    Args:
        volume: The volume, in m³. The default is 10 µL.
        dim: 1 for a radial line, 2 (the default) for an axisymmetric half disk, or 3 for a ball.
        size: The cell size at the centre, in m. The default is a sixth of the radius, or in 3-D a third.
        grading: How many times smaller the cells are at the surface. The default is 5, or in 3-D 2.

    Example:
        >>> from nusselt.geometries import droplet
        >>> round(droplet("20 uL", dim=1).measure() * 1e9, 3)
        20.0
    """
    check_dim(dim, (1, 2, 3), "a droplet")
    radius = (3 * positive(volume, "volume", "m^3") / (4 * math.pi)) ** (1 / 3)
    relative = positive_or(radius / (3 if dim == 3 else 6), size, "size") / radius
    ratio = read_grading(grading) if grading is not None else 2 if dim == 3 else 5

    def build() -> None:
        ball = spheres(dim, [1])
        boundaries = {"surface": ball.surfaces[0], "centre" if dim == 1 else "axis": ball.axis}
        name_parts(dim, {"droplet": ball.bodies}, boundaries)
        set_sizes(toward_surface(relative, ratio))

    symmetry = {1: "spherical", 2: "axisymmetric", 3: None}[dim]
    return generate(build, dim=dim, scale=radius, symmetry=symmetry, cells=cells_in_ball(dim, relative, ratio))
