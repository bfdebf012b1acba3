"""Unstructured meshes, made anew at each size and not graded toward any corner."""

import math
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from nusselt import Mesh, read_mesh


def drawn(script: str, size: float, axisymmetric: bool = False) -> Mesh:
    """The mesh of a Gmsh script."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "shape.geo")
        path.write_text(script)
        return read_mesh(path, size=size, axisymmetric=axisymmetric)


def outline(corners: Sequence[tuple[float, float]], sides: Sequence[str], depth: float = 0) -> str:
    """A script for a plane figure or, with `depth`, a prism. Side i leaves corner i.

    A side whose name starts with "arc" is an arc about the origin, of less than half a turn.
    """
    count = len(corners)
    lines = [f"Point({i}) = {{{x!r}, {y!r}, 0}};" for i, (x, y) in enumerate([*corners, (0, 0)], 1)]
    members: dict[str, list[str]] = {}
    for i, name in enumerate(sides, 1):
        shape, centre = ("Circle", f"{count + 1}, ") if name.startswith("arc") else ("Line", "")
        lines.append(f"{shape}({i}) = {{{i}, {centre}{i % count + 1}}};")
        members.setdefault(name, []).append(f"prism[{i + 1}]" if depth else str(i))
    lines.append(f"Curve Loop(1) = {{1:{count}}}; Plane Surface(1) = {{1}};")
    if not depth:
        return "\n".join([*lines, _groups("Curve", members), _groups("Surface", {"body": ["1"]})])
    lines.append(f"prism[] = Extrude {{0, 0, {depth}}} {{Surface{{1}};}};")
    members |= {"front": ["1"], "back": ["prism[0]"]}
    return "\n".join([*lines, _groups("Surface", members), _groups("Volume", {"body": ["prism[1]"]})])


def block(width: float, height: float, depth: float = 0) -> str:
    """A rectangle with the sides `bottom`, `right`, `top` and `left`, or a brick."""
    return outline([(0, 0), (width, 0), (width, height), (0, height)], ["bottom", "right", "top", "left"], depth)


def sector(angle: float, depth: float = 0) -> str:
    """A sector of the unit disc with the sides `first`, `arc` and `last`, or a prism on it."""
    return outline([(0, 0), *(polar(1, angle * i / 3) for i in range(4))], ["first", *["arc"] * 3, "last"], depth)


def ring(outer: float, inner: float, offset: float = 0) -> str:
    """A disc about the origin with a round hole at x = `offset`. Its sides are `outer` and `inner`."""
    return f"""
        SetFactory("OpenCASCADE");
        Circle(1) = {{0, 0, 0, {outer}}}; Circle(2) = {{{offset}, 0, 0, {inner}}};
        Curve Loop(1) = {{1}}; Curve Loop(2) = {{2}}; Plane Surface(1) = {{1, 2}};
        Physical Curve("outer") = {{1}}; Physical Curve("inner") = {{2}}; Physical Surface("body") = {{1}};
    """


def polar(radius: float, angle: float) -> tuple[float, float]:
    return radius * math.cos(angle), radius * math.sin(angle)


def _groups(kind: str, members: Mapping[str, Sequence[str]]) -> str:
    return "\n".join(f'Physical {kind}("{name}") = {{{", ".join(tags)}}};' for name, tags in members.items())
