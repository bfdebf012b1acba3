"""The constant in the pressure: arbitrary in a closed fluid, and in an open one often far above its differences."""

import numpy as np

from ..errors import InputError
from ..mesh.points import quadrature
from ..parallel import global_min, global_sum
from .components import Components
from .constraints import Constraints
from .flow_boundary import FlowBoundary
from .periodic import Periodicity
from .spaces import Unknown
from .ties import tied


class PressureGauge:
    """Pins one node of each closed part while solving, and then shifts the part's mean pressure to zero."""

    def __init__(self, pressure: Unknown, boundary: FlowBoundary, periodicity: Periodicity) -> None:
        mesh, cells = pressure.mesh, pressure.support
        self.pressure, self.boundary = pressure, boundary
        self.components = Components(pressure, cells, joined=False, pairs=periodicity.pairs)
        self.closed = self.components.without(np.concatenate([cells[:0], *(o.points.cells for o in boundary.openings)]))
        fixed = pressure.summed(pressure.dofs[cells])[: pressure.owned] == 0
        self._volumes = []  # for each closed part, the share of it that each node stands for
        for part in self.closed:
            inside = np.flatnonzero(self.components.of_cell == part)
            points = quadrature(mesh, inside, 5)
            volumes = pressure.summed(pressure.dofs[inside], points.moments(pressure.space, np.ones(points.shape)))
            self._volumes.append(volumes / global_sum(mesh.comm, points.weights.sum()))
            owned = np.flatnonzero(volumes[: pressure.owned])
            numbers = owned + pressure.index_map.local_range[0]
            fixed[owned[numbers == global_min(mesh.comm, numbers)]] = True
        ties = (
            tied(pressure, periodicity.links(), 1.0 * fixed, sizes=periodicity.jump_sizes)
            if periodicity.terms
            else None
        )
        self.constraints = Constraints(pressure, np.flatnonzero(fixed), ties=ties)
        if boundary.openings and not len(self.closed):  # else an atmosphere would swamp the differences that drive flow
            given = np.concatenate([opening.sampler(0.0).ravel() for opening in boundary.openings])
            pressure.offset = global_min(mesh.comm, given)
            for opening in boundary.openings:
                opening.offset = pressure.offset

    def check_inflow(self, time: float) -> None:
        """Raise if more is forced into a closed part than leaves it."""
        comm = self.pressure.mesh.comm
        for part in self.closed:
            net = through = along = 0.0
            for surface in self.boundary.prescribed:
                inside = self.components.of_cell[surface.points.cells] == part
                stated = surface.stated(time)
                inflows = surface.inflows(stated)[inside]
                net += global_sum(comm, inflows.sum())
                through += global_sum(comm, np.abs(inflows).sum())
                along += global_sum(comm, np.sum((surface.points.weights * np.linalg.norm(stated, axis=-1))[inside]))
            if abs(net) > 5e-4 * through + 1e-6 * along:
                raise InputError(
                    f"The fluid in {self.components.describe(part)} is closed, yet has a net inflow of {net:.4g} (SI). "
                    "It is incompressible: give the outlet a Pressure, or make the flows add up to zero."
                )

    def spread_leak(self, residual: np.ndarray) -> None:
        """Share over the part the small net inflow that interpolation leaves; it would all go to the pinned node."""
        for volumes in self._volumes:
            owned = self.constraints.combine(volumes[: self.pressure.owned])
            residual -= global_sum(self.pressure.mesh.comm, residual[owned != 0].sum()) * owned

    def centre(self) -> None:
        pressure = self.pressure
        for volumes in self._volumes:
            mean = global_sum(pressure.mesh.comm, volumes[: pressure.owned] @ pressure.array[: pressure.owned])
            pressure.array[volumes != 0] -= mean
