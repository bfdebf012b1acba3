"""A rule of integration on the cut that a plane makes through the cells.

Each simplex is cut in its reference cell, at the points where its edges meet the plane. That is exact if it is
straight. Curved ones are halved first, and their facets join up to one surface that lies very close to the plane.
"""

from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np

from ..errors import InputError, unknown_name
from ..mesh import Mesh
from ..mesh.points import RADIAL_WEIGHT, Points, among, cell_widths, faces_around, lattice, reference_face_planes
from ..parallel import anywhere, global_min, global_sum
from ..values.units import to_si, to_si_array
from .subcells import Simplices, simplex_rule

_DEGREE = 7  # of the rule on each facet
_HALVINGS = 8
_BUDGET = 8000  # curved simplices that are halved at once
# With corners in falling order, for each dimension and number of them above the plane: the edges of each facet.
_FACETS = {
    1: {1: ["01"]},
    2: {1: ["01 02"], 2: ["02 12"]},
    3: {1: ["01 02 03"], 2: ["02 03 13", "02 13 12"], 3: ["03 13 23"]},
}


class Plane(TypedDict, total=False):
    """One of `x`, `y` and `z`, or `point` and `normal`. `region` limits it."""

    x: Any
    y: Any
    z: Any
    point: Any
    normal: Any
    region: str | None


@dataclass(frozen=True)
class Section:
    """`normals` point the way that the plane's does. `weights` include the radial weight."""

    name: str
    points: Points
    weights: np.ndarray
    normals: np.ndarray

    def flow(self, flux: np.ndarray) -> float:
        """Of a vector at the points, what passes along the normal."""
        return float(global_sum(self.points.mesh.comm, np.einsum("nq,nqd,nqd->", self.weights, flux, self.normals)))


def is_plane(name: str | None, plane: Plane, into: str | None = None) -> bool:
    """Whether these arguments name a plane, and not a boundary."""
    for key in plane.keys() - Plane.__annotations__.keys():
        raise unknown_name("argument", key, Plane.__annotations__)
    if (name is None) != bool(plane):
        raise InputError("Give either the name of a boundary, or a plane: x=, y= or z=, or point= and normal=.")
    if plane and into is not None:
        raise InputError("The flow through a plane is counted along its normal. Leave out into=; region= limits it.")
    return bool(plane)


def section(mesh: Mesh, plane: Plane, within: np.ndarray | None = None, body: str = "the mesh") -> Section:
    """The cut through the cells marked `within`, which `body` names. Along faces, each side counts half."""
    name, origin, normal = _read(mesh, plane)
    chosen = np.zeros(len(mesh.cells()), bool)
    chosen[mesh.cells(region := plane.get("region"))] = True
    chosen &= True if within is None else within
    cells = np.flatnonzero(chosen)
    thickness = min(1e-7 * np.abs(mesh.bounds).max(), 1e-4 * global_min(mesh.comm, cell_widths(mesh, cells)))

    def height(points: Points) -> np.ndarray:
        heights = (points.x[..., : mesh.dim] - origin) @ normal
        return np.where(np.abs(heights) > thickness, heights, 0.0)

    near = cells[_may_be_cut(height(lattice(mesh, cells, 2)))]
    facets = _facets(_straightened(Simplices.filling(mesh, near, np.ones(len(near))), height), height)
    facets.shares[_lie_on(facets, faces_around(mesh, chosen))] = 1.0
    barycentric, rule = simplex_rule(mesh.dim - 1, _DEGREE)
    points = facets.points(barycentric)
    areas = _area_vectors(facets, points)
    areas *= np.sign(areas.mean(axis=1) @ normal)[:, None, None]
    sizes, (factor, power) = np.linalg.norm(areas, axis=-1), RADIAL_WEIGHT[mesh.symmetry]
    if not anywhere(mesh.comm, sizes > 0):
        spans = ", ".join(f"{low:.6g} to {high:.6g}" for low, high in mesh.bounds.T)
        part = body if region is None else f"{body} in the region {region!r}"
        raise InputError(f"The plane {name} does not cut {part}. Coordinates are in metres; the mesh spans {spans}.")
    weights = rule * sizes * facets.shares[:, None] * factor * np.abs(points.x[..., 0]) ** power
    return Section(f"the plane {name}", points, weights, areas / np.maximum(sizes, 1e-300)[..., None])


