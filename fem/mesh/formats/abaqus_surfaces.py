"""The faces that the *SURFACE keywords of an Abaqus deck stand for."""

import re
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any

import numpy as np

from ...errors import InputError
from ..faces import face_keys
from ..raw import SHAPE_DIMENSIONS, Block, Numbering
from .elements import by_table, face_block

# The vertices of the sides S1, S2 and so on, in Abaqus's order.
_SIDES = {
    "interval": "0 1",
    "triangle": "01 12 20",
    "quadrilateral": "01 12 23 30",
    "tetrahedron": "012 031 132 230",
    "pyramid": "0123 041 142 243 340",
    "prism": "012 354 0341 1452 2530",
    "hexahedron": "0123 4765 0451 1562 2673 3740",
}
_WHOLE = {"interval": "01", "triangle": "012", "quadrilateral": "0123"}
_SLOTS = 6  # a face is known by its slot: so many times its element's row, plus its side
OPERATIONS: dict[str, Any] = {"UNION": np.union1d, "INTERSECTION": np.intersect1d, "DIFFERENCE": np.setdiff1d}


@dataclass
class Surface:
    """Element numbers, each lot with its face label; or else other surfaces, and the operation that combines them."""

    name: str
    sides: list[tuple[np.ndarray, str]] = field(default_factory=list)
    parts: list["Surface"] = field(default_factory=list)
    operation: str = "UNION"


class Faces:
    """The faces of tables of (shape, nodes), whose elements `numbering` counts through."""

    def __init__(self, tables: list[tuple[str, np.ndarray]], numbering: Numbering) -> None:
        self._tables, self._numbering = tables, numbering
        self._lengths = [len(nodes) for _, nodes in tables]
        self._dim = max((SHAPE_DIMENSIONS[shape] for shape, _ in tables), default=0)
        dims = np.repeat([SHAPE_DIMENSIONS[shape] for shape, _ in tables], self._lengths)
        self._is_cell = dims == self._dim

    def blocks(self, surface: Surface) -> list[Block]:
        slots, blocks = by_table([_SLOTS * n for n in self._lengths], self._slots(surface)), []
        for (shape, nodes), of_table in zip(self._tables, slots, strict=True):
            rows, sides = np.divmod(of_table, _SLOTS)
            for side in np.unique(sides).tolist():
                if side >= len(self._sides(shape)):
                    raise InputError(f"its surface {surface.name} has the side S{side + 1}, which a {shape} lacks")
                blocks.append(face_block(nodes[rows[sides == side]][:, self._sides(shape)[side]], surface.name))
        return blocks

    def _sides(self, shape: str) -> list[list[int]]:
        """A shell or a beam among cells of more dimensions is its own face."""
        sides = _SIDES[shape] if SHAPE_DIMENSIONS[shape] == self._dim else _WHOLE[shape]
        return [list(map(int, side)) for side in sides.split()]

    def _slots(self, surface: Surface) -> np.ndarray:
        if surface.parts:
            return reduce(OPERATIONS[surface.operation], map(self._slots, surface.parts))
        slots = [np.empty(0, np.int64)]
        for elements, label in surface.sides:
            rows = self._numbering.rows(elements).astype(np.int64)
            rows = rows[rows < len(self._is_cell)]
            cells = rows[self._is_cell[rows]]
            if not label.startswith("E"):  # the edge of a shell is no face of a solid
                slots.append(_SLOTS * rows[~self._is_cell[rows]])
            if re.fullmatch(r"[SE][1-6]", label):
                slots.append(_SLOTS * cells + int(label[1]) - 1)
            elif label in ("", "EDGE", "INTERIOR"):
                row, side = np.nonzero(self._sharing[cells] == (2 if label == "INTERIOR" else 1))
                slots.append(_SLOTS * cells[row] + side)
        return np.concatenate(slots)

    @cached_property
    def _sharing(self) -> np.ndarray:
        """How many cells have the face in each slot."""
        keys = np.zeros((len(self._is_cell), _SLOTS), np.uint64)
        for (shape, nodes), end in zip(self._tables, np.cumsum(self._lengths), strict=True):
            for side, vertices in enumerate(self._sides(shape) if SHAPE_DIMENSIONS[shape] == self._dim else []):
                keys[end - len(nodes) : end, side] = face_keys(nodes[:, vertices] + 1)
        _, copies, counts = np.unique(keys, return_inverse=True, return_counts=True)
        return np.where(keys, counts[copies].reshape(keys.shape), 0)
