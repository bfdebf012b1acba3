"""A hot plate cooled in air, and quenched in water.

In air one face is cooled and the other is insulated; in water both faces are cooled. How long until the slowest point
reaches the target temperature?
"""

import numpy as np

from nusselt import Convection, Heat, InputError, Material, Parameter, Run, analytic, scenario
from nusselt.geometries import interval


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
    fraction = (p.target - p.initial) / (p.fluid - p.initial)
    mesh = interval(p.thickness, size=p.size, grading={"xmin": 3, "xmax": 3})
    steel = Material(k=p.k, rho=p.rho, cp=p.cp)
    run.assume("The 1-D limit applies", True, "the plate is taken to be far wider than it is thick")
    plot = run.profile("cooling", "The slowest point", x="Time [s]", y="Temperature [degC]", log="x")

    def cool(name: str, h: float, faces: list[str]) -> None:
        depth = p.thickness / len(faces)  # from the cooled face at xmin to the slowest point
        biot, diffusion_time = h * depth / p.k, depth**2 * p.rho * p.cp / p.k
        lumped_time = -np.log1p(-fraction) * diffusion_time / biot

        model = Heat(mesh, steel, boundary=dict.fromkeys(faces, Convection(h, p.fluid)), initial=p.initial)
        end = 2 * lumped_time + diffusion_time * (1 - np.log1p(-fraction))
        history = run.transient(
            model,
            end,
            times=[0, *np.geomspace(end / 300, end, 30)],
            until=lambda state: state.temperature.at([[depth]])[0] - p.target,
            name=name,
            title=f"In {name}",
        )

        textbook = None
        if biot < 0.1:
            textbook = (lumped_time, "lumped cooling takes the plate to be at one temperature")
        elif np.allclose((biot, fraction), (2, 0.9)):
            textbook = (1.9 * diffusion_time, "it reads a Fourier number of 1.9 from a chart")
        exact = analytic.plate_centre_time(fraction, biot) * diffusion_time
        about = f"The slowest point reaches the target in {name}"
        run.quantity(f"{name}_time", history.final.time, "s", about, reference=exact, textbook=textbook)
        run.quantity(f"{name}_diffusion_time", diffusion_time, "s", f"L²/α in {name}")
        run.number(f"Biot in {name}", biot, "h L/k", "L is the depth of the slowest point")
        run.number(f"Fourier in {name}", history.final.time / diffusion_time, "α t/L²")

        times = np.array(history.times[1:])
        computed = [history.at(time).temperature.at([[depth]])[0] for time in times]
        rise = analytic.plate_rise(0, times / diffusion_time, biot)
        plot.add(f"In {name}", times, computed, p.initial + rise * (p.fluid - p.initial))

    cool("air", p.h_air, ["xmin"])
    cool("water", p.h_water, ["xmin", "xmax"])


if __name__ == "__main__":
    quenched_plate.main()
