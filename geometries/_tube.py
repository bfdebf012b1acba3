"""A round tube, with or without its wall."""

from ..mesh import Mesh
from ..mesh.gmsh_model import generate
from .arguments import Measure, check_dim, positive, positive_or
from .solids import RADIUS, cells_in_ball, cross_section, extrude, name_parts, set_sizes, toward_surface
from .spacing import Axis, read_grading


def tube(
    radius: Measure = "0.25 mm",
    length: Measure = "100 mm",
    *,
    dim: int = 2,
    size: Measure = None,
    wall: Measure = None,
    grading: float | None = None,
    inlet_grading: float | None = None,
) -> Mesh:
    """Mesh a round tube that runs from zero along the last coordinate.

    Its region is "fluid". Its boundaries are "inlet", "outlet", "wall", and "axis" in 2-D.

    Args:
        radius: The inner radius, in m. The default is 0.25 mm.
        length: The length, in m. The default is 100 mm.
        dim: 2 (the default) for an axisymmetric section, or 3.
        size: The width of the cells at the axis, in m. The default is a sixth of the radius, or in 3-D half
            of it. Midway along the tube, their length is the same share of a third of its length.
        wall: The thickness of its wall in m, which adds the region "metal" and the boundaries "outside" and
            "ends". "wall" is then the surface between the two regions. By default it is not meshed.
        grading: How many times thinner the cells are at the wall. The default is 6, or in 3-D 1.5.
        inlet_grading: How many times shorter they are at the inlet, where the boundary layers start. At the
            outlet they are shorter by its square root. The default is 1000, or in 3-D 20.

    Example:
        >>> from nusselt.geometries import tube
        >>> tube("1 mm", "5 cm", size="0.5 mm", wall="0.2 mm").regions
        ('fluid', 'metal')
    """
    check_dim(dim, (2, 3), "a tube")
    scale, height = positive(radius, "radius"), positive(length, "length")
    relative = positive_or(scale / (2 if dim == 3 else 6), size, "size") / scale
    radii = [1.0] if wall is None else [1.0, 1 + positive(wall, "wall") / scale]
    across = read_grading(grading) if grading is not None else 1.5 if dim == 3 else 6
    along = read_grading(inlet_grading, "inlet_grading") if inlet_grading is not None else 20 if dim == 3 else 1000
    axis = Axis(1, relative / 3, low=along, high=along**0.5)
    sizes = toward_surface(relative, across)
    if wall is not None:
        sizes = f"{sizes} * Max(1, {RADIUS}^2)"
        if dim == 3:  # a curved cell turns inside out if it bulges by much of the wall's thickness
            sizes = f"Min({sizes}, {(radii[1] - 1) ** 0.5 * min(2 * relative, 1):.17f})"

    def build() -> None:
        inlet = cross_section(dim, radii)
        body = extrude(dim, inlet, axis.points())
        boundaries = {"inlet": inlet[:1], "outlet": body.ends[:1], "wall": body.sides[0], "axis": body.axis}
        if wall is not None:
            boundaries |= {"outside": body.sides[1], "ends": [inlet[1], body.ends[1]]}
        name_parts(dim, {"fluid": body.bodies[:1], "metal": body.bodies[1:]}, boundaries)
        set_sizes(sizes)

    cells = cells_in_ball(dim - 1, relative, across) * len(radii) * dim * axis.cells
    symmetry = "axisymmetric" if dim == 2 else None
    return generate(build, dim=dim, scale=[*[scale] * (dim - 1), height], symmetry=symmetry, cells=cells)
