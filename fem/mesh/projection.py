"""The true curves and surfaces of a mesh's geometry, and the way to them from points nearby."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import gmsh
import numpy as np

from ..errors import InputError
from .arrays import DIMENSIONS, MeshData, reference_faces
from .faces import face_keys, find
from .gmsh_model import curve_marks, is_flat, session, silenced
from .moving import slot_nodes
from .origin import Origin
from .raw import FACE_SHAPES, node_layout

_RIM = -1  # in place of a second surface, along the free edge of an inner one


class LostGeometryError(InputError):
    """The geometry cannot be drawn again as it was."""


@dataclass(frozen=True)
class Skin:
    """The faces of a quadratic mesh that lie on its geometry's surfaces (in 2-D, its curves), each once.

    faces: all their nodes. tags: the surface of each.
    sites: each set of surfaces that meet at some node. site_of: for each node its row in `sites`, or -1.
    """

    shape: str
    faces: np.ndarray
    tags: np.ndarray
    sites: list[tuple[int, ...]]
    site_of: np.ndarray

    @classmethod
    def of(cls, data: MeshData, origin: Origin) -> "Skin":
        keys = face_keys(data.cells[:, reference_faces(data.cell_type)]).ravel()
        slots = find(keys, face_keys(origin.faces))
        keys, first = np.unique(keys[slots], return_index=True)
        slots, tags = slots[first], origin.tags_of(keys)
        shape = FACE_SHAPES[reference_faces(data.cell_type).shape[1]]
        faces = slot_nodes(data, slots)
        pairs = (faces << 32) + (tags[:, None] - _RIM)
        if DIMENSIONS[shape] == 2:
            edges = edges_of(shape, faces)
            rim = edges[np.bincount(edges[:, 2])[edges[:, 2]] == 1]
            pairs = np.append(pairs, rim << 32)
        nodes, surfaces = np.divmod(np.unique(pairs), 1 << 32)
        starts = np.flatnonzero(np.diff(nodes, prepend=-1))
        keys = np.add.reduceat(face_keys(surfaces[:, None]), starts)
        _, first, site = np.unique(keys, return_index=True, return_inverse=True)
        ends = np.append(starts[1:], len(nodes))
        site_of = np.full(len(data.points), -1)
        site_of[nodes[starts]] = site
        return cls(shape, faces, tags, [tuple((surfaces[starts[n] : ends[n]] + _RIM).tolist()) for n in first], site_of)


def edges_of(shape: str, faces: np.ndarray) -> np.ndarray:
    """The two ends and the middle node of each edge of each quadratic face."""
    return faces[:, [[*ends, node] for node, ends in enumerate(node_layout(shape)) if len(ends) == 2]].reshape(-1, 3)


class Projector:
    """Finds points on the model that is open in Gmsh."""

    def __init__(self, origin: Origin) -> None:
        self._dim = origin.in_mesh.shape[1]
        self._centres = origin.in_mesh.mean(axis=0), origin.in_model.mean(axis=0)
        self._to_model = np.linalg.lstsq(origin.in_mesh - self._centres[0], origin.in_model - self._centres[1])[0]

    def entities(self, site: tuple[int, ...]) -> list[tuple[int, int]]:
        """The surface, or else the curves, on which the nodes of a site lie; none if all are flat, or at a corner."""
        found = [(self._dim - 1, site[0])]
        if len(site) > 1:
            rims = [_curves_of(tag) for tag in site if tag != _RIM] if self._dim == 3 else [set()]
            found = [(1, tag) for tag in sorted(set.intersection(*rims))]
        return [] if all(is_flat(*entity) for entity in found) else found

    def gaps(self, site: tuple[int, ...], x: np.ndarray, reach: np.ndarray) -> np.ndarray:
        """The way from each point to the site; zero where Gmsh finds none that is shorter than its `reach`."""
        start = (x - self._centres[0]) @ self._to_model + self._centres[1]
        gaps, least = np.zeros_like(x), reach.copy()
        for dim, tag in self.entities(site):
            if gmsh.model.getType(dim, tag) == "Surface":
                end = _nearest_on_patch(tag, start)
            else:
                end = np.reshape(gmsh.model.getClosestPoint(dim, tag, start.ravel())[0], (-1, 3))
            ways = (end - start) @ np.linalg.pinv(self._to_model) if end.shape == start.shape else gaps + np.inf
            lengths = np.linalg.norm(ways, axis=1)
            nearer = lengths < least
            gaps[nearer], least[nearer] = ways[nearer] * (not is_flat(dim, tag)), lengths[nearer]
        return gaps


@contextmanager
def redrawn(origin: Origin) -> Iterator[Projector]:
    """Open the geometry in Gmsh for the length of the block."""
    try:
        with session(), silenced():
            origin.draw()
            marks = curve_marks()
            if marks.shape != origin.marks.shape or np.abs(marks - origin.marks).max() > 1e-9 * np.abs(marks).max():
                raise InputError("It has changed since it was meshed.")
            yield Projector(origin)
    except (InputError, OSError) as error:
        raise LostGeometryError(
            f"The mesh's geometry cannot be used again, so the mesh's own shape is taken as exact. {error} "
            "Keep the files that it reads as they are until the run ends."
        ) from None


def _nearest_on_patch(tag: int, x: np.ndarray) -> np.ndarray:
    """Gauss-Newton on a surface of Gmsh's built-in kernel, where Gmsh's own searches are slow and stray sideways."""
    from scipy.spatial import KDTree

    def at(parameters: np.ndarray) -> np.ndarray:
        return gmsh.model.getValue(2, tag, parameters.ravel()).reshape(-1, 3)

    low, high = gmsh.model.getParametrizationBounds(2, tag)
    grid = low + (high - low) * (np.indices((24, 24)).reshape(2, -1).T + 0.5) / 24  # off the sides, which may be poles
    parameters = grid[KDTree(at(grid)).query(x)[1]]
    found, rows = at(parameters), np.arange(len(x))
    enough = 1e-10 * np.ptp(at(grid), axis=0).max()
    for _ in range(20):
        slopes = gmsh.model.getDerivative(2, tag, parameters[rows].ravel()).reshape(-1, 2, 3)
        metric = slopes @ slopes.swapaxes(1, 2)
        metric += 1e-20 * np.trace(metric, axis1=1, axis2=2)[:, None, None] * np.eye(2)
        steps = np.linalg.solve(metric, slopes @ (x - found)[rows, :, None])[..., 0]
        parameters[rows] = (parameters[rows] + steps).clip(low, high)
        former, found[rows] = found[rows], at(parameters[rows])
        if not len(rows := rows[np.abs(found[rows] - former).max(axis=1) > enough]):
            break
    return found


def _curves_of(surface: int) -> set[int]:
    embedded = [tag for dim, tag in gmsh.model.mesh.getEmbedded(2, surface) if dim == 1]
    return {*gmsh.model.getAdjacencies(2, surface)[1].tolist(), *embedded}
