"""Users' values as UFL coefficients. They are data, so a changed number compiles nothing."""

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
from .sampling import Datum, Fields
from .spaces import cellwise_function


class Coefficient:
    """A value sampled in every cell: once if it is the same all over the cell, else at each quadrature point.

    One that depends on a field u stands in the form as value + slope (u - frozen u). That is the value itself, and
    UFL's derivative of it is the slope, so any NumPy function or table has its place in Newton's method.
    """

    def __init__(self, datum: Datum, element: dict[str, Any], *, linearised: bool, in_matrix: bool) -> None:
        self.datum, self.in_matrix = datum, in_matrix
        mesh = datum.points.mesh
        first = datum(0.0)
        self._is_matrix = anywhere(mesh.comm, first.ndim == 4)
        shape = (mesh.dim, mesh.dim) if self._is_matrix else first.shape[2:]
        made = _element(mesh, shape, **element)
        self.frozen = cellwise_function(mesh, made)
        self._slopes = {unknown: cellwise_function(mesh, made) for unknown in datum.unknowns if linearised}
        self._store(self.frozen, first)
        self._time = 0.0

    @property
    def expression(self) -> Expression:
        return sum((slope * (u.function - u.frozen) for u, slope in self._slopes.items()), self.frozen)

    def update(self, time: float, *, slopes: bool) -> None:
        if self.datum.unknowns or (self.datum.is_timed and time != self._time):
            values = self.datum(time)
            self._store(self.frozen, values)
            self._time = time
            if slopes and self._slopes:
                for unknown, slope in self.datum.slopes(time, values).items():
                    self._store(self._slopes[unknown], slope)

    def lag(self) -> None:
        """Leave this coefficient's slopes out of the next Jacobian."""
        for slope in self._slopes.values():
            slope.x.array[:] = 0

    def _store(self, function: Any, values: np.ndarray) -> None:
        function.x.array[:] = (as_tensor(values, self.datum.points.mesh.dim) if self._is_matrix else values).ravel()


class Coefficients:
    """Makes the coefficients of one equation, and keeps them up to date."""

    def __init__(self, mesh: Mesh, fields: Fields, degree: int) -> None:
        self.mesh, self.fields, self.degree = mesh, fields, degree
        self.points = quadrature(mesh, mesh.cells(), degree)
        self._centres = centres(mesh, mesh.cells())
        self.made: list[Coefficient] = []

    def add(self, value: Regional, *, in_matrix: bool = True, supply: bool = False, cells: Any = None) -> Coefficient:
        """`in_matrix` is false for what only adds to the right-hand side. Outside `cells` the value is zero."""
        if cells is not None:
            value = replace(value, labels=np.where(cells, value.labels, -1))
        varies = self.varies(value)
        datum = Datum(value, self.points if varies else self._centres, self.fields, supply=supply)
        element = {"quadrature": self.degree} if varies else {"degree": 0}
        self.made.append(Coefficient(datum, element, linearised=True, in_matrix=in_matrix))
        return self.made[-1]

    def add_smooth(self, value: Regional, degree: int) -> Coefficient:
        """A polynomial in each cell, of which a form can take the gradient."""
        nodes = _element(self.mesh, (), degree=degree).basix_element.points
        datum = Datum(value, Points(self.mesh, self.mesh.cells(), nodes[None]), self.fields)
        self.made.append(Coefficient(datum, {"degree": degree}, linearised=False, in_matrix=True))
        return self.made[-1]

    def varies(self, value: Regional) -> bool:
        return bool(value.arguments & {"x", *self.fields})

    def indicator(self, cells: np.ndarray) -> Any:
        """One in the marked cells and zero in the others."""
        function = cellwise_function(self.mesh, _element(self.mesh, (), degree=0))
        function.x.array[:] = cells
        return function

    def at_points(self) -> Any:
        """A new function with a value at each quadrature point."""
        return cellwise_function(self.mesh, _element(self.mesh, (), quadrature=self.degree))


def _element(mesh: Mesh, shape: tuple[int, ...], *, degree: int = 0, quadrature: int | None = None) -> Any:
    cell = mesh.dolfinx.basix_cell()
    if quadrature is not None:
        return basix.ufl.quadrature_element(cell, value_shape=shape, scheme="default", degree=quadrature)
    # Nodes inside the cell, so that a value which jumps at a face is read on the right side of it.
    variant = basix.LagrangeVariant.gl_centroid if degree else basix.LagrangeVariant.unset
    return basix.ufl.element("Lagrange", cell, degree, variant, discontinuous=True, shape=shape or None)
