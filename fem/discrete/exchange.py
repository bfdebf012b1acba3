"""Surfaces that exchange with each other across a gap.

What a face emits is local, and stands in the matrix. What it receives ties it to every face in view, so that part of
the Jacobian is never assembled: it is a `DistantCoupling`, of which solvers take products.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from weakref import proxy

import numpy as np

from ..mesh.points import Points
from ..mesh.views import face_points
from ..parallel import anywhere, global_sum
from ..physics.terms import Emission, Exchange
from .reflections import Reflections
from .sampling import Fields, SampledTerm
from .spaces import Unknown
from .surfaces import ScalarFlux

_IN_RESIDUAL, _IN_JACOBIAN = 1e-13, 1e-8  # tolerances of the reflections


class Irradiation:
    """What arrives at each face of an exchange, uniform over the face. Every rank has it for all of them."""

    def __init__(self, term: Exchange, unknown: Unknown, fields: Fields) -> None:
        self.views, self.unknown, self.comm = term.views, unknown, unknown.mesh.comm
        self.surfaces = [NetFlux(each, unknown, fields, self) for each in term.surfaces]
        self.ambient = term.surfaces[0].ambient
        self._reflections: Reflections | None = None
        self._known: tuple[Any, np.ndarray] | None = None

    def __call__(self, time: float) -> np.ndarray:
        samplers = [surface.sampler for surface in self.surfaces]
        unknowns = dict.fromkeys(unknown for sampler in samplers for unknown in sampler.unknowns)
        state = [sampler.moment(time) for sampler in samplers], [unknown.version() for unknown in unknowns]
        if anywhere(self.comm, self._known is None or self._known[0] != state) or self._known is None:
            self._known = state, self._solved(time)
        return self._known[1]

    def linearised(self, time: float) -> "DistantCoupling":
        given: dict[Unknown, Any] = {}
        for surface in self.surfaces:
            for (column, nodes), slope in zip(surface.columns(), surface.slopes(time), strict=True):
                if nodes.shape[1]:  # an unknown that is one number has none
                    given[column] = surface.moments(column, nodes, slope) + given.get(column, 0)
        own = self.unknown
        taken = sum(s.moments(own, own.dofs[s.points.cells], s.absorptivity(time)) for s in self.surfaces)
        assert self._reflections is not None
        return DistantCoupling(own, taken, given, self._reflections, np.maximum(self.views.areas, 1e-300))

    def distant_slopes(self, time: float, weights: Mapping[Any, np.ndarray]) -> dict[Unknown, np.ndarray]:
        """This rank's share of the slope of the surfaces' integral of `weights` times flux, by way of what arrives."""
        taken = np.zeros(len(self.views.areas))
        for each in self.surfaces:
            taken[each.rows] = np.sum(each.points.weights * weights[each] * each.absorptivity(time), axis=1)
        return self.linearised(time).traced_back(-taken)

    def cavities(self) -> dict[int, np.ndarray]:
        """For each cavity, this rank's cells that absorb in it."""
        cells, labels = [], []
        for surface in self.surfaces:
            absorbs = (surface.points.weights * (surface.absorptivity(0.0) + bool(surface.absorptivity.variables))) > 0
            cells.append(surface.points.cells[absorbs.any(axis=1)])
            labels.append(self.views.cavity[surface.rows[absorbs.any(axis=1)]])
        cell, label = np.concatenate(cells), np.concatenate(labels)
        return {each: cell[label == each] for each in np.unique(self.views.cavity[self.views.areas > 0])}

    def exposed_cells(self) -> np.ndarray:
        """Those of the cavities that are open to the surroundings."""
        is_open = np.bincount(self.views.cavity, self.views.open) > 0
        return np.concatenate([np.empty(0, int), *(cells for key, cells in self.cavities().items() if is_open[key])])

    def _solved(self, time: float) -> np.ndarray:
        views, sums = self.views, np.zeros((3, len(self.views.areas)))
        for surface in self.surfaces:
            surroundings = surface.sampler.inputs.get("surroundings", lambda time: 0.0)
            for row, values in enumerate((-surface.sampler(time), surface.absorptivity(time), surroundings(time))):
                sums[row, surface.rows] = np.sum(surface.points.weights * values, axis=1)
        sums = global_sum(self.comm, sums)
        emitted, absorptivity, outside = sums / np.maximum(views.areas, 1e-300)
        if self._reflections is None or not np.array_equal(self._reflections.absorptivity, absorptivity):
            self._reflections = Reflections(views, absorptivity)
        # Counted from each cavity's mean, so that small differences keep their digits and none gives no exchange.
        level = (np.bincount(views.cavity, sums[0]) / (np.bincount(views.cavity, sums[1]) + 1e-300))[views.cavity]
        source, direct = emitted - absorptivity * level, views.open * (outside - level)
        return level + self._reflections.irradiation(source, direct, rtol=_IN_RESIDUAL)


