"""A mesh as a file holds it: blocks of elements of any shape and dimension, with names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

import basix
import numpy as np

from ..errors import InputError
from .arrays import DIMENSIONS, reference_faces
from .origin import Origin

SHAPE_DIMENSIONS = {"point": 0, **DIMENSIONS, "prism": 3, "pyramid": 3}
FACE_SHAPES = {1: "point", 2: "interval", 3: "triangle", 4: "quadrilateral"}  # by the number of vertices

# Files count the vertices of a quadrilateral round it. These are their numbers in Basix.
_VERTICES = {"quadrilateral": (0, 1, 3, 2), "pyramid": (0, 1, 3, 2, 4), "hexahedron": (0, 1, 3, 2, 4, 5, 7, 6)}

# The nodes that follow the vertices in a second-order element, each as the file's vertices between which it lies.
_VTK_HEXAHEDRON_EDGES = "01 12 23 03 45 56 67 47 04 15 26 37"
VTK_ORDER = {
    "point": "",
    "interval": "01",
    "triangle": "01 12 02",
    "quadrilateral": "01 12 23 03 0123",
    "tetrahedron": "01 12 02 03 13 23",
    "hexahedron": f"{_VTK_HEXAHEDRON_EDGES} 0347 1256 0145 2367 0123 4567 01234567",
    "prism": "01 12 02 34 45 35 03 14 25 0134 1245 0235",
    "pyramid": "01 12 23 03 04 14 24 34 0123",
}
MED_ORDER = VTK_ORDER | {"hexahedron": f"{_VTK_HEXAHEDRON_EDGES} 0123 0145 1256 2367 0347 4567 01234567"}
ABAQUS_ORDER = VTK_ORDER | {"hexahedron": f"{_VTK_HEXAHEDRON_EDGES} 01234567 0123 4567 0145 1256 2367 0347"}
MEDIT_ORDER = VTK_ORDER | {"hexahedron": f"{_VTK_HEXAHEDRON_EDGES} 0123 4567 0145 1256 2367 0347 01234567"}
GMSH_ORDER = VTK_ORDER | {
    "tetrahedron": "01 12 02 03 23 13",
    "hexahedron": "01 03 04 12 15 23 26 37 45 47 56 67 0123 0145 0347 1256 2367 4567 01234567",
    "prism": "01 02 03 12 14 25 34 35 45 0134 0235 1245",
    "pyramid": "01 03 04 12 14 23 24 34 0123",
}


@dataclass
class Block:
    """Elements of one shape and order.

    nodes: rows of the mesh's points, in the order of `node_layout`.
    groups: rows of `nodes`, by name.
    labels_only: the elements name cells that another block holds.
    """

    shape: str
    nodes: np.ndarray
    groups: dict[str, np.ndarray] = field(default_factory=dict)
    labels_only: bool = False

    @classmethod
    def from_file(
        cls, shape: str, nodes: np.ndarray, order: Mapping[str, str], groups: dict[str, np.ndarray] | None = None
    ) -> "Block":
        """A block from nodes in a file format's `order`."""
        return cls(shape, nodes.take(file_columns(shape, nodes.shape[1], order), axis=1), groups or {})

    @property
    def dim(self) -> int:
        return SHAPE_DIMENSIONS[self.shape]

    @property
    def vertices(self) -> np.ndarray:
        return self.nodes[:, : node_counts(self.shape)[0]]


@dataclass
class RawMesh:
    """What a file holds, or one rank's part of it. `notices` are for the user.

    axisymmetric, unit: what the file itself declares. `unit` is in metres.
    picked: the node sets that name the outer faces of the region of the same name, whose nodes they hold.
    """

    points: np.ndarray
    blocks: list[Block]
    node_sets: dict[str, np.ndarray] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
    axisymmetric: bool = False
    unit: float = 1.0
    picked: set[str] = field(default_factory=set)
    origin: Origin | None = None

    @property
    def dim(self) -> int:
        return max((block.dim for block in self.blocks if not block.labels_only), default=0)

    @property
    def cell_blocks(self) -> list[Block]:
        dim = self.dim
        return [block for block in self.blocks if block.dim == dim and not block.labels_only]


