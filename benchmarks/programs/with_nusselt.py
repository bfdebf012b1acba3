"""The problems in Nusselt, as a user would write them: no solver option is set.

Usage: python -m benchmarks.programs.with_nusselt PROBLEM MESH, where MESH is a file or, for the problems in
`grids.GRIDS`, a number of unknowns.
"""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np

from nusselt import (
    Coupled,
    Fixed,
    Flow,
    Flux,
    Heat,
    Inflow,
    Material,
    Melting,
    Mesh,
    Perfusion,
    Pressure,
    Radiation,
    Species,
    read_mesh,
    steady,
    transient,
)

from . import everyday, problems
from .grids import GRIDS
from .problems import Array, Outcome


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


def ablation(mesh: Mesh) -> Outcome:
    def source(x: Array, t: float) -> Array:
        r2 = sum((x[axis] - everyday.FOCUS[axis]) ** 2 for axis in range(3))
        return everyday.FOCUS_POWER * np.exp(-r2 / everyday.FOCUS_RADIUS**2) * (t < everyday.SWITCH_OFF)

    model = Heat(
        mesh,
        Material(k=everyday.TISSUE_K, rho=everyday.TISSUE_RHO, cp=everyday.TISSUE_CP),
        source=source,
        perfusion=Perfusion(everyday.PERFUSION, everyday.BODY),
        boundary=dict.fromkeys(mesh.boundaries, Fixed(everyday.BODY)),
        initial=everyday.BODY,
    )
    times = everyday.SWITCH_OFF, everyday.ABLATION_END
    history = transient(model, end=times[-1], times=times, tol=everyday.TOL)
    rises = [history.at(time).temperature.at(everyday.FOCUS) - everyday.BODY for time in times]
    unknowns = history.diagnostics["unknowns"]
    return everyday.ablation_error(rises, unknowns), unknowns


def laser(mesh: Mesh, melts: bool = False) -> Outcome:
    def spot(x: Array, t: float) -> Array:
        r2 = (x[0] - everyday.SPOT_START - everyday.SPOT_SPEED * t) ** 2 + x[1] ** 2
        return everyday.SPOT_FLUX * np.exp(-2 * r2 / everyday.SPOT_RADIUS**2)

    steel = Material(
        k=lambda T: everyday.STEEL_K[0] + everyday.STEEL_K[1] * T,
        cp=lambda T: everyday.STEEL_CP[0] + everyday.STEEL_CP[1] * T,
        rho=everyday.STEEL_RHO,
        melting=Melting(everyday.MELTING_POINT, everyday.LATENT_HEAT, everyday.MELTING_INTERVAL) if melts else None,
    )
    top = [Flux(spot), Radiation(everyday.EMISSIVITY, ambient=everyday.ROOM)]
    model = Heat(mesh, steel, boundary={"zmax": top}, initial=everyday.ROOM)
    history = transient(model, end=everyday.LASER_END, tol=everyday.TOL)
    rises, unknowns = history.final.temperature.at(everyday.TRACK) - everyday.ROOM, history.diagnostics["unknowns"]
    return everyday.laser_error(rises, unknowns, melts=melts), unknowns


def desorption(mesh: Mesh) -> Outcome:
    from nusselt import Reaction  # the release, which runs this file for the cube, lacks it

    def capture(t: float, mobile: Array, trapped: Array) -> Array:
        trapping, release = everyday.on_ramp(everyday.TRAPPING, t), everyday.on_ramp(everyday.RELEASE, t)
        return trapping * mobile * (everyday.TRAPS - trapped) - release * trapped

    solute = Species(
        mesh,
        lambda t: everyday.on_ramp(everyday.DIFFUSION, t),
        boundary={"xmin": Fixed(0)},
        initial=0,
        name="mobile",
    )
    held = Species(mesh, 0, initial=everyday.TRAPS, name="trapped")
    model = Coupled(solute, held, reactions=[Reaction(capture, {"mobile": -1, "trapped": 1})])
    times = everyday.RAMP_TIMES
    history = transient(model, end=times[-1], times=times, tol=everyday.TOL)
    fluxes = [-state.species_flow("xmin", of="mobile") for state in history.states]
    return everyday.desorption_error(fluxes), history.diagnostics["unknowns"]


def vortex_street(mesh: Mesh) -> Outcome:
    inflow = Inflow(flow_rate=lambda t: everyday.CHANNEL[1] * everyday.mean_inflow(t))
    fluid = Material(rho=1, mu=everyday.STREET_VISCOSITY)
    model = Flow(mesh, fluid, boundary={"inlet": inflow, "outlet": Pressure(0)}, initial=(0, 0))
    history = transient(model, end=everyday.STREET_END, times=everyday.DRAG_TIMES, tol=everyday.TOL)
    forces = np.array([state.force("disc")[0] for state in history.states])
    return everyday.vortex_error(forces), history.diagnostics["unknowns"]


def buoyant_cube(mesh: Mesh) -> Outcome:
    gas = Material(k=1, rho=1, cp=1, mu=everyday.PRANDTL, beta=1)
    heat = Heat(mesh, gas, boundary={"xmin": Fixed(1), "xmax": Fixed(0)})
    gravity = (0, 0, -everyday.RAYLEIGH * everyday.PRANDTL)
    state = steady(Coupled(Flow(mesh, gas), heat, gravity=gravity, reference_temperature=0.5))
    return everyday.cube_error(state.heat_flow("xmin")), state.diagnostics["unknowns"]


PROBLEMS: dict[str, Callable[[Mesh], Outcome]] = {
    "steady": heated_within,
    "transient": heated_suddenly,
    "tube": heated_tube,
    "ablation": ablation,
    "laser": laser,
    "melting": partial(laser, melts=True),
    "desorption": desorption,
    "vortex": vortex_street,
    "cube": buoyant_cube,
}

if __name__ == "__main__":
    problem, given = sys.argv[1:]
    problems.report(*PROBLEMS[problem](GRIDS[problem](int(given)) if given.isdigit() else read_mesh(given)))
