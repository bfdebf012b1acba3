"""I-DEAS universal files, as Salome, NX and Gmsh write them. Groups of elements and of nodes become names."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..raw import Numbering, RawMesh, add_group
from .elements import block_of, by_table
from .tags import groups_from_tags
from .text import CUT_SHORT, numbers, read_text, runs

_NODE, _ELEMENT = 7, 8  # the kinds of a group's members
_GROUP_WIDTHS = dict.fromkeys((2417, 2429, 2430, 2432), 2) | dict.fromkeys((2435, 2452, 2467, 2477), 4)
_AXISYMMETRIC = range(81, 86)
# Second-order elements list their nodes in turn along the edges. These are the vertices, by dimension and node count.
_VERTICES = {
    (1, 3): [0, 2],
    (2, 6): [0, 2, 4],
    (2, 8): [0, 2, 4, 6],
    (2, 9): [0, 2, 4, 6],
    (3, 10): [0, 2, 4, 9],
    (3, 13): [0, 2, 4, 6, 12],
    (3, 15): [0, 2, 4, 9, 11, 13],
    (3, 20): [0, 2, 4, 6, 12, 14, 16, 18],
}


def read(path: Path) -> RawMesh:
    sets = _datasets(read_text(path))
    if not (sets[2411] or sets[781]) or not sets[2412]:
        raise InputError("it lacks the datasets 2411 and 2412 of nodes and elements, so it is cut short or too old")
    table = numbers("".join(sets[2411] + sets[781]).replace("D", "E")).reshape(-1, 7)
    nodes, raw = Numbering(table[:, 0].astype(np.int64)), RawMesh(table[:, 4:], [])
    kinds = defaultdict(list)
    for run in runs(numbers("".join(sets[2412]), np.int64), _describe):
        kinds[_dimension(run[0, 1]), int(run[0, 5])].append(run)
    kept, ignored = list[np.ndarray](), list[np.ndarray]()
    for (dim, width), pieces in kinds.items():
        table = np.concatenate(pieces)
        (kept if dim else ignored).append(table)
        if dim:
            vertices = _VERTICES.get((dim, width), [])
            columns = vertices + [column for column in range(width) if column not in vertices]
            raw.blocks.append(block_of(dim, nodes.rows(table[:, -width:][:, columns]), raw.points))
            raw.axisymmetric |= bool(np.isin(table[:, 1], _AXISYMMETRIC).any())
    elements = Numbering(np.concatenate([table[:, 0] for table in kept + ignored]), "element")
    for name, members in _groups(sets):
        if len(listed := members[members[:, 0] == _NODE, 1]):
            add_group(raw.node_sets, name, nodes.rows(listed))
        listed = elements.rows(members[members[:, 0] == _ELEMENT, 1])
        for block, rows in zip(raw.blocks, by_table([len(table) for table in kept], listed), strict=True):
            if len(rows):
                add_group(block.groups, name, rows)
    cells = [(block, table[:, 2]) for block, table in zip(raw.blocks, kept, strict=True) if block.dim == raw.dim]
    if cells and not any(block.groups for block, _ in cells) and np.ptp(np.concatenate([tags for _, tags in cells])):
        for block, properties in cells:
            block.groups = groups_from_tags(properties, {}, keep_zero=True)
    for body in sets[164]:
        raw.unit = 1 / numbers(body.split("\n", 1)[1])[0]
    return raw


def _datasets(text: str) -> dict[int, list[str]]:
    """The text of the datasets of each number. Each stands between two lines of -1."""
    pieces = re.split(r"(?m)^ {0,5}-1[ \t]*$\n?", text)
    if len(pieces) % 2 == 0 or pieces[-1].strip():
        raise InputError(f"its last dataset has no end, so {CUT_SHORT}")
    sets = defaultdict(list)
    for piece in pieces[1::2]:
        heading, _, body = piece.lstrip().partition("\n")
        sets[int(heading.split()[0].rstrip("b"))].append(body)
    return sets


def _dimension(kind: int) -> int:
    """Of an element type. Springs, masses and the like have none."""
    return 1 if kind < 40 else 2 if kind < 100 else 3 if kind < 120 or kind in (312, 313) else 0


def _describe(record: np.ndarray) -> tuple[slice, int]:
    return slice(1, 6, 4), 6 + 3 * (_dimension(record[1]) == 1) + int(record[5])  # a beam has a line of its section


def _groups(sets: dict[int, list[str]]) -> Iterator[tuple[str, np.ndarray]]:
    """Each group's name, and rows of a member's kind and number."""
    for dataset, width in _GROUP_WIDTHS.items():
        lines = iter("".join(sets[dataset]).splitlines())
        for heading in filter(str.strip, lines):
            number, *_, count = map(int, heading.split())
            name, words = next(lines).strip(), list[str]()
            while len(words) < count * width:
                words += next(lines).split()
            yield name or str(number), np.array(words, np.int64).reshape(count, width)
