"""Local refinement: `refined` makes cells smaller where it is asked to, and keeps the mesh's names and shape.

It bisects, because that serves every mesh and keeps names and periodic pairs exactly. Gmsh with a size field makes
fewer cells for the same sizes, but needs the geometry. Mmg is slower and has only straight cells, and DOLFINx's own
refinement is no faster.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError, warn
from ..parallel import anywhere, global_sum, together, using
from .arrays import CHUNK, DIMENSIONS, MeshData, reference_entities, reference_faces, vertex_count
from .bisection import Bisected, bisected, edge_squares
from .faces import face_keys, find
from .gathering import by_cell, whole_mesh
from .memory import check_cells
from .mesh import Mesh
from .moving import moved, on_surfaces, slot_nodes
from .origin import Origin
from .projection import LostGeometryError
from .raw import Block
from .simplices import cell_edges, edge_ends, edge_lengths
from .splitting import both_diagonals, complete, simplices_and_parents
from .true_shape import gaps_to_surfaces

_FINEST = 1e-10  # of the largest coordinate. Rounding would spoil shorter edges.
_SLANT = np.array([1.0, np.sqrt(2), np.pi])  # no edge is at right angles to it


def refined(mesh: Mesh, shrink: np.ndarray, periodic: Sequence[tuple[str, str]] = ()) -> Mesh:
    """The mesh with each of this rank's cells smaller across by about its factor in `shrink`. Collective.

    It has about sum(shrink**dim) cells, and those that conformity needs. Quadrilaterals and hexahedra are first
    split into 2 and 6 simplices. No edge is made much shorter than 1e-10 of the largest coordinate.
    periodic: pairs of boundaries that match by translation, and still do afterwards.
    """
    comm, shrink = mesh.comm, np.asarray(shrink, float)
    if anywhere(comm, shrink.shape != mesh.cells().shape or not np.all(np.isfinite(shrink) & (shrink >= 1))):
        raise InputError("shrink needs one finite number of at least 1 for each cell of this rank.")
    for pair in periodic:
        for name in pair:
            mesh.resolve(boundary=name)
    with using(comm):
        check_cells(global_sum(comm, np.sum(shrink**mesh.dim)), mesh.dim)
        whole, pieces = whole_mesh(mesh), by_cell(mesh, shrink**mesh.dim)
        fine, origin, lost = None, None, None
        with together(comm):
            if comm.rank == 0:
                fine = _subdivided(whole, pieces, mesh._edge_squares, mesh._origin, periodic)
                try:
                    whole, origin = _curved(fine, periodic), fine.origin
                except LostGeometryError as error:
                    whole, lost = _curved(replace(fine, origin=None), periodic), str(error)
        if lost := comm.bcast(lost):
            warn(lost)
        result = Mesh.from_data(whole, mesh.symmetry)._with_origin(origin)
    return replace(result, _doubt=mesh._doubt, _edge_squares=fine.squares if fine else None)


@dataclass(frozen=True)
class _Subdivided:
    """A fine mesh whose nodes lie in the coarse cells made straight.

    bends: what takes each node to its place in the curved coarse cell. is_new: whether it belongs to a new cell.
    """

    data: MeshData
    bends: np.ndarray
    is_new: np.ndarray
    squares: np.ndarray
    origin: Origin | None


def _curved(fine: _Subdivided, periodic: Sequence[tuple[str, str]]) -> MeshData:
    """The fine mesh with the true shape, or else with the coarse one's."""
    data, origin = fine.data, fine.origin
    if data.cells.shape[1] == vertex_count(data.cell_type):
        return data
    shifts, held = fine.bends, on_surfaces(data)
    if origin and len(origin.faces):
        shifts = shifts + gaps_to_surfaces(replace(data, points=data.points + shifts), origin, fine.is_new)
        held[_nodes_on(data, origin.faces)] = True
    twins = [_twins(data, *pair) for pair in periodic if len(data.points.T) > 1]
    return replace(data, points=moved(data, shifts, held, twins))


def _subdivided(
    data: MeshData,
    pieces: np.ndarray,
    squares: np.ndarray | None,
    origin: Origin | None,
    periodic: Sequence[tuple[str, str]],
) -> _Subdivided:
    dim = DIMENSIONS[data.cell_type]
    if vertex_count(data.cell_type) > dim + 1:
        data, parents = _as_simplices(data)
        pieces = np.maximum(pieces / np.bincount(parents), 1)[parents]
        if origin and origin.faces.shape[1] == 4:
            origin = replace(origin, faces=both_diagonals(origin.faces), tags=origin.tags.repeat(4))
    corners = data.cells[:, : dim + 1]
    twins = [_twins(data, *pair) for pair in periodic if dim > 1]
    squares = edge_squares(data.points, corners) if squares is None else squares
    shortest = edge_lengths(data.points, cell_edges(corners)).min(axis=1)
    most = np.maximum(shortest / (_FINEST * np.abs(data.points).max()), 1) ** dim
    fine = bisected(data.points, corners, squares, _halvings(np.minimum(pieces, most)), twins)
    points, cells, bends = _with_nodes(data, fine)

    regions = {name: np.flatnonzero(np.isin(fine.parents, rows)) for name, rows in data.regions.items()}
    named = [face_keys(faces) for faces in (*data.boundaries.values(), (origin or Origin()).faces)]
    faces, keys = _parts_of(np.concatenate(named), data, fine, cells)
    boundaries = {name: faces[find(keys, listed)] for name, listed in zip(data.boundaries, named, strict=False)}
    if origin:
        rows = find(keys, named[-1])
        origin = replace(origin, faces=faces[rows], tags=origin.tags_of(keys[rows]))
    is_new = np.zeros(len(points), bool)
    is_new[cells[np.bincount(fine.parents)[fine.parents] > 1]] = True
    return _Subdivided(
        MeshData(points, data.cell_type, cells, regions, boundaries), bends, is_new, fine.squares, origin
    )


