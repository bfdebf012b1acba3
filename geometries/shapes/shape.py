"""What every shape can do. A shape is only a description: Gmsh draws it when it is built."""

import copy
import itertools
import math
import os
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import gmsh
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.transform import Rotation

from ...errors import InputError, warn
from ...mesh.formats.geometry import read_cad
from ...mesh.reading import cad_source
from ...parallel import current_comm, on_root
from ...values.units import to_si, to_si_array
from ..arguments import Measure
from . import bodies
from .bodies import Body, Placement, occ

KINDS = {2: "a plane shape", 3: "a solid"}


class Shape:
    """A solid, or a plane shape in x and y. It never changes: each operation returns a new one.

    `a + b` is the union, `a - b` the difference and `a & b` the intersection. `sum(shapes)` joins many.

    Each constructor and method takes a `name`. In the built mesh, that is the boundary made of whatever is
    left of the shape's surface. Shapes may share a name, and a face may have several.

    - A shape that is cut out names the wall of its hole. One that only touches the body names the patch
      where it touches, so `plate - Cylinder(..., name="spot")` marks a laser's spot.
    - Where the surface lies against another region, the boundary includes that inner surface.
      `Mesh.with_boundary` with `of=` keeps the outer faces only.
    - The name of a plane shape is that of its outline. It passes to the side walls when the shape is
      extruded or revolved.

    Example:
        >>> from nusselt.geometries.shapes import Disk, Rectangle, build
        >>> plate = Rectangle((4, 4)) - Disk(1, name="hole").moved((2, 2))
        >>> round(build(plate, size=1).measure("hole"), 3)
        6.283
    """

    dim: int
    name: str | None
    _box: NDArray  # two corners between which it lies, in metres

    def _describe(self, dim: int, points: ArrayLike, name: str | None, **parts: Any) -> None:
        """Set the shape's attributes. It lies within the bounding box of `points`."""
        if name is not None and not (isinstance(name, str) and name.strip()):
            raise InputError(f"The name of a shape must be some text, not {name!r}.")
        spread = np.array(points, float)
        vars(self).update(parts, dim=dim, name=name, _box=np.array([spread.min(axis=0), spread.max(axis=0)]))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A shape cannot be changed. Make a new one, as with .moved() or .named().")

    def __repr__(self) -> str:
        return f"<{type(self).__name__.lstrip('_')}{f' {self.name!r}' if self.name else ''}: {KINDS[self.dim]}>"

    def _repr_html_(self) -> str:
        from .picture import html

        return html(self)

    @staticmethod
    def read(path: str | os.PathLike[str], *, unit: str | None = None, name: str | None = None) -> "Shape":
        """Read all the solids of a CAD file as one shape, or else its faces in the plane z = 0.

        Args:
            path: A STEP, BREP, IGES or DXF file.
            unit: The unit of the file's coordinates, as in `read_mesh`. The default is the one that it
                declares, or else metres.
            name: A name for its surface.
        """
        return _Imported(path, unit, name)

    def named(self, name: str) -> Self:
        """Return the same shape with a name for its whole surface. The names of its parts stay.

        Args:
            name: The name of the boundary.
        """
        shape = copy.copy(self)
        shape._describe(self.dim, self._box, name)
        return shape

    def __add__(self, other: "Shape") -> "Shape":
        return _Combined("+", self, other)

    def __radd__(self, other: int) -> "Shape":
        """So that `sum(shapes)` works."""
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def __sub__(self, other: "Shape") -> "Shape":
        return _Combined("-", self, other)

    def __and__(self, other: "Shape") -> "Shape":
        return _Combined("&", self, other)

    def moved(self, by: Sequence[Measure], *, name: str | None = None) -> "Shape":
        """Return the shape shifted.

        Args:
            by: The vector, in m.
            name: A name for the new shape's surface.
        """
        return _Placed(self, Placement(Rotation.identity(), vector(by, "by", self.dim)), name)

    def rotated(
        self,
        angle: Measure,
        axis: str | Sequence[float] = (0, 0, 1),
        about: Sequence[Measure] = (0, 0, 0),
        *,
        name: str | None = None,
    ) -> "Shape":
        """Return the shape turned by the right-hand rule. A plane shape must stay in its plane.

        Args:
            angle: The angle in radians, or with its unit, as in "30 deg".
            axis: A vector, or "x", "y" or "z". The default is z.
            about: A point on the axis, in m. The default is the origin.
            name: A name for the new shape's surface.
        """
        radians, centre = to_si(angle, "rad", "angle"), vector(about, "about", self.dim)
        if isinstance(angle, int | float) and abs(angle) > 2.001 * math.pi:
            warn(f'A bare angle is in radians, so {angle:g} is more than a full turn. For degrees say "{angle:g} deg".')
        along = np.eye(3)["xyz".index(axis)] if isinstance(axis, str) and axis in tuple("xyz") else np.asarray(axis)
        if along.shape != (3,) or along.dtype.kind not in "iuf" or not 0 < np.linalg.norm(along) < math.inf:
            raise InputError(f'axis must be "x", "y", "z" or three numbers that are not all zero, not {axis!r}.')
        turn = Rotation.from_rotvec(radians * along / np.linalg.norm(along))
        if self.dim == 2 and np.abs(turn.as_matrix()[2, :2]).max() > 1e-12:
            raise InputError("A plane shape must stay in the plane of x and y. Extrude it first, and rotate the solid.")
        return _Placed(self, Placement(turn, centre - turn.apply(centre)), name)

    def extruded(self, length: Measure, *, name: str | None = None) -> "Shape":
        """Return the solid that this plane shape sweeps along z.

        Args:
            length: The z that it reaches from zero, in m.
            name: A name for the solid's surface.
        """
        return _Extruded(self._profile("extruded"), to_si(length, "m", "length"), name)

    def revolved(self, *, name: str | None = None) -> "Shape":
        """Return the solid that this plane shape sweeps in a full turn about the y axis. It must lie on one side.

        Args:
            name: A name for the solid's surface.
        """
        return _Revolved(self._profile("revolved"), name)

    def _profile(self, verb: str) -> Self:
        if self.dim != 2:
            raise InputError(f"Only a plane shape can be {verb}, and this is a solid already.")
        return self

    def _body(self, place: Placement) -> Body:
        """Draw the shape in the current Gmsh model."""
        body = self._draw(place)
        if self.name:
            body.names[self.name] = body.surface()
        return body

    def _draw(self, place: Placement) -> Body:
        raise NotImplementedError


