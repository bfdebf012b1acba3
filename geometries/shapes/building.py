"""`build`: from shapes to a mesh with names."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import gmsh
import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from ...errors import InputError, unknown_name
from ...mesh import Mesh
from ...mesh.gmsh_model import silenced, spread
from ...mesh.raw import RawMesh
from ..arguments import Measure, positive
from .bodies import SPAN, TOLERANCE, Body, Placement, merged, occ, split
from .fitting import fitted_mesh
from .shape import KINDS, Shape, vector
from .survey import Face, survey


def build(
    regions: Shape | Mapping[str, Shape],
    *,
    size: Measure | Mapping[str, Measure],
    refine: Mapping[Any, Measure] | None = None,
    axisymmetric: bool = False,
) -> Mesh:
    """Mesh one shape or several, with curved cells. Shapes that touch are joined.

    The boundaries are the shapes' names, "outside" for all outer faces, and "xmin" to "zmax" where a flat
    face lies on the bounding box. A shape's own name replaces one of these. The axis of an axisymmetric
    mesh is no surface: it is called "axis" and "xmin", and is left out of all other names.

    Cells are made smaller without being asked in these places, and grow gradually away from them:

    - There are at least 12 round a cylinder, 18 round a sphere and 24 round a circle in 2-D, and about
      three across a small face.
    - In a thin flat layer or gap they are eight times as long as it is thick, but no less than a quarter of
      `size`. In 2-D that is three times, and a thirtieth. Such a layer may be one cell thick; give its
      region a size of its own if that is too little.
    - In a thin curved layer or gap they are the square root of its radius times its thickness. One that is
      thinner than a thousandth of its radius needs very many cells in 3-D, and is better stated as a
      `Contact`.

    If the cells miss a region's volume by more than 0.1 %, finer ones are tried twice, with a warning if
    the error stays above 0.3 %. No length in the model may be below about 1e-7 of the whole.

    Args:
        regions: A shape, which becomes the region "domain", or a dict of shapes by region. Where they
            overlap, the later one wins.
        size: The size of the largest cells in m, or a dict with one for each region.
        refine: A dict of smaller sizes in m by boundary name or by point, such as
            `{"needle": "0.2 mm", (0, 0, "5 mm"): "0.1 mm"}`. By default there are none.
        axisymmetric: For plane shapes, whether x is the radius and y the axis. The default is False.

    Returns:
        The `Mesh`.

    Example:
        >>> from nusselt.geometries.shapes import Disk, Rectangle, build
        >>> mesh = build({"soil": Rectangle((4, 4)), "cable": Disk(1, (2, 2), name="sheath")}, size=1)
        >>> round(mesh.measure("soil"), 3), round(mesh.measure("sheath"), 3)
        (12.858, 6.283)
    """
    shapes = _read_regions(regions)
    dim = next(iter(shapes.values())).dim
    if axisymmetric not in (True, False):
        raise InputError(f"axisymmetric must be True or False, not {axisymmetric!r}.")
    if axisymmetric and dim == 3:
        raise InputError("An axisymmetric mesh is built from the plane shapes of its section, not from solids.")
    place = placement(list(shapes.values()))
    sizes = {name: length / place.unit for name, length in _read_sizes(size, list(shapes)).items()}
    if not isinstance(refine, Mapping | None):
        raise InputError(
            f'refine must be a dict of sizes by boundary name or point: {{"hole": "1 mm"}}, not {refine!r}.'
        )
    finer = {key: positive(length, f"refine[{key!r}]") / place.unit for key, length in (refine or {}).items()}

    def meshed() -> RawMesh:
        with silenced():
            bodies, names = draw(shapes, place)
        counts = Counter(tag for body in bodies.values() for tag in body.surface())
        faces = [survey(dim - 1, tag) for tag in sorted(counts)]
        box = np.array([extreme(np.vstack([face.points for face in faces]), axis=0) for extreme in (np.min, np.max)])
        axis = _on_axis(faces, box, place) if axisymmetric else set()
        boundaries = _boundaries(dim, [face for face in faces if counts[face.tag] == 1], box, axis)
        boundaries |= {name: _left_of(name, tags & counts.keys() - axis) for name, tags in names.items()}
        for name, body in bodies.items():
            gmsh.model.addPhysicalGroup(dim, body.pieces, name=name)
        for name, tags in boundaries.items():
            gmsh.model.addPhysicalGroup(dim - 1, sorted(tags), name=name)
        raw = fitted_mesh(dim, faces, bodies, sizes, *_refinements(dim, finer, boundaries, box, place))
        raw.points = raw.points * place.unit - place.shift
        return raw

    return spread(meshed, dim, "axisymmetric" if axisymmetric else None, lambda: draw(shapes, place))


def _read_regions(regions: Shape | Mapping[str, Shape]) -> dict[str, Shape]:
    shapes = {"domain": regions} if isinstance(regions, Shape) else regions
    if not isinstance(shapes, Mapping) or not shapes:
        raise InputError(f"build takes a shape, or a dict of shapes by region, not {regions!r}.")
    for name, shape in shapes.items():
        if not (isinstance(name, str) and name.strip() and isinstance(shape, Shape)):
            raise InputError(f"Each region needs some text as its name, and a shape, not {name!r}: {shape!r}.")
    if len(kinds := {shape.dim: name for name, shape in shapes.items()}) > 1:
        raise InputError(
            f"The region {kinds[2]!r} is {KINDS[2]} (2-D), and {kinds[3]!r} is {KINDS[3]} (3-D). "
            "Make a solid of the plane shape with .extruded(length) or .revolved()."
        )
    return dict(shapes)


def _read_sizes(size: Measure | Mapping[str, Measure], regions: list[str]) -> dict[str, float]:
    if not isinstance(size, Mapping):
        return dict.fromkeys(regions, positive(size, "size"))
    for name in size:
        if name not in regions:
            raise unknown_name("region", name, regions)
    if missing := [name for name in regions if name not in size]:
        raise InputError(f"size has no value for {', '.join(map(repr, missing))}. Give one for each region.")
    return {name: positive(size[name], f"size[{name!r}]") for name in regions}


def placement(shapes: Sequence[Shape]) -> Placement:
    """OpenCASCADE's tolerances are absolute, so every model is drawn at one size, and not far from the origin."""
    corners = np.vstack([shape._box for shape in shapes])
    span, least = np.ptp(corners, axis=0).max(), corners.min(axis=0)
    return Placement(Rotation.identity(), np.where(np.abs(least) > 2 * span, -least, 0), span / SPAN)


