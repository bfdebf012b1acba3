"""The equation of an amount that lies on a boundary. It has the nodes of the volume, and is zero off the faces."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..errors import InputError
from ..mesh.points import Points, cell_widths
from ..parallel import global_min
from .assembly import ArrayBlock
from .equation import Block
from .sampling import Sampled
from .spaces import Unknown
from .surfaces import surface_points
from .transport import TransportEquation


class SurfaceEquation(TransportEquation):
    """du/dt = div(D grad u) + fluxes, with derivatives along the surface, integrated in NumPy at `points`.

    `weights` count each side of an inner surface half. The Jacobian leaves out the slopes of D.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        unknown, on = self.unknown, self.problem.on
        assert on is not None
        self.is_symmetric = False
        self.points = points = surface_points(unknown, self.mesh.faces(on))
        self.weights = points.weights * np.where(self.mesh.inner(on), 0.5, 1.0)[:, None]
        self.diffusivity = Sampled(self.problem.diffusion.coefficient, points, self.coefficients.fields)
        self._dofs, basis = unknown.dofs[points.cells], points.basis(unknown.space)
        self._mass = (basis * self.weights[..., None]).swapaxes(1, 2) @ basis
        self._diffuses = not self.problem.diffusion.coefficient.is_zero
        if self._diffuses:
            gradients, normals = points.basis_gradients(unknown.space), points.normals[:, :, None, :]
            self._along = gradients - np.sum(gradients * normals, axis=-1, keepdims=True) * normals

    @property
    def rule(self) -> tuple[Points, np.ndarray]:
        return self.points, self.weights

    def update(self, time: float, *, slopes: bool = False) -> None:
        self._time = time

    def volume_residual(self, unknown: Unknown, cells: np.ndarray | None = None) -> np.ndarray:
        moments = np.zeros(self._dofs.shape)
        if shift := float(self.shift.value):
            moments += shift * np.einsum("nij,nj->ni", self._mass, (unknown.array - self.past.x.array)[self._dofs])
        if self._diffuses:
            slopes = np.einsum("nqid,ni->nqd", self._along, unknown.array[self._dofs])
            moments += np.einsum("nq,nqd,nqid->ni", self.weights * self.diffusivity(self._time), slopes, self._along)
        if cells is not None:
            moments *= np.isin(self.points.cells, cells)[:, None]
        return unknown.summed_here(self._dofs, moments)

    def blocks(self, columns: list[Unknown], cells: np.ndarray | None = None) -> Iterator[Block]:
        return iter(())

    def array_blocks(self, columns: list[Unknown]) -> Iterator[ArrayBlock]:
        yield from super().array_blocks(columns)
        unknown, dofs = self.unknown, self._dofs
        if self.is_transient:
            yield ArrayBlock(unknown, unknown, dofs, dofs, lambda time: self._mass, is_mass=True)
        if self._diffuses:
            yield ArrayBlock(unknown, unknown, dofs, dofs, self._stiffness)

    def storage_rate(self, time: float) -> np.ndarray:
        """At `points`."""
        if not (shift := float(self.shift.value)):
            return np.zeros(self.points.shape)
        return shift * self.points.values(self.unknown.space, self.unknown.array - self.past.x.array)

    def fastest_time(self) -> float:
        diffusivity = np.maximum(self.diffusivity(0.0).max(axis=1, initial=0), 1e-300)
        return global_min(self.mesh.comm, cell_widths(self.mesh, self.points.cells) ** 2 / diffusivity)

    def diffusivities(self, cells: np.ndarray, time: float) -> np.ndarray:
        return super().diffusivities(cells, time) if self._diffuses else np.full(len(cells), np.inf)

    def diffusive_flux(self, points: Points, time: float) -> np.ndarray:
        raise InputError(
            f"{self.unknown.name!r} lies on {self.problem.on!r}, and has no flux through the volume. "
            "Use its balance, or species_flow of the species that it trades with."
        )

    def _stiffness(self, time: float) -> np.ndarray:
        weighted = self._along * (self.weights * self.diffusivity(time))[..., None, None]
        return np.einsum("nqid,nqjd->nij", weighted, self._along)
