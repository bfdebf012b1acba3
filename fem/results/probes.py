"""Where a field is read. Points that were located, and rules of integration, are kept for the next state."""

from functools import cached_property
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from mpi4py import MPI

from ..discrete.equation import quadrature_degree
from ..errors import InputError
from ..mesh import Mesh
from ..mesh.locate import Locator
from ..mesh.points import Points, among, faces_around, quadrature, union
from ..parallel import anywhere, global_max, global_sum
from ..physics.regional import region_labels
from ..recent import checksum
from ..values.units import to_si_array
from .formulas import Formula

_KEPT = 16  # sets of points
_SCATTER = 0.05  # a gradient may differ by this share from cell to cell, and still have one value between regions
_shared: "WeakValueDictionary[tuple[Any, ...], Probes]" = WeakValueDictionary()


class Probes:
    """For the fields that exist in the cells `support`, and may jump across the faces `cuts`."""

    faces: np.ndarray | None = None  # of a field that lies on a surface

    def __init__(self, mesh: Mesh, support: np.ndarray, cuts: np.ndarray) -> None:
        self.mesh, self.support, self.cuts = mesh, support, cuts
        self.is_supported = np.zeros(len(mesh.cells()), bool)
        self.is_supported[support] = True
        self._locators: dict[str | None, Locator] = {}
        self._located: dict[tuple[str | None, bytes], tuple[Points, np.ndarray]] = {}
        self._rules: dict[tuple[str, str | None, int], tuple[Points, np.ndarray]] = {}

    @cached_property
    def is_cut(self) -> bool:
        return anywhere(self.mesh.comm, len(self.cuts))

    def shared_with(self, other: "Probes") -> "Probes":
        """For what is made of a field of each. Their meshes have the same cells, but one may have more names."""
        if other is self:
            return self
        if self.faces is None and other.faces is not None:
            return other.shared_with(self)
        mesh = max(self.mesh, other.mesh, key=lambda mesh: len(mesh.regions + mesh.boundaries))
        support = self.support[other.is_supported[self.support]]
        if not anywhere(mesh.comm, len(support)):
            raise InputError("The two fields exist in different parts of the mesh, so they cannot be combined.")
        return Probes(mesh, support, union([self.cuts, other.cuts]))

    def entities(self, kind: str, name: str | None) -> np.ndarray:
        """The cells of a region, or the faces of a boundary, on which the field exists."""
        entities = self.mesh.faces(name) if kind == "boundary" and name else self.mesh.cells(name)
        entities = entities[self.is_supported[entities if entities.ndim == 1 else entities[:, 0]]]
        if not anywhere(self.mesh.comm, len(entities)):
            raise InputError(
                f"The field has no value in or on {name!r}: it exists only in the fluid, or in its own regions."
            )
        return entities

    def cells_in(self, region: str | None) -> np.ndarray:
        return self.entities("region", region)

    def shares(self, entities: np.ndarray) -> np.ndarray:
        """How much each counts in an integral: an inner face counts half from each side that has the field."""
        if entities.ndim == 1:
            return np.ones(len(entities))
        return np.where(among(entities, faces_around(self.mesh, self.is_supported)), 1, 0.5)

    def rule(self, kind: str, name: str | None, degree: int) -> tuple[Points, np.ndarray]:
        """Quadrature points and their weights, for a polynomial of that degree."""
        if (kind, name, degree) not in self._rules:
            mesh, entities = self.mesh, self.entities(kind, name)
            points = quadrature(mesh, entities, quadrature_degree(mesh, degree, carried=entities.ndim > 1))
            weights = points.weights if entities.ndim == 1 else points.weights * self.shares(entities)[:, None]
            self._rules[kind, name, degree] = points, weights
        return self._rules[kind, name, degree]

    def locator(self, region: str | None) -> Locator:
        if region not in self._locators:
            self._locators[region] = Locator(self.mesh, self.cells_in(region))
        return self._locators[region]

    def located(self, x: np.ndarray, region: str | None) -> tuple[Points, np.ndarray]:
        """Those of the points (n, 3) that this rank reads, and their rows."""
        key = (region, x.tobytes())
        if key not in self._located:
            points, rows, missing = self.locator(region)(x)
            missing |= np.abs(x[:, self.mesh.dim :]).max(axis=1, initial=0) > 1e-9 * np.abs(self.mesh.bounds).max()
            if missing.any():
                raise self.outside(x[missing][0], region)
            if len(self._located) >= _KEPT:
                self._located.clear()
            self._located[key] = points, rows
        return self._located[key]

    def values(self, formula: Formula, x: np.ndarray, region: str | None) -> np.ndarray:
        """The values at points (n, 3), on every rank. Between cells, they are those of the first in the file."""
        points, rows = self.located(x, region)
        values = np.zeros((len(x), *formula.shape))
        values[rows] = formula(points)[:, 0]
        return global_sum(self.mesh.comm, values)

    def jumps(self, formula: Formula, x: np.ndarray) -> np.ndarray:
        """At which points the value depends on the side: of a cut, or for a gradient of a border between regions."""
        mesh = self.mesh
        if not self.is_cut and (formula.is_continuous or len(mesh.regions) == 1):
            return np.zeros(len(x), bool)
        points, rows = self.locator(None).all_sides(x)

        def spread(values: np.ndarray) -> np.ndarray:
            values = values.reshape(len(rows), int(np.prod(values.shape[1:])))
            ends = np.full((2, len(x), values.shape[1]), -np.inf)
            np.fmax.at(ends[0], rows, values)
            np.fmax.at(ends[1], rows, -values)
            mesh.comm.Allreduce(MPI.IN_PLACE, ends, MPI.MAX)
            return ends.sum(axis=0).max(axis=1)

        values = formula(points)
        at_cut = global_sum(mesh.comm, np.bincount(rows[np.isin(points.cells, self.cuts[:, 0])], minlength=len(x))) > 0
        if formula.is_continuous:
            return at_cut & (spread(values) > 1e-9 * global_max(mesh.comm, np.abs(values)))
        suspects = at_cut | (spread(region_labels(mesh, list(mesh.regions))[points.cells]) > 0)
        if not suspects.any():
            return suspects
        usual = global_sum(mesh.comm, np.nansum(np.abs(formula(quadrature(mesh, self.support, 1))))) / mesh.num_cells
        return suspects & (spread(values) > _SCATTER * max(usual, global_max(mesh.comm, np.abs(values))))

    def outside(self, point: np.ndarray, region: str | None) -> InputError:
        partial = anywhere(self.mesh.comm, ~self.is_supported)
        body = (
            f"the region {region!r}"
            if region
            else "the fluid or the regions that have this field"
            if partial
            else "the mesh"
        )
        spans = ", ".join(f"{low:.6g} to {high:.6g}" for low, high in self.mesh.bounds.T)
        shown = ", ".join(
            f"{value:.6g}" for value in (point if point[self.mesh.dim :].any() else point[: self.mesh.dim])
        )
        return InputError(f"The point ({shown}) is outside {body}. Coordinates are in metres; the mesh spans {spans}.")


