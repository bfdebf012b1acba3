"""Users' values as UFL coefficients. They are data, so a changed number compiles nothing."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Any

import basix
import basix.ufl
import numpy as np

from ..mesh import Mesh
from ..mesh.points import Points, centres, quadrature
from ..parallel import anywhere
from ..physics.regional import Regional, as_tensor
from .coordinates import Expression
from .sampling import Fields, Sampled, Sampler, varies
from .spaces import CellwiseFunction, Unknown, Variable


class Coefficient:
    """The sum of `parts` in every cell: once if it is the same all over the cell, else at each quadrature point.

    To be differentiated by a field u, it stands in the form as value + slope (u - frozen u). That is the value itself,
    and UFL's derivative of it is the slope, so any NumPy function or table has its place in Newton's method.
    """

    def __init__(self, parts: Sequence[Sampler], element: dict[str, Any], *, in_matrix: bool = True) -> None:
        self.parts, self.in_matrix, self._mesh = parts, in_matrix, parts[0].points.mesh
        self.variables = list(dict.fromkeys(variable for part in parts for variable in part.variables))
        self.is_constant = all(part.is_constant for part in parts)
        self._held = [part(0.0) for part in parts]
        first, dim = self._held[0], self._mesh.dim
        self._is_matrix = anywhere(self._mesh.comm, first.ndim == 4)
        if "quadrature" in element and not anywhere(self._mesh.comm, [values.shape[1] > 1 for values in self._held]):
            element = element if self.variables else {"degree": 0}
        self._element = _element(self._mesh, (dim, dim) if self._is_matrix else first.shape[2:], **element)
        self.frozen = CellwiseFunction(self._mesh, self._element)
        self._slopes: dict[Variable, dict[tuple[int, ...], Any]] = {}
        if self.is_constant and len(parts) == 1 and first.size == self.frozen.x.array.size:
            self.frozen.x.array = np.ascontiguousarray(first, float).ravel()  # it is never written, so no copy is kept
        else:
            self._store(self.frozen, self._held)

    @property
    def sampled(self) -> Sampled:
        """The user's value, where that is all there is to it."""
        (part,) = self.parts
        assert isinstance(part, Sampled)
        return part

    def linearised(self, columns: Collection[Unknown]) -> Expression:
        """The coefficient, with its slopes by the fields `columns`."""
        expression = self.frozen
        for variable in (variable for variable in self.variables if variable.unknown in columns):
            if variable not in self._slopes:
                indices = np.ndindex(variable.change.ufl_shape)
                self._slopes[variable] = {index: CellwiseFunction(self._mesh, self._element) for index in indices}
            for index, slope in self._slopes[variable].items():
                expression += slope * (variable.change[index] if index else variable.change)
        return expression

    def update(self, time: float, *, slopes: bool) -> None:
        if self.is_constant:
            return
        values = [part(time) for part in self.parts]
        if any(new is not old for new, old in zip(values, self._held, strict=True)):
            self._store(self.frozen, values)
            self._held = values
        if slopes and self._slopes:
            found = [part.slopes(time, list(self._slopes)) for part in self.parts if part.variables]
            for variable, functions in self._slopes.items():
                for index, function in functions.items():
                    entry: Any = (..., *index)
                    self._store(function, [each[variable][entry] for each in found if variable in each])

    def set_slope(self, variable: Variable, slope: np.ndarray) -> None:
        self._store(self._slopes[variable][()], [slope])

    def lag(self) -> None:
        """Leave this coefficient's slopes out of the next Jacobian."""
        for functions in self._slopes.values():
            for function in functions.values():
                function.x.array[:] = 0

    def _store(self, function: Any, parts: list[np.ndarray]) -> None:
        values = sum(parts[1:], parts[0])
        values = as_tensor(values, self._mesh.dim) if self._is_matrix else values
        if values.size:
            function.x.array.reshape(len(values), -1, *values.shape[2:])[:] = values


class Coefficients:
    """Makes the coefficients of one equation, and keeps them up to date."""

    def __init__(self, mesh: Mesh, fields: Fields, degree: int) -> None:
        self.mesh, self.fields, self.degree = mesh, fields, degree
        self.points = quadrature(mesh, mesh.cells(), degree)
        self._centres = centres(mesh, mesh.cells())
        self.made: list[Coefficient] = []

    def add(self, value: Regional, *, in_matrix: bool = True, cells: Any = None) -> Coefficient:
        """`in_matrix` is false for what only adds to the right-hand side. Outside `cells` the value is zero."""
        if cells is not None:
            value = replace(value, labels=np.where(cells, value.labels, -1))
        return self.add_sum([Sampled(value, self.points if varies(value) else self._centres, self.fields)], in_matrix)

    def add_sum(self, parts: Sequence[Sampler], in_matrix: bool) -> Coefficient:
        self.made.append(Coefficient(parts, {"quadrature": self.degree}, in_matrix=in_matrix))
        return self.made[-1]

    def add_smooth(self, value: Regional, degree: int) -> Coefficient:
        """A polynomial in each cell, of which a form can take the gradient."""
        return self.add_smooth_sum(lambda points: [Sampled(value, points, self.fields)], degree)

    def add_smooth_sum(self, parts: Callable[[Points], Sequence[Sampler]], degree: int) -> Coefficient:
        nodes = _element(self.mesh, (), degree=degree).basix_element.points
        self.made.append(Coefficient(parts(Points(self.mesh, self.mesh.cells(), nodes[None])), {"degree": degree}))
        return self.made[-1]

    def indicator(self, cells: np.ndarray) -> Any:
        """One in the marked cells and zero in the others."""
        function = CellwiseFunction(self.mesh, _element(self.mesh, (), degree=0))
        function.x.array[:] = cells
        return function

    def at_points(self) -> Any:
        """A new function with a value at each quadrature point."""
        return CellwiseFunction(self.mesh, _element(self.mesh, (), quadrature=self.degree))


def _element(mesh: Mesh, shape: tuple[int, ...], *, degree: int = 0, quadrature: int | None = None) -> Any:
    cell = mesh.dolfinx.basix_cell()
    if quadrature is not None:
        return basix.ufl.quadrature_element(cell, value_shape=shape, scheme="default", degree=quadrature)
    # Nodes inside the cell, so that a value which jumps at a face is read on the right side of it.
    variant = basix.LagrangeVariant.gl_centroid if degree else basix.LagrangeVariant.unset
    return basix.ufl.element("Lagrange", cell, degree, variant, discontinuous=True, shape=shape or None)
