"""The .node, .ele and .face files of TetGen, and those of Triangle with .edge. Attributes and markers become names."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..raw import Numbering, RawMesh
from .elements import tagged_mesh
from .text import CUT_SHORT, numbers, read_beside


def read(path: Path) -> RawMesh:
    notices: list[str] = []
    (dim, *others), nodes = _table(path.with_suffix(".node"), notices)
    if nodes.shape[1] > 1 + dim + sum(others):
        raise InputError("its nodes have more numbers than it declares, as happens with decimal commas")
    numbering = Numbering(nodes[:, 0].astype(np.int64))
    (width, *attributes), cells = _table(path.with_suffix(".ele"), notices)
    regions = cells[:, width + attributes[0]] if any(attributes) else np.zeros(len(cells))
    values, tags = np.unique(regions, return_inverse=True)  # an attribute need not be whole
    tables = [(dim, numbering.rows(cells[:, 1 : 1 + width].astype(np.int64)), tags)]
    if (beside := path.with_suffix(".face" if dim == 3 else ".edge")).is_file():
        marked, faces = _table(beside, notices)
        if any(marked) and len(faces):
            column = 7 if width == 10 and faces.shape[1] > 7 else 1 + dim  # after the nodes on the edges, if listed
            tables.append((dim - 1, numbering.rows(faces[:, 1 : 1 + dim].astype(np.int64)), faces[:, column]))
    names = {tag: f"{value:.12g}" for tag, value in enumerate(values)}
    return replace(tagged_mesh(nodes[:, 1 : 1 + dim], tables, {dim: names}), notices=notices)


def _table(path: Path, notices: list[str]) -> tuple[list[int], np.ndarray]:
    """What the first line holds after the number of rows, and the rows."""
    heading, _, body = re.sub(r"#.*", "", read_beside(path, notices)).replace(",", " ").lstrip().partition("\n")
    count, *rest = numbers(heading, np.int64).tolist() or [1]
    values, width = numbers(body), len(body.lstrip().partition("\n")[0].split())
    if len(values) != count * width or (count and not width):
        raise InputError(f"{path.name} does not hold as many rows as it declares, so {CUT_SHORT}")
    return rest, values.reshape(count, width)