def vector(value: Sequence[Measure], name: str, dim: int) -> NDArray:
    """Three coordinates in metres. Those of a plane shape may leave out z."""
    given = to_si_array(value, "m", name)
    if given.shape not in ((dim,), (3,)):
        raise InputError(f"{name} must be {dim} lengths for {KINDS[dim]}, not {value!r}.")
    if given[dim:].any():
        raise InputError(f"A plane shape lies at z = 0, but {name} is {value!r}. Extrude it first, and move the solid.")
    return np.pad(given, (0, 3 - len(given)))


def _corners(box: NDArray) -> NDArray:
    return np.array(list(itertools.product(*box.T)))


class _Combined(Shape):
    _operator: str
    _operands: tuple[Shape, ...]

    def __init__(self, operator: str, first: Shape, second: Shape) -> None:
        if not isinstance(second, Shape):
            raise InputError(f"Both sides of {operator} must be shapes, not {second!r}. To shift one, use .moved().")
        if first.dim != second.dim:
            raise InputError(
                f"{first!r} {operator} {second!r} mixes a 2-D shape with a 3-D one. "
                "Make a solid of the plane shape with .extruded(length) or .revolved()."
            )
        # A long chain is one operation, not one for each link.
        is_chain = isinstance(first, _Combined) and first._operator == operator and not first.name
        operands = (*first._operands, second) if isinstance(first, _Combined) and is_chain else (first, second)
        box = {"+": np.vstack([first._box, second._box]), "-": first._box, "&": first._box.clip(*second._box)}[operator]
        self._describe(first.dim, box if np.ptp(box, axis=0).any() else first._box, None)
        vars(self).update(_operator=operator, _operands=operands)

    def _draw(self, place: Placement) -> Body:
        return bodies.combined(self._operator, [operand._body(place) for operand in self._operands])


class _Placed(Shape):
    _shape: Shape
    _motion: Placement

    def __init__(self, shape: Shape, motion: Placement, name: str | None) -> None:
        self._describe(shape.dim, motion.point(_corners(shape._box)), name, _shape=shape, _motion=motion)

    def _draw(self, place: Placement) -> Body:
        return self._shape._body(place.after(self._motion))


class _Extruded(Shape):
    _shape: Shape
    _length: float

    def __init__(self, shape: Shape, length: float, name: str | None) -> None:
        if length == 0:
            raise InputError("A shape cannot be extruded by a length of zero.")
        self._describe(3, shape._box + np.outer([0, 1], [0, 0, length]), name, _shape=shape, _length=length)

    def _draw(self, place: Placement) -> Body:
        return bodies.extruded(self._shape._body(place), place.turn.apply([0, 0, place.length(self._length)]))


class _Revolved(Shape):
    _shape: Shape

    def __init__(self, shape: Shape, name: str | None) -> None:
        radius, (low, high) = np.abs(shape._box[:, 0]).max(), shape._box[:, 1]
        self._describe(3, [(-radius, low, -radius), (radius, high, radius)], name, _shape=shape)

    def _draw(self, place: Placement) -> Body:
        return bodies.revolved(self._shape._body(place), place)


class _Imported(Shape):
    _brep: bytes
    _unit: float

    def __init__(self, path: str | os.PathLike[str], unit: str | None, name: str | None) -> None:
        source, scale = cad_source(path, unit)
        cad = on_root(current_comm(), lambda: read_cad(source, scale))
        for notice in cad.notices:
            warn(f"{source.name}: {notice}")
        if cad.dim < 2 or (cad.dim == 2 and np.abs(cad.box[:, 2]).max() > 1e-5 * np.ptp(cad.box, axis=0).max()):
            raise InputError(f"{source.name} holds neither solids nor faces in the plane z = 0. Export it as a solid.")
        self._describe(cad.dim, cad.box * cad.unit, name, _brep=cad.brep, _unit=cad.unit)

    def _draw(self, place: Placement) -> Body:
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "shape.brep")
            file.write_bytes(self._brep)
            gmsh.option.setNumber("Geometry.OCCScaling", self._unit / place.unit)  # dilating would make splines
            tags = [tag for dim, tag in dict.fromkeys(occ.importShapes(str(file))) if dim == self.dim]
        return bodies.combined("+", [place.put(self.dim, tags)])
