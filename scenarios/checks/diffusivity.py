"""The series solution for a sphere is fitted to the same log, and the two fits are compared."""

import numpy as np

from nusselt import Fit, Run, analytic, fit


def check(run: Run, found: Fit, times: np.ndarray, observed: np.ndarray, guess: dict[str, float]) -> None:
    p = run.parameters

    def series(diffusivity: float, initial: float) -> np.ndarray:
        return initial + (p.surface - initial) * analytic.sphere_rise(0, diffusivity * times / p.radius**2)

    exact = fit(series, observed, guess).values
    step = p.surface - exact["initial"]
    run.assume("The 1-D limit applies", True, "the sphere is heated evenly from all sides")
    run.number("Fourier", found.values["diffusivity"] * times[-1] / p.radius**2, "α t/R²", "at the end of the log")
    run.compare("diffusivity", exact["diffusivity"])
    run.compare("initial", exact["initial"], scale=step)
    run.note("The closed form is the series solution, fitted to the same log.")

    plot = run.profile("residuals", "The log less the fitted model", x="Time [s]", y="Share of the step")
    plot.add("Residual", times, found.residuals / step)