@dataclass(frozen=True)
class Part:
    """Which of `count` equal parts of a file to read."""

    number: int = 0
    count: int = 1

    def of(self, rows: int) -> slice:
        """This part of so many rows."""
        return slice(rows * self.number // self.count, rows * (self.number + 1) // self.count)

    def of_each(self, lengths: Sequence[int]) -> list[slice]:
        """This part of several arrays laid end to end, as a slice of each."""
        whole = self.of(sum(lengths))
        starts = np.cumsum([0, *lengths])[:-1]
        return [slice(max(whole.start - start, 0), max(whole.stop - start, 0)) for start in starts]


class Numbering:
    """From the numbers that a file gives its nodes or elements, with any gaps, to their rows."""

    def __init__(self, numbers: np.ndarray, what: str = "node") -> None:
        self._what, self._count = what, len(numbers)
        self._from_one = np.array_equal(numbers, np.arange(1, len(numbers) + 1))
        if not self._from_one:
            self._rows = np.argsort(numbers, kind="stable")
            self._sorted = numbers[self._rows]
            if np.any(self._sorted[1:] == self._sorted[:-1]):
                raise InputError(f"it gives two {what}s the same number")

    def rows(self, numbers: np.ndarray) -> np.ndarray:
        if self._from_one:
            known = not numbers.size or (numbers.min() >= 1 and numbers.max() <= self._count)
            rows = np.subtract(numbers, 1, dtype=np.int32 if self._count < 2**31 else np.int64, casting="unsafe")
        else:
            places = np.searchsorted(self._sorted, numbers).clip(max=self._count - 1)
            known, rows = np.array_equal(self._sorted[places], numbers), self._rows[places]
        if not known:
            raise InputError(f"it uses {self._what}s that it does not define, so it is cut short or damaged")
        return rows


@cache
def node_layout(shape: str) -> tuple[tuple[int, ...], ...]:
    """Each node of a complete second-order element, as the vertices between which it lies, in Basix's order."""
    if shape == "point":
        return ((0,),)
    topology = basix.topology(basix.CellType[shape])
    return tuple(tuple(part) for dim, parts in enumerate(topology) for part in parts if len(part) == 2**dim)


@cache
def node_counts(shape: str) -> tuple[int, int, int]:
    """How many nodes an element has: of first order, with nodes on its edges, and of complete second order."""
    sizes = [len(between) for between in node_layout(shape)]
    return sizes.count(1), sizes.count(1) + sizes.count(2), len(sizes)


@cache
def face_nodes(cell_type: str, nodes: int) -> np.ndarray:
    """For each face of a cell with so many nodes, which of them are the nodes of the face."""
    layout = [set(between) for between in node_layout(cell_type)[:nodes]]
    wanted = [
        [{face[vertex] for vertex in between} for between in node_layout(FACE_SHAPES[len(face)])]
        for face in reference_faces(cell_type)
    ]
    return np.array([[layout.index(between) for between in face if between in layout] for face in wanted])


def file_columns(shape: str, nodes: int, order: Mapping[str, str]) -> list[int]:
    """For each node of `node_layout`, its place in an element of a file."""
    if nodes not in node_counts(shape):
        raise InputError(f"it has {shape} elements with {nodes} nodes, and only first and second order can be read")
    vertices = _VERTICES.get(shape, range(node_counts(shape)[0]))
    in_file = [{vertex} for vertex in vertices]
    in_file += [{vertices[int(digit)] for digit in between} for between in order[shape].split()]
    return [in_file.index(set(between)) for between in node_layout(shape)[:nodes]]


def add_group(groups: dict[str, np.ndarray], name: str, members: np.ndarray) -> None:
    """Add members to the group of that name, which may be new."""
    groups[name] = np.concatenate([groups[name], members]) if name in groups else members


def stack(blocks: Sequence[Block]) -> Block:
    """One block from several of the same shape and order."""
    if len(blocks) == 1:
        return blocks[0]
    pieces: dict[str, list[np.ndarray]] = {}
    start = 0
    for block in blocks:
        for name, rows in block.groups.items():
            pieces.setdefault(name, []).append(rows + start)
        start += len(block.nodes)
    groups = {name: np.concatenate(rows) for name, rows in pieces.items()}
    return Block(blocks[0].shape, np.concatenate([block.nodes for block in blocks]), groups)
