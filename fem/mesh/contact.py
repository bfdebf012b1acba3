"""Finding bodies that touch or overlap without sharing nodes, so that nothing would flow between them."""

import numpy as np

from ..errors import warn
from .arrays import reference_faces, vertex_count
from .boxes import BoxTree, cell_bounds
from .exchange import all_rows
from .faces import face_vertices
from .mesh import Mesh
from .validity import outward_normals

_REACH = 1e-4  # how far outside a face to probe, in heights of its cell
_MOST_PROBES = 50_000


def warn_of_loose_contact(mesh: Mesh) -> None:
    """Warn if a point just outside an outer face lies in a cell, or the centre of a cell in two. Collective."""
    outside, centres = (all_rows(mesh.comm, points) for points in _probes(mesh))
    probes = np.concatenate([outside, centres])
    covers = np.bincount(all_rows(mesh.comm, _covered(mesh, probes)), minlength=len(probes))
    hits = np.flatnonzero(covers > (np.arange(len(probes)) >= len(outside)))
    if len(hits):
        place = ", ".join(f"{value:.4g}" for value in probes[hits.min()])
        warn(
            f"Bodies of the mesh touch or overlap but share no nodes, as at ({place}) m, so nothing will flow between "
            "them there. Join them before meshing: BooleanFragments or Coherence in Gmsh, a partition in Salome, "
            "merged instances in Abaqus."
        )


def _probes(mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """Points just outside those outer faces that may lie against another body, and the centres of some of their cells.

    Of two faces that lie against each other, one faces the middle of the mesh. If no face does, every body
    holds the middle, and a face of the innermost shows whether there are two. So a ball or a box costs nothing.
    """
    faces, geometry = mesh.outer_faces(), mesh.dolfinx.geometry
    centres, normals = outward_normals(mesh.dolfinx, faces)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    offsets = centres - mesh.bounds.mean(axis=0)
    distances = np.linalg.norm(offsets, axis=1)
    suspect = np.einsum("nk,nk->n", normals, offsets) < 0.01 * distances
    stride = mesh.comm.allreduce(np.count_nonzero(suspect)) // _MOST_PROBES + 1
    chosen = np.concatenate([np.flatnonzero(suspect)[::stride], np.argsort(distances)[:1]])
    points = geometry.x[:, : mesh.dim]
    cells = points[geometry.dofmaps[0][faces[chosen, 0]]].mean(axis=1)
    heights = np.abs(np.einsum("nk,nk->n", normals[chosen], centres[chosen] - cells))
    # Off the centre of the face, where the edges of a finer mesh on its other side may meet.
    weights = np.sqrt([2.0, 3.0, 5.0, 7.0])[: reference_faces(mesh.dolfinx.topology.cell_name()).shape[1]]
    corners = points[face_vertices(mesh.dolfinx, faces[chosen])]
    on_face = np.einsum("v,nvk->nk", weights / weights.sum(), corners) if len(weights) < 4 else centres[chosen]
    return on_face + _REACH * heights[:, None] * normals[chosen], cells[::-8]


def _covered(mesh: Mesh, probes: np.ndarray) -> np.ndarray:
    """The probes that lie in one of this rank's cells, taken as straight."""
    cell_type, geometry = mesh.dolfinx.topology.cell_name(), mesh.dolfinx.geometry
    sides = np.zeros(len(geometry.x), np.uint8)  # two bits an axis: on which sides of the probes' box a node is not
    for axis, column in enumerate(probes.T):
        x = geometry.x[:, axis]
        sides |= ((x >= column.min()) + 2 * (x <= column.max()).astype(np.uint8)) << 2 * axis
    reached = np.bitwise_or.reduce([sides[column] for column in geometry.dofmaps[0].T[: vertex_count(cell_type)]])
    nearby = np.flatnonzero(reached == 4**mesh.dim - 1)
    probe, box = BoxTree(*cell_bounds(geometry.x[:, : mesh.dim], geometry.dofmaps[0], nearby)).holding(probes)
    cell = nearby[box]
    for face in range(len(reference_faces(cell_type))):
        centres, normals = outward_normals(mesh.dolfinx, np.column_stack([cell, np.full_like(cell, face)]))
        within = np.einsum("nk,nk->n", normals, probes[probe] - centres) <= 0
        probe, cell = probe[within], cell[within]
    return probe
