"""Elmer's folder of mesh.header, mesh.nodes, mesh.elements and mesh.boundary, with the names in mesh.names."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..raw import Numbering, RawMesh
from .elements import tagged_mesh
from .text import CUT_SHORT, numbers, read_beside, read_text, runs

_DIMENSIONS = {1: 0, 2: 1, 3: 2, 4: 2, 5: 3, 6: 3, 7: 3, 8: 3}  # by the hundreds of a type; the rest counts its nodes


def read(path: Path) -> RawMesh:
    header = path / "mesh.header" if path.is_dir() else path.with_suffix(".header")
    notices: list[str] = []
    counts = numbers(read_beside(header, []), np.int64)
    nodes = numbers(read_beside(header.with_suffix(".nodes"), notices))
    if len(nodes) != 5 * counts[0]:
        raise InputError(f"mesh.nodes does not hold as many nodes as mesh.header declares, so {CUT_SHORT}")
    nodes = nodes.reshape(-1, 5)
    numbering = Numbering(nodes[:, 0].astype(np.int64))
    elements = _elements(header.with_suffix(".elements"), 2, counts[1], numbering, notices)
    faces = _elements(header.with_suffix(".boundary"), 4, counts[2], numbering, notices)
    top = max(dim for dim, *_ in elements)
    text = read_text(header.with_suffix(".names")) if header.with_suffix(".names").is_file() else ""
    bodies, boundaries = _names(text, {tag for *_, tags in elements for tag in np.unique(tags).tolist()})
    return replace(tagged_mesh(nodes[:, 2:], elements + faces, {top: bodies, top - 1: boundaries}), notices=notices)


def _elements(
    path: Path, column: int, count: int, nodes: Numbering, notices: list[str]
) -> list[tuple[int, np.ndarray, np.ndarray]]:
    """Each line has a number, a tag, the type in the given column, and the nodes."""

    def describe(record: np.ndarray) -> tuple[slice, int]:
        return slice(column, column + 1), column + 1 + int(record[column]) % 100

    kinds: dict[int, list[np.ndarray]] = {}
    for run in runs(numbers(read_beside(path, notices), np.int64), describe):
        kinds.setdefault(int(run[0, column]), []).append(run)
    tables = {kind: np.concatenate(pieces) for kind, pieces in kinds.items()}
    if sum(map(len, tables.values())) != count:
        raise InputError(f"{path.name} does not hold as many elements as mesh.header declares, so {CUT_SHORT}")
    return [(_DIMENSIONS[kind // 100], nodes.rows(t[:, column + 1 :]), t[:, 1]) for kind, t in tables.items()]


def _names(text: str, body_tags: set[int]) -> tuple[dict[int, str], dict[int, str]]:
    """Of bodies and of boundaries. Where no comment parts them, the first tag that is not a new body's does."""
    bodies, boundaries = dict[int, str](), dict[int, str]()
    heading = re.search(r"(?im)^[ \t]*!.*boundar", text)
    for entry in re.finditer(r"(?m)^[ \t]*\$(.+)=[ \t]*(\d+)", text):
        tag = int(entry[2])
        is_body = entry.start() < heading.start() if heading else not boundaries and tag in body_tags - set(bodies)
        (bodies if is_body else boundaries)[tag] = entry[1].strip()
    return bodies, boundaries
