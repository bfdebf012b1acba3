"""Small line drawings as SVG paths. They need no renderer, so a page has them even where nothing else is drawn."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from collections.abc import Iterable

_SIZE = 1000.0  # of the body's longest side, in the units of the paths
_SLENDER, _DRAWN_ASPECT = 10, 3
_SMALL = 0.2  # a part under this share of the body is seen from closer
_OBLIQUE = np.array([[0.83, 0.56, 0.0], [0.24, -0.35, -0.9]])  # right and down, with z up
_CREASE = np.cos(np.radians(40))


@dataclass(frozen=True)
class Sparkline:
    """A curve in a box of 100 by 30."""

    path: str

    @classmethod
    def of(cls, x: np.ndarray, y: np.ndarray) -> Sparkline:
        across, up = ((values - values.min()) / (np.ptp(values) or 1) for values in (x, y))
        return cls(_path([np.column_stack([100 * across, 30 - 30 * up])], 1))


@dataclass(frozen=True)
class Mark:
    """A part of a body: the box to look at, and the part's area, outline and points as paths."""

    view: tuple[float, float, float, float]
    area: str
    lines: str
    dots: str
    remark: str


class Sketch:
    """A body seen from the front, or in 3-D obliquely and as if of glass.

    Parts are given as faces, of the shape (face, vertex, axis): points in 1-D, and otherwise edges, triangles or
    quadrilaterals with their vertices in Basix's order. A region is given by the faces round it.
    """

    def __init__(self, bounds: np.ndarray, regions: list[np.ndarray]) -> None:
        self.dim, sides = bounds.shape[1], bounds[1] - bounds[0]
        drawn = np.where(sides * _SLENDER < sides.max(), sides.max() / _DRAWN_ASPECT, sides)
        self._origin, self._scale = bounds[0], _SIZE * drawn / sides.max() / sides
        self._is_stretched = bool((drawn > sides).any())
        longest = int(sides.argmax()) if self._is_stretched else 0  # a slender body lies across the page
        self._order = [longest, *(axis for axis in range(self.dim) if axis != longest)]
        across, *others = ("xyz"[axis] for axis in self._order)
        self._axes = f"Drawn with {across} across and {others[-1]} up" if others else ""
        self._box = _box(np.concatenate([self._seen(faces).reshape(-1, 2) for faces in regions]))
        marks = [self.mark(faces, is_region=True) for faces in regions]
        self.fill_rule = "nonzero" if self.dim == 3 else "evenodd"
        self.areas = [mark.area for mark in marks]
        self.lines = "".join(mark.lines for mark in marks)

    def mark(self, faces: np.ndarray, *, is_region: bool) -> Mark:
        seen, area, lines, dots = self._seen(faces), "", "", ""
        box = _box(seen.reshape(-1, 2))
        size = float((box[1] - box[0]).max())
        is_small = 0 < size < _SMALL * _SIZE and self.dim > 1
        steps = np.linalg.norm(seen[:, -1] - seen[:, 0], axis=1) if self.dim == 2 else np.array([size / 100])
        digits = int(np.clip(np.ceil(np.log10(20 / max(steps.min(), 1e-9))), 1, 5))  # the finest part is seen close up
        if self.dim == 1 and is_region:
            ends = np.sort(seen[:, 0, 0]).reshape(-1, 2)
            area = lines = _path([np.array([[a, -30], [b, -30], [b, 30], [a, 30], [a, -30]]) for a, b in ends], digits)
        elif self.dim == 1:
            dots = _path(np.repeat(seen, 2, axis=1), digits)
        elif self.dim == 2:
            lines = _path(_chained(_edges(seen), directed=False), digits)
            area = lines if is_region else ""
        else:
            around = [0, 1, 3, 2] if faces.shape[1] == 4 else [0, 1, 2]
            area = _path(_chained(_silhouette(seen[:, around]), directed=True), digits)
            creases = self._seen(_creases(faces[:, around], self._scale))
            lines = area + _path(_chained(_edges(creases), directed=False), digits)
        view = self._box + np.array([[0, -30], [0, 30]]) * (self.dim == 1)
        if is_small:
            view = box.mean(axis=0) + np.outer([-1, 1], [1.5 * size, 1.1 * size])
        margin = 0.04 * (view[1] - view[0]).max()
        left, top, width, height = (
            float(f"{each:.7g}") for each in (*view[0] - margin, *view[1] - view[0] + 2 * margin)
        )
        remark = (
            self._axes + ", not to scale" * self._is_stretched + ", from close by" * is_small + "." * (self.dim > 1)
        )
        return Mark((left, top, width, height), area, lines, dots, remark)

    def _seen(self, faces: np.ndarray) -> np.ndarray:
        placed = ((faces - self._origin) * self._scale)[..., self._order]
        if self.dim == 3:
            is_mirrored = self._order == [1, 0, 2]
            return (placed * [1, -1 if is_mirrored else 1, 1]) @ _OBLIQUE.T
        return placed * [1, -1] if self.dim == 2 else placed * [1, 0]


