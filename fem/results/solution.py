"""What the states of one solve share."""

from functools import cached_property
from typing import Any

import numpy as np

from ..numerics.frames import Frame
from ..numerics.implicit import Solver
from .grid import Layout
from .probes import Probes


class Solution:
    def __init__(self, solver: Solver) -> None:
        self.solver, self.system, self.mesh = solver, solver.system, solver.system.mesh
        self.probes = {unknown: Probes(self.mesh, unknown.support, unknown.cuts) for unknown in self.system.unknowns}
        self.dofs = {unknown: unknown.dofs.copy() for unknown in self.system.unknowns}  # a view would hold the space
        self.notes: dict[str, Any] = {}

    @property
    def diagnostics(self) -> dict[str, Any]:
        tally = self.solver.tally
        return {
            "unknowns": sum(unknown.index_map.size_global * unknown.block_size for unknown in self.system.unknowns),
            "ranks": self.mesh.comm.size,
            "solver": "; ".join(tally.methods),
            "solver_setups": tally.setups,
            "linear_solves": tally.solves,
            "linear_iterations": tally.iterations,
            **self.notes,
        }

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.mesh, [*self.system.unknowns])

    def arrays(self, frame: Frame) -> dict[str, np.ndarray]:
        """Every field and every diffusive flux, on the points of the layout."""
        layout, arrays = self.layout, {}
        self.system.assign(frame.values)
        for name, equation in self.system.scalars.items():
            arrays[name] = layout.sample(equation.unknown.at(layout.points))
            flux = equation.diffusive_flux(layout.points, frame.time)
            arrays[equation.problem.quantity.flux_name] = layout.sample(flux, averaged=True)
        if flow := self.system.flow:
            arrays["velocity"] = np.nan_to_num(layout.sample(flow.velocity.at(layout.points), flow.cells))
            arrays["pressure"] = layout.sample(flow.pressure.at(layout.points) + flow.pressure.offset, flow.cells)
        return arrays
