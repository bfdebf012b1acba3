"""Meshes with named regions and boundaries, from files, Gmsh models and arrays."""

from .. import backend  # noqa: F401

# isort: split
from .mesh import Mesh
from .reading import read_mesh

__all__ = ["Mesh", "read_mesh"]
