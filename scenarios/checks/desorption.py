"""The run ends with a thousandth of the hydrogen in the foil, so the rest must have left through the surface.

Redhead's formula for the peak leaves out diffusion and retrapping, and is compared only for a foil of about 1 nm. In a
thicker foil the peak comes far later, and the formula is shown as the textbook's answer.
"""

import numpy as np

from nusselt import Run, analytic

GAS_CONSTANT = 8.314462618


def check(run: Run, temperatures: np.ndarray) -> None:
    p = run.parameters
    held = p.traps * p.depth
    redhead = {"energy": p.trap_energy, "frequency": p.frequency, "ramp": p.ramp}
    peak = analytic.redhead_peak(**redhead)

    width, rise = GAS_CONSTANT * peak**2 / p.trap_energy, peak - p.start  # of Redhead's peak, in K
    crossing = p.depth**2 / (3 * p.d0 * np.exp(-p.diffusion_energy / (GAS_CONSTANT * peak)))
    delay = p.trapping * p.traps * p.depth**2 / (3 * p.d0) + crossing * p.ramp / width
    evidence = f"diffusion and retrapping take {delay:.2g} times as long as release"
    thin = run.assume("The foil is thin", delay * width < 5e-4 * abs(rise), evidence)
    below = run.assume("The ramp starts below the peak", rise > 2 * width, f"Redhead's peak is at {peak:.0f} K")
    if thin and below:
        run.compare("peak_temperature", peak, scale=abs(rise))
    else:
        why = "Redhead's formula leaves out diffusion and retrapping"
        run.compare("peak_temperature", scale=abs(rise), textbook=(peak, why))
    run.compare("released", 0.999 * held)

    rates = analytic.redhead_rate(temperatures, start=p.start, **redhead)
    run.profiles["spectrum"].add("Redhead's thin foil", temperatures, exact=held * rates)
