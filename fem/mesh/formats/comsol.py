"""COMSOL's .mphtxt. Domains and boundaries have the numbers that COMSOL shows, and selections their labels."""

import re
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..raw import RawMesh, add_group
from .elements import tagged_mesh
from .text import CUT_SHORT, numbers, read_text

_DIMENSIONS = {"vtx": 0, "edg": 1, "tri": 2, "quad": 2, "tet": 3, "pyr": 3, "prism": 3, "hex": 3}
# COMSOL counts vertices along x, then y, then z. These go round each quadrilateral.
_VERTICES = {"quad": [0, 1, 3, 2], "pyr": [0, 1, 3, 2], "hex": [0, 1, 3, 2, 4, 5, 7, 6]}
_TYPE = re.compile(rf"(?m)^[ \t]*\d+ ({'|'.join(_DIMENSIONS)})\d?\b")


def read(path: Path) -> RawMesh:
    text = read_text(path)
    _, *objects = re.split(r"(?m)^[ \t]*0 0 1\s+\d+ (?=[A-Z])", text)
    meshes = [_without_comments(each[4:]) for each in objects if re.match(r"Mesh\b", each)]
    if len(meshes) != 1:
        raise InputError(f"it holds {len(meshes)} meshes and not one. From COMSOL, export the mesh, not the geometry")
    head, *types = _TYPE.split(meshes[0])
    values = numbers(head)
    version, dim, count, lowest = values[:4].astype(int).tolist()
    if version > 4:  # a model of the geometry, of any length, stands before the number of vertices
        fitting = np.flatnonzero(dim * values[3:] == np.arange(len(values) - 5, -2, -1))
        count, lowest = int(values[3 + fitting[0]]) if len(fitting) else 0, 0
        values = values[-(5 + dim * count) :] if count else values[:0]
    declared = int(_without_comments(text[:1000]).split()[2])
    if len(values) != 5 + dim * count or len(types) != 2 * values[-1] or len(objects) != declared:
        raise InputError(f"it does not hold as much as it declares, so {CUT_SHORT}")
    tables = []
    for kind, body in zip(types[::2], types[1::2], strict=True):
        nodes, tags = _elements(numbers(body))
        turn = _VERTICES.get(kind, [])
        nodes[:, : len(turn)] = nodes[:, turn]
        # The file counts domains from 1 and all else from 0.
        tables.append((_DIMENSIONS[kind], nodes - lowest, (tags + (_DIMENSIONS[kind] < dim)).clip(0)))
    tables = [table for table in tables if len(table[1])]
    raw = tagged_mesh(values[4:-1].reshape(count, dim), tables)
    for selection in (each for each in objects if each.startswith("Selection")):
        label, of_dim, entities = _selection(selection)
        for block, (_, _, tags) in zip(raw.blocks, tables, strict=True):
            if block.dim == of_dim and len(rows := np.flatnonzero(np.isin(tags, entities + (of_dim < dim)))):
                add_group(block.groups, label, rows)
    if not text.endswith(("\n", " ")):
        raw.notices.append("The file ends in the middle of a line. If it is not cut short, end that line.")
    return raw


def _without_comments(text: str) -> str:
    return re.sub(r"#.*", "", text)


def _elements(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nodes and the geometric entity of each element of one type."""
    width, count = values[:2].astype(int).tolist()
    nodes, rest = values[2 : 2 + width * count], values[2 + width * count :]
    if len(rest) > count + 1 or (len(rest) > 1 and rest[0] != count):
        # Older versions have parameters on the geometry first, and pairs of domains last. Each list may be empty.
        starts = (len(rest) - length for length in (3 * count + 2, count + 2, 2))
        rest = next((rest[start:] for start in starts if start >= 0 and _are_entities(rest[start:], count)), rest[:0])
    if not len(rest) or rest[0] not in (0, count) or len(rest) <= rest[0]:
        raise InputError(f"it does not hold as many elements as it declares, so {CUT_SHORT}")
    tags = rest[1 : 1 + count] if rest[0] else np.full(count, -1)
    return nodes.astype(np.int64).reshape(count, width), tags.astype(np.int64)


def _are_entities(values: np.ndarray, count: int) -> bool:
    listed = int(values[0]) if len(values) and values[0] in (0, count) else len(values)
    return len(values) > listed + 1 and len(values) == listed + 2 + 2 * values[listed + 1]


def _selection(text: str) -> tuple[str, int, np.ndarray]:
    _, _, heading, _, *rest = (line.strip() for line in text.splitlines() if line.strip()[:1] not in ("", "#"))
    length, _, label = heading.partition(" ")
    dim, count, *entities = numbers(_without_comments("\n".join(rest)), np.int64).tolist()
    if len(entities) != count:
        raise InputError(f"a selection does not hold as much as it declares, so {CUT_SHORT}")
    return label[: int(length)].removesuffix(" #").strip(), dim, np.array(entities, np.int64)
