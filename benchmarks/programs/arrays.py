"""Reads a mesh into arrays, for the peers whose own readers are slower or refuse binary MSH 4.1."""

import meshio
import numpy as np
from numpy.typing import NDArray

from .problems import Array

Cells = NDArray[np.int32]


def read_arrays(file: str) -> tuple[Array, dict[str, Cells]]:
    """The points, vertices first, and the cells of each named group in meshio's node order.

    Neighbours get nearby numbers, which Gmsh does not give them. That spares the peers many cache misses.
    """
    mesh = meshio.read(file, "gmsh")
    is_midpoint = np.ones(len(mesh.points), bool)
    is_midpoint[mesh.cells_dict["tetra10"][:, :4]] = False
    box = (32 * (mesh.points - mesh.points.min(axis=0)) / np.ptp(mesh.points, axis=0).max()).astype(np.int8)
    old_number = np.lexsort((*box.T, is_midpoint))
    new_number = np.empty(len(old_number), np.int32)
    new_number[old_number] = np.arange(len(old_number))

    names = {tag: name for name, (tag, _) in mesh.field_data.items()}
    groups = {}
    for block, tags in zip(mesh.cells, mesh.cell_data["gmsh:physical"], strict=True):  # one block for each group
        cells = new_number[block.data]
        groups[names[tags[0]]] = cells[np.argsort(cells.min(axis=1))]
    return mesh.points[old_number], groups
