"""Solids and plane shapes that are added, cut and moved in Python, and `build`, which meshes them.

A bare length is in metres, and a string carries its unit. `Shape` says what every shape can do.
"""

from .building import build
from .primitives import Box, Cylinder, Disk, Polygon, Rectangle, Sphere
from .shape import Shape

__all__ = ["Box", "Cylinder", "Disk", "Polygon", "Rectangle", "Shape", "Sphere", "build"]
