"""The cell that repeats in a square array of fibres."""

import math

import gmsh
import numpy as np

from ..errors import InputError
from ..mesh import Mesh
from ..mesh.gmsh_model import generate
from .arguments import Measure, check_dim, positive, positive_or
from .solids import name_parts, set_sizes


def fibre_cell(side: Measure = "10 um", fraction: float = 0.5, *, dim: int = 2, size: Measure = None) -> Mesh:
    """Mesh the unit cell of a square array of fibres: a square with a round fibre in its middle.

    Its regions are "fibre" and "matrix", and the surface between them is "skin". The boundaries "xmin" to
    "zmax" are meshed alike in pairs, for `Periodic`.

    Args:
        side: The side of the square, in m. The default is 10 µm.
        fraction: The share of the volume that the fibre fills, under 0.785. The default is 0.5.
        dim: 2 (the default), or 3 for a thin slice along z.
        size: The cell size in m, which is smaller in narrow gaps. The default is a twelfth of the side.

    Example:
        >>> from nusselt.geometries import fibre_cell
        >>> cell = fibre_cell("10 um", 0.4)
        >>> round(cell.measure("fibre") / cell.measure(), 3)
        0.4
    """
    check_dim(dim, (2, 3), "fibre_cell")
    scale = positive(side, "side")
    if positive(fraction, "fraction", "1") >= math.pi / 4:
        raise InputError(f"Fibres in a square array touch at a fraction of 0.785, so {fraction:g} is too much.")
    radius, relative = math.sqrt(fraction / math.pi), positive_or(scale / 12, size, "size") / scale
    extents = [1, 1, min(1, 2 * relative)][:dim]

    def build() -> None:
        occ = gmsh.model.occ
        if dim == 2:
            cell, fibre = occ.addRectangle(0, 0, 0, 1, 1), occ.addDisk(0.5, 0.5, 0, radius, radius)
        else:
            cell, fibre = occ.addBox(0, 0, 0, *extents), occ.addCylinder(0.5, 0.5, 0, 0, 0, extents[2], radius)
        bodies, (_, inner) = occ.fragment([(dim, cell)], [(dim, fibre)])
        occ.synchronize()
        sides = {}
        for axis, length in enumerate(extents):
            low, high = sides[f"{'xyz'[axis]}min"], sides[f"{'xyz'[axis]}max"] = [
                _on(dim, axis, x) for x in (0, length)
            ]
            move = np.eye(4)
            move[axis, 3] = length
            gmsh.model.mesh.setPeriodic(dim - 1, high, low, move.ravel())
        outer = {tag for tags in sides.values() for tag in tags}
        skin = [tag for _, tag in gmsh.model.getEntities(dim - 1) if tag not in outer]
        regions = {"fibre": [inner[0][1]], "matrix": [tag for _, tag in bodies if tag != inner[0][1]]}
        name_parts(dim, regions, sides | {"skin": skin})
        from_gap = "Sqrt((Min(Abs(x - 0.5), Abs(y - 0.5)))^2 + (0.5 - Max(Abs(x - 0.5), Abs(y - 0.5)))^2)"
        near_gaps = f"{2 * math.sqrt(1 - 2 * radius):.17f} + 4 * {from_gap}"
        near_fibre = f"{4 * radius:.17f} + 4 * Sqrt((x - 0.5)^2 + (y - 0.5)^2)"
        set_sizes(f"{relative:.17f} * Min(1, Min({near_gaps}, {near_fibre}))")

    return generate(build, dim=dim, scale=scale, cells=(4 if dim == 2 else 24) / relative**2)


def _on(dim: int, axis: int, position: float) -> list[int]:
    """The faces in a plane, the smallest first."""
    low, high = np.full(3, -2.0), np.full(3, 2.0)
    low[axis], high[axis] = position - 1e-5, position + 1e-5
    faces = [tag for _, tag in gmsh.model.getEntitiesInBoundingBox(*low, *high, dim - 1)]
    return sorted(faces, key=lambda tag: np.ptp(gmsh.model.getBoundingBox(dim - 1, tag)[::3]))
