"""The size of the cells at each place: what was asked for, and less where the geometry needs it. In model units."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import gmsh
import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from ...mesh.formats.sizing import CELLS_PER_UNIT_MEASURE, cells_per_circle, fineness, grow_from_boundaries
from .bodies import faces_of, occ, points_on_curve
from .survey import Face

model = gmsh.model

_GROWTH = 0.5  # of the size with the distance from smaller cells
_CELLS_ACROSS_A_FACE = 3
# By dimension, for a thin flat layer: its cells' length over its thickness, and their least share of the usual size.
_SLENDERNESS = {2: 3, 3: 8}
_LEAST_SHARE = {2: 1 / 30, 3: 1 / 4}
_LEAST_SHARE_OF_RADIUS = {2: 1e-3, 3: 1e-2}  # where a gap between curved faces closes
_CELLS_BEHIND_A_FACE = {2: 6, 3: 8}  # in the cells that grow away from a finely divided face


class Sizes:
    """The sizes of one attempt at a mesh.

    of_pieces, of_faces, at_points: what the user asked for.
    caution: divides the sizes that curvature calls for.
    """

    def __init__(
        self,
        dim: int,
        faces: Sequence[Face],
        of_pieces: Mapping[int, float],
        of_faces: Mapping[int, float],
        at_points: Sequence[tuple[NDArray, float]],
        caution: float,
    ) -> None:
        self._dim, self._faces, self._of_pieces, self._at_points = dim, faces, of_pieces, at_points
        self._boxes = np.array([np.reshape(model.getBoundingBox(dim - 1, face.tag), (2, 3)) for face in faces])
        diagonal = math.dist(self._boxes[:, 0].min(axis=0), self._boxes[:, 1].max(axis=0))
        self._largest = min(max(of_pieces.values()), diagonal)
        self._fineness, self._caution = fineness(self._largest, diagonal), caution
        self._per_circle = caution * cells_per_circle(self._largest, diagonal) * (2 if dim == 2 else 1)

        self._usual: dict[int, float] = {}  # by face, the size of the regions beside it
        for piece, size in of_pieces.items():
            for tag in faces_of(dim, piece):
                self._usual[tag] = min(size, self._usual.get(tag, self._largest))
        self._own = {(dim, piece): size for piece, size in of_pieces.items()}
        self._across: dict[tuple[int, int], list[tuple[Face, Face, list[list[float]]]]] = {}  # with the other's box
        for face, box in zip(faces, self._boxes, strict=True):
            fitting = math.dist(*box) / _CELLS_ACROSS_A_FACE / self._fineness
            if face.is_domed:  # a ball's volume is ten times as far off as a cylinder's on cells of one size
                fitting = min(fitting, self._round(face.radius) / 1.5)
            size = min(self._usual[face.tag], of_faces.get(face.tag, math.inf), fitting)
            near = []
            for row in self._near(face, box, min(size, self._round(face.radius))):
                if gap := self._even_gap(face, faces[row]):
                    size = min(size, self._in_gap(face, faces[row], gap))
                else:
                    near.append(row)
            for entity in {(dim - 1, face.tag), *((1, curve) for curve in face.curves)}:
                self._own[entity] = min(size, self._own.get(entity, size))
                self._across.setdefault(entity, []).extend((face, faces[n], self._boxes[n].tolist()) for n in near)
        self._seeds, self._seed_sizes = self._fine_curves()

    def cells(self) -> float:
        """Roughly how many there will be."""
        dim, count = self._dim, 0.0
        for piece, size in self._of_pieces.items():
            count += CELLS_PER_UNIT_MEASURE[dim] * occ.getMass(dim, piece) / size**dim
        for face in self._faces:
            points = face.inside if len(face.inside) else face.rim
            sizes = [self._at(dim - 1, face.tag, point) for point in points[:: len(points) // 3 + 1]]
            size = min(max(sizes), self._round(face.radius))
            behind = _CELLS_BEHIND_A_FACE[dim] * (1 - size / self._usual[face.tag])
            count += behind * CELLS_PER_UNIT_MEASURE[dim - 1] * face.measure / size ** (dim - 1)
        return count

    @contextmanager
    def applied(self) -> Iterator[None]:
        """Have Gmsh use these sizes inside the block."""
        least = min(*self._own.values(), *self._seed_sizes, *(size for _, size in self._at_points), self._largest)
        options = {
            "MeshSizeMax": self._largest,
            "MeshSizeMin": least / 50,  # at the tip of a cone the curvature has no bound
            "MeshSizeFromPoints": 0,
            "MeshSizeFromCurvature": round(self._per_circle),
            "LcIntegrationPrecision": 1e-3,
        }
        for name, value in options.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        grow_from_boundaries(self._largest)
        failures: list[BaseException] = []
        spots = [(point.tolist(), size) for point, size in self._at_points]

        def size_at(dim: int, tag: int, x: float, y: float, z: float, size: float) -> float:
            try:
                if failures:
                    return self._largest
                for point, smallest in spots:
                    size = min(size, max(smallest, _GROWTH * math.dist(point, (x, y, z))))
                return self._at(dim, tag, (x, y, z), size)
            except BaseException as failure:  # Ctrl-C too: nothing can be raised through Gmsh
                failures.append(failure)
                return self._largest

        model.mesh.setSizeCallback(size_at)
        try:
            yield
        finally:
            model.mesh.removeSizeCallback()
            if failures:
                raise failures[0]

    def _at(self, dim: int, tag: int, point: Sequence[float], size: float = math.inf) -> float:
        """Gmsh asks this for every trial point, so the usual case costs two look-ups."""
        size = min(size, self._own.get((dim, tag), size))
        if dim == 1 and len(self._seeds):  # Gmsh grades surfaces and volumes itself
            size = min(size, float((self._seed_sizes + _GROWTH * cdist([point], self._seeds)[0]).min()))
        for face, other, (low, high) in self._across.get((dim, tag), ()):
            at_least = math.hypot(*(max(a - x, x - b, 0) for x, a, b in zip(point, low, high, strict=True)))
            if self._in_gap(face, other, at_least) < size:
                size = min(size, self._in_gap(face, other, self._gap(point, other)))
        return size

    def _round(self, radius: float) -> float:
        return 2 * math.pi * radius / self._per_circle

    def _in_gap(self, face: Face, other: Face, gap: float) -> float:
        """The size on `face` where `other` is so far away."""
        size = max(_SLENDERNESS[self._dim] * gap / self._fineness, _LEAST_SHARE[self._dim] * self._usual[face.tag])
        if (radius := min(face.radius, other.radius)) < math.inf:
            # A cell bulges by size^2 / 8 radius, and turns inside out if that is much of the gap.
            size = min(
                size, max(math.sqrt(radius * gap), gap, _LEAST_SHARE_OF_RADIUS[self._dim] * radius) / self._caution
            )
        return size

    def _near(self, face: Face, box: NDArray, size: float) -> list[int]:
        """The faces that do not meet this one, and may be close enough to call for cells below `size`."""
        apart = np.maximum(0, np.maximum(self._boxes[:, 0] - box[1], box[0] - self._boxes[:, 1]))
        gaps = np.linalg.norm(apart, axis=1).tolist()
        return [
            row
            for row, (other, gap) in enumerate(zip(self._faces, gaps, strict=True))
            if other is not face and not other.vertices & face.vertices and self._in_gap(face, other, gap) < size
        ]

    def _even_gap(self, face: Face, other: Face) -> float | None:
        """The gap, if it is the same all over `face`, as under a coating. That saves measuring it at each point."""
        gaps: list[float] = []
        for point in face.inside:
            gaps.append(self._gap(point, other))
            if not max(gaps) < 1.2 * min(gaps):
                return None
        return min(gaps) if len(gaps) >= 5 else None

    def _gap(self, point: Sequence[float], other: Face) -> float:
        """The distance to a face that lies straight across from the point, or else infinity."""
        dim = self._dim - 1
        foot, at = model.getClosestPoint(dim, other.tag, point)
        if dim == 1:
            return math.dist(foot, point)
        # Gmsh answers with the origin if it finds no foot, and takes no notice of a face's holes.
        if math.dist(model.getValue(dim, other.tag, at), foot) > 1e-4:
            return math.inf
        return math.dist(foot, point) if model.isInside(dim, other.tag, at, parametric=True) else math.inf

    def _fine_curves(self) -> tuple[NDArray, NDArray]:
        """Points along the curves that get small cells, and the size at each."""
        of_curves: dict[int, float] = {}
        for face in self._faces:
            for curve, radius in face.curves.items():
                size = min(self._own[1, curve], self._round(min(radius, face.radius)))
                of_curves[curve] = min(size, of_curves.get(curve, size))
        points, sizes = [np.empty((0, 3))], []
        for curve, size in of_curves.items():
            if size < 0.5 * self._largest:
                count = min(math.ceil(occ.getMass(1, curve) / (3 * size)) + 1, 50)
                points.append(points_on_curve(curve, count))
                sizes += [size] * count
        return np.vstack(points), np.array(sizes)