type _Edge = tuple[tuple[float, ...], tuple[float, ...]]


def _box(points: np.ndarray) -> np.ndarray:
    return np.array([points.min(axis=0), points.max(axis=0)])


def _edges(ends: np.ndarray) -> list[_Edge]:
    return [(tuple(a), tuple(b)) for a, b in ends.round(6).tolist()]


def _sides(polygons: np.ndarray) -> np.ndarray:
    return np.stack([polygons, np.roll(polygons, -1, axis=1)], axis=2).reshape(-1, 2, polygons.shape[-1])


def _silhouette(polygons: np.ndarray) -> list[_Edge]:
    """With all polygons wound one way, an edge between two of them cancels, unless the surface folds back there."""
    (ax, ay), (bx, by) = (polygons[:, 1] - polygons[:, 0]).T, (polygons[:, 2] - polygons[:, 0]).T
    wound = np.where((ax * by < ay * bx)[:, None, None], polygons[:, ::-1], polygons)
    counts = Counter(_edges(_sides(wound)))
    return [edge for edge, count in counts.items() for _ in range(count - counts.get(edge[::-1], 0))]


def _creases(polygons: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """The edges at which the surface bends sharply."""
    normals = np.cross((polygons[:, 1] - polygons[:, 0]) * scale, (polygons[:, 2] - polygons[:, 0]) * scale)
    normals = np.repeat(normals / np.linalg.norm(normals, axis=1, keepdims=True), polygons.shape[1], axis=0)
    sides = _sides(polygons)
    order = np.lexsort(sides.sum(axis=1).T)
    sides, normals = sides[order], normals[order]
    is_shared = (np.diff(sides.sum(axis=1), axis=0) == 0).all(axis=1)
    return sides[1:][is_shared & (np.abs((normals[1:] * normals[:-1]).sum(axis=1)) < _CREASE)]


def _chained(edges: list[_Edge], *, directed: bool) -> list[np.ndarray]:
    """The edges joined end to end. Those round an area make closed loops."""
    onward = defaultdict(list)
    for start, end in edges:
        onward[start].append(end)
        if not directed:
            onward[end].append(start)
    chains = []
    for start in sorted(onward, key=lambda point: (-(len(onward[point]) % 2), point)):
        while onward[start]:
            chain = [start]
            while onward[chain[-1]]:
                chain.append(onward[chain[-1]].pop())
                if not directed:
                    onward[chain[-1]].remove(chain[-2])
            chains.append(np.array(chain))
    return chains


def _path(chains: Iterable[np.ndarray], digits: int) -> str:
    def corners(chain: np.ndarray) -> np.ndarray:
        steps = np.diff(chain, axis=0)
        turn = np.abs(steps[:-1, 0] * steps[1:, 1] - steps[:-1, 1] * steps[1:, 0])
        return chain[np.r_[True, turn > 1e-4 * (steps[:-1] * steps[1:]).sum(axis=1), True]]

    return "".join("M" + " ".join(f"{each:.{digits}f}" for each in corners(chain).ravel()) for chain in chains)
