"""Medit's .mesh and .meshb. The reference numbers of the elements become names."""

import contextlib
import io
import re
import tempfile
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..raw import MEDIT_ORDER, Block, RawMesh
from .tags import groups_from_tags
from .text import CUT_SHORT, numbers, opened, read_bytes, read_text

_ELEMENTS = {
    "edges": ("interval", 2),
    "edgesp2": ("interval", 3),
    "triangles": ("triangle", 3),
    "trianglesp2": ("triangle", 6),
    "quadrilaterals": ("quadrilateral", 4),
    "quadrilateralsq2": ("quadrilateral", 9),
    "tetrahedra": ("tetrahedron", 4),
    "tetrahedrap2": ("tetrahedron", 10),
    "hexahedra": ("hexahedron", 8),
    "hexaedra": ("hexahedron", 8),
    "hexahedraq2": ("hexahedron", 27),
    "prisms": ("prism", 6),
    "pyramids": ("pyramid", 5),
}
_MESHIO_SHAPES = {"line": "interval", "quad": "quadrilateral", "tetra": "tetrahedron", "wedge": "prism"}


def read(path: Path) -> RawMesh:
    with opened(path) as stream:
        return _read_binary(path) if stream.read(4) in (b"\1\0\0\0", b"\0\0\0\1") else _read_text(path)


def _read_text(path: Path) -> RawMesh:
    text = re.sub(r"#.*", "", read_text(path))
    _, *pieces = re.split(r"(?<!\S)([A-Za-z]\w*)", text)
    sections = [(keyword.lower(), body) for keyword, body in zip(pieces[::2], pieces[1::2], strict=True)]
    keywords = dict(sections)
    if "meshversionformatted" not in keywords:
        raise InputError("it does not start with MeshVersionFormatted, as a Medit mesh does")
    # Some writers leave out the closing keyword, so without it the last section has to be whole.
    last = sections[-1][0]
    if "vertices" not in keywords or not ("end" in keywords or (last in _ELEMENTS and text.rstrip(" \t")[-1] == "\n")):
        raise InputError(f"it has no End, so {CUT_SHORT}")
    points = _table(keywords["vertices"], int(keywords["dimension"]) + 1, float)[:, :-1]
    elements = []
    for keyword, body in sections:
        if keyword in _ELEMENTS:
            shape, nodes = _ELEMENTS[keyword]
            table = _table(body, nodes + 1, np.int64)
            elements.append((shape, table[:, :-1] - 1, table[:, -1]))
        elif re.fullmatch(r"\w+[pq][234](ordering)?", keyword):
            raise InputError(f"it has a section {keyword}, which cannot be read")
    return _mesh(points, elements)


def _read_binary(path: Path) -> RawMesh:
    import meshio

    with tempfile.TemporaryDirectory() as scratch, contextlib.redirect_stderr(io.StringIO()) as complaints:
        copy = Path(scratch, "copy.meshb")  # meshio goes by the suffix
        copy.write_bytes(read_bytes(path))
        mesh = meshio.medit.read(copy)
    if "End-of-file" in complaints.getvalue():
        raise InputError(CUT_SHORT)
    pairs = zip(mesh.cells, mesh.cell_data["medit:ref"], strict=True)
    elements = [
        (_MESHIO_SHAPES.get(cells.type, cells.type), cells.data.astype(np.int64), tags) for cells, tags in pairs
    ]
    return _mesh(mesh.points.astype(float), elements)


def _table(body: str, width: int, dtype: type) -> np.ndarray:
    values = numbers(body, dtype)
    if not len(values) or len(values) != 1 + values[0] * width:
        raise InputError(f"a section does not hold as much as it declares, so {CUT_SHORT}")
    return values[1:].reshape(-1, width)


def _mesh(points: np.ndarray, elements: list[tuple[str, np.ndarray, np.ndarray]]) -> RawMesh:
    elements = [entry for entry in elements if len(entry[1])]
    raw = RawMesh(points, [Block.from_file(shape, nodes, MEDIT_ORDER) for shape, nodes, _ in elements])
    for block, (_, _, tags) in zip(raw.blocks, elements, strict=True):
        block.groups = groups_from_tags(tags, {}, keep_zero=block.dim == raw.dim)
    return raw
