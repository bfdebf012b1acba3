"""The parts of a mesh that a report speaks of: where each lies, how large it is, and its sketch. All collective."""

from dataclasses import dataclass

import numpy as np

from ..mesh import Mesh
from ..mesh.arrays import reference_faces
from ..mesh.points import among, faces_around, lattice, quadrature
from ..parallel import anywhere, global_max, global_min, global_sum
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
        skins = [faces_around(mesh, cells) for _, cells in zones]
        outlines = [self._gathered(faces) for faces in skins]
        self.sketch = Sketch(mesh.bounds, outlines)
        self.zones = []
        for (name, cells), skin, outline in zip(zones, skins, outlines, strict=True):
            chosen = np.flatnonzero(cells).astype(np.int32)
            place = Place(self.sketch.mark(outline, is_region=True), f"{self._extent(skin)} {self._measure(chosen, 0)}")
            self.zones.append(Zone(name, cells, chosen[:1], place))

    def value_in(self, zone: Zone, by_cell: np.ndarray) -> int:
        """What an array of labels or marks has in the zone."""
        return int(global_max(self.mesh.comm, by_cell[zone.sample].astype(float)))

    def beside(self, faces: np.ndarray) -> list[Zone]:
        return [zone for zone in self.zones if anywhere(self.mesh.comm, zone.cells[faces[:, 0]])]

    def surface(self, faces: np.ndarray, shares: np.ndarray | float = 1.0) -> Place:
        """`shares` is a half for an inner face that is listed from both sides."""
        corners = _distinct(self._gathered(faces))
        if self.mesh.dim == 1:
            extent = f"x = {' and '.join(_plain(x / self._size) for x in corners.ravel())} {self._unit}."
        else:
            extent = self._extent(faces)
        extent = f"{extent} {self._measure(faces, 1, shares)}".strip()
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

    def shared_faces(self) -> dict[tuple[str, str], int]:
        """How many faces each two boundaries have in common, where they have any. A name is paired with itself too."""
        mesh, names = self.mesh, self.mesh.boundaries
        keys = [self.off_axis(mesh.faces(name)) @ [6, 1] for name in names]
        counts, is_member = np.zeros((len(names), len(names))), np.zeros(6 * len(mesh.cells()), bool)
        owners, every = np.repeat(range(len(names)), list(map(len, keys))), np.concatenate([np.empty(0, int), *keys])
        for row, own in enumerate(keys):
            is_member[own] = True
            counts[row] = np.bincount(owners[is_member[every]], minlength=len(names))
            is_member[own] = False
        counts = global_sum(mesh.comm, counts)
        return {(names[one], names[other]): int(counts[one, other]) for one, other in np.argwhere(counts)}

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
        total /= self._size**power
        is_rough = mesh.local.degree > 1 and not _is_round(total)  # curved cells only come close to a curve
        number = f"about {float(f'{total:.3g}'):g}" if is_rough else f"{total:.6g}"
        return f"{('Length', 'Area', 'Volume')[power - 1]} {number} {unit}."

    def _extent(self, faces: np.ndarray) -> str:
        mesh, spans = self.mesh, []
        is_curved = mesh.local.degree > 1 and mesh.dim > 1  # a face then bulges beyond its corners
        points = lattice(mesh, faces, 8 if mesh.num_cells < 50_000 else 2).x if is_curved else self._corners(faces)
        for axis, name in enumerate("xyz"[: mesh.dim]):
            values = points[..., axis].ravel() / self._size
            low, high = float(global_min(mesh.comm, values)), float(global_max(mesh.comm, values))
            if _plain(low) == _plain(high):
                spans.append(f"{name} = {_plain(low)}")
                continue
            # An end that is no round number may be that of a curve, which the mesh falls short of.
            digits = -int(np.floor(np.log10((high - low) / 80)))
            ends = (
                _plain(end) if mesh.dim == 1 or _is_round(end) else f"about {_plain(round(end, digits))}"
                for end in (low, high)
            )
            spans.append(f"{name} from {' to '.join(ends)}")
        return f"{', '.join(spans)} {self._unit}."


def _plain(number: float) -> str:
    return f"{round(number, 12) + 0.0:.7g}"


def _is_round(number: float) -> bool:
    return abs(float(_plain(number)) - number) <= 1e-12 * max(abs(number), 1)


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
