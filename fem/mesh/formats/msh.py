"""Gmsh's MSH 2.2 and 4.1, as text and binary. Of a 4.1 file each rank can read its own part."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ..faces import face_keys
from ..raw import GMSH_ORDER, SHAPE_DIMENSIONS, Block, Numbering, Part, RawMesh, node_counts
from .msh_file import LinedMshFile, MshFile
from .tags import groups_from_tags
from .text import CUT_SHORT, runs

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

_UNSPLIT = "Save the whole mesh in one file, with Mesh.PartitionSplitMeshFiles = 0"

type _Names = dict[int, dict[int, str]]  # by dimension and tag


def element_kind(number: int) -> tuple[str, int]:
    """The shape and the number of nodes of a Gmsh element type."""
    if number not in ELEMENTS:
        raise InputError(f"it has Gmsh elements of type {number}, and only first and second order can be read")
    return ELEMENTS[number]


def read(path: Path) -> RawMesh:
    return _read(MshFile(path), Part(), path)


def read_part(path: Path, part: Part) -> RawMesh | None:
    """One part of the mesh, or None if the file can only be read whole."""
    try:
        file = LinedMshFile(path)
        return _read(file, part, path) if file.version == 4 else None
    except InputError:  # it may only be laid out in another way, and reading it whole will tell
        return None


@dataclass
class _Elements:
    """Elements of one Gmsh type and entity: rows of an element's number and its nodes' numbers."""

    shape: str
    entity: int
    table: Any


@dataclass
class _Partitions:
    """How many there are, the entities that hold copies of other partitions' cells, and those of each entity."""

    count: int = 0
    ghosts: set[int] = field(default_factory=set)
    of: dict[tuple[int, int], list[int]] = field(default_factory=dict)

    def without_ghosts(self, found: list[_Elements]) -> list[_Elements]:
        """Raises if the file holds only one partition."""
        dim = max((SHAPE_DIMENSIONS[each.shape] for each in found), default=0)
        cells = {each.entity for each in found if SHAPE_DIMENSIONS[each.shape] == dim} - self.ghosts
        held = {number for entity in cells for number in self.of.get((dim, entity), [])}
        if len(held) == 1 < self.count:
            raise InputError(f"it is only partition {held.pop()} of {self.count}. {_UNSPLIT}")
        return [each for each in found if SHAPE_DIMENSIONS[each.shape] < dim or each.entity in cells]


def _read(file: MshFile, part: Part, path: Path) -> RawMesh:
    names: _Names = defaultdict(dict)
    physical: dict[tuple[int, int], list[int]] = {}
    nodes, elements, partitions = None, None, _Partitions()
    while section := file.next_section():
        if section == "PhysicalNames":
            for dim, tag, name in re.findall(r'(\d)\s+(-?\d+)\s+"(.*)"', file.text()):
                if name.strip():
                    names[int(dim)][abs(int(tag))] = name.strip()
        elif section in ("Entities", "PartitionedEntities"):
            physical |= _entities(file, partitions if section != "Entities" else None)
        elif section == "Nodes":
            nodes = _nodes_4(file, part) if file.version == 4 else _nodes_2(file)
        elif section == "Elements":
            elements = _elements_4(file) if file.version == 4 else _elements_2(file, path)
    if nodes is None or elements is None:
        raise InputError("it has no $Nodes or no $Elements, so it is cut short or was saved before meshing")
    numbering, points = nodes
    if isinstance(elements, dict):
        raw = RawMesh(points, [_block_2(kind, tables, numbering, names) for kind, tables in elements.items()])
    else:
        raw = RawMesh(points, _blocks_4(partitions.without_ghosts(elements), numbering, physical, names, part))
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


def _entities(file: MshFile, partitions: _Partitions | None) -> dict[tuple[int, int], list[int]]:
    """The physical tags of each (dimension, entity)."""
    if partitions:
        partitions.count = file.one("size")
        partitions.ghosts = set(file.take("int", 2 * file.one("size"))[::2].tolist())
    physical = {}
    for dim, count in enumerate(file.take("size", 4).tolist()):
        for _ in range(count):
            entity, parent_dim = file.one("int"), dim
            if partitions:
                parent_dim = int(file.take("int", 2)[0])
                partitions.of[dim, entity] = file.take("int", file.one("size")).tolist()
            file.take("real", 6 if dim else 3)
            tags = file.take("int", file.one("size"))
            # A cut between partitions inherits the tags of the body that it cuts.
            physical[dim, entity] = np.abs(tags).tolist() if parent_dim == dim else []
            if dim:
                file.take("int", file.one("size"))
    return physical


