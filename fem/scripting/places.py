"""The parts of a mesh that a report speaks of: where each lies, how large it is, and its sketch. All collective."""

from dataclasses import dataclass

import numpy as np

from ..mesh import Mesh
from ..mesh.arrays import reference_faces
from ..mesh.points import among, faces_around, quadrature
from ..parallel import anywhere, global_max, global_sum
from ..plotting.labels import fitting_unit, symbol
from ..plotting.sketch import Mark, Sketch


@dataclass(frozen=True)
class Place:
    mark: Mark
    extent: str


@dataclass(frozen=True, eq=False)
class Zone:
    """The marked `cells` all belong to the same regions, so whatever is given by region is the same in them all."""

    name: str
    cells: np.ndarray
    sample: np.ndarray  # one of them, if this rank has any
    place: Place


class Places:
    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self._unit, self._size = fitting_unit(float(np.ptp(mesh.bounds, axis=0).max()), "m")
        zones = _zones(mesh)
        outlines = [self._gathered(faces_around(mesh, cells)) for _, cells in zones]
        self.sketch = Sketch(mesh.bounds, outlines)
        self.zones = []
        for (name, cells), outline in zip(zones, outlines, strict=True):
            chosen = np.flatnonzero(cells).astype(np.int32)
            place = Place(self.sketch.mark(outline, is_region=True), self._extent(outline, self._measure(chosen, 0)))
            self.zones.append(Zone(name, cells, chosen[:1], place))

    def value_in(self, zone: Zone, by_cell: np.ndarray) -> int:
        """What an array of labels or marks has in the zone."""
        return int(global_max(self.mesh.comm, by_cell[zone.sample].astype(float)))

    def beside(self, faces: np.ndarray) -> list[Zone]:
        return [zone for zone in self.zones if anywhere(self.mesh.comm, zone.cells[faces[:, 0]])]

    def surface(self, faces: np.ndarray, shares: np.ndarray | float = 1.0) -> Place:
        """`shares` is a half for an inner face that is listed from both sides."""
        corners = _distinct(self._gathered(faces))
        extent = self._extent(corners, self._measure(faces, 1, shares), is_points=self.mesh.dim == 1)
        return Place(self.sketch.mark(corners, is_region=False), extent)

    def off_axis(self, faces: np.ndarray) -> np.ndarray:
        return faces[self._corners(faces)[..., 0].any(axis=1)] if self.mesh.symmetry else faces

    def names_of(self, faces: np.ndarray) -> list[str]:
        """In words: the boundaries that lie among the faces, and what else there is."""
        mesh, names, left = self.mesh, [], faces
        for name in mesh.boundaries:
            own = self.off_axis(mesh.faces(name))
            if anywhere(mesh.comm, len(own)) and not anywhere(mesh.comm, ~among(own, faces)):
                names.append(name)
                left = left[~among(left, own)]
        for name in mesh.boundaries:
            if anywhere(mesh.comm, inside := among(left, mesh.faces(name))):
                names.append(f"part of {name}")
                left = left[~inside]
        return names + ["faces that have no name"] * anywhere(mesh.comm, len(left))

    def _corners(self, faces: np.ndarray) -> np.ndarray:
        local = self.mesh.local
        return local.x[local.cell_nodes[faces[:, :1], reference_faces(local.cell_name)[faces[:, 1]]], : local.dim]

    def _gathered(self, faces: np.ndarray) -> np.ndarray:
        return np.concatenate(self.mesh.comm.allgather(self._corners(faces)))

    def _measure(self, entities: np.ndarray, codimension: int, shares: np.ndarray | float = 1.0) -> str:
        mesh = self.mesh
        weights = quadrature(mesh, entities, 5 if mesh.local.degree > 1 else 2).weights.sum(axis=1)
        total = float(global_sum(mesh.comm, np.sum(shares * weights)))
        power = {None: mesh.dim, "cylindrical": 2}.get(mesh.symmetry, 3) - codimension
        if not power:
            return ""
        unit = symbol(f"{self._unit}^{power}") if power > 1 else self._unit
        return f"{('Length', 'Area', 'Volume')[power - 1]} {total / self._size**power:.6g} {unit}."

    def _extent(self, corners: np.ndarray, measure: str, *, is_points: bool = False) -> str:
        points, spans = corners.reshape(-1, self.mesh.dim) / self._size, []
        points = np.where(np.abs(points) < 1e-12, 0, points)
        for axis, values in zip("xyz", points.T, strict=False):
            low, high = f"{values.min():.7g}", f"{values.max():.7g}"
            listed = " and ".join(f"{each:.7g}" for each in values) if is_points else low
            spans.append(f"{axis} = {listed}" if is_points or low == high else f"{axis} from {low} to {high}")
        return f"{', '.join(spans)} {self._unit}. {measure}".strip()


def _distinct(faces: np.ndarray) -> np.ndarray:
    keys = np.sort(faces, axis=1).reshape(len(faces), -1)
    return faces[np.unique(keys, axis=0, return_index=True)[1]]


def _zones(mesh: Mesh) -> list[tuple[str, np.ndarray]]:
    """Regions may overlap, so the cells are grouped by all the regions that they are in."""
    comm, count = mesh.comm, len(mesh.cells())
    groups: list[tuple[frozenset[str], np.ndarray]] = [(frozenset(), np.ones(count, bool))]
    for region in mesh.regions:
        inside = np.zeros(count, bool)
        inside[mesh.cells(region)] = True
        split = [
            part for names, cells in groups for part in ((names | {region}, cells & inside), (names, cells & ~inside))
        ]
        sizes = global_sum(comm, np.array([cells.sum() for _, cells in split]))
        groups = [part for part, size in zip(split, sizes, strict=True) if size]
    sets = [names for names, _ in groups]
    return [(_zone_name(names, sets, mesh.regions), cells) for names, cells in groups]


def _zone_name(names: frozenset[str], zones: list[frozenset[str]], regions: tuple[str, ...]) -> str:
    if not names:
        return "cells in no region"
    reach = {region: {zone for zone in zones if region in zone} for region in regions}
    own = [name for name in regions if name in names and not any(reach[other] < reach[name] for other in names)]
    sharing = [zone for zone in zones if zone >= set(own)]
    cut = [name for name in regions if name not in names and any(name in zone for zone in sharing)]
    return "overlap of " * (len(own) > 1) + " and ".join(own) + (f", outside {' and '.join(cut)}" if cut else "")
