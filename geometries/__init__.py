"""Meshes of simple bodies, with named regions and boundaries.

A bare length is in metres, and a string carries its unit. `interval`, `rectangle` and `box` are
structured grids. The others are meshed by Gmsh, with curved cells. For a body of your own, see
`nusselt.geometries.shapes` and `read_mesh`.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .grids import box, interval, rectangle

if TYPE_CHECKING:
    from ._droplet import droplet
    from ._fibre_cell import fibre_cell
    from ._furnace import furnace
    from ._implant import implant
    from ._needle import needle
    from ._tissue import tissue
    from ._tube import tube
    from ._welded_rods import welded_rods

__all__ = [
    "box",
    "droplet",
    "fibre_cell",
    "furnace",
    "implant",
    "interval",
    "needle",
    "rectangle",
    "tissue",
    "tube",
    "welded_rods",
]


def __getattr__(name: str) -> Any:
    """The curved shapes load on first use, because Gmsh costs time and memory that a grid does not need."""
    if name == "shapes":
        return importlib.import_module(".shapes", __name__)
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = shape = getattr(importlib.import_module(f"._{name}", __name__), name)
    return shape


def __dir__() -> list[str]:
    return list(__all__)
