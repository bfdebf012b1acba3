"""The tissue round a spherical implant."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..mesh import Mesh
from ..mesh.gmsh_model import generate
from ..parallel import global_max, global_min
from ..values.units import to_si_array
from .arguments import Measure, check_dim, positive, positive_or
from .solids import RADIUS, name_parts, set_sizes, spheres
from .spacing import read_grading

_COARSEST = 0.6  # of the distance from the centre; larger cells cut through the spheres


def implant(
    radius: Measure = "0.5 mm",
    *,
    dim: int = 2,
    size: Measure = None,
    extent: Measure = None,
    scar: Measure = None,
    anisotropy: float = 1,
    direction: Sequence[float] | None = None,
    grading: float = 1,
) -> Mesh:
    """Mesh the tissue round a spherical implant at the origin.

    Its region is "muscle". Its boundaries are "implant", "far", and "axis" in 2-D. The cells grow with the
    distance from the centre.

    Args:
        radius: The radius of the implant, in m. The default is 0.5 mm.
        dim: 2 (the default) for an axisymmetric section, or 3.
        size: The cell size at the implant, in m. The default is an eighth of the radius, or in 3-D 0.3 of
            it.
        extent: About how far the mesh reaches, in m. The default is 20 times the radius of the implant with
            its scar.
        scar: The thickness in m of a shell round the implant, which adds the region "scar" and its outer
            surface "scar_edge". By default there is none.
        anisotropy: How many times as well the muscle conducts along its fibres as across. The cells and the
            far boundary are drawn out as the field is. The default is 1.
        direction: The direction of the fibres. The default is the last axis, which in 2-D is the only
            choice.
        grading: How many times smaller than `size` the cells next to the implant are. The default is 1.

    Example:
        >>> from nusselt.geometries import implant
        >>> round(implant("1 mm").measure("implant") * 1e6, 2)  # mm2
        12.57
    """
    check_dim(dim, (2, 3), "an implant")
    scale = positive(radius, "radius")
    relative = positive_or(scale * (0.3 if dim == 3 else 1 / 8), size, "size") / scale
    relative = min(relative, _COARSEST)
    edge = 1 + positive_or(0, scar, "scar") / scale
    far = positive_or(20 * edge * scale, extent, "extent") / scale
    if far <= edge:
        raise InputError(f"extent must reach beyond the implant and its scar ({edge * scale:g} m), not {extent!r}.")
    stretch = math.sqrt(positive(anisotropy, "anisotropy", "1"))
    fibres = _fibres(direction, dim)
    ratio = read_grading(grading)
    # A curved cell turns inside out if it bulges by much of its thickness: in a thin scar, or once flattened.
    bulge = max(relative, 0.3 if dim == 3 else 0.15)
    if scar is not None:
        ratio = max(ratio, bulge / (0.6 * math.sqrt(edge - 1)))
    at_rim = min(1, 0.35 * math.sqrt(min(stretch, 1 / stretch)) / bulge)

    mapped: list[int] = []  # the surfaces that `_drawn_out` takes away from where Gmsh has them

    def build() -> None:
        shells = spheres(dim, [1, far] if scar is None else [1, edge, far], hollow=True)
        boundaries = {"implant": shells.surfaces[0], "far": shells.surfaces[-1], "axis": shells.axis}
        mapped[:] = shells.surfaces[-1] if stretch != 1 else []
        boundaries["scar_edge"] = [] if scar is None else shells.surfaces[1]
        name_parts(dim, {"muscle": shells.bodies[-1:], "scar": shells.bodies[:-1]}, boundaries)
        outward = f"Max({RADIUS}, 1) - {1 - 1 / ratio:.17f}"
        from_rim = f"{edge * at_rim:.17f} + {_distance_from_rim(edge, stretch, fibres)}"
        set_sizes(f"{relative:.17f} * Min({outward}, {from_rim})")

    cells = {2: 7, 3: 60}[dim] * (math.log(far) + (ratio ** (dim - 1) - 1) / (dim - 1)) / relative**dim
    mesh = generate(build, dim=dim, scale=scale, symmetry="axisymmetric" if dim == 2 else None, cells=cells)
    points = mesh.dolfinx.geometry.x[:, :dim]
    points[:] = _drawn_out(points, edge * scale, stretch, fibres)
    bounds = [[extreme(mesh.comm, column) for column in points.T] for extreme in (global_min, global_max)]
    return replace(mesh, bounds=np.array(bounds), _origin=mesh._origin and mesh._origin.without(mapped))


def _drawn_out(points: NDArray, radius: float, stretch: float, fibres: NDArray) -> NDArray:
    """Joukowski's map, which keeps all inside `radius` in place and turns the spheres outside it into spheroids.

    It is conformal as the anisotropic medium measures lengths, so that cells are as well shaped there as they were.
    """
    nearness = np.minimum(1, radius**2 / np.sum(points**2, axis=1, keepdims=True))
    along = np.outer(points @ fibres, fibres)
    widened = (1 + 1 / stretch + (1 - 1 / stretch) * nearness) / 2
    lengthened = (stretch + 1 - (stretch - 1) * nearness) / 2
    return (points - along) * widened + along * lengthened


def _distance_from_rim(radius: float, stretch: float, fibres: NDArray) -> str:
    """Gmsh's formula for the distance from where `_drawn_out` flattens cells: the equator, or else the poles."""
    along = " + ".join(f"({share:.17f}) * {axis}" for share, axis in zip(fibres, "xyz", strict=False))
    toward = f"Sqrt(Abs({RADIUS}^2 - ({along})^2))" if stretch >= 1 else f"Abs({along})"
    return f"Sqrt(Abs({RADIUS}^2 + {radius**2:.17f} - {2 * radius:.17f} * {toward}))"


def _fibres(direction: Sequence[float] | None, dim: int) -> NDArray:
    if direction is None:
        return np.eye(dim)[-1]
    vector = to_si_array(direction, "1", "direction")
    if vector.shape not in ((dim,), (3,)) or not vector.any():
        raise InputError(f"direction must be {dim} numbers that are not all zero, not {direction!r}.")
    if dim == 2 and np.delete(vector, 1).any():
        raise InputError("On an axisymmetric mesh the fibres run along the axis, (0, 1). For others use dim=3.")
    return vector[:dim] / np.linalg.norm(vector)
