"""Both times are compared with the series for a plate, which holds for all parameters. Below a Biot number of 0.1 the
run also shows the time for lumped cooling."""

import numpy as np

from nusselt import History, Run, analytic


def check(run: Run, history: History, name: str, h: float, depth: float) -> None:
    p = run.parameters
    if "cooling" not in run.profiles:
        run.assume("The 1-D limit applies", True, "the plate is taken to be far wider than it is thick")
        run.profile("cooling", "The slowest point", x="Time [s]", y="Temperature [degC]", log="x")
    fraction = (p.target - p.initial) / (p.fluid - p.initial)
    biot, diffusion_time = h * depth / p.k, depth**2 * p.rho * p.cp / p.k
    run.number(f"Biot in {name}", biot, "h L/k", "L is the depth of the slowest point")
    run.number(f"Fourier in {name}", history.final.time / diffusion_time, "α t/L²")

    textbook = None
    if biot < 0.1:
        lumped_time = -np.log1p(-fraction) * diffusion_time / biot
        textbook = (lumped_time, "lumped cooling takes the plate to be at one temperature")
    elif np.allclose((biot, fraction), (2, 0.9)):
        textbook = (1.9 * diffusion_time, "it reads a Fourier number of 1.9 from a chart")
    run.compare(f"{name}_time", analytic.plate_centre_time(fraction, biot) * diffusion_time, textbook=textbook)

    times = np.array(history.times[1:])
    computed = [history.at(time).temperature.at([depth]) for time in times]
    rise = analytic.plate_rise(0, times / diffusion_time, biot)
    run.profiles["cooling"].add(f"In {name}", times, computed, p.initial + rise * (p.fluid - p.initial))
