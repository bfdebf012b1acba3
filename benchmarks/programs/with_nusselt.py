"""The three problems in Nusselt, as a user would write them: no solver option is set."""

import sys

import numpy as np

from nusselt import Coupled, Fixed, Flow, Flux, Heat, Inflow, Material, Mesh, Pressure, read_mesh, steady, transient

from . import problems
from .problems import Outcome


def heated_within(mesh: Mesh) -> Outcome:
    model = Heat(
        mesh,
        Material(k=1),
        source=lambda x: problems.SOURCE_OVER_R2 * (x[0] ** 2 + x[1] ** 2 + x[2] ** 2),
        boundary={"surface": Fixed(0)},
    )
    state = steady(model)
    return problems.steady_error(state.temperature.at(problems.ball_probes())), state.diagnostics["unknowns"]


def heated_suddenly(mesh: Mesh) -> Outcome:
    model = Heat(mesh, Material(k=1, rho=1, cp=1), boundary={"surface": Fixed(1)}, initial=0)
    history = transient(model, end=problems.OUTPUT_TIMES[-1], times=problems.OUTPUT_TIMES)
    centre = [history.at(time).temperature.at((0, 0, 0)) for time in problems.OUTPUT_TIMES]
    return problems.transient_error(np.array(centre)), history.diagnostics["unknowns"]


def heated_tube(mesh: Mesh) -> Outcome:
    water = Material(k=problems.CONDUCTIVITY, rho=problems.DENSITY, cp=problems.SPECIFIC_HEAT, mu=problems.VISCOSITY)
    ends = {"inlet": Inflow(flow_rate=problems.FLOW_RATE), "outlet": Pressure(0)}
    flow = Flow(mesh, water, boundary=ends, inertia=False)
    heat = Heat(mesh, water, boundary={"inlet": Fixed(problems.INLET_TEMPERATURE), "wall": Flux(problems.WALL_FLUX)})
    state, probes = steady(Coupled(flow, heat)), problems.tube_probes()
    fields = state.velocity.at(probes)[:, 2], state.pressure.at(probes), state.temperature.at(probes)
    return problems.tube_error(*fields), state.diagnostics["unknowns"]


if __name__ == "__main__":
    solve = {"steady": heated_within, "transient": heated_suddenly, "tube": heated_tube}[sys.argv[1]]
    problems.report(*solve(read_mesh(sys.argv[2])))