def shared_probes(mesh: Mesh, support: np.ndarray, cuts: np.ndarray) -> Probes:
    """The same object for all results on a mesh whose fields exist and jump alike. Collective."""
    key = id(mesh), *mesh.comm.allgather((checksum(support), checksum(cuts)))
    found = _shared.get(key)
    if anywhere(mesh.comm, found is None) or found is None:  # one rank may have collected it sooner than another
        found = _shared[key] = Probes(mesh, support, cuts)
    return found


def read_points(given: Any, dim: int) -> tuple[np.ndarray, bool]:
    """Points as rows of three coordinates, and whether a single one was given."""
    x = to_si_array(given, "m", "the point")
    single = x.ndim < 2
    if dim == 1 and x.ndim == 1 and len(x) != 1:
        # Several numbers are several points, unless they are one point padded with zeros.
        single = len(x) in ((2, 3) if isinstance(given, tuple) else (3,)) and not x[1:].any()
        x = x if single else x[:, None]
    x = np.atleast_2d(x)
    if x.ndim > 2 or not dim <= x.shape[1] <= 3:
        raise InputError(
            f"A point of this mesh has {dim} coordinates, and many points are rows of them; got {x.shape}."
        )
    return np.pad(x, ((0, 0), (0, 3 - x.shape[1]))), single
