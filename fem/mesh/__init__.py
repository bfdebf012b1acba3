"""Meshes with named regions and boundaries, from files, Gmsh models and arrays."""

from .. import backend  # noqa: F401

# isort: split
from .mesh import Mesh

__all__ = ["Mesh"]
