"""Where a field is read. Points that were located, and rules of integration, are kept for the next state."""

from typing import Any

import numpy as np

from ..discrete.equation import quadrature_degree
from ..discrete.spaces import Nodes
from ..errors import InputError
from ..mesh import Mesh
from ..mesh.locate import Locator
from ..mesh.points import Points, among, faces_around, lagrange, quadrature
from ..parallel import anywhere
from ..values.units import to_si_array

_KEPT = 16  # sets of points


class Probes:
    """For the fields on `nodes` that exist in the cells `support`."""

    def __init__(self, mesh: Mesh, nodes: Nodes, support: np.ndarray) -> None:
        self.mesh, self.nodes, self.support = mesh, nodes, support
        self._is_supported = np.zeros(len(nodes.dofs), bool)
        self._is_supported[support] = True
        self._locators: dict[str | None, Locator] = {}
        self._located: dict[tuple[str | None, bytes], tuple[Points, np.ndarray]] = {}
        self._rules: dict[tuple[str, str | None], tuple[Points, np.ndarray]] = {}

    def entities(self, kind: str, name: str | None) -> np.ndarray:
        """The cells of a region, or the faces of a boundary, on which the field exists."""
        entities = self.mesh.faces(name) if kind == "boundary" and name else self.mesh.cells(name)
        entities = entities[self._is_supported[entities if entities.ndim == 1 else entities[:, 0]]]
        if not anywhere(self.mesh.comm, len(entities)):
            raise InputError(f"There is no fluid in or on {name!r}, so the flow has no value there.")
        return entities

    def rule(self, kind: str, name: str | None) -> tuple[Points, np.ndarray]:
        """Quadrature points and their weights. An inner face counts half from each side that has the field."""
        if (kind, name) not in self._rules:
            mesh, entities = self.mesh, self.entities(kind, name)
            points = quadrature(mesh, entities, quadrature_degree(mesh, self.nodes.degree, carried=kind != "region"))
            weights = points.weights
            if kind == "boundary":
                weights = weights * np.where(among(entities, faces_around(mesh, self._is_supported)), 1, 0.5)[:, None]
            self._rules[kind, name] = points, weights
        return self._rules[kind, name]

    def located(self, x: np.ndarray, region: str | None) -> tuple[Points, np.ndarray]:
        """Those of the points (n, 3) that this rank reads, and their rows."""
        key = (region, x.tobytes())
        if key not in self._located:
            if region not in self._locators:
                self._locators[region] = Locator(self.mesh, self.entities("region", region))
            points, rows, missing = self._locators[region](x)
            missing |= np.abs(x[:, self.mesh.dim :]).max(axis=1, initial=0) > 1e-9 * np.abs(self.mesh.bounds).max()
            if missing.any():
                raise self._outside(x[missing][0], region)
            if region is None and self.nodes.is_cut:
                self._check_off_cuts(points)
            if len(self._located) >= _KEPT:
                self._located.clear()
            self._located[key] = points, rows
        return self._located[key]

    def _outside(self, point: np.ndarray, region: str | None) -> InputError:
        partial = anywhere(self.mesh.comm, ~self._is_supported)
        body = f"the region {region!r}" if region else "the fluid" if partial else "the mesh"
        spans = ", ".join(f"{low:.6g} to {high:.6g}" for low, high in self.mesh.bounds.T)
        shown = ", ".join(
            f"{value:.6g}" for value in (point if point[self.mesh.dim :].any() else point[: self.mesh.dim])
        )
        return InputError(f"The point ({shown}) is outside {body}. Coordinates are in metres; the mesh spans {spans}.")

    def _check_off_cuts(self, points: Points) -> None:
        nodes, linear = self.nodes, lagrange(self.mesh.dolfinx.basix_cell(), 1)
        doubled = nodes.dofs[nodes.cuts[:, 0]] != nodes.across(nodes.cuts)
        on_cut = (nodes.summed(nodes.dofs[nodes.cuts[:, 0]][doubled]) > 0)[nodes.dofs[points.cells, : linear.dim]]
        shares = points.shape_functions(1)[:, 0]
        if anywhere(self.mesh.comm, (np.sum(shares * on_cut, axis=1) > 1 - 1e-9) & (shares.min(axis=1) < 1e-9)):
            raise InputError("The field jumps at that point. Say which side is meant, with at(point, region=...).")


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
