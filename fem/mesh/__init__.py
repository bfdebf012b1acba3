"""Meshes with named regions and boundaries, from files, Gmsh models and arrays."""

from .. import backend  # noqa: F401

# isort: split
from .mesh import Mesh
from .reading import read_mesh
from .scans import read_image

__all__ = ["Mesh", "read_image", "read_mesh"]