def _nodes_4(file: MshFile, part: Part) -> tuple[Numbering, np.ndarray]:
    tags, tables = [np.empty((0, 1), np.int64)], [np.empty((0, 3))]
    for _ in range(int(file.take("size", 4)[0])):
        dim, _, parametric = file.take("int", 3).tolist()
        count = file.one("size")
        tags.append(file.table("size", count, 1)[:])
        tables.append(file.table("real", count, 3 + dim * parametric))
    shares = part.of_each([len(table) for table in tables])
    points = np.concatenate([table[rows][:, :3] for table, rows in zip(tables, shares, strict=True)])
    return Numbering(np.concatenate(tags).ravel()), points


def _elements_4(file: MshFile) -> list[_Elements]:
    found = []
    for _ in range(int(file.take("size", 4)[0])):
        _, entity, kind = file.take("int", 3).tolist()
        count, (shape, nodes) = file.one("size"), element_kind(kind)
        if count:
            found.append(_Elements(shape, entity, file.table("size", count, 1 + nodes)))
    return found


def _blocks_4(
    found: list[_Elements], numbering: Numbering, physical: dict[tuple[int, int], list[int]], names: _Names, part: Part
) -> list[Block]:
    blocks = []
    for dim in (1, 2, 3, 0):
        chosen = [elements for elements in found if SHAPE_DIMENSIONS[elements.shape] == dim]
        for elements, rows in zip(chosen, part.of_each([len(each.table) for each in chosen]), strict=True):
            nodes = numbering.rows(elements.table[rows][:, 1:])
            tags = physical.get((dim, elements.entity), [])
            groups = {names[dim].get(tag, str(tag)): np.arange(len(nodes)) for tag in tags}
            blocks.append(Block.from_file(elements.shape, nodes, GMSH_ORDER, groups))
    return blocks


def _nodes_2(file: MshFile) -> tuple[Numbering, np.ndarray]:
    count = file.count_line()
    if file.binary:
        records = file.take(np.dtype([("tag", file.dtypes["int"]), ("point", file.dtypes["real"], 3)]), count)
        return Numbering(records["tag"].astype(np.int64)), records["point"].astype(float)
    table = file.take("real", 4 * count).reshape(count, 4)
    return Numbering(table[:, 0].astype(np.int64)), table[:, 1:]


def _elements_2(file: MshFile, path: Path) -> dict[int, list[tuple[np.ndarray, np.ndarray]]]:
    """For each element type, tables of (physical tags, node numbers)."""

    def describe(record: np.ndarray) -> tuple[slice, int]:
        if len(record) < 3:
            raise InputError(CUT_SHORT)
        if file.binary:  # type, count, number of tags, and then that many elements
            return slice(0, 3), 3 + int(record[1]) * (1 + int(record[2]) + element_kind(record[0])[1])
        return slice(1, 3), 3 + int(record[2]) + element_kind(record[1])[1]

    declared, found, partitions = file.count_line(), defaultdict(list), set[int]()
    for table in runs(file.remaining_integers(), describe):
        kind, tag_count = int(table[0, 0 if file.binary else 1]), int(table[0, 2])
        rows = table[:, 3:].reshape(-1, 1 + tag_count + ELEMENTS[kind][1])[:, 1:] if file.binary else table[:, 3:]
        found[kind].append((np.abs(rows[:, 0]) * (tag_count > 0), rows[:, tag_count:]))
        declared -= len(rows)
        partitions.update(np.unique(rows[:, 3]).tolist() if tag_count > 3 else [])
    if declared:
        raise InputError(f"it does not hold as many elements as it declares, so {CUT_SHORT}")
    # MSH 2.2 does not say how many partitions there are, but Gmsh puts the number of each in the name of its file.
    if (ending := re.search(r"_(\d+)$", path.name.removesuffix(".msh"))) and partitions == {int(ending[1])}:
        raise InputError(f"it is only partition {int(ending[1])} of a mesh. {_UNSPLIT}")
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
