"""Shapes that are added, cut and moved in Python, and `build`, which meshes them with their names."""

from .building import build
from .primitives import Box, Cylinder, Disk, Polygon, Rectangle, Sphere
from .shape import Shape

__all__ = ["Box", "Cylinder", "Disk", "Polygon", "Rectangle", "Shape", "Sphere", "build"]
