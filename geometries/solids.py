"""Spheres and cylinders in Gmsh's built-in kernel: as radial lines, as axisymmetric sections and in 3-D.

The last coordinate runs along a cylinder's axis. Entities are plain tags, of the mesh's dimension or one less.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import gmsh
from numpy.typing import NDArray

geo = gmsh.model.geo

# The distance from a sphere's centre, or from a cylinder's axis, in Gmsh's formulas.
RADIUS = "Sqrt(x^2 + y^2 + z^2)"


@dataclass(frozen=True)
class Shells:
    """Concentric bodies from the inside out, the faces at each radius, and the faces on the axis or at the centre."""

    bodies: list[int]
    surfaces: list[list[int]]
    axis: list[int]


@dataclass(frozen=True)
class Slice:
    """A length of cylinder: for each ring from the inside out, its body, its far end and its outer side."""

    bodies: list[int]
    ends: list[int]
    sides: list[list[int]]
    axis: list[int]


def spheres(dim: int, radii: Sequence[float], *, hollow: bool = False) -> Shells:
    """Concentric spheres. If `hollow`, the innermost is left empty."""
    centre = geo.addPoint(0, 0, 0)
    if dim == 1:
        points = [geo.addPoint(radius, 0, 0) for radius in radii]
        lines = [geo.addLine(*pair) for pair in itertools.pairwise(points if hollow else [centre, *points])]
        return Shells(lines, [[point] for point in points], [] if hollow else [centre])
    if dim == 3:
        surfaces = [_sphere(centre, radius) for radius in radii]
        loops = [geo.addSurfaceLoop(patches) for patches in surfaces]
        core = [] if hollow else [geo.addVolume(loops[:1])]
        return Shells(
            core + [geo.addVolume([outer, inner]) for inner, outer in itertools.pairwise(loops)], surfaces, []
        )
    poles = [[geo.addPoint(*point, 0) for point in ((0, -r), (r, 0), (0, r))] for r in radii]
    arcs = [[geo.addCircleArc(a, centre, b) for a, b in itertools.pairwise(points)] for points in poles]
    bodies, axis = [], []
    for index in range(1 if hollow else 0, len(radii)):
        inner = poles[index - 1] if index else [centre]
        down, on = geo.addLine(poles[index][-1], inner[-1]), geo.addLine(inner[0], poles[index][0])
        back = [-arc for arc in reversed(arcs[index - 1])] if index else []
        bodies.append(geo.addPlaneSurface([geo.addCurveLoop([*arcs[index], down, *back, on])]))
        axis += [down, on]
    return Shells(bodies, arcs, axis)


def cross_section(dim: int, radii: Sequence[float]) -> list[int]:
    """The rings of a cylinder's end, at zero on its axis: radial lines in 2-D, and a disc with annuli in 3-D."""
    if dim == 2:
        return spheres(1, radii).bodies
    centre = geo.addPoint(0, 0, 0)
    loops = [geo.addCurveLoop(_equator(centre, radius)[1]) for radius in radii]
    rings = [geo.addPlaneSurface([outer, inner]) for inner, outer in itertools.pairwise(loops)]
    return [geo.addPlaneSurface(loops[:1]), *rings]


def extrude(dim: int, rings: Sequence[int], stations: NDArray) -> Slice:
    """Draw `rings` out along the axis from the first of `stations`, with a layer of cells up to each of the others."""
    length = stations[-1] - stations[0]
    shift = [length if axis == dim - 1 else 0 for axis in range(3)]
    heights = (stations[1:] - stations[0]) / length
    made = geo.extrude([(dim - 1, ring) for ring in rings], *shift, [1] * len(heights), heights)
    # For each ring Gmsh lists the far end, the body, and the sides in the order of the ring's own boundary.
    tags = [abs(tag) for _, tag in made]
    places = [index for index, (entity_dim, _) in enumerate(made) if entity_dim == dim]
    if dim == 1:
        return Slice([tags[1]], [tags[0]], [[]], [])
    sides = [tags[index + 1 : index + (5 if dim == 3 else 2)] for index in places]
    return Slice([tags[i] for i in places], [tags[i - 1] for i in places], sides, tags[3:4] if dim == 2 else [])


def name_parts(dim: int, regions: Mapping[str, Sequence[int]], boundaries: Mapping[str, Sequence[int]]) -> None:
    """Finish the geometry, and name its parts. A name without entities is left out."""
    geo.synchronize()
    for part_dim, parts in ((dim, regions), (dim - 1, boundaries)):
        for name, tags in parts.items():
            if tags:
                gmsh.model.addPhysicalGroup(part_dim, tags, name=name)


def set_sizes(formula: str) -> None:
    """Size all cells by a formula in x, y and z."""
    field = gmsh.model.mesh.field.add("MathEval")
    gmsh.model.mesh.field.setString(field, "F", formula)
    gmsh.model.mesh.field.setAsBackgroundMesh(field)
    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
    gmsh.option.setNumber("Mesh.MeshSizeMax", 1e22)
    gmsh.option.setNumber("Mesh.LcIntegrationPrecision", 1e-5)


def toward_surface(size: float, grading: float) -> str:
    """The formula for cells that shrink from `size` at the centre to `size / grading` at unit radius, and stay so."""
    return f"{size:.17f} * (1 - {1 - 1 / grading:.17f} * Min({RADIUS}, 1))"


def cells_in_ball(dim: int, size: float, grading: float) -> float:
    """Roughly how many cells `toward_surface` puts in a unit line, disc or ball."""
    return {1: 2, 2: 10, 3: 15}[dim] * grading ** max(dim - 1, 0.3) / size**dim


def _equator(centre: int, radius: float) -> tuple[list[int], list[int]]:
    points = [geo.addPoint(radius * x, radius * y, 0) for x, y in ((1, 0), (0, 1), (-1, 0), (0, -1))]
    return points, [geo.addCircleArc(points[i], centre, points[(i + 1) % 4]) for i in range(4)]


def _sphere(centre: int, radius: float) -> list[int]:
    points, arcs = _equator(centre, radius)
    patches = []
    for pole in (geo.addPoint(0, 0, radius), geo.addPoint(0, 0, -radius)):
        meridians = [geo.addCircleArc(point, centre, pole) for point in points]
        for i in range(4):
            loop = geo.addCurveLoop([arcs[i], meridians[(i + 1) % 4], -meridians[i]])
            patches.append(geo.addSurfaceFilling([loop], sphereCenterTag=centre))
    return patches
