"""Abaqus and CalculiX input decks. Element sets, node sets and surfaces become names."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..raw import ABAQUS_ORDER, Block, Numbering, RawMesh, add_group, node_counts
from .abaqus_ending import check_ending
from .abaqus_surfaces import OPERATIONS, Faces, Surface
from .elements import by_table
from .text import CUT_SHORT, check_size, numbers, read_text

# An element's type, such as DC3D10 or CAX4T, tells its dimension and how many nodes it has.
_SOLID = re.compile(r"(?:DC|DCC|C|AC|F|Q|EMC|EC)3D(\d+)|SC(\d)R")
_PLANE = re.compile(r"(?:CPS|CPEG?|CG?AX|DCC?AX|ACAX|(?:DCC?|AC|EMC)2D|(?:SF)?M3D|R3D|DS|STRI|S)(\d)")
_LINE = re.compile(r"(?:T[23]D|DCC?1D|R2D|DSAX)[23]|(?:B|PIPE)[23][123]")
_SOLID_SHAPES = {n: shape for shape in ("tetrahedron", "pyramid", "prism", "hexahedron") for n in node_counts(shape)}
_PLANE_SHAPES = {n: shape for shape in ("triangle", "quadrilateral") for n in node_counts(shape)}
_NO_EXTENT = ("MASS", "ROTARYI", "HEATCAP", "SPRING", "DASHPOT", "CONN", "GAP", "DGAP", "DCOUP")
_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM")
_AXISYMMETRIC = re.compile(r"(?:CG?|DCC?|AC)AX")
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
    surfaces: dict[tuple[int, str], Surface] = field(default_factory=dict)  # by base and upper-case name
    bases: dict[str, int] = field(default_factory=dict)

    def apply(self, keyword: _Keyword, base: int) -> None:
        options = keyword.options
        if keyword.name == "NODE":
            table = _node_table(keyword)
            self.node_numbers.append(table[:, 0].astype(np.int64) + base)
            self.points.append(table[:, 1:])
            self._extend("NSET", options, base, self.node_numbers[-1])
        elif keyword.name == "ELEMENT":
            if options["TYPE"].upper().startswith(_NO_EXTENT) or options["TYPE"].upper() == "D":  # D: a network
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
        elif keyword.name == "SURFACE":
            self._add_surface(keyword, base)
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

    def _add_surface(self, keyword: _Keyword, base: int) -> None:
        name, kind = keyword.options["NAME"], keyword.options.get("TYPE", "ELEMENT").upper()
        surface = Surface(name)
        if "COMBINE" in keyword.options:
            surface.operation = keyword.options["COMBINE"].upper() or "UNION"
            entries = [entry for line in keyword.lines() for entry in line]
            keys = [self._in_instance(entry, base) for entry in entries]
            if not all(key in self.surfaces for key in keys):  # then they are surfaces of nodes
                nodes = reduce(OPERATIONS[surface.operation], [self._look_up("NSET", each, base) for each in entries])
                self._extend("NSET", {"NSET": name}, base, nodes)
                return
            surface.parts = [self.surfaces[key] for key in keys]
        elif kind == "NODE":
            nodes = np.concatenate([self._look_up("NSET", entry, base) for entry, *_ in keyword.lines()])
            self._extend("NSET", {"NSET": name}, base, nodes)
            return
        elif kind == "ELEMENT" and "CROP" not in keyword.options:
            surface = self.surfaces.get((base, name.upper()), surface)
            for entry, *label in keyword.lines():
                surface.sides.append((self._look_up("ELSET", entry, base), "".join(label[:1]).upper()))
        self.surfaces[base, name.upper()] = surface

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
            check_size(sum((last - first) // step for first, last, step, *_ in ranges))
            listed = np.concatenate([np.arange(first, last + 1, step) for first, last, step, *_ in ranges]) + base
            defined = self.node_numbers if keyword.name == "NSET" else [table[:, 0] for table in tables]
            return np.intersect1d(listed, np.concatenate(defined)) if defined else listed  # a range may span gaps
        if not re.search(r"[^\d\s,]", keyword.body):
            return keyword.values(np.int64) + base
        return np.concatenate([self._look_up(keyword.name, entry, base) for line in keyword.lines() for entry in line])

    def _look_up(self, kind: str, entry: str, base: int) -> np.ndarray:
        """The members that a number or the name of a set stands for, with or without its instance."""
        base, name = self._in_instance(entry, base)
        if name.isdigit():
            return np.array([int(name) + base])
        if (kind, base, name) not in self.sets:
            raise InputError(f"it uses the set {entry!r} before it defines it")
        return self.sets[kind, base, name]

    def _in_instance(self, entry: str, base: int) -> tuple[int, str]:
        instance, _, inside = entry.upper().partition(".")
        return (self.bases[instance], inside) if inside and instance in self.bases else (base, entry.upper())


def read(path: Path) -> RawMesh:
    keywords = list(_keywords(path))
    deck = _assemble(keywords)
    if not deck.points or not deck.elements:
        raise InputError("it has no *NODE or no *ELEMENT, so it is cut short or is not an Abaqus mesh")
    nodes = Numbering(np.concatenate(deck.node_numbers))
    raw = RawMesh(np.concatenate(deck.points), [], {name: nodes.rows(s) for name, s in deck.named("NSET").items()})
    tables = {kind: np.concatenate(tables) for kind, tables in deck.elements.items()}
    ignored = tables.pop(("ignored", 0), np.empty((0, 1), np.int64))
    defined = Numbering(np.concatenate([table[:, 0] for table in (*tables.values(), ignored)]), "element")
    shaped = []
    for (shape, width), table in tables.items():
        rows = nodes.rows(table[:, 1:])
        shaped.append((shape, _ends_first(raw.points, rows) if (shape, width) == ("interval", 3) else rows))
    blocks = [Block.from_file(shape, rows, ABAQUS_ORDER) for shape, rows in shaped]
    for name, members in deck.named("ELSET").items():
        for block, rows in zip(blocks, by_table([len(b.nodes) for b in blocks], defined.rows(members)), strict=True):
            if len(rows):
                block.groups[name] = rows
    raw.blocks = [block for block in blocks if len(block.nodes)]
    faces = Faces([(shape, rows) for shape, rows in shaped if len(rows)], defined)
    for surface in deck.surfaces.values():
        raw.blocks += (found := faces.blocks(surface))
        if not found:
            raw.notices.append(f"The surface {surface.name} is not made of faces of cells, so it is left out.")
    if any(keyword.name == "PART" for keyword in keywords):
        # Abaqus/CAE writes all that is picked as nodes and as elements. What has a section is meant as a body.
        bodies = {each.options.get("ELSET", "").upper() for each in keywords if each.name.endswith("SECTION")}
        raw.picked = {name for name in raw.node_sets if name.upper() not in bodies}
    codes = {keyword.options["TYPE"].upper() for keyword in keywords if keyword.name == "ELEMENT"}
    raw.axisymmetric = raw.dim == 2 and any(map(_AXISYMMETRIC.match, codes))
    if raw.axisymmetric and (plane := sorted(code for code in codes if code.startswith(("CPS", "CPE", "DC2D")))):
        raw.notices.append(f"The deck has {plane[0]} elements among axisymmetric ones. All are read alike.")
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
