"""Writing a mesh as a Gmsh MSH 4.1 text file."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

import numpy as np

from ..errors import InputError
from ..files import replacing, writing
from ..parallel import on_root
from .arrays import reference_faces
from .faces import face_keys
from .formats.msh import ELEMENTS
from .points import geometry_degree
from .raw import FACE_SHAPES, GMSH_ORDER, face_nodes, file_columns
from .winding import outward_faces, positive_cells

if TYPE_CHECKING:
    from .mesh import Mesh


def write_msh(mesh: "Mesh", path: str | os.PathLike[str]) -> None:
    """Gather the mesh on rank 0 and write it. The file is the same for any number of ranks."""
    target = Path(path)
    if target.suffix.lower() != ".msh":
        raise InputError(f"A mesh is saved as a Gmsh file, so its name must end in .msh, unlike {target.name!r}.")
    geometry, cell_type = mesh.dolfinx.geometry, mesh.dolfinx.topology.cell_name()
    cells = geometry.input_global_indices[geometry.dofmaps[0]]
    original = mesh.dolfinx.topology.original_cell_index
    columns = face_nodes(cell_type, cells.shape[1])

    def gathered(rows: np.ndarray) -> np.ndarray:
        return np.concatenate(mesh.comm.gather(rows) or [rows[:0]])

    numbers, points, order = gathered(geometry.input_global_indices), gathered(geometry.x), gathered(original)
    all_cells = gathered(cells)
    regions = [gathered(original[mesh.cells(name)]) for name in mesh.regions]
    sides = [gathered(original[f[:, 0]] * len(columns) + f[:, 1]) for f in map(mesh.faces, mesh.boundaries)]

    def write() -> None:
        used, first = np.unique(numbers, return_index=True)
        nodes = np.searchsorted(used, all_cells[np.argsort(order)])
        x, degree = points[first], geometry_degree(mesh)
        shape = FACE_SHAPES[reference_faces(cell_type).shape[1]]
        slots = np.unique(np.concatenate([order[:0], *sides]))
        faces = nodes[slots[:, None] // len(columns), columns[slots % len(columns)]]
        faces = outward_faces(x, faces, shape, degree, x[nodes[slots // len(columns)]].mean(axis=1))
        _, kept, copies = np.unique(face_keys(faces), return_index=True, return_inverse=True)  # inner ones come twice
        parts = [
            (mesh.dim - 1, shape, faces[kept] + 1, [copies[np.searchsorted(slots, each)] for each in sides]),
            (mesh.dim, cell_type, positive_cells(x, nodes, cell_type, degree) + 1, regions),
        ]
        with writing(target):
            target.parent.mkdir(parents=True, exist_ok=True)
        with replacing(target) as scratch, scratch.open("w", encoding="utf-8") as file:
            _write(file, x, parts, [mesh.boundaries, mesh.regions])

    on_root(mesh.comm, write)


def _write(
    file: TextIO,
    points: np.ndarray,
    parts: list[tuple[int, str, np.ndarray, list[np.ndarray]]],
    names: list[tuple[str, ...]],
) -> None:
    """`parts` are the faces and the cells: dimension, shape, nodes, and the rows of each name."""
    labels: list[str] = []
    entities, blocks = [], []
    for (dim, shape, nodes, groups), part_names in zip(parts, names, strict=True):
        first_tag = len(labels) + 1
        labels += [
            f'{dim} {first_tag + n} "{" ".join(name.replace(chr(34), chr(39)).split())}"'
            for n, name in enumerate(part_names)
        ]
        # An entity has one set of groups, so each combination of names makes one.
        member = np.zeros((len(nodes), len(groups)), bool)
        for column, rows in enumerate(groups):
            member[rows, column] = True
        combinations, entity_of = np.unique(member, axis=0, return_inverse=True)
        kind = next(kind for kind, element in ELEMENTS.items() if element == (shape, nodes.shape[1]))
        in_file = np.argsort(file_columns(shape, nodes.shape[1], GMSH_ORDER))
        for number, combination in enumerate(combinations):
            elements = nodes[entity_of.ravel() == number][:, in_file]
            corners, tags = points[elements.ravel() - 1], first_tag + np.flatnonzero(combination)
            box = [*corners.min(axis=0), *corners.max(axis=0)][: 6 if dim else 3]
            entities.append((dim, " ".join(map(str, [number + 1, *box, len(tags), *tags, *([0] if dim else [])]))))
            blocks.append((f"{dim} {number + 1} {kind} {len(elements)}", elements))
    counts = " ".join(str(sum(entity[0] == dim for entity in entities)) for dim in range(4))
    total = sum(len(elements) for _, elements in blocks)
    lines = ["$MeshFormat", "4.1 0 8", "$EndMeshFormat", "$PhysicalNames", len(labels), *labels, "$EndPhysicalNames"]
    lines += ["$Entities", counts, *(text for _, text in entities), "$EndEntities"]
    lines += ["$Nodes", f"1 {len(points)} 1 {len(points)}", f"{parts[1][0]} 1 0 {len(points)}"]
    print(*lines, *range(1, len(points) + 1), sep="\n", file=file)
    np.savetxt(file, points, "%.17g")
    print("$EndNodes", "$Elements", f"{len(blocks)} {total} 1 {total}", sep="\n", file=file)
    start = 1
    for heading, elements in blocks:
        print(heading, file=file)
        np.savetxt(file, np.column_stack([start + np.arange(len(elements)), elements]), "%d")
        start += len(elements)
    print("$EndElements", file=file)
