"""Two rods that meet end to end."""

import gmsh

from ..errors import InputError
from ..mesh import Mesh
from ..mesh.gmsh_model import generate
from ..mesh.memory import check_cells
from .arguments import Measure, check_dim, positive, positive_or
from .solids import cells_in_ball, cross_section, extrude, name_parts, set_sizes, toward_surface
from .spacing import Axis

_SHORTEST_CELL = 1e-7  # of a rod's length; Gmsh merges points that are a few times closer


def welded_rods(
    radius: Measure = "5 mm",
    length: Measure = "100 mm",
    length2: Measure = None,
    *,
    layer: Measure = "1 mm",
    dim: int = 2,
    size: Measure = None,
) -> Mesh:
    """Mesh two rods along the last coordinate, which are joined at zero.

    The regions are "rod1" below zero and "rod2" above. The same cells are also divided into "hot1" and
    "hot2", the halves of the layer at the joint, and "cold". The boundaries are "joint", "end1" and "end2",
    with "side" in 2-D and 3-D and "axis" in 2-D.

    Args:
        radius: The radius of both rods, in m. The default is 5 mm.
        length: The length of the first, in m. The default is 100 mm.
        length2: The length of the second, in m. By default it is the same.
        layer: The thickness of the hot layer, in m. The default is 1 mm.
        dim: 1 for a line, on which totals are per m², 2 (the default) for an axisymmetric section, or 3.
        size: The length of the cells at the first rod's end in m, and in proportion at the second's; by
            default a tenth of its length. They shrink toward the faces of the layer.

    Example:
        >>> from nusselt.geometries import welded_rods
        >>> round(welded_rods(layer="2 mm", dim=1).measure("hot1"), 6)
        0.001
    """
    check_dim(dim, (1, 2, 3), "welded rods")
    scale, half = positive(radius, "radius"), positive(layer, "layer") / 2
    first = positive(length, "length")
    lengths = [first, positive_or(first, length2, "length2")]
    if half >= min(lengths):
        raise InputError(f"Each rod must be longer than half the layer ({half:g} m), but one is {min(lengths):g} m.")
    relative = positive_or(first / 10, size, "size") / first
    across = relative * (7 if dim == 3 else 2.5)
    axes = [_axes(half / first, rod / first, relative) for rod in lengths]
    layers = sum(axis.cells for pair in axes for axis in pair)
    check_cells(layers * (1 if dim == 1 else dim * cells_in_ball(dim - 1, across, 1)), dim)
    if half < (thinnest := _SHORTEST_CELL * max(lengths) / min(relative, 1)):
        raise InputError(f"layer is too thin to mesh at this size: give {2.01 * thinnest:.3g} m or more.")

    def build() -> None:
        joint = [gmsh.model.geo.addPoint(0, 0, 0)] if dim == 1 else cross_section(dim, [1])
        hot, cold = [], []
        for sign, (inside, outside) in zip((-1, 1), axes, strict=True):
            hot.append(extrude(dim, joint, sign * inside.points()))
            cold.append(extrude(dim, hot[-1].ends, sign * outside.points()))
        regions = {f"rod{i + 1}": hot[i].bodies + cold[i].bodies for i in range(2)}
        regions |= {"hot1": hot[0].bodies, "hot2": hot[1].bodies, "cold": cold[0].bodies + cold[1].bodies}
        boundaries = {"joint": joint, "end1": cold[0].ends, "end2": cold[1].ends}
        boundaries["side"] = [tag for part in hot + cold for tag in part.sides[0]]
        boundaries["axis"] = [tag for part in hot + cold for tag in part.axis]
        name_parts(dim, regions, boundaries)
        set_sizes(toward_surface(across, 1))

    return generate(build, dim=dim, scale=[*[scale] * (dim - 1), first], symmetry="axisymmetric" if dim == 2 else None)


def _axes(half: float, length: float, relative: float) -> tuple[Axis, Axis]:
    """The spacing in one rod's half of the layer and beyond it. It grows at the same rate both ways from the step."""
    rest = length - half
    smallest = min(half, rest / 20)
    inside, outside = smallest + half, smallest + rest
    return Axis(half, relative * inside, high=inside / smallest), Axis(rest, relative * outside, low=outside / smallest)
