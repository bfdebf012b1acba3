"""Legacy DOLFIN's XML. Markers come from the file, and from those that dolfin-convert writes beside it."""

from collections import defaultdict
from pathlib import Path
from xml.parsers import expat

import numpy as np

from ...errors import InputError
from ..faces import face_keys
from ..raw import FACE_SHAPES, Block, Numbering, RawMesh
from .tags import groups_from_tags
from .text import numbers, read_text

_COLUMNS = {
    "vertex": ("index", "x", "y", "z"),
    "interval": ("index", "v0", "v1"),
    "triangle": ("index", "v0", "v1", "v2"),
    "tetrahedron": ("index", "v0", "v1", "v2", "v3"),
    "value": ("cell_index", "local_entity", "value"),
    "entity": ("index", "value"),
}
_UNSET = 2**31 - 1  # from here up, a marker is the greatest number of its type

type _Tables = dict[tuple[str, int], np.ndarray]  # by XML tag and, for markers, dimension


def read(path: Path) -> RawMesh:
    tables = _tables(path)
    shape = next((shape for shape in ("tetrahedron", "triangle", "interval") if (shape, 0) in tables), None)
    if shape is None or ("vertex", 0) not in tables:
        raise InputError("it holds no DOLFIN mesh of intervals, triangles or tetrahedra (markers go in facets=)")
    vertices, cells = tables["vertex", 0], tables[shape, 0].astype(np.int64)
    # DOLFIN sorts the vertices of each cell, and counts its facets by them.
    nodes = Numbering(vertices[:, 0].astype(np.int64) + 1).rows(np.sort(cells[np.argsort(cells[:, 0]), 1:]) + 1)
    raw = RawMesh(vertices[:, 1:], [Block(shape, nodes)])
    stem, dot, suffix = path.name.rpartition(".xml")
    for kind in ("physical", "facet"):
        beside = (path.with_name(f"{stem}_{kind}_region{ending}") for ending in (dot + suffix, ".xml", ".xml.gz"))
        if other := next(filter(Path.is_file, beside), None):
            try:
                tables |= _tables(other)
            except (InputError, expat.ExpatError) as error:
                raise InputError(f"{other.name} beside it is cut short or damaged ({error})") from None
    for (tag, dim), table in tables.items():
        if tag in ("value", "entity") and dim == raw.dim:
            rows = table[:, 0].astype(np.int64)
            if rows.max() >= len(nodes) or (tag == "entity" and len(rows) != len(nodes)):
                raise InputError("its cell markers belong to another mesh")
            raw.blocks[0].groups = {name: rows[at] for name, at in _groups(table, keep_zero=True).items()}
    raw.blocks += _facets(tables, raw)
    return raw


def read_facets(path: Path, mesh: RawMesh) -> RawMesh:
    """A file of markers, which means nothing without its mesh."""
    return RawMesh(mesh.points, _facets(_tables(path), mesh))


def _tables(path: Path) -> _Tables:
    rows: dict[tuple[str, int], list[str]] = defaultdict(list)
    declared: list[int] = []
    dim = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal dim
        if tag in _COLUMNS:
            rows[tag, dim].append(" ".join([attributes.get(column, "0") for column in _COLUMNS[tag]]))
        elif tag in ("mesh_function", "meshfunction", "mesh_value_collection"):
            dim = int(attributes.get("dim", 0))
        elif tag in ("vertices", "cells"):
            dim = 0
            declared.append(int(attributes["size"]))

    parser = expat.ParserCreate("utf-8")
    parser.StartElementHandler = start
    parser.Parse(read_text(path).lstrip().encode(), True)
    if declared and [len(lines) for lines in rows.values()][: len(declared)] != declared:
        raise InputError("it does not hold as many vertices and simplices as it declares")
    return {key: numbers(" ".join(lines)).reshape(len(lines), -1) for key, lines in rows.items()}


def _groups(table: np.ndarray, *, keep_zero: bool) -> dict[str, np.ndarray]:
    return groups_from_tags(np.where(table[:, -1] < _UNSET, table[:, -1], 0), {}, keep_zero=keep_zero)


def _facets(tables: _Tables, raw: RawMesh) -> list[Block]:
    dim, cells = raw.dim, raw.blocks[0].nodes
    facets = cells[:, [[0], [1]] if dim == 1 else [np.delete(range(dim + 1), n) for n in range(dim + 1)]]
    if (table := tables.get(("value", dim - 1))) is not None:
        if table[:, 0].max() >= len(cells):
            raise InputError("its facet markers belong to another mesh")
        nodes = facets[table[:, 0].astype(int), table[:, 1].astype(int)]
    elif (table := tables.get(("entity", dim - 1))) is not None:
        nodes = _numbered_facets(facets.reshape(-1, dim), table, raw.blocks[0])
    else:
        return []
    return [Block(FACE_SHAPES[dim], nodes, _groups(table, keep_zero=False))]


def _numbered_facets(facets: np.ndarray, table: np.ndarray, cells: Block) -> np.ndarray:
    """The facets that DOLFIN's numbers stand for.

    It counted them as it met them, and in later versions in sorted order. The file does not say which, but under the
    right one the marked facets lie on the outside or between regions.
    """
    _, first, copies = np.unique(face_keys(facets), return_index=True, return_inverse=True)
    if len(first) != len(table):
        raise InputError("its facet markers belong to another mesh")
    region = np.ones(len(cells.nodes))
    for number, rows in enumerate(cells.groups.values(), start=2):
        region[rows] = number
    region = region.repeat(cells.dim + 1)
    bounding = np.bincount(copies, region) != 2 * region[first]
    orders = [order[table[:, 0].astype(int)] for order in (np.lexsort(facets[first].T[::-1]), np.argsort(first))]
    # The commonest marker of the other facets stands for none.
    strays = [
        len(rest) - np.unique(rest, return_counts=True)[1].max(initial=0)
        for rest in (table[~bounding[order], 1] for order in orders)
    ]
    if min(strays) > 0.5 * max(strays):
        raise InputError("the numbering of its marked facets cannot be told. Save the markers from DOLFIN as XDMF")
    return facets[first[orders[int(np.argmin(strays))]]]
