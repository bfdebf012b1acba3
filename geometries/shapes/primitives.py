"""The shapes from which all others are made. A bare number is in metres; a string carries its unit."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...values.units import to_si_array
from ..arguments import Measure, positive
from .bodies import Body, Placement, occ
from .shape import Shape, vector

type Vector = Sequence[Measure]


class _Block(Shape):
    _size: NDArray

    def __init__(self, dim: int, size: Vector, origin: Vector, name: str | None) -> None:
        sides, corner = to_si_array(size, "m", "size"), vector(origin, "origin", dim)
        if sides.shape != (dim,) or sides.min() <= 0:
            raise InputError(f"The size of a {type(self).__name__} must be {dim} lengths above zero, not {size!r}.")
        self._describe(dim, [corner, corner + np.pad(sides, (0, 3 - dim))], name, _size=sides)

    def _draw(self, place: Placement) -> Body:
        add = occ.addBox if self.dim == 3 else occ.addRectangle
        return place.put(self.dim, [add(0, 0, 0, *map(place.length, self._size))], self._box[0])


class Box(_Block):
    """A solid block with its edges along the axes.

    Args:
        size: Its three sides along x, y and z, in m.
        origin: Its least corner, in m. The default is (0, 0, 0).
        name: A name for its surface. See `Shape`.

    Example:
        >>> from nusselt.geometries.shapes import Box, build
        >>> round(build(Box(("2 cm", "1 cm", "1 cm")), size="1 cm").measure() * 1e6, 3)  # cm3
        2.0
    """

    def __init__(self, size: Vector, origin: Vector = (0, 0, 0), *, name: str | None = None) -> None:
        super().__init__(3, size, origin, name)


class Rectangle(_Block):
    """A plane rectangle with its edges along the axes.

    Args:
        size: Its two sides along x and y, in m.
        origin: Its least corner, in m. The default is (0, 0).
        name: A name for its outline. See `Shape`.

    Example:
        >>> from nusselt.geometries.shapes import Rectangle, build
        >>> round(build(Rectangle((2, 1), name="rim"), size=1).measure("rim"), 3)
        6.0
    """

    def __init__(self, size: Vector, origin: Vector = (0, 0), *, name: str | None = None) -> None:
        super().__init__(2, size, origin, name)


class _Ball(Shape):
    _radius: float
    _centre: NDArray

    def __init__(self, dim: int, radius: Measure, centre: Vector, name: str | None) -> None:
        length, middle = positive(radius, "radius"), vector(centre, "centre", dim)
        reach = length * (np.arange(3) < dim)
        self._describe(dim, [middle - reach, middle + reach], name, _radius=length, _centre=middle)

    def _draw(self, place: Placement) -> Body:
        radius = place.length(self._radius)
        if self.dim == 3:
            return place.put(3, [occ.addSphere(0, 0, 0, radius)], self._centre)
        # Two arcs, because Gmsh never finishes meshing a closed curve that has been revolved.
        top, left, bottom, right = (
            occ.addPoint(radius * x, radius * y, 0) for x, y in ((0, 1), (-1, 0), (0, -1), (1, 0))
        )
        arcs = [occ.addCircleArc(*points, center=False) for points in ((top, left, bottom), (bottom, right, top))]
        occ.remove([(0, left), (0, right)])
        return place.put(2, [occ.addPlaneSurface([occ.addCurveLoop(arcs)])], self._centre)


class Sphere(_Ball):
    """A solid ball.

    Args:
        radius: Its radius, in m.
        centre: Its centre, in m. The default is (0, 0, 0).
        name: A name for its surface. See `Shape`.

    Example:
        >>> from nusselt.geometries.shapes import Sphere, build
        >>> round(build(Sphere("1 mm"), size="1 mm").measure() * 1e9, 2)  # mm3
        4.19
    """

    def __init__(self, radius: Measure, centre: Vector = (0, 0, 0), *, name: str | None = None) -> None:
        super().__init__(3, radius, centre, name)


class Disk(_Ball):
    """A plane, filled circle.

    Args:
        radius: Its radius, in m.
        centre: Its centre, in m. The default is (0, 0).
        name: A name for its outline. See `Shape`.

    Example:
        >>> from nusselt.geometries.shapes import Disk, build
        >>> round(build(Disk("1 m"), size="50 cm").measure(), 3)
        3.142
    """

    def __init__(self, radius: Measure, centre: Vector = (0, 0), *, name: str | None = None) -> None:
        super().__init__(2, radius, centre, name)


class Cylinder(Shape):
    """A solid cylinder between two points.

    Args:
        radius: Its radius, in m.
        start: The centre of one end, in m.
        end: The centre of the other, in m.
        name: A name for its surface, with both ends. See `Shape`.

    Example:
        >>> from nusselt.geometries.shapes import Cylinder, build
        >>> pin = Cylinder("1 mm", start=(0, 0, 0), end=(0, 0, "2 mm"))
        >>> round(build(pin, size="1 mm").measure() * 1e9, 2)  # mm3
        6.28
    """

    _radius: float
    _ends: NDArray

    def __init__(self, radius: Measure, start: Vector, end: Vector, *, name: str | None = None) -> None:
        length, ends = positive(radius, "radius"), np.array([vector(start, "start", 3), vector(end, "end", 3)])
        if np.array_equal(*ends):
            raise InputError(f"A Cylinder's start and end must differ, but both are {start!r}.")
        self._describe(3, [*ends - length, *ends + length], name, _radius=length, _ends=ends)

    def _draw(self, place: Placement) -> Body:
        place.length(float(np.linalg.norm(self._ends[1] - self._ends[0])))
        start, end = place.point(self._ends)
        return Body(3, [occ.addCylinder(*start, *end - start, place.length(self._radius))])


class Polygon(Shape):
    """A plane shape with straight sides, which must not cross.

    Args:
        points: Its corners as (x, y) in m, in order round the outline. The last is joined to the first.
        name: A name for its outline. See `Shape`.

    Example:
        >>> from nusselt.geometries.shapes import Polygon, build
        >>> round(build(Polygon([(0, 0), (4, 0), (0, 3)]), size=2).measure("outside"), 3)
        12.0
    """

    _points: NDArray

    def __init__(self, points: Sequence[Vector], *, name: str | None = None) -> None:
        corners = to_si_array(points, "m", "points")
        if corners.ndim != 2 or corners.shape[1] != 2:
            raise InputError("The points of a Polygon must be a list of (x, y) pairs.")
        steps = np.linalg.norm(corners - np.roll(corners, -1, axis=0), axis=1)
        corners = corners[steps > 1e-12 * steps.max()]  # the first point may be given again as the last
        if len(corners) < 3 or np.linalg.matrix_rank(corners - corners[0], rtol=1e-12) < 2:
            raise InputError("A Polygon needs at least three points that are not on one line.")
        _check_simple(corners)
        corners = np.pad(corners, ((0, 0), (0, 1)))
        self._describe(2, corners, name, _points=corners)

    def _draw(self, place: Placement) -> Body:
        place.length(np.linalg.norm(self._points - np.roll(self._points, 1, axis=0), axis=1).min())
        points = [occ.addPoint(*point) for point in place.point(self._points)]
        sides = [occ.addLine(start, end) for start, end in zip(points, [*points[1:], points[0]], strict=True)]
        return Body(2, [occ.addPlaneSurface([occ.addCurveLoop(sides)])])


def _check_simple(corners: NDArray) -> None:
    """Refuse an outline that crosses or touches itself."""
    starts = corners @ [1, 1j]
    ends = np.roll(starts, -1)
    for side, (start, end) in enumerate(zip(starts, ends, strict=True)):
        others = (side + np.arange(2, len(starts) - 1)) % len(starts)
        # The other sides, in coordinates in which this one runs from 0 to 1.
        a, b = (starts[others] - start) / (end - start), (ends[others] - start) / (end - start)
        reach = (a.imag * b.imag <= 0) & (np.abs(a.imag - b.imag) > 1e-12)
        a, b = a[reach], b[reach]
        shares = a.real + (b - a).real * a.imag / (a - b).imag
        if len(shares := shares[(shares >= 0) & (shares <= 1)]):
            at = start + shares[0] * (end - start)
            raise InputError(
                f"The sides of the Polygon cross at ({at.real:.4g}, {at.imag:.4g}) m. "
                "List its points in order round the outline."
            )
