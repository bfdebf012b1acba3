"""XDMF as meshio, DOLFIN and DOLFINx write it. From HDF5 each rank can read its own part."""

import re
from collections import Counter, defaultdict
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import h5py
import numpy as np

from ...errors import InputError
from ..raw import VTK_ORDER, Block, Part, RawMesh, node_counts
from .tags import choose_tags, groups_from_tags
from .text import CUT_SHORT, numbers, read_text, runs

# By the first letters of a topology's type, and by the number that starts an element of a mixed topology.
_SHAPES = {
    "polyvertex": "point",
    "polyline": "interval",
    "edge": "interval",
    "tri": "triangle",
    "quad": "quadrilateral",
    "tet": "tetrahedron",
    "hex": "hexahedron",
    "wedge": "prism",
    "pyramid": "pyramid",
}
_MIXED = {
    1: ("point", 1),
    2: ("interval", 2),
    4: ("triangle", 3),
    5: ("quadrilateral", 4),
    6: ("tetrahedron", 4),
    7: ("pyramid", 5),
    8: ("prism", 6),
    9: ("hexahedron", 8),
    34: ("interval", 3),
    35: ("quadrilateral", 9),
    36: ("triangle", 6),
    37: ("quadrilateral", 8),
    38: ("tetrahedron", 10),
    39: ("pyramid", 13),
    40: ("prism", 15),
    41: ("prism", 18),
    48: ("hexahedron", 20),
    50: ("hexahedron", 27),
}


def read(path: Path) -> RawMesh:
    with ExitStack() as open_files:
        return _Document(path, open_files).mesh(Part())


def read_part(path: Path, part: Part) -> RawMesh | None:
    """One part of the mesh, or None if the file can only be read whole."""
    with ExitStack() as open_files:
        document = _Document(path, open_files)
        return None if any(_type(grid.find("Topology")) == "mixed" for grid in document.grids) else document.mesh(part)


class _Document:
    """The first grid is the mesh. Further grids with a topology of their own tag its cells or faces."""

    def __init__(self, path: Path, open_files: ExitStack) -> None:
        self._folder, self._open_files = path.parent, open_files
        self._root = ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", read_text(path)))
        self.grids = []
        for grid in self._root.findall("Domain/Grid"):
            while grid.get("CollectionType") == "Temporal" and (first := grid.find("Grid")) is not None:
                grid = first
            if grid.find("Grid") is not None:
                raise InputError("it holds a collection of meshes and not one")
            if grid.find("Topology/DataItem") is not None:
                self.grids.append(grid)
        if not self.grids:
            raise InputError("it holds no unstructured grid")

    def mesh(self, part: Part) -> RawMesh:
        points = [self._points(grid, part) for grid in self.grids if grid.find("Geometry/DataItem") is not None]
        if any(not np.array_equal(other, points[0]) for other in points[1:]):
            raise InputError("it holds several meshes and not one")
        raw = RawMesh(points[0] if points else np.empty((0, 0)), [])
        tagged = []
        for grid in self.grids:
            arrays = {
                attribute.get("Name", ""): self._array(attribute.find("DataItem"))
                for attribute in grid.findall("Attribute")
                if attribute.get("Center") == "Cell"
            }
            chosen = choose_tags(arrays, raw.notices)
            for block, rows in self._blocks(grid.find("Topology"), part):
                block.labels_only = grid is not self.grids[0]
                raw.blocks.append(block)
                if chosen:
                    tags = arrays[chosen]
                    tagged.append((grid, block, tags[rows] if isinstance(rows, slice) else tags[()][rows]))
        grids_of_dim = Counter(dim for _, dim in {(grid, block.dim) for grid, block, _ in tagged})
        for grid, block, tags in tagged:
            groups = groups_from_tags(tags, _names(grid, block.dim), keep_zero=block.dim == raw.dim)
            prefix = f"{grid.get('Name')}:" if grids_of_dim[block.dim] > 1 else ""  # their numbers may collide
            block.groups = {prefix + name: rows for name, rows in groups.items()}
        return raw

    def _points(self, grid: Any, part: Part) -> np.ndarray:
        layout = _type(grid.find("Geometry")) or "xyz"
        if layout not in ("x", "xy", "xyz"):
            raise InputError(f"its geometry is of the type {layout.upper()}, and only XY and XYZ can be read")
        return np.asarray(_rows(self._array(grid.find("Geometry/DataItem")), len(layout), part)[0], float)

    def _blocks(self, topology: Any, part: Part) -> list[tuple[Block, Any]]:
        """Each block, and which of the topology's elements it holds."""
        kind, array = _type(topology), self._array(topology.find("DataItem"))
        if kind == "mixed":
            return _mixed_blocks(np.asarray(array[()], np.int64).ravel())
        shape = next((shape for start, shape in _SHAPES.items() if kind.startswith(start)), None)
        if shape is None:
            raise InputError(f"its topology is of the type {kind}, which cannot be read")
        width = array.shape[1] if array.ndim == 2 else int(kind.partition("_")[2] or node_counts(shape)[0])
        nodes, rows = _rows(array, width, part)
        nodes = nodes.astype(np.int64, copy=False) - int(topology.get("BaseOffset", 0))
        return [(Block.from_file(shape, nodes, VTK_ORDER), rows)]

    def _array(self, item: Any) -> Any:
        """The values of a DataItem. Those in HDF5 are read only when sliced."""
        if reference := item.get("Reference"):
            target = item.text.strip() if reference == "XML" else reference
            item = self._root.find(target.removeprefix("/Xdmf/"))
        shape, storage = [int(length) for length in item.get("Dimensions").split()], item.get("Format", "XML")
        if storage == "HDF":
            name, _, inside = item.text.strip().rpartition(":")
            return self._open_files.enter_context(h5py.File(self._beside(name), "r", locking=False))[inside]
        letter = {"Float": "f", "UInt": "u"}.get(item.get("DataType") or item.get("NumberType") or "Float", "i")
        if storage == "Binary":
            dtype = f"{'>' if item.get('Endian') == 'Big' else '<'}{letter}{item.get('Precision', 4)}"
            values = np.fromfile(self._beside(item.text.strip()), dtype, offset=int(item.get("Seek", 0)))
        else:
            values = numbers(item.text or "").astype(float if letter == "f" else np.int64)
        if values.size != np.prod(shape):
            raise InputError(f"an array does not hold as much as it declares, so {CUT_SHORT}")
        return values.reshape(shape)

    def _beside(self, name: str) -> Path:
        for candidate in (self._folder / name, self._folder / Path(name).name):
            if candidate.is_file():
                return candidate
        raise InputError(f"its data are in {name}, which is not beside it")


