"""Diffuse rays from faces, traced by Embree. Nothing here is random, and nothing communicates.

A plane mesh is drawn out along z, and an axisymmetric one is turned about its axis, so every scene is of triangles.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..errors import NusseltError

ESCAPED, BEHIND = -1, -2  # in place of the face that a ray meets: none, or the back of one
_SECTORS = 128  # of a body of revolution
_LIFT = 1e-6  # of the scene's size: rays start this far off their face, for Embree works in single precision
_BATCH = 2**15  # rays at a time
_STRIDES = np.array([(5**0.5 - 1) / 2, 2**0.5 - 1, 3**0.5 - 1, 7**0.5 - 2])  # their multiples fill a cube evenly


@dataclass(frozen=True)
class Facets:
    """The flat pieces of faces, in the order of those: segments in 2-D, and triangles in 3-D."""

    corners: np.ndarray  # (facet, corner, 3), ordered so that `normals` point out of the body
    face: np.ndarray

    @property
    def normals(self) -> np.ndarray:
        """As long as the facet is large."""
        edges = self.corners[:, 1:] - self.corners[:, :1]
        return np.cross(edges[:, 0], edges[:, 1] / 2 if edges.shape[1] == 2 else [0, 0, 1])


class Scene:
    """`sizes` are in proportion to the areas of the faces."""

    def __init__(self, facets: Facets, count: int, *, revolved: bool) -> None:
        try:
            from embreex.mesh_construction import TriangleMesh
            from embreex.rtcore_scene import EmbreeScene
        except ImportError as error:
            raise NusseltError(
                "View factors in 2-D and 3-D need the ray tracer Embree. Install it with: python -m pip install embreex"
            ) from error
        low, high = facets.corners.min(axis=(0, 1)), facets.corners.max(axis=(0, 1))
        centre = (low + high) / 2 * [not revolved, 1, 1]
        facets = Facets((facets.corners - centre) / np.abs([low - centre, high - centre]).max(), facets.face)
        self._corners, self._face, self._revolved = facets.corners, facets.face, revolved
        self._is_plane = facets.corners.shape[1] == 2 and not revolved
        areas = np.linalg.norm(normals := facets.normals, axis=1)
        self._normals = normals / areas[:, None]
        self._areas = areas * facets.corners[..., 0].mean(axis=1) if revolved else areas
        self._ends, self.sizes = np.cumsum(self._areas), np.bincount(facets.face, self._areas, count)
        self._first = np.searchsorted(facets.face, np.arange(count + 1))
        triangles = facets.corners if facets.corners.shape[1] == 3 else _swept(facets.corners, revolved)
        self._per_facet = len(triangles) // len(areas)
        self._embree = EmbreeScene(robust=True)
        TriangleMesh(self._embree, np.ascontiguousarray(triangles, np.float32))

    def trace(self, faces: np.ndarray, counts: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Send `counts` rays from each of `faces`. In batches: each ray's place in `faces`, and the face it meets."""
        starts = np.cumsum(counts) - counts
        for first in range(0, counts.sum(), _BATCH):
            rays = np.arange(first, min(first + _BATCH, counts.sum()))
            rows = np.searchsorted(starts, rays, side="right") - 1
            face, index = faces[rows], rays - starts[rows]
            # A lattice for each face, which is shifted from one face to the next.
            evenly = (index + _fraction(0.5 + face * _STRIDES[0])) / counts[rows]
            shares = _fraction(_STRIDES[:, None] * index + _fraction(_STRIDES[::-1, None] * (1 + face * 7919.0)))
            facet, origins = self._origins(face, shares[0 if self._is_plane else 1], shares[2])
            directions = self._directions(facet, evenly, shares[0])
            origins += _LIFT * self._normals[facet]
            met = self._embree.run(origins.astype(np.float32), directions.astype(np.float32))
            yield rows, self._faces_met(met, directions)

    def _origins(self, face: np.ndarray, along: np.ndarray, across: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Points spread evenly by area over each `face`, and the facets that they lie on."""
        facet, last = self._first[face], self._first[face + 1] - 1
        if (last > facet).any():
            place = self._ends[last] - along * self.sizes[face]
            facet = np.clip(np.searchsorted(self._ends, place), facet, last)
            along = np.clip((self._ends[facet] - place) / self._areas[facet], 0, 1)
        first, second, *third = self._corners[facet].swapaxes(0, 1)
        if third:
            second, along = second + across[:, None] * (third[0] - second), np.sqrt(along)
        elif self._revolved:
            start, end = first[:, 0], second[:, 0]
            along = along * (start + end) / (start + np.sqrt(start**2 + along * (end**2 - start**2)) + 1e-300)
        return facet, first + along[:, None] * (second - first)

    def _directions(self, facet: np.ndarray, tilt: np.ndarray, turn: np.ndarray) -> np.ndarray:
        """By Lambert's cosine law. In a plane problem only a ray's projection on the plane counts."""
        normals, tangents = self._normals[facet], self._corners[facet, 1] - self._corners[facet, 0]
        tangents /= np.sqrt(np.einsum("ni,ni->n", tangents, tangents))[:, None]
        if self._is_plane:
            sine = 2 * tilt[:, None] - 1
            return sine * tangents + np.sqrt(1 - sine**2) * normals
        angle = (2 * np.pi * turn[:, None]).astype(np.float32)
        sideways = np.cos(angle) * tangents + np.sin(angle) * np.cross(normals, tangents)
        return np.sqrt(tilt[:, None]) * sideways + np.sqrt(1 - tilt[:, None]) * normals

    def _faces_met(self, triangles: np.ndarray, directions: np.ndarray) -> np.ndarray:
        facet, part = np.divmod(np.maximum(triangles, 0), self._per_facet)
        normals = self._normals[facet]
        if self._revolved:
            angle = 2 * np.pi / _SECTORS * (part // 2)
            normals[:, 0], normals[:, 2] = normals[:, 0] * np.cos(angle), normals[:, 0] * np.sin(angle)
        is_behind = np.einsum("ni,ni->n", normals, directions) > 0
        return np.where(triangles < 0, ESCAPED, np.where(is_behind, BEHIND, self._face[facet]))


def _fraction(values: np.ndarray) -> np.ndarray:
    return values - np.floor(values)


def _swept(segments: np.ndarray, revolved: bool) -> np.ndarray:
    """Two triangles for each segment in each sector. The segments themselves lie in the middle of the first."""
    x, y = segments[:, None, :, 0], segments[:, None, :, 1]
    if revolved:
        angles = 2 * np.pi / _SECTORS * (np.arange(_SECTORS + 1) % _SECTORS - 0.5)[:, None]
        x, z = (x * turned / np.cos(np.pi / _SECTORS) for turned in (np.cos(angles), np.sin(angles)))
    else:
        z = np.array([[-1.0], [1.0]])
    rings = np.stack(np.broadcast_arrays(x, y, z), axis=-1).astype(np.float32)  # (segment, ring, end, 3)
    return np.concatenate([rings[:, :-1], rings[:, 1:]], axis=2)[:, :, [0, 1, 2, 1, 3, 2]].reshape(-1, 3, 3)
