"""Abaqus and CalculiX input decks. Element sets, node sets and surfaces become names."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..raw import ABAQUS_ORDER, FACE_SHAPES, Block, Numbering, RawMesh, add_group, file_columns, node_counts
from .abaqus_ending import check_ending
from .text import CUT_SHORT, numbers, read_text

# An element's type, such as DC3D10 or CAX4T, tells its dimension and how many nodes it has.
_SOLID = re.compile(r"(?:DC|DCC|C|AC|F|Q|EMC|EC)3D(\d+)|SC(\d)R")
_PLANE = re.compile(r"(?:CPS|CPEG?|CG?AX|DCC?AX|ACAX|(?:DCC?|AC|EMC)2D|(?:SF)?M3D|R3D|DS|STRI|S)(\d)")
_LINE = re.compile(r"(?:T[23]D|DCC?1D|R2D|DSAX)[23]|(?:B|PIPE)[23][123]")
_SOLID_SHAPES = {n: shape for shape in ("tetrahedron", "pyramid", "prism", "hexahedron") for n in node_counts(shape)}
_PLANE_SHAPES = {n: shape for shape in ("triangle", "quadrilateral") for n in node_counts(shape)}
_NO_EXTENT = ("MASS", "ROTARYI", "HEATCAP", "SPRING", "DASHPOT", "CONN", "GAP", "DGAP", "DCOUP")
_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM")
# The vertices of the sides S1, S2 and so on, in Abaqus's order.
_SIDES = {
    "triangle": "01 12 20",
    "quadrilateral": "01 12 23 30",
    "tetrahedron": "012 031 132 230",
    "pyramid": "0123 041 142 243 340",
    "prism": "012 354 0341 1452 2530",
    "hexahedron": "0123 4765 0451 1562 2673 3740",
}
_INSTANCE_STRIDE = 10**10  # each instance numbers its nodes and elements afresh


@dataclass
class _Keyword:
    name: str
    options: dict[str, str]
    body: str

    def lines(self) -> list[list[str]]:
        """The entries of each line."""
        lines = ([entry.strip().strip('"') for entry in line.split(",")] for line in self.body.splitlines())
        return [[entry for entry in line if entry] for line in lines if any(line)]

    def values(self, dtype: type = float) -> np.ndarray:
        return numbers(self.body.replace(",", " "), dtype)


@dataclass
class _Deck:
    """What the keywords define, under the numbers of the file, each raised by the `base` of its instance."""

    node_numbers: list[np.ndarray] = field(default_factory=list)
    points: list[np.ndarray] = field(default_factory=list)
    elements: dict[tuple[str, int], list[np.ndarray]] = field(default_factory=lambda: defaultdict(list))
    sets: dict[tuple[str, int, str], np.ndarray] = field(default_factory=dict)  # by kind, base and upper-case name
    shown: dict[tuple[str, int, str], str] = field(default_factory=dict)
    sides: list[tuple[str, np.ndarray, int]] = field(default_factory=list)
    bases: dict[str, int] = field(default_factory=dict)

    def apply(self, keyword: _Keyword, base: int) -> None:
        options = keyword.options
        if keyword.name == "NODE":
            table = _node_table(keyword)
            self.node_numbers.append(table[:, 0].astype(np.int64) + base)
            self.points.append(table[:, 1:])
            self._extend("NSET", options, base, self.node_numbers[-1])
        elif keyword.name == "ELEMENT":
            if options["TYPE"].upper().startswith(_NO_EXTENT):
                labels = np.array([int(line[0]) for line in keyword.lines()], np.int64) + base
                self.elements["ignored", 0].append(labels[:, None])
                self._extend("ELSET", options, base, labels)
                return
            kind, values = _element_kind(options["TYPE"].upper(), keyword.body), keyword.values(np.int64)
            if len(values) % (kind[1] + 1):
                raise InputError(f"its last {options['TYPE']} element lacks nodes, so {CUT_SHORT}")
            self.elements[kind].append(values.reshape(-1, kind[1] + 1) + base)
            self._extend("ELSET", options, base, self.elements[kind][-1][:, 0])
        elif keyword.name in ("NSET", "ELSET"):
            self._extend(keyword.name, options, base, self._members(keyword, base))
        elif keyword.name == "SURFACE" and options.get("TYPE", "ELEMENT").upper() == "ELEMENT":
            for entry, *side in keyword.lines():
                if side and re.fullmatch(r"[SE]\d", side[0].upper()):
                    self.sides.append((options["NAME"], self._look_up("ELSET", entry, base), int(side[0][1]) - 1))
        elif keyword.name == "SURFACE" and options["TYPE"].upper() == "NODE":
            for entry, *_ in keyword.lines():
                self._extend("NSET", {"NSET": options["NAME"]}, base, self._look_up("NSET", entry, base))
        elif keyword.name in _GENERATORS and keyword.body.strip():
            raise InputError(f"it makes or moves nodes with *{keyword.name}, and only listed nodes can be read")

    def place(self, first: int, instance: _Keyword) -> None:
        """Move the points from table `first` on as an *INSTANCE says: a shift, and then a turn about an axis."""
        placement = [np.array(line, float) for line in instance.lines()]
        for points in self.points[first:]:
            for line in placement:
                if len(line) <= 3:
                    points[:, : len(line)] += line
                else:
                    from scipy.spatial.transform import Rotation

                    axis = (line[3:6] - line[:3]) / np.linalg.norm(line[3:6] - line[:3])
                    points[:] = Rotation.from_rotvec(line[6] * axis, degrees=True).apply(points - line[:3]) + line[:3]

    def named(self, kind: str) -> dict[str, np.ndarray]:
        """The sets that the user made. Those of one name in several instances are joined."""
        groups: dict[str, np.ndarray] = {}
        for key, name in self.shown.items():
            if key[0] == kind:
                add_group(groups, name, self.sets[key])
        return groups

    def _extend(self, kind: str, options: dict[str, str], base: int, members: np.ndarray) -> None:
        if name := options.get(kind):
            key = (kind, base, name.upper())
            self.sets[key] = np.concatenate([self.sets.get(key, members[:0]), members])
            if "INTERNAL" not in options:
                self.shown.setdefault(key, name)

    def _members(self, keyword: _Keyword, base: int) -> np.ndarray:
        if "INSTANCE" in keyword.options:
            base = self.bases[keyword.options["INSTANCE"].upper()]
        tables = [table for of_one_kind in self.elements.values() for table in of_one_kind]
        if keyword.name == "NSET" and "ELSET" in keyword.options:
            labels = self._look_up("ELSET", keyword.options["ELSET"], base)
            return np.concatenate([table[np.isin(table[:, 0], labels), 1:].ravel() for table in tables])
        if "GENERATE" in keyword.options:
            ranges = [[*map(int, line), 1] for line in keyword.lines()]
            listed = np.concatenate([np.arange(first, last + 1, step) for first, last, step, *_ in ranges]) + base
            defined = self.node_numbers if keyword.name == "NSET" else [table[:, 0] for table in tables]
            return np.intersect1d(listed, np.concatenate(defined)) if defined else listed  # a range may span gaps
        if not re.search(r"[^\d\s,]", keyword.body):
            return keyword.values(np.int64) + base
        return np.concatenate([self._look_up(keyword.name, entry, base) for line in keyword.lines() for entry in line])

    def _look_up(self, kind: str, entry: str, base: int) -> np.ndarray:
        """The members that a number or the name of a set stands for, with or without its instance."""
        instance, _, inside = entry.upper().partition(".")
        if inside and instance in self.bases:
            base, entry = self.bases[instance], inside
        if entry.isdigit():
            return np.array([int(entry) + base])
        if (kind, base, entry.upper()) not in self.sets:
            raise InputError(f"it uses the set {entry!r} before it defines it")
        return self.sets[kind, base, entry.upper()]


def read(path: Path) -> RawMesh:
    keywords = list(_keywords(path))
    deck = _assemble(keywords)
    if not deck.points or not deck.elements:
        raise InputError("it has no *NODE or no *ELEMENT, so it is cut short or is not an Abaqus mesh")
    nodes = Numbering(np.concatenate(deck.node_numbers))
    raw = RawMesh(np.concatenate(deck.points), [], {name: nodes.rows(s) for name, s in deck.named("NSET").items()})
    tables = {kind: np.concatenate(tables) for kind, tables in deck.elements.items()}
    element_sets = deck.named("ELSET")
    defined = Numbering(np.concatenate([table[:, 0] for table in tables.values()]), "element")
    for members in element_sets.values():
        defined.rows(members)
    for (shape, width), table in tables.items():
        if not width or not len(table):
            continue
        rows = nodes.rows(table[:, 1:])
        if (shape, width) == ("interval", 3):
            rows = _ends_first(raw.points, rows)
        groups = {name: np.flatnonzero(np.isin(table[:, 0], members)) for name, members in element_sets.items()}
        raw.blocks.append(Block.from_file(shape, rows, ABAQUS_ORDER, {n: r for n, r in groups.items() if len(r)}))
        for name, members, side in deck.sides:
            if len(chosen := rows[np.isin(table[:, 0], members)]):
                face = [int(vertex) for vertex in _SIDES[shape].split()[side]]
                columns = [face[column] for column in file_columns(FACE_SHAPES[len(face)], len(face), ABAQUS_ORDER)]
                raw.blocks.append(Block(FACE_SHAPES[len(face)], chosen[:, columns], {name: np.arange(len(chosen))}))
    check_ending(keywords[-1].name, keywords[-1].body, raw)
    return raw


def _keywords(path: Path) -> Iterator[_Keyword]:
    for section in re.split(r"(?m)^[ \t]*\*", _with_includes(path, ()))[1:]:
        # A keyword's options go on in the next line after a final comma.
        heading, _, body = re.sub(r",[ \t]*\n(?=[ \t]*[A-Za-z]+[ \t]*=)", ",", section).partition("\n")
        name, *entries = re.findall(r'(?:"[^"]*"|[^,"])+', heading) or [""]
        pairs = (entry.partition("=") for entry in entries)
        options = {key.strip().upper(): value.strip().strip('"') for key, _, value in pairs}
        yield _Keyword(" ".join(name.upper().split()), options, body)


def _with_includes(path: Path, including: tuple[Path, ...]) -> str:
    """The text without comments, and with the files that it names in their places."""

    def included(line: re.Match[str]) -> str:
        other = path.parent / line[2].strip().strip('"')
        if not other.is_file() or other.resolve() in including:
            raise InputError(f"it includes {line[2].strip()}, which is missing or includes it in turn")
        heading = "" if line[1].upper().startswith("INCLUDE") else f"*{line[1]}{line[3]}\n"
        return heading + _with_includes(other, (*including, other.resolve())) + "\n"

    text = re.sub(r"(?m)^[ \t]*\*\*.*\n?", "", read_text(path))
    return re.sub(
        r"(?im)^[ \t]*\*((?:INCLUDE|NODE|ELEMENT)(?:[ \t]*,.*?)??)[ \t]*,[ \t]*INPUT[ \t]*=([^,\n]*)(.*)",
        included,
        text,
    )


def _assemble(keywords: list[_Keyword]) -> _Deck:
    """Apply the keywords, and those of a part once for each of its instances."""
    names = [keyword.name for keyword in keywords]
    for name in ("PART", "ASSEMBLY", "INSTANCE"):
        if names.count(name) != names.count(f"END {name}"):
            raise InputError(f"a *{name} has no end, so {CUT_SHORT}")
    deck, parts = _Deck(), {}
    position = 0
    while position < len(keywords):
        keyword = keywords[position]
        end = names.index(f"END {keyword.name}", position) if keyword.name in ("PART", "INSTANCE") else position
        inside, position = keywords[position + 1 : end], end + 1
        if keyword.name == "PART" and "INSTANCE" in names:
            parts[keyword.options["NAME"].upper()] = inside
        elif keyword.name in ("PART", "INSTANCE"):
            base = deck.bases[keyword.options["NAME"].upper()] = (len(deck.bases) + 1) * _INSTANCE_STRIDE
            first = len(deck.points)
            for each in (parts[keyword.options["PART"].upper()] if keyword.name == "INSTANCE" else []) + inside:
                deck.apply(each, base)
            deck.place(first, keyword)
        else:
            deck.apply(keyword, 0)
    return deck


def _node_table(keyword: _Keyword) -> np.ndarray:
    """Rows of a number and three coordinates. Those that a line leaves out are zero."""
    if keyword.options.get("SYSTEM", "R").upper() != "R":
        raise InputError("its nodes are in cylindrical or spherical coordinates, which cannot be read")
    lines = [line.split(",") for line in keyword.body.splitlines() if line.strip(", \t")]
    entries = [entry.strip() or "0" for line in lines for entry in (*line, "", "", "")[:4]]
    values = numbers(" ".join(entries))
    if len(values) != len(entries):
        raise InputError("the numbers of a node are not separated by commas")
    return values.reshape(-1, 4)


def _element_kind(code: str, body: str) -> tuple[str, int]:
    if (match := _SOLID.match(code)) and (nodes := int(match[1] or match[2])) in _SOLID_SHAPES:
        return _SOLID_SHAPES[nodes], nodes
    if (match := _PLANE.match(code)) and (nodes := int(match[1])) in _PLANE_SHAPES:
        return _PLANE_SHAPES[nodes], nodes
    if _LINE.match(code):  # writers disagree on how many nodes each type has
        return "interval", 3 if re.match(r"\s*\d+([ \t]*,[ \t]*\d+){3}", body) else 2
    raise InputError(f"it has elements of the type {code}, which cannot be read")


def _ends_first(points: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """Abaqus puts the middle node of a line second, and meshio puts it last."""
    first, second, third = points[lines.T]
    second_is_middle = np.linalg.norm(second - first, axis=1) < np.linalg.norm(third - first, axis=1)
    return np.where(second_is_middle[:, None], lines[:, [0, 2, 1]], lines)
