"""Meshes of simple shapes, with named regions and boundaries. A bare number is SI; a string carries its unit."""

from ._droplet import droplet
from ._implant import implant
from ._tissue import tissue
from ._tube import tube
from ._welded_rods import welded_rods
from .grids import box, interval, rectangle

__all__ = ["box", "droplet", "implant", "interval", "rectangle", "tissue", "tube", "welded_rods"]
