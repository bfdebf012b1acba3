"""A spherical drop."""

import math

from ..mesh import Mesh
from ..mesh.gmsh_model import generate
from .arguments import Measure, check_dim, positive, positive_or
from .solids import cells_in_ball, name_parts, set_sizes, spheres, toward_surface
from .spacing import read_grading


def droplet(volume: Measure = "10 uL", *, dim: int = 2, size: Measure = None, grading: float | None = None) -> Mesh:
    """A sphere about the origin: a radial line (`dim=1`), an axisymmetric half disc (2) or a ball (3).

    The region is `droplet`; the boundaries are `surface`, and `centre` in 1-D or `axis` in 2-D. Cells have `size` at
    the centre (a sixth of the radius; a third in 3-D) and are `grading` times smaller at the surface (5; 2 in 3-D).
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
