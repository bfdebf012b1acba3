"""Gmsh's MSH 2.2 and 4.1, as text and binary. Of a binary 4.1 file each rank can read its own part."""

import mmap
import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ..faces import face_keys
from ..raw import GMSH_ORDER, SHAPE_DIMENSIONS, Block, Numbering, Part, RawMesh, node_counts
from .tags import groups_from_tags
from .text import CUT_SHORT, decode, is_wide, numbers, runs

# Gmsh's element types: of first order, with nodes on the edges, and of complete second order.
_TYPES = {
    "point": (15, 15, 15),
    "interval": (1, 8, 8),
    "triangle": (2, 9, 9),
    "quadrilateral": (3, 16, 10),
    "tetrahedron": (4, 11, 11),
    "hexahedron": (5, 17, 12),
    "prism": (6, 18, 13),
    "pyramid": (7, 19, 14),
}
ELEMENTS = {
    kind: (shape, nodes)
    for shape, kinds in _TYPES.items()
    for kind, nodes in zip(kinds, node_counts(shape), strict=True)
}
_SECTION = re.compile(rb"\s*\$(\w+)[ \t]*\r?\n")
_HEADER = re.compile(rb"\$MeshFormat\s+([\d.]+)\s+([01])\s+(\d)")

type _Names = dict[int, dict[int, str]]  # by dimension and tag


def element_kind(number: int) -> tuple[str, int]:
    """The shape and the number of nodes of a Gmsh element type."""
    if number not in ELEMENTS:
        raise InputError(f"it has Gmsh elements of type {number}, and only first and second order can be read")
    return ELEMENTS[number]


def read(path: Path) -> RawMesh:
    return _read(_File(path), Part())


def read_part(path: Path, part: Part) -> RawMesh | None:
    """One part of the mesh, or None if the file can only be read whole."""
    file = _File(path)
    return _read(file, part) if file.binary and file.version == 4 else None


