"""One solved field."""

import os
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from dolfinx import fem

from ..errors import InputError
from ..mesh.points import Points, lattice, node_dofs
from ..parallel import global_max, global_min, global_sum
from .grid import Layout
from .paraview import Series
from .probes import Probes, read_points

_SMOOTH_PEAK = 0.04  # of the range: what rises more than this between the nodes is an unresolved jump, not a peak


class Field:
    """A temperature, concentration, velocity, pressure or dose, in `unit`. Every number is the same on every rank."""

    def __init__(self, name: str, unit: str, probes: Probes, values: np.ndarray) -> None:
        self.name, self.unit = name, unit
        self.mesh, self.support = probes.mesh, probes.support
        self._probes, self._nodes, self._values = probes, probes.nodes, values

    @cached_property
    def function(self) -> fem.Function:
        """The DOLFINx function, with the SI values at the nodes of a Lagrange space."""
        function = fem.Function(self._nodes.space, name=self.name)
        function.x.array[:] = self._values
        return function

    def at(self, point: Any, *, region: str | None = None) -> Any:
        """The value at a point, or at each row of an array of points. Where the field jumps, say in which `region`."""
        x, single = read_points(point, self.mesh.dim)
        points, rows = self._probes.located(x, region)
        values = np.zeros((len(x), *self._nodes.shape))
        values[rows] = self._read(points)[:, 0]
        values = global_sum(self.mesh.comm, values)
        return _plain(values[0]) if single else values

    def integral(self, name: str | None = None, *, region: str | None = None, boundary: str | None = None) -> Any:
        """The integral over the mesh, a region or a boundary, with the radial weight."""
        points, weights = self._probes.rule(*self.mesh.resolve(name, region=region, boundary=boundary))
        return self._sum(points, weights)

    def mean(self, name: str | None = None, *, region: str | None = None, boundary: str | None = None) -> Any:
        """The mean by volume over the mesh or a region, or by area over a boundary."""
        kind, name = self.mesh.resolve(name, region=region, boundary=boundary)
        points, weights = self._probes.rule(kind, name)
        measure = global_sum(self.mesh.comm, weights.sum())
        if measure == 0:
            raise InputError(f"{name!r} lies on the axis and has no area to take a mean over. Use at, min or max.")
        return self._sum(points, weights / measure)

    def min(self, name: str | None = None, *, region: str | None = None, boundary: str | None = None) -> float:
        """The least value; of a velocity, the least speed."""
        return -self._greatest(-1, self._probes.entities(*self.mesh.resolve(name, region=region, boundary=boundary)))

    def max(self, name: str | None = None, *, region: str | None = None, boundary: str | None = None) -> float:
        """The greatest value; of a velocity, the greatest speed."""
        return self._greatest(1, self._probes.entities(*self.mesh.resolve(name, region=region, boundary=boundary)))

    def save(self, folder: str | os.PathLike[str], name: str | None = None) -> Path:
        """Write this field alone for ParaView, and return the path of the `.pvd` file."""
        layout = Layout(self.mesh, [self._nodes])
        series = Series(layout, folder, self.name if name is None else name)
        series.add(0.0, {self.name: layout.sample(self._read(layout.points), self.support)})
        return series.finish()

    def __repr__(self) -> str:
        return f"<Field {self.name!r} in {self.unit}, degree {self._nodes.degree}>"

    def _repr_html_(self) -> str:
        from ..display import field_html

        return field_html(self)

    def _read(self, points: Points) -> np.ndarray:
        return points.values(self._nodes.space, self._values)

    def _sum(self, points: Points, weights: np.ndarray) -> Any:
        return _plain(global_sum(self.mesh.comm, np.einsum("nq,nq...->...", weights, self._read(points))))

    def _greatest(self, sign: int, entities: np.ndarray) -> float:
        """The greatest of `sign` times the field: at the nodes, or on a smooth peak between those next to it."""
        mesh, nodes = self.mesh, self._nodes

        def signed(values: np.ndarray) -> np.ndarray:
            return sign * (np.linalg.norm(values, axis=-1) if nodes.shape else values)

        nodal = signed(self._values.reshape(-1, *nodes.shape))[node_dofs(mesh, nodes.space, entities)]
        top, bottom = global_max(mesh.comm, nodal), global_min(mesh.comm, nodal)
        highs, lows = nodal.max(axis=1), nodal.min(axis=1)
        near = (highs + 0.3 * (highs - lows) > top) & (highs > lows)
        if nodes.degree == 1 or global_sum(mesh.comm, int(near.sum())) > 5000:  # a plateau, such as a fixed wall
            return top
        fine = signed(self._read(lattice(mesh, entities[near], {1: 200, 2: 24, 3: 8}[mesh.dim])))
        peak = global_max(mesh.comm, fine)
        return peak if top < peak < top + _SMOOTH_PEAK * (top - bottom) else top


def _plain(values: Any) -> Any:
    return float(values) if np.ndim(values) == 0 else values
