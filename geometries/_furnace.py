"""A crucible in a tubular heater, inside radiation shields."""

import gmsh

from ..errors import InputError
from ..mesh import Mesh
from ..mesh.gmsh_model import generate
from .arguments import Measure, positive, positive_or
from .solids import name_parts, set_sizes

# In radii of the crucible.
_WALL, _HEATER, _FIRST_SHIELD, _SPACING, _SHEET = 0.15, (1.3, 1.45), 1.8, 0.2, 0.02


def furnace(radius: Measure = "50 mm", *, shields: int = 3, size: Measure = None) -> Mesh:
    """Mesh an axisymmetric furnace about the origin. No part touches another, and the gaps have no cells.

    Its regions are "crucible", a cup that is twice as tall as its radius; its "charge"; the "heater", a
    tube round it; and "shields", which are closed cans. Its boundaries are "crucible_surface",
    "charge_surface", "heater_surface", and "shield1_inside", "shield1_outside" and so on, counted outward.

    Args:
        radius: The outer radius of the crucible, in m. The default is 50 mm.
        shields: The number of radiation shields. The default is 3.
        size: The cell size, in m. The default is a tenth of the radius.

    Example:
        >>> from nusselt.geometries import furnace
        >>> furnace(shields=1, size="15 mm").regions
        ('crucible', 'charge', 'heater', 'shields')
    """
    scale = positive(radius, "radius")
    relative = positive_or(scale / 10, size, "size") / scale
    if isinstance(shields, bool) or not isinstance(shields, int) or shields < 0:
        raise InputError(f"shields is their number, a whole one from 0 up, not {shields!r}.")

    def build() -> None:
        geo = gmsh.model.geo
        points: dict[tuple[float, float], int] = {}
        lines: dict[tuple[int, int], int] = {}

        def outline(*corners: tuple[float, float]) -> tuple[int, list[int]]:
            """A body and its sides. Bodies with the same corners are joined."""
            tags = [points.setdefault(corner, points.get(corner) or geo.addPoint(*corner, 0)) for corner in corners]
            ends = list(zip(tags, tags[1:] + tags[:1], strict=True))
            lines.update({(a, b): geo.addLine(a, b) for a, b in ends if (b, a) not in lines})
            sides = [lines.get((a, b)) or -lines[b, a] for a, b in ends]
            return geo.addPlaneSurface([geo.addCurveLoop(sides)]), sides

        bore, floor, level = 1 - _WALL, _WALL - 1, 0.4
        cup, wall = outline((0, -1), (1, -1), (1, 1), (bore, 1), (bore, level), (bore, floor), (0, floor))
        charge, top = outline((0, floor), (bore, floor), (bore, level), (0, level))
        heater, tube = outline((_HEATER[0], -1.4), (_HEATER[1], -1.4), (_HEATER[1], 1.4), (_HEATER[0], 1.4))
        cans, boundaries = [], {"crucible_surface": wall[:4], "charge_surface": top[2:3], "heater_surface": tube}
        for index in range(shields):
            b = (a := _FIRST_SHIELD + index * _SPACING) + _SHEET
            can, sides = outline((0, -b), (b, -b), (b, b), (0, b), (0, a), (a, a), (a, -a), (0, -a))
            cans.append(can)
            boundaries |= {f"shield{index + 1}_inside": sides[4:7], f"shield{index + 1}_outside": sides[:3]}
        name_parts(2, {"crucible": [cup], "charge": [charge], "heater": [heater], "shields": cans}, boundaries)
        set_sizes(f"{relative:.17f}")

    cells = 6 / relative**2 + 20 * shields * (1 + shields / 20) / relative
    return generate(build, dim=2, scale=scale, symmetry="axisymmetric", cells=cells)
