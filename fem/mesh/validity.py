"""Finding flat, tangled and folded cells, on which a solve would give a wrong number without complaint."""

import itertools
import operator
from collections.abc import Iterator
from typing import Any

import basix
import numpy as np
from mpi4py import MPI

from ..errors import InputError, warn
from ..parallel import anywhere
from .arrays import CHUNK, DIMENSIONS, reference_faces, shape_element, vertex_count
from .exchange import all_rows
from .faces import slot_keys
from .raw import face_nodes

_SLIGHT_BEND = 0.01  # of a simplex's height. No node that is moved by less can tangle it.


def check_validity(comm: MPI.Intracomm, mesh: Any, keys: np.ndarray, outer: np.ndarray) -> None:
    """Raise for flat, tangled or folded cells of a DOLFINx mesh, and warn of those that are bad only at their rim."""
    cell_type, points, cells = mesh.topology.cell_name(), mesh.geometry.x, mesh.geometry.dofmaps[0]
    signs, inside, rim = orientations(points[:, : mesh.topology.dim], cells, cell_type)
    cure = "Mesh again, with smaller cells there."
    if where := _describe(comm, mesh, signs == 0):
        raise InputError(f"The mesh has degenerate cells, of no size: {where}. {cure}")
    if where := _describe(comm, mesh, inside):
        raise InputError(f"The mesh has tangled cells, which are partly inside out: {where}. {cure}")
    if anywhere(comm, signs > 0) and anywhere(comm, signs < 0) and _is_folded(comm, mesh, signs, keys, outer):
        raise InputError(
            f"The mesh is tangled: some cells are inside out and overlap their neighbours. If the others have one "
            f"orientation, they are {_describe(comm, mesh, signs * comm.allreduce(int(signs.sum()) or 1) < 0)}. {cure}"
        )
    if cells.shape[1] > vertex_count(cell_type) and _has_open_seams(comm, mesh, outer):
        raise InputError(
            "Some second-order cells share the vertices of a face but not its other nodes. "
            "Merge the coincident nodes, or save the mesh in first order."
        )
    if where := _describe(comm, mesh, rim):
        warn(f"The mesh has cells that are inside out at a corner or an edge: {where}. Results there are poor. {cure}")