def _parts_of(wanted: np.ndarray, coarse: MeshData, fine: Bisected, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The faces of the fine `cells` that lie in coarse faces with the `wanted` keys, and that key for each."""
    vertices = reference_faces(coarse.cell_type)
    keys = face_keys(coarse.cells[:, vertices])
    is_wanted = np.zeros(keys.shape, bool)
    is_wanted.flat[find(keys.ravel(), wanted)] = True
    rows, sides = np.nonzero(fine.on_parent & is_wanted[fine.parents])
    return cells[rows[:, None], vertices[sides]], keys[fine.parents[rows], sides]


def _halvings(pieces: np.ndarray) -> np.ndarray:
    """How often to halve each cell. Those nearest to the next power of two go up to it, until the total is met."""
    times = np.floor(np.log2(pieces) + 1e-9).astype(int)
    fewer = 2.0**times
    order = np.argsort(fewer / pieces, kind="stable")
    missing = np.sum(pieces - fewer)
    count = np.searchsorted(np.cumsum(fewer[order]) - fewer[order] / 2, missing)
    times[order[: max(count, missing > 0 and not times.any())]] += 1
    return times


def _as_simplices(data: MeshData) -> tuple[MeshData, np.ndarray]:
    """Quadrilaterals or hexahedra split, and the parent of each piece. Each face is listed with both diagonals."""
    points, block = data.points, Block(data.cell_type, data.cells)
    if data.cell_type == "hexahedron" and data.cells.shape[1] == 8 and _has_warped_faces(data):
        points, (block,) = complete(points, [block])  # a quadratic triangle can follow a bilinear face
    # The split follows the nodes' numbers. In this order, faces that match by translation are split alike.
    order = np.argsort(points @ _SLANT[: points.shape[1]], kind="stable")
    pieces, parents = simplices_and_parents(Block(block.shape, np.argsort(order)[block.nodes]), points[order])
    regions = {name: np.flatnonzero(np.isin(parents, rows)) for name, rows in data.regions.items()}
    boundaries = {name: both_diagonals(faces) for name, faces in data.boundaries.items()}
    return MeshData(points, pieces.shape, order[pieces.nodes], regions, boundaries), parents


def _has_warped_faces(data: MeshData) -> bool:
    faces = data.cells[:, reference_faces(data.cell_type)]
    spans = data.points[faces[..., 1:]] - data.points[faces[..., :1]]
    return bool(np.any(np.abs(np.linalg.det(spans)) > 1e-9 * np.linalg.norm(spans, axis=-1).prod(axis=-1)))


def _nodes_on(data: MeshData, faces: np.ndarray) -> np.ndarray:
    keys = face_keys(data.cells[:, reference_faces(data.cell_type)]).ravel()
    return np.unique(slot_nodes(data, find(keys, face_keys(faces))))


def _twins(data: MeshData, here: str, there: str) -> np.ndarray:
    """Rows of two matching nodes."""
    from scipy.spatial import KDTree

    first, second = (_nodes_on(data, data.boundaries[name]) for name in (here, there))
    if len(first) == len(second):
        x, y = (data.points[each] - data.points[each].mean(axis=0) for each in (first, second))
        gaps, nearest = KDTree(y).query(x, k=2)
        if np.all(gaps[:, 0] < 0.01 * gaps[:, 1]):
            return np.column_stack([first, second[nearest[:, 0]]])
    raise InputError(
        f"The periodic boundaries {here!r} and {there!r} do not match by translation. Mesh the two alike: with a grid, "
        "or with Gmsh's Periodic Curve and Periodic Surface."
    )


def _with_nodes(coarse: MeshData, fine: Bisected) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The points, cells and bends of the fine mesh, in the coarse one's order."""
    width = fine.cells.shape[1]
    if coarse.cells.shape[1] == width:
        return fine.points, fine.cells, np.zeros_like(fine.points)
    ends = reference_entities(coarse.cell_type, 1)
    edges, own = np.unique(cell_edges(fine.cells[:, ends].reshape(-1, 2)), return_inverse=True)
    first, second = edge_ends(edges)
    used, corners = np.unique(fine.cells, return_inverse=True)
    points = np.concatenate([fine.points[used], (fine.points[first] + fine.points[second]) / 2])
    cells = np.column_stack([corners.reshape(-1, width), len(used) + own.reshape(len(fine.cells), -1)])
    parent_of, bends = np.empty(len(points), np.int64), np.empty_like(points)
    parent_of[cells] = fine.parents[:, None]
    for start in range(0, len(points), 16 * CHUNK):
        rows = slice(start, start + 16 * CHUNK)
        parents, parent = np.unique(parent_of[rows], return_inverse=True)
        x = coarse.points[coarse.cells[parents]]
        bulges = x[:, width:] - x[:, ends].mean(axis=2)
        inverses = np.linalg.inv(x[:, 1:width] - x[:, :1])
        weights = np.einsum("nk,nkj->nj", points[rows] - x[parent, 0], inverses[parent])
        weights = np.column_stack([1 - weights.sum(axis=1), weights])
        weights[weights < 1e-9] = 0  # or rounding would lift a node off a flat face
        bends[rows] = np.einsum("ne,nek->nk", 4 * weights[:, ends].prod(axis=2), bulges[parent])
    return points, cells, bends
