"""Netgen's .vol. Materials and boundary conditions become names."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..raw import RawMesh
from .elements import tagged_mesh
from .text import CUT_SHORT, numbers, read_text

# By the start of a section's name: the dimension, and the columns of the tag and of the first node.
_ELEMENTS = {"volumeelements": (3, 0, 2), "surfaceelements": (2, 1, 5), "edgesegments": (1, 0, 2)}


def read(path: Path) -> RawMesh:
    text, end, _ = re.sub(r"(?m)^[ \t]*#.*", "", read_text(path)).partition("endmesh")
    _, *pieces = re.split(r"(?m)^[ \t]*([a-z]\w+)[ \t]*$", text)
    sections = dict(zip(pieces[::2], pieces[1::2], strict=True))
    if "points" not in sections or "mesh3d" not in sections:
        raise InputError("it has no mesh3d or no points, so it is cut short or is not a Netgen mesh")
    top = int(sections.get("dimension", 3))
    points = np.array([line.split() for line in _lines(sections["points"])], float)
    rows = defaultdict(list)
    for name, body in sections.items():
        for start, (dim, tag, first) in _ELEMENTS.items():
            if name.startswith(start) and dim >= top - 1:
                for words in map(str.split, _lines(body)):
                    if name == "edgesegmentsgi3":  # the nodes come first, and the tag last and from zero
                        words = [str(int(words[-1]) + 1), "0", *words]
                    count = 2 if dim == 1 else int(words[first - 1]) or 3
                    rows[dim, count].append(" ".join([words[tag], *words[first : first + count]]))
    if top == 1:
        rows[0, 1] = [" ".join(line.split()[1::-1]) for line in _lines(sections.get("pointelements", "0"))]
    tables = [(dim, numbers(" ".join(lines), np.int64).reshape(-1, n + 1)) for (dim, n), lines in rows.items()]
    names = {top: _names(sections.get("materials", "0")), top - 1: _names(sections.get("bcnames", "0"))}
    raw = tagged_mesh(points, [(dim, table[:, 1:] - 1, table[:, 0]) for dim, table in tables], names)
    if not end:
        raw.notices.append("The file has no endmesh, so it may be cut short. If it is whole, add that line.")
    return raw


def _lines(section: str) -> list[str]:
    count, *lines = filter(str.strip, section.splitlines())
    if len(lines) != int(count):
        raise InputError(f"a section does not hold as much as it declares, so {CUT_SHORT}")
    return lines


def _names(section: str) -> dict[int, str]:
    """What Netgen calls "default" has no name, and keeps its number."""
    entries = (line.strip().split(maxsplit=1) for line in _lines(section))
    return {int(entry[0]): entry[1] for entry in entries if entry[1:] not in ([], ["default"])}
