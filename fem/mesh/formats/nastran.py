"""Nastran bulk data in small, large or free fields. Properties become names."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..raw import Numbering, RawMesh
from .elements import tagged_mesh
from .text import CUT_SHORT, numbers, read_text

# The dimension, and the numbers of vertices and of all nodes.
_ELEMENTS = {
    **dict.fromkeys(("CROD", "CBAR", "CBEAM", "CTUBE"), (1, 2, 2)),
    **dict.fromkeys(("CTRIA3", "CTRIAR", "CPLSTN3", "CPLSTS3"), (2, 3, 3)),
    **dict.fromkeys(("CTRIA6", "CPLSTN6", "CPLSTS6"), (2, 3, 6)),
    **dict.fromkeys(("CQUAD4", "CQUADR", "CSHEAR", "CPLSTN4", "CPLSTS4"), (2, 4, 4)),
    **dict.fromkeys(("CQUAD8", "CPLSTN8", "CPLSTS8"), (2, 4, 8)),
    **dict.fromkeys(("CPYRAM", "CPYRA"), (3, 5, 13)),
    **{"CQUAD": (2, 4, 9), "CQUAD9": (2, 4, 9), "CTETRA": (3, 4, 10), "CPENTA": (3, 6, 15), "CHEXA": (3, 8, 20)},
}
_UNREAD = re.compile(r"C(?:TRI|TRAX|QUAD|HEX|TET|PEN|PYR|IHEX|WEDGE)|[=*]|BEGIN")
# The comments in which HyperMesh, Femap and ANSA keep the name of a property.
_NAMES = (
    r'(?m)^\$HMNAME PROP\s+(\d+) *"([^"\n]+)"',
    r"(?m)^\$ Femap.* Property (\d+) : (.+)",
    r"(?m)^\$ANSA_NAME_COMMENT;(\d+);P\w+;([^;\n]+)",
)


def read(path: Path) -> RawMesh:
    text = _with_includes(path, ())
    *control, bulk = re.split(r"(?im)^[ \t]*BEGIN +BULK.*", text, maxsplit=1)
    bulk, *end = re.split(r"(?im)^[ \t]*ENDDATA", bulk, maxsplit=1)
    if not end and (control or not text.endswith("\n")):
        raise InputError(f"it has no ENDDATA, so {CUT_SHORT} (if it is whole, add that line)")
    grids, systems, default_system = [], {}, ""
    elements: dict[tuple[int, int], list[str]] = defaultdict(list)
    for name, *fields in _cards(bulk):
        fields += [""] * 22
        if name == "GRID":
            grids.append(fields[:5])
        elif name == "GRDSET":
            default_system = fields[1]
        elif name in ("CORD2R", "CORD2C", "CORD2S"):
            systems[int(fields[0])] = name[-1], int(fields[1] or 0), _reals(fields[2:11]).reshape(3, 3)
        elif name in _ELEMENTS:
            dim, vertices, most = _ELEMENTS[name]
            nodes = [node for node in fields[2 : 2 + most] if node.strip("0")]
            if len(nodes) not in (vertices, most, 8 if most == 9 else most):
                raise InputError(f"its {name} {fields[0]} has {len(nodes)} nodes, and not {vertices} or {most}")
            elements[dim, len(nodes)].append(" ".join([fields[1] or "0", *nodes]))
        elif _UNREAD.match(name):
            raise InputError(f"it has {name} entries, which cannot be read")
    if not grids:
        raise InputError("it has no GRID, so it is cut short or is not a Nastran mesh")
    numbering = Numbering(np.array([grid[0] for grid in grids], np.int64))
    points = _reals([x for grid in grids for x in grid[2:]]).reshape(-1, 3)
    system_of = np.array([grid[1] or default_system or "0" for grid in grids], np.int64)
    for system in np.unique(system_of).tolist():
        points[system_of == system] = _in_basic_system(points[system_of == system], system, systems)
    tables = [(dim, numbers(" ".join(rows), np.int64).reshape(-1, n + 1)) for (dim, n), rows in elements.items()]
    names = {int(number): name.strip() for comment in _NAMES for number, name in re.findall(comment, text)}
    raw = tagged_mesh(
        points, [(dim, numbering.rows(t[:, 1:]), t[:, 0]) for dim, t in tables], dict.fromkeys((1, 2, 3), names)
    )
    if not end:
        raw.notices.append("The file has no ENDDATA, so it may be cut short. If it is whole, add that line.")
    return raw


def _with_includes(path: Path, including: tuple[Path, ...]) -> str:
    def included(line: re.Match[str]) -> str:
        other = path.parent / re.sub(r"\s*\n\s*", "", line[1] or line[2]).replace("\\", "/")
        if not other.is_file() or other.resolve() in including:
            raise InputError(f"it includes {other.name}, which is missing or includes it in turn")
        return _with_includes(other, (*including, other.resolve())) + "\n"

    return re.sub(r"""(?im)^[ \t]*INCLUDE[ \t]*(?:['"]([^'"]+)['"]|(\S+))""", included, read_text(path))


def _cards(bulk: str) -> Iterator[list[str]]:
    """The name and the fields of each entry, with those of its continuation lines."""
    card: list[str] = []
    for whole in bulk.upper().split("\n"):
        line = whole.partition("$")[0].expandtabs(8)
        if not line.strip():
            continue
        is_free = "," in line[:80]
        first, *fields = line.split(",") if is_free else [line[:8]]
        count = 4 if "*" in first else 8
        if not is_free:
            fields = [line[start : start + 64 // count] for start in range(8, 72, 64 // count)]
        elif len(fields) <= count + 1 and not "".join(fields[count:]).strip().isdigit():  # else one long line
            fields = (fields + [""] * count)[:count]
        if first.strip()[:1] not in ("", "+", "*"):
            if card:
                yield card
            card = [first.strip("* ")]
        if card:
            card += [field.strip() for field in fields]
    if card:
        yield card


def _reals(fields: list[str]) -> np.ndarray:
    """Blank is zero, and an exponent may lack its E."""
    text = " ".join(field.replace(" ", "") or "0" for field in fields).replace("D", "E")
    return numbers(re.sub(r"(?<=[\d.])(?=[-+])", "E", text))


def _in_basic_system(points: np.ndarray, system: int, systems: dict[int, tuple[str, int, np.ndarray]]) -> np.ndarray:
    if not system:
        return points
    if system not in systems:
        raise InputError(f"its coordinate system {system} is not a CORD2R, CORD2C or CORD2S that it defines")
    kind, reference, marks = systems[system]
    origin, on_axis, in_plane = _in_basic_system(marks, reference, {n: s for n, s in systems.items() if n != system})
    y = np.cross(on_axis - origin, in_plane - origin)
    axes = np.array([np.cross(y, on_axis - origin), y, on_axis - origin])
    if kind != "R":
        radius, angle, z = points.T
        if kind == "S":
            radius, angle, z = radius * np.sin(np.radians(angle)), z, radius * np.cos(np.radians(angle))
        points = np.column_stack([radius * np.cos(np.radians(angle)), radius * np.sin(np.radians(angle)), z])
    return origin + points @ (axes / np.linalg.norm(axes, axis=1, keepdims=True))
