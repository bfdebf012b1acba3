"""The fluxes through boundaries and interfaces. They are integrated in NumPy, so no choice of them compiles a form."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..mesh.points import Points, among, faces_around, quadrature
from ..parallel import anywhere
from ..physics.terms import InterfaceFlux, SurfaceFlux
from .assembly import ArrayBlock
from .collocation import Interpolated, sampled_supply, slope_blocks
from .sampling import Fields, Sampled, SampledTerm, Sampler
from .spaces import Unknown


class SurfaceIntegral(ABC):
    """A flux into the body through faces, integrated at `points`."""

    where: str
    unknown: Unknown
    points: Points
    sampled: list[Sampled]
    sampler: Sampler

    @abstractmethod
    def flux(self, time: float) -> np.ndarray: ...

    def columns(self) -> list[tuple[Unknown, np.ndarray]]:
        """The fields, and their nodes for each face, that the flux depends on."""
        return []

    def slopes(self, time: float) -> list[np.ndarray]:
        """The derivative of the flux by each of `columns`."""
        return []

    def add_to(self, residual: np.ndarray, flux: np.ndarray) -> None:
        places, weighted = self._test_functions
        moments = weighted @ flux.reshape(*self.points.shape, self.unknown.block_size)
        residual -= np.bincount(places, moments.ravel(), len(residual))

    @cached_property
    def _test_functions(self) -> tuple[np.ndarray, np.ndarray]:
        unknown, points = self.unknown, self.points
        weighted = (points.basis(unknown.space) * points.weights[..., None]).swapaxes(1, 2)
        return unknown.unrolled(unknown.dofs[points.cells]).ravel(), np.ascontiguousarray(weighted)


class ScalarFlux(SurfaceIntegral):
    """The term of a boundary or, if `is_interface`, that between the two sides of an inner surface."""

    sampler: SampledTerm | Interpolated

    def __init__(
        self, term: SurfaceFlux | InterfaceFlux, unknown: Unknown, fields: Fields, *, is_interface: bool = False
    ) -> None:
        self.term, self.where, self.unknown, self.is_interface = term, term.where, unknown, is_interface
        mesh = unknown.mesh
        faces, is_inner = mesh.faces(term.where), mesh.inner(term.where)
        exists = np.isin(mesh.cells(), unknown.support) if term.rate is None else term.rate.cells
        if exists is not None and anywhere(mesh.comm, ~exists):
            is_inner = ~among(faces, faces_around(mesh, exists))
            kept = exists[faces[:, 0]] & (is_inner | (not is_interface))
            faces, is_inner = faces[kept], is_inner[kept]
        self.points, self.sampler = self._sampled_on(faces, fields)
        self.source = self.sampler.source
        self.sampled = list(self.sampler.sampled)
        self.exact_slopes = self.source.linear_parts()[1] if self.source.is_linear else {}
        # A condition on an inner surface is met from both of its sides, and each takes half.
        self._share = np.where(is_inner & (not is_interface), 0.5, 1.0)[:, None]
        self._share = np.broadcast_to(self._share, self.points.shape)

    def _sampled_on(self, faces: np.ndarray, fields: Fields) -> tuple[Points, SampledTerm | Interpolated]:
        if self.term.rate:
            points = quadrature(self.unknown.mesh, faces, fields.common.surface_degree)
        else:
            points = surface_points(self.unknown, faces)
        return points, sampled_supply(self.term, points, fields)

    def flux(self, time: float) -> np.ndarray:
        return self._share * self.sampler(time)

    def columns(self) -> list[tuple[Unknown, np.ndarray]]:
        return self._columns if self.source is self.sampler else []

    def slopes(self, time: float) -> list[np.ndarray]:
        if self.source is not self.sampler:
            return []
        slopes = {variable: slope(time) for variable, slope in self.exact_slopes.items()}
        if others := [variable for variable in self.sampler.variables if variable not in slopes]:
            slopes |= self.sampler.slopes(time, others)
        return [self._share * slopes[variable] for variable in self.sampler.variables]

    def array_blocks(self, columns: list[Unknown]) -> Iterator[ArrayBlock]:
        """The derivatives of a flux that is interpolated from nodes, in place of `slopes`."""
        if isinstance(sampler := self.sampler, Interpolated):
            tests = self._test_functions[1] @ (self._share[..., None] * sampler.shapes)
            yield from slope_blocks(self.unknown, [sampler], columns, lambda: tests)

    @cached_property
    def _columns(self) -> list[tuple[Unknown, np.ndarray]]:
        return [(variable.unknown, variable.nodes_of(self.points)) for variable in self.sampler.variables]


def surface_points(unknown: Unknown, faces: np.ndarray) -> Points:
    return quadrature(unknown.mesh, faces, 2 * unknown.degree + 4)