def draw(shapes: Mapping[str, Shape], place: Placement) -> tuple[dict[str, Body], dict[str, set[int]]]:
    """The regions, joined and without overlap, and the faces of the shapes' names."""
    drawn = [shape._body(place) for shape in shapes.values()]
    for name, body in zip(shapes, drawn, strict=True):
        if not body.pieces:
            raise InputError(
                f"The shape of {name!r} is empty: a - b cuts all of it away, or the sides of a & b do not overlap. "
                "Check their places and units; a bare number is in metres."
            )
    dim, (parts, names) = drawn[0].dim, split(drawn)
    owners = {piece: name for name, part in zip(shapes, parts, strict=True) for piece in part}
    for name, part in zip(shapes, parts, strict=True):
        if name not in (winners := {owners[piece] for piece in part}):
            raise InputError(
                f"The region {name!r} is empty: it is wholly covered by {', '.join(map(repr, sorted(winners)))}. "
                "Where regions overlap the later one wins, so list the inner one last."
            )
    bodies = {name: merged(dim, [piece for piece in owners if owners[piece] == name]) for name in shapes}
    occ.synchronize()
    for lower in range(dim - 1, -1, -1):  # a full turn leaves its profile behind
        loose = [each for each in gmsh.model.getEntities(lower) if not len(gmsh.model.getAdjacencies(*each)[0])]
        occ.remove(loose, recursive=True)
        occ.synchronize()
    return bodies, names


def _on_axis(faces: Sequence[Face], box: NDArray, place: Placement) -> set[int]:
    least, greatest = box[:, 0] * place.unit - place.shift[0]
    if least < -TOLERANCE * place.unit:
        raise InputError(
            f"The axisymmetric shape crosses the axis: x is the radius, and it runs from {least:.4g} to "
            f"{greatest:.4g} m. Keep the half with x >= 0: shape & Rectangle(...)."
        )
    return {face.tag for face in faces if face.lies_at(0, place.point((0, 0, 0))[0])}


def _boundaries(dim: int, outer: Sequence[Face], box: NDArray, axis: set[int]) -> dict[str, set[int]]:
    """Those that every mesh gets."""
    sides = {
        f"{'xyz'[along]}{end}": {face.tag for face in outer if face.lies_at(along, box[row, along])}
        for along in range(dim)
        for row, end in enumerate(("min", "max"))
    }
    sides |= {"axis": axis, "outside": {face.tag for face in outer} - axis}
    return {name: tags for name, tags in sides.items() if tags}


def _left_of(name: str, tags: set[int]) -> set[int]:
    if not tags:
        raise InputError(
            f"The name {name!r} covers no face: the surface of that shape is buried in another, or was cut away, or "
            "it was cut from a body that it does not reach. Check its place and units, or leave out the name."
        )
    return tags


def _refinements(
    dim: int, finer: Mapping[Any, float], boundaries: Mapping[str, set[int]], box: NDArray, place: Placement
) -> tuple[dict[int, float], list[tuple[NDArray, float]]]:
    """The sizes by face, and at points."""
    of_faces: dict[int, float] = {}
    at_points = []
    for key, size in finer.items():
        if isinstance(key, str):
            if key not in boundaries:
                raise unknown_name("boundary", key, boundaries)
            of_faces |= {tag: min(size, of_faces.get(tag, size)) for tag in boundaries[key]}
        else:
            point = place.point(vector(key, "A point in refine", dim))
            if math.dist(point, point.clip(*box)) > 0.1 * math.dist(*box):
                raise InputError(f"The point {key!r} in refine lies outside the shapes. A bare number is in metres.")
            at_points.append((point, size))
    return of_faces, at_points
