"""A mesh as plain arrays, and the reference cells that give the arrays their meaning."""

from dataclasses import dataclass, field
from functools import cache
from typing import Any

import basix
import numpy as np
from mpi4py import MPI

from ..errors import InputError
from ..parallel import anywhere

CHUNK = 4096  # cells at a time, so that the work stays in the cache
DIMENSIONS = {"interval": 1, "triangle": 2, "quadrilateral": 2, "tetrahedron": 3, "hexahedron": 3}


@dataclass(frozen=True)
class MeshData:
    """Cells of one type, of first or second order, with their names.

    points: (nodes, dim), in metres. Unused nodes do no harm.
    cell_type: a key of `DIMENSIONS`.
    cells: (cells, nodes of a cell), in Basix's order, which for quadrilaterals and hexahedra is
        not round the cell: (0, 0), (1, 0), (0, 1), (1, 1).
    regions: rows of `cells`, by name.
    boundaries: (faces, vertices of a face), in any order within a face, by name.

    As one rank's share of a mesh, node numbers count through the `points` of all ranks in rank order,
    regions count this rank's rows, and a named face may be listed on any rank. All ranks list all names.
    """

    points: np.ndarray
    cell_type: str
    cells: np.ndarray
    regions: dict[str, np.ndarray] = field(default_factory=dict)
    boundaries: dict[str, np.ndarray] = field(default_factory=dict)

    def emptied(self) -> "MeshData":
        """The share of a rank that holds nothing of this mesh."""
        return MeshData(
            self.points[:0],
            self.cell_type,
            self.cells[:0],
            {name: rows[:0] for name, rows in self.regions.items()},
            {name: faces[:0] for name, faces in self.boundaries.items()},
        )


def check_share(comm: MPI.Intracomm, share: MeshData) -> None:
    """Raise unless the shares of all ranks have cells, and points for all their nodes."""
    if not anywhere(comm, len(share.cells)):
        raise InputError("The mesh has no cells.")
    nodes = comm.allreduce(len(share.points))
    if anywhere(comm, share.cells.size and (share.cells.min() < 0 or share.cells.max() >= nodes)):
        raise InputError("Cells of the mesh use nodes that it does not define. Export the mesh again.")
    if anywhere(comm, not np.isfinite(share.points).all()):
        raise InputError("Some coordinates of the mesh are not finite numbers. Export the mesh again.")


@cache
def reference_entities(cell_type: str, dim: int) -> np.ndarray:
    """The vertices of each edge, face or other part of the reference cell: (parts, vertices of a part)."""
    return np.array(basix.topology(basix.CellType[cell_type])[dim])


def reference_faces(cell_type: str) -> np.ndarray:
    """The vertices of each face of the reference cell."""
    return reference_entities(cell_type, DIMENSIONS[cell_type] - 1)


def vertex_count(cell_type: str) -> int:
    """How many of a cell's nodes are vertices. They come first."""
    return len(reference_entities(cell_type, 0))


@cache
def shape_element(cell_type: str, degree: int) -> Any:
    """The scalar Basix element that maps the reference cell to a real one."""
    return basix.create_element(basix.ElementFamily.P, basix.CellType[cell_type], degree)
