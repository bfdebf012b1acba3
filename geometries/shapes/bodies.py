"""Bodies in Gmsh's OpenCASCADE kernel, with the names of their faces. In 2-D a face is a curve.

Every Boolean operation splits its operands along each other and keeps some of the pieces, because only splitting
tells what became of each face. Nothing is moved once it has names: each primitive is drawn in its final place.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import reduce
from operator import and_, or_, sub

import gmsh
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.transform import Rotation

from ...errors import InputError

occ = gmsh.model.occ

SPAN = 128.0  # of the whole model in its own units, whatever it is in metres
TOLERANCE = 1e-6  # in model units: ten times the distance at which OpenCASCADE joins points


@dataclass(frozen=True)
class Placement:
    """From a shape's own coordinates in metres to the model's: turn, shift, and divide by `unit`."""

    turn: Rotation
    shift: NDArray
    unit: float = 1.0

    def after(self, first: "Placement") -> "Placement":
        return Placement(self.turn * first.turn, self.turn.apply(first.shift) + self.shift, self.unit)

    def point(self, point: ArrayLike) -> NDArray:
        return (self.turn.apply(np.array(point, float)) + self.shift) / self.unit

    def length(self, metres: float) -> float:
        if abs(metres) < 10 * TOLERANCE * self.unit:
            raise InputError(
                f"A length of {abs(metres):.3g} m is too small to draw in a model {SPAN * self.unit:.3g} m across. "
                "Check its unit. So thin a layer is better stated as a Contact between its neighbours."
            )
        return metres / self.unit

    def put(self, dim: int, tags: Sequence[int], at: ArrayLike = (0, 0, 0)) -> "Body":
        """Place what was drawn about the origin, in model units, at the shape's point `at`."""
        entities = [(dim, tag) for tag in tags]
        if angle := self.turn.magnitude():
            occ.rotate(entities, 0, 0, 0, *self.turn.as_rotvec() / angle, angle)
        occ.translate(entities, *self.point(at))
        return Body(dim, list(tags))


@dataclass
class Body:
    """Pieces that share the faces on which they touch, and faces by name. A name stays when its faces are gone."""

    dim: int
    pieces: list[int]
    names: dict[str, set[int]] = field(default_factory=dict)

    def surface(self) -> set[int]:
        """The faces that have a piece on one side only."""
        counts = Counter(face for piece in self.pieces for face in faces_of(self.dim, piece))
        return {face for face, count in counts.items() if count == 1}

    def measure(self) -> float:
        return sum(abs(occ.getMass(self.dim, piece)) for piece in self.pieces)


def faces_of(dim: int, piece: int) -> set[int]:
    loops = (occ.getSurfaceLoops if dim == 3 else occ.getCurveLoops)(piece)[1]
    return {abs(int(face)) for loop in loops for face in loop}


def split(bodies: Sequence[Body]) -> tuple[list[set[int]], dict[str, set[int]]]:
    """Split the bodies along each other. Returns the pieces of each, and the faces of all their names."""
    dim = bodies[0].dim
    faces = sorted({(dim - 1, face) for body in bodies for named in body.names.values() for face in named})
    pieces = [(dim, piece) for body in bodies for piece in body.pieces]
    measures = [body.measure() for body in bodies]
    images = occ.fragment(faces + pieces, [])[1] if len(pieces) > 1 else [[entity] for entity in faces + pieces]
    became = {entity: {tag for _, tag in image} for entity, image in zip(faces + pieces, images, strict=True)}
    parts = [{tag for piece in body.pieces for tag in became[dim, piece]} for body in bodies]
    for part, before in zip(parts, measures, strict=True):
        if not math.isclose(Body(dim, list(part)).measure(), before, rel_tol=1e-3):
            raise InputError(
                "OpenCASCADE could not intersect the shapes: part of one was lost. This happens where surfaces "
                "barely touch. Move or resize one a little, so that they clearly overlap or are clearly apart."
            )
    names: dict[str, set[int]] = {}
    for body in bodies:
        for name, named in body.names.items():
            names.setdefault(name, set()).update(*(became[dim - 1, face] for face in named))
    return parts, names


