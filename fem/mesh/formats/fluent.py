"""Fluent's meshes and cases, as text or binary. Zones become names. Each cell is built from its faces."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..raw import RawMesh
from .elements import tagged_mesh
from .text import CUT_SHORT, decode, is_wide, numbers, read_bytes, runs

_NODES, _CELLS, _FACES, _CELL_TREE, _FACE_TREE = 10, 12, 13, 58, 59
_INTERIOR = 2
_SECTION = re.compile(rb"\(([23]0)?(\d\d)\s*\(((?:\s*[0-9a-fA-F]+\b){4,6})\s*\)\s*(\()?")
_ZONE = re.compile(rb"\((?:39|45)\s*\(\s*(\d+)\s+[^\s()]+\s+([^\s()]+)")
# By the numbers of a cell's faces and of the vertices on them all: how many vertices its base has, and the rest.
_SHAPES = {(3, 6): (2, 1), (4, 8): (2, 2), (4, 12): (3, 1), (5, 16): (4, 1), (5, 18): (3, 3), (6, 24): (4, 4)}


def read(path: Path) -> RawMesh:
    content = read_bytes(path)
    content = decode(content).encode() if is_wide(content) else content
    if not content.rstrip(b" \t\r\n\x1a\0").endswith(b")"):
        raise InputError(f"its last section has no end, so {CUT_SHORT}")
    nodes, cells, faces, totals = {}, {}, [], {}
    for kind, (zone, first, last, role, *form), values in _sections(content):
        if kind in (_CELL_TREE, _FACE_TREE):
            raise InputError("it has hanging nodes, which cannot be read")
        if not zone:
            totals[kind] = last - first + 1
        elif kind == _NODES and len(values):
            nodes[first] = values.reshape(last - first + 1, -1)
        elif kind == _CELLS:
            cells[first] = np.full(min(last - first + 1, len(content)), zone)
        elif kind == _FACES and len(values):
            faces += [(zone, role, table) for table in _face_tables(values, form[0])]
    if not nodes or not faces or not cells:
        raise InputError("it lacks nodes, faces or cells, so it is cut short or is only a surface mesh")
    points, zones = (np.concatenate([pieces[first] for first in sorted(pieces)]) for pieces in (nodes, cells))
    held = {_NODES: len(points), _CELLS: len(zones)}
    if any(count < totals.get(kind, 0) for kind, count in held.items()):
        raise InputError(f"it does not hold as much as it declares, so {CUT_SHORT}")
    dim = 2 if faces[0][2].shape[1] == 4 else 3
    tables = [(dim, vertices - 1, zones[rows]) for rows, vertices in _cells([t for *_, t in faces], len(zones))]
    # An interior zone is a boundary only if it parts two zones of cells.
    within = {
        zone for zone, role, t in faces if role == _INTERIOR and np.any(zones[t[:, -1] - 1] == zones[t[:, -2] - 1])
    }
    tables += [(dim - 1, t[:, :-2] - 1, np.full(len(t), zone)) for zone, _, t in faces if zone not in within]
    names = {int(zone): decode(name) for zone, name in _ZONE.findall(content)}
    raw = tagged_mesh(points, tables, {dim: names, dim - 1: names})
    if names and (nameless := {*np.unique(zones).tolist(), *(face[0] for face in faces)} - within - set(names)):
        raw.notices.append(f"Zone {min(nameless)} has no name though others have, so the file may be cut short.")
    if re.search(rb"\(rp-axi\? \. #t\)", content):  # Fluent's axis is x
        raw.points, raw.axisymmetric = points[:, 1::-1], True
        raw.notices.append("The case is axisymmetric about x, so x and y were exchanged.")
    return raw


def _sections(content: bytes) -> Iterator[tuple[int, list[int], np.ndarray]]:
    """The kind, the header and the numbers of each section."""
    position = 0
    while section := _SECTION.search(content, position):
        binary, kind, position, values = section[1], int(section[2]), section.end(), np.empty(0)
        if section[4]:
            start, position = position, content.find(b"End of Binary Section" if binary else b")", position)
            if position < 0:
                raise InputError(f"its last section has no end, so {CUT_SHORT}")
            body = content[start : content.rfind(b")", start, position) if binary else position]
            if kind == _NODES:
                values = np.frombuffer(body, "<f4" if binary == b"20" else "<f8") if binary else numbers(body)
            elif kind == _FACES:
                words = (int(word[0], 16) for word in re.finditer(rb"\S+", body))
                values = np.frombuffer(body, "<i4") if binary else np.fromiter(words, np.int64)
        yield kind, [int(word, 16) for word in section[3].split()], values


def _face_tables(values: np.ndarray, form: int) -> list[np.ndarray]:
    """Rows of a face's vertices and its two cells, in one table for each number of vertices."""
    if form in (2, 3, 4):
        return [values.reshape(-1, form + 2)]
    tables: dict[int, list[np.ndarray]] = {}
    for run in runs(values, lambda record: (slice(0, 1), int(record[0]) + 3)):
        tables.setdefault(run.shape[1], []).append(run[:, 1:])
    return [np.concatenate(pieces) for pieces in tables.values()]


def _cells(faces: list[np.ndarray], count: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The rows and the vertices of the cells of each shape: one face, and the far ends of the edges that leave it."""
    sides = [(t[t[:, side] > 0, side] - 1, t[t[:, side] > 0, :-2]) for t in faces for side in (-2, -1)]
    cells = np.concatenate([cell for cell, _ in sides])
    widths = np.concatenate([np.full(len(cell), face.shape[1]) for cell, face in sides])
    if cells.max() >= count:
        raise InputError(f"it has faces of cells that it does not define, so {CUT_SHORT}")
    face_count, corner_count = np.bincount(cells, minlength=count), np.bincount(cells, widths, count)
    of_shape = {sizes: (face_count == key[0]) & (corner_count == key[1]) for key, sizes in _SHAPES.items()}
    base_width = sum(chosen * width for (width, _), chosen in of_shape.items())
    if widths.max() > 4 or not np.all(base_width):
        raise InputError("it has polyhedral cells, which cannot be read, or is cut short and has cells that lack faces")
    base, top = np.zeros((2, count, 4), np.int64)
    for cell, face in sides:
        chosen = np.take(base_width, cell) == face.shape[1]
        base[cell[chosen], : face.shape[1]] = face[chosen]
    for cell, face in sides:
        in_base = face[:, :, None] == base[cell][:, None]
        for step in (1, -1):
            row, corner, place = np.nonzero(in_base & ~np.roll(in_base.any(axis=2), step, axis=1)[:, :, None])
            top[cell[row], place] = face[row, (corner - step) % face.shape[1]]
    for (width, rest), chosen in of_shape.items():
        far = top[chosen, 1::-1] if (width, rest) == (2, 2) else top[chosen, :rest]
        yield np.flatnonzero(chosen), np.column_stack([base[chosen, :width], far])
