"""A needle in a half-space of tissue."""

import math

import gmsh

from ..errors import InputError
from ..mesh import Mesh
from ..mesh.gmsh_model import generate
from .arguments import Measure, positive, positive_or
from .solids import name_parts, set_sizes


def needle(
    radius: Measure = "0.75 mm", length: Measure = "10 mm", *, extent: Measure = None, size: Measure = None
) -> Mesh:
    """Mesh a needle in a half ball of tissue, as an axisymmetric section.

    The needle is half a spheroid that reaches from y = 0 downward. The regions are "needle" and "tissue".
    The boundaries are "electrode" between them, "top", "far" and "axis".

    Args:
        radius: The radius of the needle at the top, in m. The default is 0.75 mm.
        length: How deep it reaches, in m, which must be more than its radius. The default is 10 mm.
        extent: The radius of the tissue, in m. The default is six times the length.
        size: The cell size in m where the needle is thickest; by default half its radius. The cells shrink
            toward its tip, and grow with the distance from it.

    Example:
        >>> from nusselt.geometries import needle
        >>> round(needle("1 mm", "3 mm").measure("needle") * 1e9, 2)  # mm3
        6.28
    """
    scale = positive(radius, "radius")
    depth = positive(length, "length") / scale
    far = positive_or(6 * depth * scale, extent, "extent") / scale
    if not 1 < depth < far:
        raise InputError("The needle's length must be more than its radius, and less than the extent.")
    relative = min(positive_or(scale / 2, size, "size") / scale, 0.7)
    focus = math.sqrt(depth**2 - 1)

    def build() -> None:
        geo = gmsh.model.geo
        centre, rim, tip, edge, bottom = (
            geo.addPoint(x, y, 0) for x, y in ((0, 0), (1, 0), (0, -depth), (far, 0), (0, -far))
        )
        electrode, outside = geo.addEllipseArc(rim, centre, tip, tip), geo.addCircleArc(edge, centre, bottom)
        top, axis = (
            [geo.addLine(centre, rim), geo.addLine(rim, edge)],
            [geo.addLine(tip, centre), geo.addLine(bottom, tip)],
        )
        loops = {"needle": [top[0], electrode, axis[0]], "tissue": [top[1], outside, axis[1], -electrode]}
        regions = {name: [geo.addPlaneSurface([geo.addCurveLoop(loop)])] for name, loop in loops.items()}
        name_parts(2, regions, {"electrode": [electrode], "top": top, "far": [outside], "axis": axis})
        thickness = f"Max(1 - (y / {focus:.17f})^2, {(depth - focus) ** 2:.17f})"  # squared, as the other two are
        set_sizes(f"{relative:.17f} * Sqrt(Max(x^2 + Max(0 - y - {focus:.17f}, 0)^2, {thickness}))")

    cells = 10 * (depth + math.log(far)) / relative**2
    return generate(build, dim=2, scale=scale, symmetry="axisymmetric", cells=cells)