def orientations(points: np.ndarray, cells: np.ndarray, cell_type: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each cell's sign (0 if it is flat), and whether its Jacobian has the other sign inside it, or on its rim."""
    dim, vertices = DIMENSIONS[cell_type], vertex_count(cell_type)
    degree = 1 if cells.shape[1] == vertices else 2
    nodes = shape_element(cell_type, degree).points
    interior = basix.make_quadrature(basix.CellType[cell_type], 2)[0]
    slopes = shape_element(cell_type, degree).tabulate(1, np.concatenate([interior, nodes]))[1:, :, :, 0]
    straight = shape_element(cell_type, 1)
    centre_slopes = straight.tabulate(1, nodes.mean(axis=0, keepdims=True))[1:, 0, :, 0]
    bends = np.eye(len(nodes)) - np.pad(straight.tabulate(0, nodes)[0, :, :, 0], ((0, 0), (0, len(nodes) - vertices)))
    signs, (inside, rim) = np.empty(len(cells), np.int8), np.zeros((2, len(cells)), bool)
    for rows, x in _chunks(points, cells):
        edges = centre_slopes @ x[:, :vertices]
        volumes, extents = _determinants(edges), np.abs(edges).max(axis=1)
        # What rounding can make of a flat cell. Each axis has its own scale, so thin layers pass.
        noise = 1e-14 * extents.prod(axis=0) * (1 + np.abs(x[:, 0]) / np.maximum(extents, 1e-280)).sum(axis=0)
        signs[rows] = sign = np.sign(volumes) * (np.abs(volumes) > noise)
        doubtful = np.arange(len(volumes))
        if vertices == dim + 1:
            bend = np.abs(bends[vertices:] @ x).max(axis=(0, 1), initial=0)
            doubtful = np.flatnonzero(bend * extents.max(axis=0) ** (dim - 1) > _SLIGHT_BEND * np.abs(volumes))
        jacobians = _determinants(slopes @ x[:, None, :, doubtful]) * sign[doubtful]
        inside[rows.start + doubtful] = jacobians[: len(interior)].min(axis=0) <= 0
        rim[rows.start + doubtful] = jacobians[len(interior) :].min(axis=0) < -1e-6 * np.abs(volumes[doubtful])
    return signs, inside, rim


def jacobian_determinants(points: np.ndarray, cells: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """Of each cell's map, as (sample, cell), from the slopes of its shape functions as (axis, sample, node)."""
    found = np.empty((slopes.shape[1], len(cells)))
    for rows, x in _chunks(points, cells):
        found[:, rows] = _determinants(slopes @ (x - x[:, :1])[:, None])
    return found


def outward_normals(mesh: Any, faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The centre and the outward normal of each (cell, local face), taken as straight. Its length goes as the area."""
    cell_type, dim = mesh.topology.cell_name(), mesh.topology.dim
    corners = mesh.geometry.x[:, :dim][mesh.geometry.dofmaps[0][faces[:, 0], : vertex_count(cell_type)]]
    face = corners[np.arange(len(faces))[:, None], reference_faces(cell_type)[faces[:, 1]]]
    centres = face.mean(axis=1)
    if dim == 1:
        normals = np.ones_like(centres)
    elif dim == 2:
        normals = (face[:, 1] - face[:, 0])[:, ::-1] * [1, -1]
    else:  # across both diagonals, if there are four vertices
        normals = np.cross(face[:, -1] - face[:, 0], face[:, 2] - face[:, 1])
    return centres, normals * np.sign(np.einsum("nk,nk->n", normals, centres - corners.mean(axis=1)))[:, None]


def shape_quality(mesh: Any) -> np.ndarray:
    """Each cell's mean ratio at its worst vertex: 1 for a regular cell, and near 0 for a flat or stretched one."""
    cell_type, dim = mesh.topology.cell_name(), mesh.topology.dim
    straight = shape_element(cell_type, 1)
    slopes = straight.tabulate(1, straight.points)[1:, :, :, 0]
    if vertex_count(cell_type) == dim + 1:  # map from the regular simplex, not the right-angled one
        regular = np.linalg.cholesky((1 + np.eye(dim)) / 2)
        slopes = np.tensordot(np.linalg.inv(regular), slopes[:, :1], 1)
    cells = mesh.geometry.dofmaps[0][:, : vertex_count(cell_type)]
    quality = np.empty(len(cells))
    for rows, x in _chunks(mesh.geometry.x[:, :dim], cells):
        jacobians = slopes @ x[:, None]
        quality[rows] = (dim * np.abs(_determinants(jacobians)) ** (2 / dim) / (jacobians**2).sum(axis=(0, 1))).min(
            axis=0
        )
    return quality


def _chunks(points: np.ndarray, cells: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
    """Rows of `cells`, and their coordinates with shape (axis, node, cell)."""
    by_axis = np.ascontiguousarray(points.T)
    for start in range(0, len(cells), CHUNK):
        rows = slice(start, start + CHUNK)
        yield rows, by_axis.take(cells[rows].T, axis=1)


def _determinants(m: np.ndarray) -> np.ndarray:
    """Of the matrices in the first two axes."""
    if len(m) == 1:
        return m[0, 0]
    if len(m) == 2:
        return m[0, 0] * m[1, 1] - m[0, 1] * m[1, 0]
    first, second, third = (m[0, i] * (m[1, i - 2] * m[2, i - 1] - m[1, i - 1] * m[2, i - 2]) for i in range(3))
    return first + second + third


def _is_folded(comm: MPI.Intracomm, mesh: Any, signs: np.ndarray, keys: np.ndarray, outer: np.ndarray) -> bool:
    """Whether two cells lie on the same side of the face between them. If none do, the signed keys cancel."""
    is_simplex = mesh.topology.cell_name() in ("triangle", "tetrahedron")
    sides = (_sides_by_numbering(mesh, signs) if is_simplex else _sides_by_normals(mesh)).ravel()
    sides[outer] = 0
    total = np.einsum("n,n->", keys.view(np.int64), sides)  # widens `sides` a little at a time
    return comm.allreduce(int(total)) % 2**64 != 0


def _sides_by_numbering(mesh: Any, signs: np.ndarray) -> np.ndarray:
    """On which side of each of its faces a simplex lies, 1 or -1. A face turns with its vertices' input numbers."""
    vertices = mesh.topology.dim + 1
    numbers = mesh.geometry.input_global_indices.take(mesh.geometry.dofmaps[0][:, :vertices].T)
    odd = np.zeros(numbers.shape, bool)
    odd[1::2] = True  # face n is opposite vertex n
    for first, second in itertools.combinations(range(vertices), 2):
        swapped = numbers[first] > numbers[second]
        for face in set(range(vertices)) - {first, second}:
            odd[face] ^= swapped
    return np.where(odd, -signs, signs).T


def _sides_by_normals(mesh: Any) -> np.ndarray:
    """On which side of each of its faces a cell lies, 1 or -1."""
    slant = np.array([1.0, np.sqrt(2), np.pi])[: mesh.topology.dim]  # no face lies along it
    faces_of_a_cell = len(reference_faces(mesh.topology.cell_name()))
    sides = np.empty(len(mesh.geometry.dofmaps[0]) * faces_of_a_cell, np.int8)
    for slots in np.array_split(np.arange(len(sides)), len(sides) // (4 * CHUNK) + 1):
        sides[slots] = np.sign(outward_normals(mesh, np.column_stack(np.divmod(slots, faces_of_a_cell)))[1] @ slant)
    return sides


def _has_open_seams(comm: MPI.Intracomm, mesh: Any, outer: np.ndarray) -> bool:
    """Whether the two sides of an inner face differ in any node. If none do, their keys cancel."""
    keys = slot_keys(mesh, face_nodes(mesh.topology.cell_name(), mesh.geometry.dofmaps[0].shape[1]))
    keys[outer] = 0
    return comm.allreduce(int(np.bitwise_xor.reduce(keys)), operator.xor) != 0


def _describe(comm: MPI.Intracomm, mesh: Any, flagged: np.ndarray) -> str:
    """How many cells are flagged and where the first is; empty if there are none."""
    count = comm.allreduce(int(np.count_nonzero(flagged)))
    if not count:
        return ""
    original = mesh.topology.original_cell_index[flagged]
    first = np.flatnonzero(flagged)[np.argsort(original)[:1]]
    centres = all_rows(comm, mesh.geometry.x[mesh.geometry.dofmaps[0][first], : mesh.topology.dim].mean(axis=1))
    centre = centres[all_rows(comm, np.sort(original)[:1]).argmin()]
    return f"{count} of them, one at ({', '.join(f'{value:.6g}' for value in centre)}) m"
