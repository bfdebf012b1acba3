"""Reads a mesh into arrays, for the peers whose own readers are slower or refuse binary MSH 4.1."""

import meshio
import numpy as np
from numpy.typing import NDArray

from .problems import Array

Cells = NDArray[np.int32]


def read_arrays(file: str) -> tuple[Array, dict[str, tuple[int, Cells]]]:
    """The points, vertices first, and each named group's dimension and cells, in meshio's node order.

    Neighbours get nearby numbers, which Gmsh does not give them. That spares the peers many cache misses.
    """
    mesh = meshio.read(file, "gmsh")
    is_midpoint = np.ones(len(mesh.points), bool)
    for block in mesh.cells:
        is_midpoint[block.data[:, : block.dim + 1]] = False
    box = (32 * (mesh.points - mesh.points.min(axis=0)) / np.ptp(mesh.points, axis=0).max()).astype(np.int8)
    old_number = np.lexsort((*box.T, is_midpoint))
    new_number = np.empty(len(old_number), np.int32)
    new_number[old_number] = np.arange(len(old_number))

    names = {(dim, tag): name for name, (tag, dim) in mesh.field_data.items()}
    groups: dict[str, tuple[int, Cells]] = {}
    for block, tags in zip(mesh.cells, mesh.cell_data["gmsh:physical"], strict=True):
        name, cells = names[block.dim, tags[0]], new_number[block.data]
        if name in groups:
            cells = np.concatenate([groups[name][1], cells])
        groups[name] = block.dim, cells[np.argsort(cells.min(axis=1))]
    return mesh.points[old_number], groups
