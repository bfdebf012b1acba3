"""The meshes that a user of Nusselt would make in the script itself, each with about so many unknowns."""

import math

from nusselt import Mesh
from nusselt.geometries import box, interval

from . import everyday


def tissue(unknowns: int) -> Mesh:
    side, cells = everyday.TISSUE_SIDE, round((unknowns ** (1 / 3) - 1) / 2)
    return box(side, side, side, size=side / cells)


def bar(unknowns: int) -> Mesh:
    return box(*everyday.BAR, size=1e-4 * (18_000 / unknowns) ** (1 / 3), grading={"ymin": 4, "zmax": 4})


def foil(unknowns: int) -> Mesh:
    return interval(everyday.DEPTH, size=everyday.DEPTH / round(unknowns / 4))


def cube(unknowns: int) -> Mesh:
    """Its cells are half as thick at the walls."""
    cells = round(((unknowns / 4.125) ** (1 / 3) - 1) / 2)  # four quadratic fields and a linear one
    walls = {axis + end: 2 for axis in "xyz" for end in ("min", "max")}
    return box(1, 1, 1, size=2 * math.log(2) / cells, grading=walls)


GRIDS = {"ablation": tissue, "laser": bar, "melting": bar, "desorption": foil, "cube": cube}
