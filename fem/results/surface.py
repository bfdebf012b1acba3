"""Reading a field that lies on a boundary, and its account."""

from typing import Any

import numpy as np

from ..discrete.surface_transport import SurfaceEquation
from ..errors import InputError
from ..mesh import Mesh
from ..mesh.points import Points, among, reference_face_planes
from ..parallel import anywhere, global_sum
from .balance import Balance, per_extent
from .probes import Probes

_NEAR = 1e-2  # of a cell: a point of a curved surface is about this close to the mesh's


class SurfaceProbes(Probes):
    """For the fields that exist only on `faces`. Their totals are by area."""

    faces: np.ndarray

    def __init__(self, mesh: Mesh, faces: np.ndarray, cuts: np.ndarray | None = None) -> None:
        super().__init__(mesh, np.unique(faces[:, 0]), faces[:0] if cuts is None else cuts)
        self.faces = faces

    def shared_with(self, other: Probes) -> Probes:
        shared = Probes.shared_with(self, other) if other.faces is not None else other
        faces = self.faces[other.is_supported[self.faces[:, 0]]]
        faces = faces if other.faces is None else faces[among(faces, other.faces)]
        if not anywhere(self.mesh.comm, len(faces)):
            raise InputError("The two fields exist in different parts of the mesh, so they cannot be combined.")
        return self if other is self else SurfaceProbes(shared.mesh, faces, shared.cuts)

    def entities(self, kind: str, name: str | None) -> np.ndarray:
        if kind == "boundary" and name:
            faces = self.faces[among(self.faces, self.mesh.faces(name))]
        else:
            faces = self.faces[np.isin(self.faces[:, 0], self.mesh.cells(name))]
        if not anywhere(self.mesh.comm, len(faces)):
            raise InputError(f"The field lies on a surface, which has no part in or on {name!r}.")
        return faces

    def cells_in(self, region: str | None) -> np.ndarray:
        return np.unique(self.entities("region", region)[:, 0])

    def located(self, x: np.ndarray, region: str | None) -> tuple[Points, np.ndarray]:
        """Each point is moved onto the nearest of the faces."""
        (near, rows, _), (holding, more) = self.locator(region)(x), self.locator(region).all_sides(x)
        rows, cells = np.concatenate([rows, more]), np.concatenate([near.cells, holding.cells])
        reference = np.concatenate([each.reference[each.pattern, 0] for each in (near, holding)])
        origins, normals = reference_face_planes(self.mesh)
        normals = normals / np.linalg.norm(normals, axis=1, keepdims=True)
        gaps = np.einsum("nfd,fd->nf", reference[:, None] - origins, normals)
        listed = np.stack(np.broadcast_arrays(cells[:, None], np.arange(len(origins))), axis=-1)
        gaps[~among(listed.reshape(-1, 2), self.faces).reshape(gaps.shape)] = np.inf
        face = np.abs(gaps).argmin(axis=1)
        gap = gaps[np.arange(len(face)), face]
        order = np.argsort(np.abs(gap), kind="stable")
        best = order[np.unique(rows[order], return_index=True)[1]]
        nearest = np.full(len(x), np.inf)
        nearest[rows[best]] = np.abs(gap[best])
        of_ranks = np.array(self.mesh.comm.allgather(nearest))
        if (missing := of_ranks.min(axis=0) > _NEAR).any():
            raise self.outside(x[missing][0], region)
        best = best[of_ranks.argmin(axis=0)[rows[best]] == self.mesh.comm.rank]
        moved = reference[best] - gap[best, None] * normals[face[best]]
        return Points(self.mesh, cells[best], moved[:, None], np.arange(len(best))), rows[best]

    def outside(self, point: np.ndarray, region: str | None) -> InputError:
        shown = ", ".join(f"{value:.6g}" for value in point[: self.mesh.dim])
        return InputError(f"The point ({shown}) is not on the surface that has this field. Coordinates are in metres.")


def surface_content(equation: SurfaceEquation) -> float:
    return _total(equation, equation.weights * equation.unknown.at(equation.points))


def surface_balance(equation: SurfaceEquation, time: float) -> Balance:
    """Nothing passes the rim of the surface, so reactions are all that change it."""
    terms = dict.fromkeys((flux.term.name for flux in equation.fluxes), 0.0)
    rates = [equation.weights * equation.storage_rate(time)]
    for flux in equation.fluxes:
        rates.append(flux.points.weights * flux.flux(time))
        terms[flux.term.name] += _total(equation, rates[-1])
    # At rest every term is a rounding error, and is measured against what rounding would drive.
    rounding = 1e-7 * abs(surface_content(equation)) * float(equation.shift.value)
    for flux in equation.fluxes:
        for variable, slope in (source := flux.source).slopes(time).items():
            rounding += 1e-7 * _total(equation, np.abs(source.points.weights * slope * variable.at(source.points)))
    return Balance(
        inflow=0.0,
        outflow=0.0,
        carried=0.0,
        generated=sum(terms.values(), 0.0),
        stored=_total(equation, rates[0]),
        unit=equation.problem.quantity.units["rate"] + per_extent(equation.mesh),
        flows={},
        terms=terms,
        _turnover=max(rounding, *(_total(equation, np.abs(rate)) / 2 for rate in rates)),
    )


def _total(equation: SurfaceEquation, values: Any) -> float:
    return float(global_sum(equation.mesh.comm, np.sum(values)))