class NetFlux(ScalarFlux):
    """What one boundary absorbs, less what it emits. `rows` are its faces' places in the views."""

    sampler: SampledTerm

    def __init__(self, term: Emission, unknown: Unknown, fields: Fields, irradiation: Irradiation) -> None:
        mesh, faces, views = unknown.mesh, unknown.mesh.faces(term.where), irradiation.views
        super().__init__(term, unknown, fields)
        self.absorptivity = self.sampler.inputs["absorptivity"]
        self.rows, self._count = views.numbers(mesh, faces), len(views.areas)
        self._irradiation = proxy(irradiation)  # a cycle would keep communicators until the next collection

    def _sampled_on(self, faces: np.ndarray, fields: Fields) -> tuple[Points, SampledTerm]:
        """Absorption and emission are read at the same points, or they would not cancel at one temperature."""
        points = face_points(self.unknown.mesh, faces)
        return points, SampledTerm(self.term, points, fields)

    def flux(self, time: float) -> np.ndarray:
        return self.sampler(time) + self.absorptivity(time) * self._irradiation(time)[self.rows, None]

    def slopes(self, time: float) -> list[np.ndarray]:
        """Those of the net flux, while what arrives stays as it is."""
        more, here = self.absorptivity.slopes(time), self._irradiation(time)[self.rows, None]
        pairs = zip(self.sampler.variables, super().slopes(time), strict=True)
        return [slope + here * more.get(variable, 0) for variable, slope in pairs]

    def moments(self, unknown: Unknown, nodes: np.ndarray, density: np.ndarray) -> Any:
        """The integral of `density` times each basis function over each face, as a matrix (face, node)."""
        from scipy.sparse import csr_array

        values = self.points.moments(unknown.space, np.broadcast_to(density, self.points.shape))
        places = np.repeat(self.rows, nodes.shape[1]), nodes.ravel()
        return csr_array((values.ravel(), places), shape=(self._count, len(unknown.array)))


@dataclass(frozen=True)
class DistantCoupling:
    """How the residual for `row` follows the fields by way of what arrives. Arrays are this rank's, with ghosts."""

    row: Unknown
    taken: Any  # (face, node): what is absorbed of each unit that arrives
    given: Mapping[Unknown, Any]  # (face, node): the slope of the net flow in, which is what then fails to leave
    reflections: Reflections
    areas: np.ndarray

    def times(self, changes: Mapping[Unknown, np.ndarray]) -> np.ndarray:
        """This rank's share of the change in the residual."""
        kept = sum(self.given[column] @ change for column, change in changes.items())
        return self.taken.T @ self._spread(kept)

    def transposed_times(self, weights: np.ndarray) -> dict[Unknown, np.ndarray]:
        return self.traced_back(self.taken @ weights)

    def traced_back(self, of_faces: np.ndarray) -> dict[Unknown, np.ndarray]:
        spread = self._spread(of_faces)  # by reciprocity it is its own transpose
        return {column: slopes.T @ spread for column, slopes in self.given.items()}

    def _spread(self, flows: Any) -> np.ndarray:
        return self.reflections.irradiation(global_sum(self.row.mesh.comm, flows) / self.areas, rtol=_IN_JACOBIAN)