def _type(element: Any) -> str:
    return (element.get(f"{element.tag}Type") or element.get("Type") or "").lower()


def _rows(array: Any, width: int, part: Part) -> tuple[np.ndarray, slice]:
    """This part of a table that may be stored flat."""
    if array.ndim == 2:
        rows = part.of(array.shape[0])
        return array[rows], rows
    rows = part.of(array.shape[0] // width)
    return array[rows.start * width : rows.stop * width].reshape(-1, width), rows


def _mixed_blocks(values: np.ndarray) -> list[tuple[Block, Any]]:
    def describe(record: np.ndarray) -> tuple[slice, int]:
        if record[0] not in _MIXED:
            raise InputError(f"it has elements of the XDMF type {record[0]}, which cannot be read")
        nodes = _MIXED[record[0]][1]
        counted = record[0] == 2 or (record[0] == 1 and record[1] == 1)  # a count of nodes follows the type
        if record[0] == 2 and record[1] != 2:
            raise InputError("it has lines of more than two nodes, which cannot be read")
        return slice(0, 1 + counted), 1 + counted + nodes

    tables, positions, start = defaultdict(list), defaultdict(list), 0
    for table in runs(values, describe):
        kind = _MIXED[table[0, 0]]
        tables[kind].append(table[:, -kind[1] :])
        positions[kind].append(start + np.arange(len(table)))
        start += len(table)
    return [
        (Block.from_file(kind[0], np.concatenate(tables[kind]), VTK_ORDER), np.concatenate(positions[kind]))
        for kind in tables
    ]


def _names(grid: Element, dim: int) -> dict[int, str]:
    """The names of tags, which meshio keeps as XML within an Information element."""
    text = (grid.findtext("Information") or "").strip()
    entries = ElementTree.fromstring(text).iter("map") if text.startswith("<") else ()
    return {int(entry.text or 0): entry.get("key", "") for entry in entries if entry.get("dim") == str(dim)}
