"""The weak form of heat and species transport."""

from collections.abc import Iterator

import numpy as np
import ufl
from dolfinx import fem
from ufl import dot, grad

from ..mesh.points import Points, cell_widths, centres, nodes
from ..parallel import anywhere, global_min
from ..physics.conditions import Partition, Radiation
from ..physics.regional import Regional
from ..physics.transport import Transport
from . import enthalpy
from .coefficients import Coefficients
from .coordinates import Expression
from .equation import Block, Equation, quadrature_degree
from .flow import FlowEquation
from .sampling import Datum, Fields
from .scalar_constraints import FixedValues, scalar_constraints
from .spaces import Unknown, linear_part
from .surfaces import exchanges


class TransportEquation(Equation):
    """dH/dt + v.grad H = div(K grad u) + sink (level - u) + source, where H is the concentration or the enthalpy.

    A solved velocity is free of divergence only against linear functions. So (H - linear part of H) div v is added:
    it vanishes for a uniform field, ignores the zero of H, and makes the convection sum to a boundary integral.
    SUPG weighs the whole residual, so the order of convergence is kept.
    """

    def __init__(
        self,
        problem: Transport,
        unknown: Unknown,
        fields: Fields,
        flow: FlowEquation | None,
        *,
        transient: bool,
        viscous_heating: bool,
    ) -> None:
        mesh = problem.mesh
        self.is_carried = flow is not None or problem.velocity is not None
        coefficients = Coefficients(mesh, fields, quadrature_degree(mesh, unknown.degree, carried=self.is_carried))
        super().__init__(mesh, coefficients, mesh.cells(), transient=transient)
        self.problem, self.unknown, self.unknowns, self.flow = problem, unknown, [unknown], flow
        self.origin = unknown.extremes()[0]  # the enthalpy is counted from here
        self.heating_flow = flow if viscous_heating and problem.is_heat else None
        self.fixed = FixedValues(problem, unknown, fields)
        self.constraints = [scalar_constraints(problem, self.fixed)]
        self.exchanges = exchanges(problem, unknown, fields)
        self.loads, self.boundary_data = [*self.exchanges], self.fixed.data
        self.carriers = [flow.velocity] if flow else []
        self.conductivity = coefficients.add(problem.conductivity)
        self.source = coefficients.add(problem.source, in_matrix=False, supply=True)
        self.sink = coefficients.add(problem.sink) if problem.sink else None
        self.level = coefficients.add(problem.level, in_matrix=False) if problem.sink else None
        self._set_velocity()
        self._set_storage(transient)
        self.integrands = {unknown: self._integrand(transient)}
        self.is_symmetric = not (
            self.is_carried
            or unknown in self.conductivity.datum.unknowns
            or any(isinstance(condition, Partition) for _, condition in problem.interfaces)
            or any(exchange.is_contact and exchange.data[0].unknowns for exchange in self.exchanges)
        )

    def _integrand(self, transient: bool) -> Expression:
        u, w = self.unknown.function, ufl.TestFunction(self.unknown.space)
        supply = self.source.expression
        if self.sink and self.level:
            supply += self.sink.expression * (self.level.expression - u)
        if self.heating_flow:
            supply += self.heating_flow.dissipation(self.coefficients)
        rate = self._rate() if transient else 0
        diffusion = dot(self.conductivity.expression * grad(u), grad(w))
        if not self.is_carried:
            return (rate - supply) * w + diffusion

        v, convection = self._velocity, 0
        for factor, carried, linear in self._carried:
            convection += factor * dot(v, grad(carried))
            if linear is not None:
                convection += factor * (carried - linear) * self.coordinates.div(v)
        conductivity = self._differentiable_conductivity()
        residual = rate + convection - supply - self.coordinates.div(conductivity * grad(u))
        return (rate + convection - supply) * w + diffusion + residual * dot(self._upwinding(), grad(w))

    def _rate(self) -> Expression:
        if self.enthalpy:
            return self.shift * (self.enthalpy.expression - self.past)
        return self.shift * self.capacity.expression * (self.unknown.function - self.past)

    def _upwinding(self) -> Expression:
        """tau v, where tau is h/(2 p |v|) if convection leads and h^2/(12 p^2 diffusivity) if diffusion does."""
        degree, metric = self.unknown.degree, self.coordinates.metric()
        flow = self.capacity.frozen * self._frozen_velocity
        convective = 4 * degree**2 * dot(flow, metric * flow)
        diffusive = 12 * degree**2 * ufl.tr(self.conductivity.frozen * metric)
        return flow / ufl.sqrt(convective + diffusive**2)

    def _differentiable_conductivity(self) -> Expression:
        if not self.coefficients.varies(self.problem.conductivity):
            return self.conductivity.expression
        return self.coefficients.add_smooth(self.problem.conductivity, self.unknown.degree).expression

    def _set_velocity(self) -> None:
        given, self._solved = self.problem.velocity, None
        self.moving = np.zeros(len(self.cells), bool)
        if isinstance(given, Regional):
            self._given = self.coefficients.add(given)
            self._velocity, self._frozen_velocity = self._given.expression, self._given.frozen
            self.moving = given.labels >= 0
        elif (field := self.flow.velocity if self.flow else given) is not None:
            self._solved = self._velocity = field.function
            self._frozen_velocity = self.flow.velocity.frozen if self.flow else field.function
            self.moving[field.support] = True

    def _set_storage(self, transient: bool) -> None:
        """Set the capacity, the enthalpy if it is not linear, and what is carried: (factor, function, linear part)."""
        self.enthalpy, self._nodal_enthalpies = None, []
        self._carried: list[tuple[Expression, fem.Function, fem.Function | None]] = []
        if not (transient or self.is_carried):
            return
        problem, unknown, add = self.problem, self.unknown, self.coefficients.add
        self.capacity = add(enthalpy.capacity(problem, None if transient else np.flatnonzero(self.moving)))
        if enthalpy.is_nonlinear(problem):
            self.enthalpy = add(enthalpy.enthalpy(problem, self.origin))
        self.past = self.coefficients.at_points() if self.enthalpy else fem.Function(unknown.space)
        if not self.is_carried:
            return
        carried = [(self.moving, self.capacity.expression, unknown.function)]
        if self.enthalpy:
            # The nodal enthalpy of each material is carried, so no latent heat slips between quadrature points.
            labels = self.enthalpy.datum.value.labels
            groups = (self.moving & (labels == label) for label in range(len(self.enthalpy.datum.value.pieces)))
            carried = [(cells, 1, fem.Function(unknown.space)) for cells in groups if anywhere(self.mesh.comm, cells)]
            for cells, _, function in carried:
                points = nodes(self.mesh, np.flatnonzero(cells), unknown.degree)
                self._nodal_enthalpies.append(
                    (Datum(self.enthalpy.datum.value, points, self.coefficients.fields), function)
                )
        for cells, factor, function in carried:
            linear = linear_part(self.mesh, function) if self._solved is not None else None
            self._carried.append((self.coefficients.indicator(cells) * factor, function, linear))
        self._frozen_velocity = self.coefficients.indicator(self.moving) * self._frozen_velocity

    @property
    def is_linear(self) -> bool:
        radiates = any(isinstance(exchange.condition, Radiation) for exchange in self.exchanges)
        return self.unknown not in self.needs and not radiates

    @property
    def is_plain_diffusion(self) -> bool:
        has_more = self.is_transient or self.is_carried or self.sink or self.source.datum.unknowns
        return not (has_more or self.coefficients.varies(self.problem.conductivity))

    @property
    def has_constant_matrix(self) -> bool:
        rates = [d for load in self.exchanges for d in load.data if load.is_contact or load.level not in (None, d)]
        return super().has_constant_matrix and all(datum.is_constant for datum in rates)

    def stored(self) -> np.ndarray:
        return self.enthalpy.datum(0.0).ravel() if self.enthalpy else self.unknown.array

    def stored_rate(self, rate: np.ndarray) -> np.ndarray:
        if not self.enthalpy:
            return rate
        datum = self.enthalpy.datum
        return (datum.slopes(0.0, datum(0.0))[self.unknown] * datum.points.values(self.unknown.space, rate)).ravel()

    def update(self, time: float, *, slopes: bool = False) -> None:
        super().update(time, slopes=slopes)
        for datum, function in self._nodal_enthalpies:
            function.x.array[self.unknown.dofs[datum.points.cells]] = datum(time)

    def blocks(self, columns: list[Unknown]) -> Iterator[Block]:
        yield from super().blocks(columns)
        unknown = self.unknown
        for index, (_, carried, linear) in enumerate(self._carried):
            scale = _NodalSlope(self._nodal_enthalpies[index][0], unknown) if self.enthalpy else None
            for function in (carried, linear):
                if function is not None and function is not unknown.function:
                    yield Block(unknown, unknown, self.derivative(unknown, function), scale)

    def measure(self) -> float:
        low, high = self.unknown.extremes()
        return max(high - low, 1e-6 * max(-low, high))

    def fastest_time(self) -> float:
        return global_min(self.mesh.comm, cell_widths(self.mesh, self.cells) ** 2 / self.diffusivities(self.cells, 0.0))

    def diffusivities(self, cells: np.ndarray, time: float) -> np.ndarray:
        """The mean of the principal diffusivities at the centres of `cells`."""
        points = centres(self.mesh, cells)
        conductivity = self.conductivity.datum.at(points, time)[:, 0]
        if conductivity.ndim > 1:
            conductivity = np.trace(conductivity, axis1=1, axis2=2) / self.mesh.dim
        return np.maximum(conductivity, 1e-300) / np.maximum(self.capacity.datum.at(points, time)[:, 0], 1e-300)

    def velocity_at(self, points: Points, time: float) -> np.ndarray:
        if self._solved is None:
            return self._given.datum.at(points, time)
        return self.moving[points.cells, None, None] * points.values(self._solved.function_space, self._solved.x.array)

    def carried_at(self, points: Points, time: float, origin: float) -> np.ndarray:
        """H as the flow carries it, counted from where u is `origin`."""
        if not self.enthalpy:
            return self.capacity.datum.at(points, time) * (self.unknown.at(points) - origin)
        carried = np.zeros(points.shape)
        for datum, function in self._nodal_enthalpies:
            rows = np.isin(points.cells, datum.points.cells)
            carried[rows] = points.values(self.unknown.space, function.x.array)[rows]
        at_origin = Datum(self.enthalpy.datum.value, points, self.coefficients.fields)
        return carried - at_origin(time, instead={self.unknown: np.full(points.shape, origin)})

    def diffusive_flux(self, points: Points, time: float) -> np.ndarray:
        """-K grad u, from the gradient."""
        conductivity = self.conductivity.datum.at(points, time)
        gradient = points.gradients(self.unknown.space, self.unknown.array)
        if conductivity.ndim == 2:
            return -conductivity[..., None] * gradient
        return -(conductivity @ gradient[..., None])[..., 0]


class _NodalSlope:
    """dH/du at the nodes of one material."""

    def __init__(self, datum: Datum, unknown: Unknown) -> None:
        self.datum, self.unknown = datum, unknown

    def __call__(self) -> np.ndarray:
        slope = self.datum.slopes(0.0, self.datum(0.0))[self.unknown]
        return self.unknown.averaged(self.unknown.dofs[self.datum.points.cells], slope)