class _File:
    """The sections of a file, which is mapped into memory so that only what is used gets read."""

    def __init__(self, path: Path) -> None:
        with path.open("rb") as stream:
            self.content: Any = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
        if is_wide(self.content[:2]):
            self.content = decode(self.content[:]).encode()
        header = _HEADER.search(self.content, 0, 100_000)
        if not header:
            raise InputError("it does not start with $MeshFormat, as a Gmsh mesh does (Fluent's .msh is not read)")
        if header[1] not in (b"2", b"2.0", b"2.1", b"2.2", b"4.1"):
            raise InputError(f"it is in MSH {header[1].decode()}, and only 2.2 and 4.1 can be read")
        self.version, self.binary = int(header[1][:1]), header[2] == b"1"
        self._position = self.content.find(b"\n", header.end()) + 1
        if not self.binary and not self._position:  # the line ends of old Macs
            self.content = self.content[:].replace(b"\r", b"\n")
            self._position = header.end()
        endian = ">" if self.binary and self.content[self._position : self._position + 4] == b"\0\0\0\1" else "<"
        self.dtypes = {"int": f"{endian}i4", "size": f"{endian}i{header[3].decode()}", "real": f"{endian}f8"}
        self._values: np.ndarray | None = None
        self._section = b"MeshFormat"

    def next_section(self) -> str | None:
        if self._values is not None and len(self._values):
            raise InputError(f"its ${self._section.decode()} section holds more than it declares")
        self._values = None
        self._position = self._section_end() + len(b"$End" + self._section)
        start = self.content.find(b"$", self._position)
        if start < 0:
            return None
        if not (opening := _SECTION.match(self.content, start)):
            raise InputError(CUT_SHORT)
        self._section, self._position = opening[1], opening.end()
        return self._section.decode()

    def text(self) -> str:
        """The rest of the section."""
        return decode(self.content[self._position : self._section_end()])

    def count_line(self) -> int:
        """The count with which a section of MSH 2.2 starts, which is text in a binary file too."""
        if not self.binary:
            return self.one("int")
        start, self._position = self._position, self.content.find(b"\n", self._position) + 1
        return int(self.content[start : self._position])

    def take(self, kind: Any, count: int) -> np.ndarray:
        """The next numbers of the section."""
        if self.binary:
            dtype = np.dtype(self.dtypes.get(kind, kind))
            if not 0 <= count * dtype.itemsize <= len(self.content) - self._position:
                raise InputError(CUT_SHORT)
            values = np.frombuffer(self.content, dtype, count, self._position)
            self._position += values.nbytes
            return values
        if self._values is None:
            self._values = numbers(self.text(), np.int64 if self._section == b"Elements" else float)
        if not 0 <= count <= len(self._values):
            raise InputError(CUT_SHORT)
        values, self._values = self._values[:count], self._values[count:]
        return values if kind == "real" else values.astype(np.int64, copy=False)

    def one(self, kind: str) -> int:
        return int(self.take(kind, 1)[0])

    def remaining_integers(self) -> np.ndarray:
        if self._values is not None:
            return self.take("int", len(self._values))
        return self.take("int", (self._section_end() - self._position) // 4)

    def _section_end(self) -> int:
        end = self.content.find(b"$End" + self._section, self._position)
        if end < 0:
            raise InputError(f"its ${self._section.decode()} section has no end, so {CUT_SHORT}")
        return end


@dataclass
class _Elements:
    """Elements of one Gmsh type and entity, with the file's node numbers."""

    shape: str
    entity: int
    nodes: np.ndarray


def _read(file: _File, part: Part) -> RawMesh:
    names: _Names = defaultdict(dict)
    physical: dict[tuple[int, int], list[int]] = {}
    nodes, elements = None, None
    while section := file.next_section():
        if section == "PhysicalNames":
            for dim, tag, name in re.findall(r'(\d)\s+(-?\d+)\s+"(.*)"', file.text()):
                if name.strip():
                    names[int(dim)][abs(int(tag))] = name.strip()
        elif section in ("Entities", "PartitionedEntities"):
            physical |= _entities(file, partitioned=section != "Entities")
        elif section == "Nodes":
            nodes = _nodes_4(file, part) if file.version == 4 else _nodes_2(file)
        elif section == "Elements":
            elements = _elements_4(file) if file.version == 4 else _elements_2(file)
    if nodes is None or elements is None:
        raise InputError("it has no $Nodes or no $Elements, so it is cut short or was saved before meshing")
    numbering, points = nodes
    if isinstance(elements, dict):
        raw = RawMesh(points, [_block_2(kind, tables, numbering, names) for kind, tables in elements.items()])
    else:
        raw = RawMesh(points, _blocks_4(elements, numbering, physical, names, part))
    used = {name for block in raw.blocks for name in block.groups}
    lost = [name for dim in (raw.dim, raw.dim - 1) for name in names[dim].values() if name not in used]
    if lost and (file.version == 2 or not physical):
        raw.notices.append(
            f"The groups {', '.join(lost)} have no elements and are left out. (Mesh.SaveAll empties the groups of "
            "an MSH 2.2 file: save as 4.1.)"
        )
    if (model_dim := max((dim for dim, _ in physical), default=0)) > raw.dim:
        raw.notices.append(
            f"The model is {model_dim}-D but its mesh is only {raw.dim}-D. Gmsh saves only what is in a physical "
            "group: if the body is missing, put it in one or set Mesh.SaveAll = 1."
        )
    return raw


def _entities(file: _File, *, partitioned: bool) -> dict[tuple[int, int], list[int]]:
    """The physical tags of each (dimension, entity)."""
    if partitioned:
        file.one("size")
        file.take("int", 2 * file.one("size"))
    physical = {}
    for dim, count in enumerate(file.take("size", 4).tolist()):
        for _ in range(count):
            entity, parent_dim = file.one("int"), dim
            if partitioned:
                parent_dim = int(file.take("int", 2)[0])
                file.take("int", file.one("size"))
            file.take("real", 6 if dim else 3)
            tags = file.take("int", file.one("size"))
            # A cut between partitions inherits the tags of the body that it cuts.
            physical[dim, entity] = np.abs(tags).tolist() if parent_dim == dim else []
            if dim:
                file.take("int", file.one("size"))
    return physical


def _nodes_4(file: _File, part: Part) -> tuple[Numbering, np.ndarray]:
    tags, points = [np.empty(0, np.int64)], [np.empty((0, 3))]
    for _ in range(int(file.take("size", 4)[0])):
        dim, _, parametric = file.take("int", 3).tolist()
        count, width = file.one("size"), 3 + dim * parametric
        tags.append(file.take("size", count))
        points.append(file.take("real", count * width).reshape(count, width)[:, :3])
    shares = part.of_each([len(block) for block in points])
    return Numbering(np.concatenate(tags)), np.concatenate([b[rows] for b, rows in zip(points, shares, strict=True)])


def _elements_4(file: _File) -> list[_Elements]:
    found = []
    for _ in range(int(file.take("size", 4)[0])):
        _, entity, kind = file.take("int", 3).tolist()
        count, (shape, nodes) = file.one("size"), element_kind(kind)
        if count:
            found.append(_Elements(shape, entity, file.take("size", count * (nodes + 1)).reshape(count, -1)[:, 1:]))
    return found


def _blocks_4(
    found: list[_Elements], numbering: Numbering, physical: dict[tuple[int, int], list[int]], names: _Names, part: Part
) -> list[Block]:
    blocks = []
    for dim in (1, 2, 3, 0):
        chosen = [elements for elements in found if SHAPE_DIMENSIONS[elements.shape] == dim]
        for elements, rows in zip(chosen, part.of_each([len(each.nodes) for each in chosen]), strict=True):
            nodes = numbering.rows(elements.nodes[rows])
            tags = physical.get((dim, elements.entity), [])
            groups = {names[dim].get(tag, str(tag)): np.arange(len(nodes)) for tag in tags}
            blocks.append(Block.from_file(elements.shape, nodes, GMSH_ORDER, groups))
    return blocks


def _nodes_2(file: _File) -> tuple[Numbering, np.ndarray]:
    count = file.count_line()
    if file.binary:
        records = file.take(np.dtype([("tag", file.dtypes["int"]), ("point", file.dtypes["real"], 3)]), count)
        return Numbering(records["tag"].astype(np.int64)), records["point"].astype(float)
    table = file.take("real", 4 * count).reshape(count, 4)
    return Numbering(table[:, 0].astype(np.int64)), table[:, 1:]


def _elements_2(file: _File) -> dict[int, list[tuple[np.ndarray, np.ndarray]]]:
    """For each element type, tables of (physical tags, node numbers)."""

    def describe(record: np.ndarray) -> tuple[slice, int]:
        if len(record) < 3:
            raise InputError(CUT_SHORT)
        if file.binary:  # type, count, number of tags, and then that many elements
            return slice(0, 3), 3 + int(record[1]) * (1 + int(record[2]) + element_kind(record[0])[1])
        return slice(1, 3), 3 + int(record[2]) + element_kind(record[1])[1]

    declared, found = file.count_line(), defaultdict(list)
    for table in runs(file.remaining_integers(), describe):
        kind, tag_count = int(table[0, 0 if file.binary else 1]), int(table[0, 2])
        rows = table[:, 3:].reshape(-1, 1 + tag_count + ELEMENTS[kind][1])[:, 1:] if file.binary else table[:, 3:]
        found[kind].append((np.abs(rows[:, 0]) * (tag_count > 0), rows[:, tag_count:]))
        declared -= len(rows)
    if declared:
        raise InputError(f"it does not hold as many elements as it declares, so {CUT_SHORT}")
    return dict(found)


def _block_2(kind: int, tables: list[tuple[np.ndarray, np.ndarray]], numbering: Numbering, names: _Names) -> Block:
    """MSH 2.2 repeats an element for each group that it is in. Keep one, in all of them."""
    shape = ELEMENTS[kind][0]
    tags, nodes = (np.concatenate(column) for column in zip(*tables, strict=True))
    nodes = numbering.rows(nodes)
    _, first, copies = np.unique(face_keys(nodes), return_index=True, return_inverse=True)
    kept = np.sort(first)
    row_of = np.searchsorted(kept, first)[copies]
    groups = groups_from_tags(tags, names[SHAPE_DIMENSIONS[shape]], keep_zero=False)
    return Block.from_file(shape, nodes[kept], GMSH_ORDER, {name: row_of[rows] for name, rows in groups.items()})
