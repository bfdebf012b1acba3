"""From what a file holds to cells of one type with named regions and boundaries."""

from collections import Counter

import numpy as np

from ..errors import InputError
from .arrays import MeshData, reference_faces
from .faces import face_keys, find
from .raw import Block, RawMesh, node_counts, stack
from .splitting import complete, is_collapsed, to_simplices


def needs_whole_mesh(raw: RawMesh) -> bool:
    """Whether cells must be split or given new nodes, which cannot be done on a part of the mesh."""
    return _needs_splitting(raw.cell_blocks) or _needs_nodes(raw.cell_blocks)


def to_data(raw: RawMesh) -> MeshData:
    """The cells and their names, with the coordinates as in the file. Adds to `raw.notices`."""
    points, blocks, dim = raw.points, raw.cell_blocks, raw.dim
    if dim == 0:
        raise InputError("it holds no cells")
    faces = [Block(b.shape, b.vertices, b.groups) for b in raw.blocks if b.dim == dim - 1 and b.groups]
    if needs_whole_mesh(raw) and any(b.nodes.min() < 0 or b.nodes.max() >= len(points) for b in blocks):
        raise InputError("its cells use nodes that it does not define")
    split = _needs_splitting(blocks)
    if split and any(is_collapsed(b) and b.nodes.shape != b.vertices.shape for b in blocks):
        raise InputError("it has second-order cells that repeat a vertex, which cannot be read")
    if _needs_nodes(blocks):
        points, blocks = complete(points, blocks)
    if split:
        shapes = Counter[str]()
        for block in blocks:
            shapes[block.shape] += len(block.nodes)
        blocks, faces = [to_simplices(block, points) for block in blocks], [to_simplices(block) for block in faces]
        raw.notices.append(
            f"The mesh's cells ({', '.join(f'{shape}: {count}' for shape, count in shapes.items())}) were split into "
            f"{sum(len(block.nodes) for block in blocks)} {'triangles' if dim == 2 else 'tetrahedra'}, because a "
            "mesh is solved on one type of cell. Its nodes and names are kept."
        )
    cells = stack(blocks)
    boundaries = _boundaries(faces, cells.shape)
    data = MeshData(points, cells.shape, cells.nodes, dict(cells.groups), boundaries)
    _name_node_sets(raw, data, cells.vertices)
    return data


def _needs_splitting(blocks: list[Block]) -> bool:
    shapes = {block.shape for block in blocks}
    return len(shapes) > 1 or bool(shapes & {"prism", "pyramid"}) or any(map(is_collapsed, blocks))


def _needs_nodes(blocks: list[Block]) -> bool:
    linear = all(block.nodes.shape[1] == node_counts(block.shape)[0] for block in blocks)
    return not linear and any(block.nodes.shape[1] < node_counts(block.shape)[2] for block in blocks)


def _boundaries(faces: list[Block], cell_type: str) -> dict[str, np.ndarray]:
    width = reference_faces(cell_type).shape[1]
    pieces: dict[str, list[np.ndarray]] = {}
    for block in faces:
        for name, rows in block.groups.items():
            if block.nodes.shape[1] != width:
                raise InputError(f"{name!r} has {block.shape} faces, which cells of the type {cell_type} do not have")
            pieces.setdefault(name, []).append(block.nodes[rows])
    return {name: np.concatenate(tables) for name, tables in pieces.items()}


def _name_node_sets(raw: RawMesh, data: MeshData, vertices: np.ndarray) -> None:
    """Name the cells that a set of nodes fills, or else the outer faces that it covers, or else the inner ones."""
    if not raw.node_sets:
        return
    faces = vertices[:, reference_faces(data.cell_type)]
    faces = faces.reshape(-1, faces.shape[2])
    keys = face_keys(faces)
    distinct, counts = np.unique(keys, return_counts=True)
    outer = faces[find(keys, distinct[counts == 1])]
    on_surface, is_vertex = np.zeros((2, len(data.points)), bool)
    on_surface[outer] = is_vertex[vertices] = True
    unused = []
    for name, nodes in raw.node_sets.items():
        member = np.zeros(len(data.points), bool)
        member[nodes] = True
        member &= is_vertex
        if name in data.boundaries:
            if np.array_equal(np.unique(data.boundaries[name]), np.flatnonzero(member)):
                continue
            name = f"{name}_nodes"
        cells = np.flatnonzero(member[vertices].all(axis=1))
        fills_cells = np.isin(np.flatnonzero(member), vertices[cells]).all()
        is_whole = len(cells) == len(vertices)
        if name in data.regions and member[vertices[data.regions[name]]].all():  # the nodes of that region
            if name in raw.picked and not is_whole and len(found := outer[member[outer].all(axis=1)]):
                data.boundaries[name] = found
        elif is_whole or (fills_cells and np.any(member & ~on_surface)):
            data.regions[f"{name}_nodes" if name in data.regions else name] = cells
        elif len(found := outer[member[outer].all(axis=1)]) or len(found := faces[member[faces].all(axis=1)]):
            data.boundaries[name] = found
        else:
            unused.append(name)
    if unused:
        raw.notices.append(f"The node sets {', '.join(unused)} cover no whole face, so they are left out.")