def _read(mesh: Mesh, plane: Plane) -> tuple[str, np.ndarray, np.ndarray]:
    given: dict[str, Any] = {key: value for key, value in plane.items() if key != "region"}
    if len(given) == 1 and (axis := next(iter(given))) in "xyz"[: mesh.dim]:
        normal, place = np.eye(mesh.dim)["xyz".index(axis)], to_si(given[axis], "m", axis)
        return f"{axis} = {place:g} m", place * normal, normal
    if given.keys() != {"point", "normal"}:
        axes = ", ".join(f"{axis}=" for axis in "xyz"[: mesh.dim])
        raise InputError(f"A plane in this {mesh.dim}-D mesh is given by one of {axes}; or by point= and normal=.")
    point, normal = (
        np.atleast_1d(to_si_array(given[key], unit, key)) for key, unit in (("point", "m"), ("normal", "1"))
    )
    if {point.shape, normal.shape} - {(mesh.dim,), (3,)} or normal[mesh.dim :].any() or not normal.any():
        raise InputError(f"point and normal must each have {mesh.dim} coordinates, and the normal must not be zero.")
    shown = ", ".join(f"{each:g}" for each in point)
    return f"through ({shown})", point[: mesh.dim], normal[: mesh.dim] / np.linalg.norm(normal)


def _may_be_cut(heights: np.ndarray) -> np.ndarray:
    low, high = heights.min(axis=1), heights.max(axis=1)
    return (low <= 0.25 * (high - low)) & (high >= -0.25 * (high - low))  # a curved cell bulges between its samples


def _straightened(parts: Simplices, height: Any) -> Simplices:
    """Those near the plane, halved until the height is all but linear in each."""
    corners, done = np.eye(parts.dim + 1), []
    probes = np.vstack([corners, ((corners[:, None] + corners) / 2)[np.triu_indices(len(corners), 1)]])
    for remaining in range(_HALVINGS, -1, -1):
        heights = height(parts.points(probes))
        bend = np.abs(heights - heights[:, : len(corners)] @ probes.T).max(axis=1)
        near, curved = _may_be_cut(heights), bend > 1e-6 * np.ptp(heights, axis=1)
        if not (remaining and 0 < global_sum(parts.mesh.comm, int(np.sum(near & curved))) <= _BUDGET):
            break
        done.append(parts[near & ~curved])
        parts = parts[near & curved].halved()
    return _joined([*done, parts[near]])


def _facets(parts: Simplices, height: Any) -> Simplices:
    dim, heights = parts.dim, height(parts.points(np.eye(parts.dim + 1)))
    has_side_on_it = np.sum(heights == 0, axis=1) == dim
    signs = np.where(has_side_on_it, np.sign(heights.sum(axis=1)), 1)[:, None]
    order = np.argsort(-signs * heights, axis=1)
    corners, upper = np.take_along_axis(parts.corners, order[..., None], 1), np.sum(signs * heights > 0, axis=1)
    found = []
    for count, shapes in _FACETS[dim].items():
        rows = np.flatnonzero(upper == count)
        for shape in shapes:
            starts, ends = (corners[rows][:, [int(edge[end]) for edge in shape.split()]] for end in (0, 1))
            meeting = _meeting(parts.mesh, parts.cells[rows], starts, ends, height)
            found.append(Simplices(parts.mesh, parts.cells[rows], meeting, np.where(has_side_on_it[rows], 0.5, 1.0)))
    return _joined(found)


def _meeting(mesh: Mesh, cells: np.ndarray, starts: np.ndarray, ends: np.ndarray, height: Any) -> np.ndarray:
    """Where the segments from `starts`, which are off the plane, to `ends` meet it."""

    def at(reference: np.ndarray) -> np.ndarray:
        return height(Points(mesh, cells, reference, np.arange(len(cells))))[..., None]

    at_start, at_end = at(starts), at(ends)
    for _ in range(4):
        root = starts + at_start / (at_start - at_end) * (ends - starts)
        is_short = (value := at(root)) * at_start > 0
        starts, at_start = np.where(is_short, root, starts), np.where(is_short, value, at_start)
        ends, at_end = np.where(is_short, ends, root), np.where(is_short, at_end, value)
    return root


def _lie_on(facets: Simplices, faces: np.ndarray) -> np.ndarray:
    origins, normals = reference_face_planes(facets.mesh)
    distances = np.abs(np.einsum("ncfa,fa->ncf", facets.corners[:, :, None] - origins, normals)).max(axis=1)
    return (distances.min(axis=1) < 1e-12) & among(np.column_stack([facets.cells, distances.argmin(axis=1)]), faces)


def _area_vectors(facets: Simplices, points: Points) -> np.ndarray:
    tangents = np.einsum("nqij,nej->enqi", points.jacobians, facets.corners[:, 1:] - facets.corners[:, :1])
    if len(tangents) == 2:
        return np.cross(*tangents)
    return tangents[0, ..., ::-1] * [1, -1] if len(tangents) else np.ones((*points.shape, 1))


def _joined(parts: list[Simplices]) -> Simplices:
    columns = zip(*((part.cells, part.corners, part.shares) for part in parts), strict=True)
    return Simplices(parts[0].mesh, *map(np.concatenate, columns))
