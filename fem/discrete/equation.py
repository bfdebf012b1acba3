"""What the solvers need of a discrete equation, whichever it is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from ..mesh import Mesh
from ..mesh.points import RADIAL_WEIGHT, Points, geometry_degree, is_straight
from ..parallel import anywhere
from .coefficients import Coefficients
from .compiler import compile_form
from .constraints import Constraints
from .coordinates import Coordinates, Expression
from .sampling import Datum
from .spaces import Unknown

_MANY_CELLS = 20_000  # with fewer, one more form costs more to compile than it saves


@dataclass(frozen=True)
class Block:
    """A volume part of the derivative of the equations for `row` by `column`, whose columns `scale` may multiply."""

    row: Unknown
    column: Unknown
    form: fem.Form
    scale: Callable[[], np.ndarray] | None = None


class Load(ABC):
    """A flux into the body through faces, integrated at `points`."""

    where: str
    unknown: Unknown
    points: Points
    data: list[Datum]

    @abstractmethod
    def flux(self, time: float) -> np.ndarray: ...

    def columns(self) -> list[tuple[Unknown, np.ndarray]]:
        """The fields, and their nodes for each face, that the flux depends on."""
        return []

    def slopes(self, time: float) -> list[np.ndarray]:
        """The derivative of the flux by each of `columns`."""
        return []

    def add_to(self, residual: np.ndarray, flux: np.ndarray) -> None:
        unknown = self.unknown
        places = unknown.unrolled(unknown.dofs[self.points.cells])
        np.subtract.at(residual, places.ravel(), self.points.moments(unknown.space, flux).ravel())


class Equation(ABC):
    """d(stored)/dt + rest = 0. In an implicit stage the rate is shift (stored - past), and in a steady problem zero."""

    mesh: Mesh
    unknowns: list[Unknown]  # the first is the one that is stored
    constraints: list[Constraints]
    integrands: dict[Unknown, Expression]
    loads: list[Load]
    boundary_data: list[Datum]
    carriers: list[Unknown]  # other equations' fields that stand in the form itself
    past: Any
    is_symmetric: bool
    is_componentwise = False  # the matrix does not couple the components of a vector, so it leaves out zeros

    def __init__(self, mesh: Mesh, coefficients: Coefficients, cells: np.ndarray, *, transient: bool) -> None:
        self.mesh, self.coefficients, self.cells, self.is_transient = mesh, coefficients, cells, transient
        self.coordinates = Coordinates(mesh)
        self.shift = fem.Constant(mesh.dolfinx, 0.0)
        self._forms: dict[Unknown, fem.Form] = {}

    @property
    def data(self) -> list[Datum]:
        of_loads = [datum for load in self.loads for datum in load.data]
        return [*(coefficient.datum for coefficient in self.coefficients.made), *of_loads, *self.boundary_data]

    @property
    def needs(self) -> set[Unknown]:
        return {*self.carriers, *(unknown for datum in self.data for unknown in datum.unknowns)}

    @property
    @abstractmethod
    def is_linear(self) -> bool:
        """Whether it is linear in its own unknowns."""

    @property
    def has_constant_matrix(self) -> bool:
        """Whether, for a given shift, the Jacobian is the same at all times."""
        in_matrix = [coefficient.datum for coefficient in self.coefficients.made if coefficient.in_matrix]
        return self.is_linear and not self.carriers and all(datum.is_constant for datum in in_matrix)

    @abstractmethod
    def fastest_time(self) -> float:
        """The diffusion time of the smallest cell."""

    @abstractmethod
    def measure(self) -> float:
        """The present size of the variations of the first unknown."""

    def stored(self) -> np.ndarray:
        return self.unknowns[0].array

    def stored_rate(self, rate: np.ndarray) -> np.ndarray:
        """The rate of `stored` when the first unknown changes at `rate`."""
        return rate

    def update(self, time: float, *, slopes: bool = False) -> None:
        """Bring the coefficients up to the present time and fields."""
        for coefficient in self.coefficients.made:
            coefficient.update(time, slopes=slopes)

    def residual(self, unknown: Unknown, time: float) -> np.ndarray:
        """This rank's share, not yet summed with that of others, with no constraint applied."""
        residual = self.volume_residual(unknown)
        for load in self.loads:
            if load.unknown is unknown:
                load.add_to(residual, load.flux(time))
        return residual

    def volume_residual(self, unknown: Unknown, cells: np.ndarray | None = None) -> np.ndarray:
        if cells is None and unknown not in self._forms:
            self._forms[unknown] = self._compile(self._form(unknown))
        form = self._forms[unknown] if cells is None else self._compile(self._form(unknown), cells)
        return fem.assemble_vector(np.zeros_like(unknown.array), form)

    def blocks(self, columns: list[Unknown]) -> Iterator[Block]:
        for row in self.unknowns:
            for column in columns:
                if column.function in self._form(row).coefficients():
                    for cells, degree in self._rules:
                        yield Block(row, column, self.derivative(row, column.function, cells, degree))

    def derivative(
        self, row: Unknown, function: fem.Function, cells: np.ndarray | None = None, degree: int | None = None
    ) -> fem.Form:
        trial = ufl.TrialFunction(function.function_space)
        return self._compile(ufl.derivative(self._form(row, degree), function, trial), cells)

    @property
    def is_plain_diffusion(self) -> bool:
        """Whether the matrix has only products of gradients, with coefficients that are constant in each cell."""
        return False

    @cached_property
    def _rules(self) -> list[tuple[np.ndarray | None, int | None]]:
        """Cells and their quadrature degrees for the matrix. In straight cells a third of the points may be exact."""
        mesh = self.mesh
        is_worth_it = mesh.dolfinx.topology.cell_name() == "tetrahedron" and mesh.num_cells > _MANY_CELLS
        if not (is_worth_it and self.is_plain_diffusion):
            return [(None, None)]
        straight = is_straight(mesh, self.cells)
        curved = [(self.cells[~straight], None)] if anywhere(mesh.comm, ~straight) else []
        return [(self.cells[straight], 2 * self.unknowns[0].degree - 2), *curved]

    def make_solvable(self, unknown: Unknown, residual: np.ndarray) -> None:  # noqa: B027
        """Take out of the summed, owned residual what no solution could."""

    def _form(self, unknown: Unknown, degree: int | None = None) -> ufl.Form:
        measure = ufl.dx(1, domain=self.mesh.dolfinx, degree=self.coefficients.degree if degree is None else degree)
        return self.coordinates.weighted(self.integrands[unknown]) * measure

    def _compile(self, form: ufl.Form, cells: np.ndarray | None = None) -> fem.Form:
        chosen = np.ascontiguousarray(self.cells if cells is None else cells, np.int32)
        return compile_form(self.mesh.comm, form, {fem.IntegralType.cell: [(1, chosen)]})


def quadrature_degree(mesh: Mesh, degree: int, *, carried: bool) -> int:
    """Exact for the mass of straight cells, and for what a quadratic velocity carries through curved ones too."""
    power, order = RADIAL_WEIGHT[mesh.symmetry][1], geometry_degree(mesh)
    if mesh.dolfinx.ufl_cell().is_simplex:
        transport = degree + 1 + (order - 1) * (mesh.dim - 1) + power * order
    else:
        transport = degree + 1 + order * (mesh.dim - 1) + power * order
    return max(2 * degree + power, transport if carried else transport - 2)
