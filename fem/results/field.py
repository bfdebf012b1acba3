"""A field, solved or computed from others."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from dolfinx import fem
from numpy.lib.mixins import NDArrayOperatorsMixin

from ..errors import InputError
from ..mesh import Mesh
from ..mesh.points import Points, among
from ..parallel import anywhere, global_max, global_min, global_sum, on_root, together
from ..plotting import present
from ..values.units import to_si
from ..values.units.arithmetic import FieldUnit, multiplied
from . import derivatives, export, pictures, subcells
from .arithmetic import Operand, apply, level_in, outrank_pint
from .as_value import Copied
from .elsewhere import Elsewhere
from .extremes import Peak, greatest
from .formulas import Formula, Gradient, Limited, Nodal, Pointwise, magnitude, rescaled
from .level_sets import measure_above
from .lines import Line
from .probes import Probes, read_points
from .tape import taped


class Field(NDArrayOperatorsMixin):
    """A quantity that varies over the mesh: a temperature, a velocity, a dose, or what is computed from such.

    Fields come from a `State` or a `History`. They combine with each other, with numbers, with strings such
    as `"2 W/(m K)"` and with Pint quantities: `a - b`, `2 * a`, `a ** 2`, `abs(a)`, NumPy's ufuncs and
    `np.clip` each give a new field. `a > 300` is 1 where it holds and 0 elsewhere, `v[0]` is a component,
    and `v @ w` a dot product.

    A derived field is evaluated from its operands wherever it is read. It exists where they all do. If they
    are on different meshes it lives on that of the left one, which the other must cover. Where it is not a
    number, an answer that depends on that place is an error.

    A field holds numbers in its `unit`, while positions, lengths and volumes stay in SI.

    - A bare number that is added to a field, or is a level, is in the field's unit.
    - Sums need like units, and products and powers multiply the units.
    - A bare factor may stand for a value in any SI unit. It leaves `unit` as it was, and most later checks
      are then skipped. To keep them, write the factor with its unit.
    - A difference of temperatures stays one, so `(hot - cold).to("degC")` does not subtract 273.15.
      `T - "20 degC"` is a difference and `T - "5 delta_degC"` a temperature. `T - 5` could be either, so
      its `to("degC")` is an error.

    A field may stand for a source, a property, an initial or a boundary value of another model. It may come
    from another mesh with the same dimension and symmetry, which must cover the place where it is needed.
    It is then copied into each cell as a polynomial of degree four (in 3-D, three), with a warning if that
    is off by more than 1 % on average.

    Attributes:
        name: The name that pictures and files show.
        unit: The unit of its numbers, which is SI unless `to` changed it.

    Example:
        >>> from nusselt import Fixed, Heat, Material, steady
        >>> from nusselt.geometries import interval
        >>> faces = {"xmin": Fixed("80 degC"), "xmax": Fixed("20 degC")}
        >>> state = steady(Heat(interval("10 cm", size="2 cm"), Material(k=2), boundary=faces))
        >>> celsius = state.temperature.to("degC")
        >>> round(celsius.at("2.5 cm"), 3), round((celsius - 20).mean(), 3)
        (65.0, 30.0)
        >>> round(celsius.crossing(50, 0, "10 cm"), 6)  # m
        0.05
    """

    def __init__(self, name: str, unit: str | FieldUnit, probes: Probes, formula: Formula) -> None:
        self._unit = FieldUnit.read(unit) if isinstance(unit, str) else unit
        self.name, self.unit = name, self._unit.name
        self.mesh, self.support = probes.mesh, probes.support
        self._probes, self._formula = probes, formula
        outrank_pint(Field)

    @cached_property
    def function(self) -> fem.Function:
        """The DOLFINx function with the values at the nodes; for a gradient, in a discontinuous space."""
        return export.as_function(self)

    def at(self, point: Any, *, region: str | None = None) -> Any:
        """Return the value at a point, or an array of the values at several.

        Args:
            point: The coordinates in m, or an array with a row for each point. In 1-D a flat array is many
                points, but `(x, 0, 0)` is one. A point outside the mesh is an error.
            region: The side that is meant, for a point at which the field jumps.
        """
        x, single = read_points(point, self.mesh.dim)
        values = self._probes.values(self._defined, x, region)
        if region is None and self._probes.jumps(self._formula, x).any():
            raise InputError("The field jumps at that point. Say which side is meant, with at(point, region=...).")
        return taped(self.mesh, _plain(values[0]) if single else values, derivatives.at_points, self, x, region)

    def along(self, start: Any, end: Any, n: int = 200, *, region: str | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Return two arrays: the distances in m of evenly spaced points on a line, and the values there.

        Args:
            start: The point from which distances are measured, in m.
            end: The other end, in m. All of the line must lie in the mesh.
            n: The number of points. The default is 200.
            region: The side that is meant, where the field jumps.
        """
        if not isinstance(n, int | np.integer) or n < 2:
            raise InputError(f"n is the number of points on the line, and must be a whole number from 2 up, not {n!r}.")
        line, places = Line(self._probes, start, end, region), np.linspace(0, 1, n)
        values = line.values(self._defined, places)
        return places * line.length, taped(self.mesh, values, derivatives.along, self, line, places)

    def crossing(self, level: Any, start: Any, end: Any, *, region: str | None = None) -> float:
        """Return the distance in m along a line at which the field first reaches a level, also by a jump.

        If it never does, that is an error. Of a vector, the magnitude is taken.

        Args:
            level: A number in the field's unit, or a string with its own.
            start: The point from which the distance is measured, in m.
            end: The other end of the line, in m.
            region: The side that is meant, where the field jumps.
        """
        line = Line(self._probes, start, end, region)
        distance = line.crossing(self._scalar, level_in(self._unit, level))
        return taped(self.mesh, distance, derivatives.crossing, self, line, distance)

    def integral(self, name: str | None = None, *, region: str | None = None, boundary: str | None = None) -> Any:
        """Return the integral over a region or a boundary, with the radial weight if the mesh has one.

        Args:
            name: A region or a boundary. The default is the whole mesh.
            region: A region, in place of `name` where a boundary has the same name.
            boundary: A boundary, likewise.
        """
        self.mesh._warn_of_doubt()
        kind, name = self.mesh.resolve(name, region=region, boundary=boundary)
        if self._formula.is_polynomial:
            points, weights = self._probes.rule(kind, name, self._formula.degree)
            total = global_sum(self.mesh.comm, np.einsum("nq,nq...->...", weights, self._formula(points)))
        else:
            entities = self._probes.entities(kind, name)
            total = subcells.integral(self.mesh, self._defined, entities, self._probes.shares(entities))
        return taped(self.mesh, _plain(total), derivatives.integral, self, kind, name)

    def mean(self, name: str | None = None, *, region: str | None = None, boundary: str | None = None) -> Any:
        """Return the mean by volume over a region, or by area over a boundary.

        Args:
            name: A region or a boundary. The default is the whole mesh.
            region: A region, in place of `name` where a boundary has the same name.
            boundary: A boundary, likewise.
        """
        kind, found = self.mesh.resolve(name, region=region, boundary=boundary)
        measure = float(global_sum(self.mesh.comm, self._probes.rule(kind, found, self._formula.degree)[1].sum()))
        if measure == 0:
            raise InputError(f"{found!r} lies on the axis and has no area to take a mean over. Use at, min or max.")
        return self.integral(name, region=region, boundary=boundary) / measure

    def measure_above(
        self, level: Any, name: str | None = None, *, region: str | None = None, boundary: str | None = None
    ) -> float:
        """Return the volume in m³ in which the field exceeds a level, or on a boundary the area in m².

        Cells are cut along the curved level set, and not counted whole. Of a vector, the magnitude is taken.

        Args:
            level: A number in the field's unit, or a string with its own.
            name: A region or a boundary. The default is the whole mesh.
            region: A region, in place of `name` where a boundary has the same name.
            boundary: A boundary, likewise.
        """
        self.mesh._warn_of_doubt()
        entities = self._probes.entities(*self.mesh.resolve(name, region=region, boundary=boundary))
        level = level_in(self._unit, level)
        measure = measure_above(self.mesh, self._scalar, level, entities, self._probes.shares(entities))
        return taped(self.mesh, measure, derivatives.measure_above, self, level, entities)

    def measure_below(
        self, level: Any, name: str | None = None, *, region: str | None = None, boundary: str | None = None
    ) -> float:
        """Return the volume in m³ in which the field is under a level, or on a boundary the area in m².

        Args:
            level: A number in the field's unit, or a string with its own.
            name: A region or a boundary. The default is the whole mesh.
            region: A region, in place of `name` where a boundary has the same name.
            boundary: A boundary, likewise.
        """
        opposite = -(self.magnitude() if self._formula.shape else self)
        return opposite.measure_above(-level_in(self._unit, level), name, region=region, boundary=boundary)

    def min(self, name: str | None = None, *, region: str | None = None, boundary: str | None = None) -> float:
        """Return the least value, also between nodes; of a vector, the least magnitude.

        Args:
            name: A region or a boundary. The default is the whole mesh.
            region: A region, in place of `name` where a boundary has the same name.
            boundary: A boundary, likewise.
        """
        return self._extreme(-1, (name, region, boundary))

    def max(self, name: str | None = None, *, region: str | None = None, boundary: str | None = None) -> float:
        """Return the greatest value, also between nodes; of a vector, the greatest magnitude.

        Args:
            name: A region or a boundary. The default is the whole mesh.
            region: A region, in place of `name` where a boundary has the same name.
            boundary: A boundary, likewise.
        """
        return self._extreme(1, (name, region, boundary))

    def argmin(self, name: str | None = None, *, region: str | None = None, boundary: str | None = None) -> np.ndarray:
        """Return a point at which the field has its `min`, in m, with a coordinate for each dimension.

        Args:
            name: A region or a boundary. The default is the whole mesh.
            region: A region, in place of `name` where a boundary has the same name.
            boundary: A boundary, likewise.
        """
        return taped(self.mesh, np.array(self._greatest(-1, name, region, boundary, locate=True)[1]), None)

    def argmax(self, name: str | None = None, *, region: str | None = None, boundary: str | None = None) -> np.ndarray:
        """Return a point at which the field has its `max`, in m, with a coordinate for each dimension.

        Args:
            name: A region or a boundary. The default is the whole mesh.
            region: A region, in place of `name` where a boundary has the same name.
            boundary: A boundary, likewise.
        """
        return taped(self.mesh, np.array(self._greatest(1, name, region, boundary, locate=True)[1]), None)

    def gradient(self) -> "Field":
        """Return the gradient as a `Field`, per metre.

        It is that of each cell, and so one order less accurate than the field. The gradient of a vector is a
        matrix whose entry [i, j] is the derivative of component i along axis j, with the hoop terms if the mesh
        has an axis.
        """
        if self._probes.faces is not None:
            raise InputError(f"{self.name} lies on a surface, so it has no gradient in space. Compare values with at.")
        if len(self._formula.shape) > 1:
            raise InputError(f"{self.name} is a matrix. Take the gradient of an entry, as in field[0, 1].gradient().")
        if self._formula.shape:  # it has hoop terms
            self.mesh._warn_of_doubt()
        unit, factor = multiplied([(self._unit.scaled(0, exact=True), 1), (FieldUnit.read("m"), -1)])
        formula = rescaled(Gradient(self._formula, self.mesh.dim, self.mesh.symmetry), factor)
        return Field(f"gradient({self.name})", unit, self._probes, formula)

    def magnitude(self) -> "Field":
        """Return the length of a vector, or the absolute value of a scalar, as a `Field`."""
        return Field(f"magnitude({self.name})", self._unit, self._probes, magnitude(self._formula))

    def to(self, unit: str) -> "Field":
        """Return the same field in another unit. A difference of temperatures stays a difference.

        Args:
            unit: A unit of the same dimension, such as "degC" or "K/mm".
        """
        target, factor, shift = self._unit.changed_to(str(unit), self.name)
        return Field(self.name, target, self._probes, rescaled(self._formula, factor, shift))

    def named(self, name: str) -> "Field":
        """Return the same field under another name.

        Args:
            name: What pictures and files are to call it.
        """
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"The name of a field must be some text, not {name!r}.")
        return Field(name, self._unit, self._probes, self._formula)

    def save(self, folder: str | os.PathLike[str], name: str | None = None) -> Path:
        """Write this field alone for ParaView, and return the path of the `.pvd` file to open.

        Args:
            folder: The folder, which is made if need be.
            name: The name of the file, without its suffix. The default is the field's.
        """
        return export.save(self, folder, name)

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        view: Any = None,
        contours: Any = None,
        cells: bool = False,
        section: tuple[str, Any] | None = None,
    ) -> Path | None:
        """Draw the field, and return the path of the picture if one was written.

        A vector is drawn as its magnitude with streamlines, and a dose as its logarithm. A solid is drawn cut
        open and in a flat section. Contours, cells and the borders between regions are drawn on what is flat.

        Args:
            path: A `.png`, `.jpg` or `.pdf` file to write. By default the picture is shown, in a notebook under
                the cell.
            view: The lower and the upper corner of the box to draw, in m. By default the picture closes in on
                the part where the field varies, and says so.
            contours: A level or a list of them to draw as labelled lines, in 2-D and 3-D. Each is a number in the
                field's unit, or a string with its own. The caption names those that the picture does not reach,
                and it is an error if it reaches none.
            cells: Whether to draw the edges of the cells, in 2-D and 3-D. The default is False.
            section: The plane in which a 3-D mesh is cut, such as `("z", "3 mm")`. By default it is one of the
                three middle planes, in which the field varies and which cuts the most regions.
        """
        mesh, plane = self.mesh, None
        if not isinstance(cells, bool | np.bool_):
            raise InputError(f"cells must be True or False, not {cells!r}.")
        if mesh.dim == 1 and (cells or contours is not None):
            raise InputError("A 1-D field is drawn as a curve, without contours or cells. For a level, use crossing.")
        if section is not None:
            if mesh.dim != 3:
                raise InputError(f"section is for a 3-D mesh, and this one is {mesh.dim}-D.")
            if not isinstance(section, tuple | list) or len(section) != 2 or str(section[0]) not in ("x", "y", "z"):
                raise InputError(f"section must be an axis and a position, such as ('z', '3 mm'), not {section!r}.")
            plane = "xyz".index(section[0]), to_si(section[1], "m", "section")
        if isinstance(contours, str) or not np.iterable(contours):
            contours = [] if contours is None else [contours]
        levels = [level_in(self._unit, level) for level in contours]
        job = pictures.field_job("field", [self], view=pictures.read_view(view, mesh))
        layers = [layer.with_contours(levels, self.unit) for layer in job.layers]
        job = replace(job, layers=layers, with_cells=bool(cells), section=plane)
        return on_root(mesh.comm, lambda: present(job, path))

    def __getitem__(self, index: int | tuple[int, ...]) -> "Field":
        """A component of a vector, or an entry or a row of a matrix."""
        place, shape = index if isinstance(index, tuple) else (index,), self._formula.shape
        if len(place) > len(shape) or not all(isinstance(each, int | np.integer) for each in place):
            raise InputError(f"{self.name} has no component {index!r}. For a value at a point, use at(point).")
        if not all(-size <= each < size for each, size in zip(place, shape, strict=False)):
            raise _NoComponentError(f"{self.name} has {shape[0]} components, counted from 0, and not {index!r}.")
        formula = Pointwise(lambda values: values[:, :, *place], [self._formula], shape[len(place) :], linear=True)
        return Field(f"{self.name}{list(map(int, place))}", self._unit, self._probes, formula)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> "Field":
        if out := options.pop("out", None):  # `a += b` makes a new field, since others may rest on the old one
            options |= {} if out[0] is inputs[0] and isinstance(out[0], Field) else {"out": out}
        if method != "__call__" or options or ufunc.nout != 1 or ufunc in (np.equal, np.not_equal):
            raise InputError(f"np.{ufunc.__name__} cannot be used on a field in this way. See help(Field).")
        fields = [each for each in inputs if isinstance(each, Field)]
        probes = fields[0]._probes
        for field in fields[1:]:
            probes = probes.shared_with(field._on(probes.mesh)._probes)
        operands = [
            Operand(each._on(probes.mesh)._formula, each._unit, each.name)
            if isinstance(each, Field)
            else Operand.constant(each, probes.mesh.dim)
            for each in inputs
        ]
        name, unit, formula = apply(ufunc, operands)
        return Field(name, unit, probes, formula)

    def __array_function__(self, function: Any, types: Any, arguments: Sequence[Any], options: Any) -> Any:
        if function is np.clip and len(arguments) == 3 and not options:
            field, low, high = arguments
            field = field if low is None else np.maximum(field, low)
            return field if high is None else np.minimum(field, high)
        if function in (np.min, np.max, np.mean) and len(arguments) == 1 and not options:
            return getattr(self, function.__name__)()
        raise InputError(
            f"np.{function.__name__} needs an array, and a field is none. Ufuncs such as np.exp and np.maximum work on "
            "it, and at and along give arrays."
        )

    def __bool__(self) -> bool:
        if isinstance(self._formula, Pointwise) and self._formula.steps:
            raise InputError(f"{self.name} is neither true nor false. Compare a min, a max or the value at a point.")
        return True

    __eq__, __ne__, __hash__ = object.__eq__, object.__ne__, object.__hash__

    def __repr__(self) -> str:
        return f"<Field {self.name!r}{f' in {self.unit}' * bool(self.unit)}, degree {self._formula.degree}>"

    def _repr_html_(self) -> str:
        return pictures.html(self)

    def _as_function(self) -> fem.Function:
        """`function`, without keeping it: that would take communicators for as long as the field lives."""
        return self.function if "function" in vars(self) else export.as_function(self)

    def _on(self, mesh: Mesh) -> "Field":
        """The field as read in the cells of `mesh`."""
        if mesh.local is self.mesh.local:
            return self
        probes = Probes(mesh, mesh.cells(), np.empty((0, 2), np.int32))
        return Field(self.name, self._unit, probes, Elsewhere(self.name, self._probes, self._formula, mesh))

    def _for_cells(self, mesh: Mesh, cells: np.ndarray) -> "Field":
        """The field as a value in those cells of `mesh`, which `_read` then gives without the other ranks."""
        probes, formula = self._probes, self._formula
        if mesh.local is not self.mesh.local:
            formula = Elsewhere(self.name, probes, formula, mesh, partial=True)
            probes = Probes(mesh, cells, probes.cuts[:0])
        if formula.is_local:
            return self
        return Field(self.name, self._unit, probes, Copied(self.name, formula, mesh, cells))

    def _as_value(self, unit: str, name: str, shapes: Sequence[int], *, difference: bool = False) -> "Field":
        """The field in the SI `unit` of the parameter `name`, which may have any of these numbers of axes."""
        if len(self._formula.shape) not in shapes:
            wanted, found = (("a scalar", "a vector", "a matrix")[n] for n in (shapes[0], len(self._formula.shape)))
            raise InputError(f"The {self.name} field cannot stand for {name}: it is {found}, where {wanted} is needed.")
        factor, shift = self._unit.as_parameter(unit, f"The {self.name} field cannot stand for {name}", difference)
        formula = rescaled(self._formula, factor, shift)
        return self if formula is self._formula else Field(self.name, unit, self._probes, formula)

    def _read(self, points: Points) -> np.ndarray:
        """NaN where the field does not exist."""
        values = self._formula(points)
        values[~self._probes.is_supported[points.cells]] = np.nan
        if (faces := self._probes.faces) is not None:
            values[~among(points.faces, faces) if points.on_faces else slice(None)] = np.nan
        return values

    @cached_property
    def _defined(self) -> Formula:
        """The formula, for answers that a NaN would spoil unseen."""
        if isinstance(nodal := self._formula, Nodal) and nodal.is_collocated:
            values, comm = nodal.values[nodal.dofs[self.support]], self.mesh.comm
            return Limited(nodal, global_max(comm, values) - global_min(comm, values))
        return self._formula if self._formula.is_polynomial else _Defined(self.name, self._formula)

    @property
    def _is_interpolant(self) -> bool:
        """Whether `function` is the field itself, in every cell. Collective."""
        return (
            self._formula.is_polynomial
            and self._probes.faces is None
            and not anywhere(self.mesh.comm, ~self._probes.is_supported)
        )

    @property
    def _scalar(self) -> Formula:
        return magnitude(self._defined) if self._formula.shape else self._defined

    def _extreme(self, sign: int, where: tuple[str | None, str | None, str | None]) -> float:
        return taped(self.mesh, sign * self._greatest(sign, *where)[0] + 0.0, derivatives.extreme, self, sign, where)

    def _greatest(
        self, sign: int, name: str | None, region: str | None, boundary: str | None, locate: bool = False
    ) -> Peak:
        entities = self._probes.entities(*self.mesh.resolve(name, region=region, boundary=boundary))
        return greatest(self.mesh, rescaled(self._scalar, sign), entities, locate=locate)


class _NoComponentError(InputError, IndexError):
    """As an IndexError, it also ends `u, v = velocity`."""


class _Defined(Formula):
    def __init__(self, name: str, formula: Formula) -> None:
        self.name, self.formula, self.shape, self.degree = name, formula, formula.shape, formula.degree
        self.is_continuous, self.follows_nodes = formula.is_continuous, formula.follows_nodes

    def __call__(self, points: Points) -> np.ndarray:
        values = self.formula(points)
        with together(points.mesh.comm):
            if np.isnan(values).any():
                x = points.x[tuple(np.argwhere(np.isnan(values))[0, :2])][: points.mesh.dim]
                raise InputError(
                    f"{self.name} is not a number at ({', '.join(f'{each:.6g}' for each in x)}). Keep what goes into a "
                    "root, a logarithm or a divisor within its range, as np.sqrt(np.maximum(c, 0)) does."
                )
        return values


def _plain(values: Any) -> Any:
    return float(values) if np.ndim(values) == 0 else values