def combined(operator: str, bodies: Sequence[Body]) -> Body:
    """The union ("+") or the intersection ("&") of the bodies, or the first less the others ("-")."""
    dim, (parts, names) = bodies[0].dim, split(bodies)
    kept = reduce({"+": or_, "-": sub, "&": and_}[operator], parts)
    occ.remove([(dim, piece) for piece in sorted(set.union(*parts) - kept)], recursive=True)
    body = merged(dim, kept)
    surface = body.surface()
    body.names = {name: faces & surface for name, faces in names.items()}
    return body


def merged(dim: int, pieces: Iterable[int]) -> Body:
    """The pieces without the walls between them, which would only force small cells. Outer faces keep their tags."""
    body = Body(dim, sorted(pieces))
    surface = body.surface()
    if all(faces_of(dim, piece) <= surface for piece in body.pieces):
        return body
    entities = [(dim, piece) for piece in body.pieces]
    gmsh.option.setNumber("Geometry.OCCUnionUnify", 0)  # faces in one plane may have different names
    fused = occ.fuse(entities[:1], entities[1:], removeObject=False, removeTool=False)[0]
    whole = Body(dim, [tag for _, tag in fused])
    kept, dropped = (whole, body) if whole.surface() == surface else (body, whole)
    occ.remove([(dim, piece) for piece in dropped.pieces if piece not in kept.pieces], recursive=True)
    return kept


def extruded(profile: Body, along: NDArray) -> Body:
    marks = {name: points + along / 2 for name, points in _marks(profile).items()}
    return _swept(occ.extrude([(2, piece) for piece in profile.pieces], *along) if profile.pieces else [], marks)


def revolved(profile: Body, place: Placement) -> Body:
    """Turned about the y axis of `place`."""
    origin, (across, axis, _) = place.point((0, 0, 0)), place.turn.apply(np.eye(3))
    marks = _marks(profile)
    if not profile.pieces:
        return _swept([], marks)
    curves = [points_on_curve(curve, 65) for curve in profile.surface()]
    if any(math.dist(points[0], points[-1]) < TOLERANCE for points in curves):
        raise InputError("Gmsh cannot mesh a revolved outline that is one closed curve. Draw it as two arcs or a Disk.")
    radii = (np.vstack(curves) - origin) @ across
    if radii.min() < -TOLERANCE and radii.max() > TOLERANCE:
        raise InputError(
            f"A shape that is revolved must lie on one side of the y axis, but x runs from "
            f"{radii.min() * place.unit:.4g} to {radii.max() * place.unit:.4g} m. Halve it: shape & Rectangle(...)."
        )
    marks = {name: points[np.abs((points - origin) @ across) > TOLERANCE] for name, points in marks.items()}
    return _swept(occ.revolve([(2, piece) for piece in profile.pieces], *origin, *axis, 2 * math.pi), marks)


def points_on_curve(curve: int, count: int) -> NDArray:
    """From end to end. The model must be synchronised."""
    (start,), (end,) = gmsh.model.getParametrizationBounds(1, curve)
    return gmsh.model.getValue(1, curve, np.linspace(start, end, count)).reshape(-1, 3)


def _marks(profile: Body) -> dict[str, NDArray]:
    """A point within each named curve."""
    occ.synchronize()
    return {
        name: np.reshape([points_on_curve(curve, 3)[1] for curve in curves], (-1, 3))
        for name, curves in profile.names.items()
    }


def _swept(made: Sequence[tuple[int, int]], marks: dict[str, NDArray]) -> Body:
    """The solids among `made`, with each name on the faces that hold its marks."""
    body = Body(3, [tag for dim, tag in made if dim == 3], {name: set() for name in marks})
    boxes = {face: np.reshape(occ.getBoundingBox(2, face), (2, 3)) for face in body.surface()}
    for name, points in marks.items():
        for point in points:
            mark = occ.addPoint(*point)
            near = [face for face, box in boxes.items() if np.abs(point - point.clip(*box)).max() < TOLERANCE]
            body.names[name] |= {face for face in near if 0 <= occ.getDistance(0, mark, 2, face)[0] < TOLERANCE}
            occ.remove([(0, mark)])
    return body
