"""A hot plate cooled in air, and quenched in water.

In air one face of a steel plate is cooled and the other is insulated; in water both faces are cooled. How long until
the slowest point reaches the target temperature?
"""

import numpy as np

from nusselt import Convection, Heat, InputError, Material, Parameter, Run, State, scenario
from nusselt.geometries import interval
from nusselt.scenarios.checks.quench import check


@scenario(
    thickness=Parameter("20 mm", "m", "Thickness of the plate", above=0),
    k=Parameter(30, "W/(m K)", "Conductivity", above=0),
    rho=Parameter(7600, "kg/m^3", "Density", above=0),
    cp=Parameter(700, "J/(kg K)", "Specific heat", above=0),
    initial=Parameter("425 degC", "K", "Temperature at the start"),
    fluid=Parameter("25 degC", "K", "Temperature of the air and the water"),
    target=Parameter("65 degC", "K", "Temperature that the slowest point is to reach"),
    h_air=Parameter(100, "W/(m^2 K)", "Film coefficient in air, on one face", above=0),
    h_water=Parameter(6000, "W/(m^2 K)", "Film coefficient in water, on both faces", above=0),
    size=Parameter(lambda p: p.thickness / 40, "m", "Cell size in the middle", above=0),
)
def quenched_plate(run: Run) -> None:
    p = run.parameters
    if not min(p.initial, p.fluid) < p.target < max(p.initial, p.fluid):
        raise InputError("target must lie between initial and fluid, or the plate never reaches it.")
    cool(run, "air", p.h_air, faces=["xmin"])
    cool(run, "water", p.h_water, faces=["xmin", "xmax"])


def cool(run: Run, name: str, h: float, faces: list[str]) -> None:
    p = run.parameters

    # Model
    mesh = interval(p.thickness, size=p.size, grading={"xmin": 3, "xmax": 3})
    steel = Material(k=p.k, rho=p.rho, cp=p.cp)
    boundary = {face: Convection(h, p.fluid) for face in faces}
    model = Heat(mesh, steel, boundary=boundary, initial=p.initial)

    # Solve, until the slowest point reaches the target
    depth = p.thickness / len(faces)  # from the cooled face at xmin to the slowest point

    def above_target(state: State) -> float:
        return state.temperature.at([depth]) - p.target

    diffusion_time, film_time = depth**2 * p.rho * p.cp / p.k, depth * p.rho * p.cp / h
    e_folds = np.log((p.initial - p.fluid) / (p.target - p.fluid))
    latest = 2 * e_folds * film_time + (1 + e_folds) * diffusion_time
    times = [0, *np.geomspace(latest / 300, latest, 30)]
    history = run.transient(model, latest, times=times, until=above_target, name=name, title=f"In {name}")

    # Answers
    run.quantity(f"{name}_time", history.final.time, "s", f"The slowest point reaches the target in {name}")
    run.quantity(f"{name}_diffusion_time", diffusion_time, "s", f"L²/α in {name}")

    # Comparison. It is for this problem only: remove it when you change the geometry or a condition.
    check(run, history, name, h, depth)


if __name__ == "__main__":
    quenched_plate.main()
