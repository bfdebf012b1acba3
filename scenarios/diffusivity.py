"""A thermal diffusivity, recovered from a temperature log.

A sphere of gel is plunged into a stirred bath, and a thermocouple logs the temperature at its centre. Which diffusivity
and starting temperature make the model follow the log, and how sure are they? If the residuals are more than noise, the
run says that the standard errors are too small.

The log that comes with Nusselt is synthetic: the series solution for 1.4e-7 m²/s and 20 °C, with 0.05 K of noise. Your
own needs a header such as "t [s],T [degC]".
"""

from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from nusselt import Fixed, Heat, InputError, Material, Parameter, Run, Table, analytic, fit, scenario, transient
from nusselt.geometries import interval
from nusselt.scenarios.checks.diffusivity import check

SYNTHETIC = Path(str(files("nusselt.scenarios") / "synthetic_log.csv"))


@scenario(
    log=Parameter(None, Path, "CSV file of time and temperature, with units in its header; else the synthetic log"),
    radius=Parameter("15 mm", "m", "Radius of the sphere", above=0),
    surface=Parameter("70 degC", "K", "Temperature of the bath"),
    size=Parameter(lambda p: p.radius / 20, "m", "Cell size at the centre", above=0),
)
def logged_sphere(run: Run) -> None:
    p = run.parameters
    times, observed, guess = read_log(p)

    # Model. With the surface held, only k/(rho cp) counts; water's rho cp gives the heat flows their scale.
    mesh = interval(p.radius, size=p.size, symmetry="spherical", grading={"xmax": 10})

    def model(diffusivity: float, initial: float) -> Heat:
        gel = Material(k=diffusivity * 1000 * 4180, rho=1000, cp=4180)
        return Heat(mesh, gel, boundary={"xmax": Fixed(p.surface)}, initial=initial)

    # Solve, as often as the fit needs, and once more for the pictures
    def computed(diffusivity: float, initial: float) -> list[float]:
        history = transient(model(diffusivity, initial), times[-1], times=times, tol=p.tol)
        return [state.temperature.at([0]) for state in history.states]

    found = fit(computed, observed, guess)
    run.transient(model(**found.values), times[-1], name="sphere", title="As fitted, with water's heat capacity")

    # Answers
    for name, unit in (("diffusivity", "mm^2/s"), ("initial", "degC")):
        run.quantity(name, found.values[name], unit, "Fitted to the log")
        run.quantity(f"{name}_error", found.errors[name], unit, "Its standard error", difference=True)
    scatter = np.sqrt(np.mean(found.residuals**2))
    run.quantity("residual", scatter, "K", "Root mean square of the log less the model", difference=True)
    # Noise changes from one reading to the next. What is left by a wrong model does not.
    drift = found.residuals[1:] @ found.residuals[:-1] / (found.residuals @ found.residuals)
    limit = 3 / np.sqrt(len(times))
    evidence = f"neighbouring residuals correlate by {drift:.2f}; needs under {limit:.2f}"
    if not run.assume("The model leaves only noise", drift < limit, evidence):
        run.note("The log departs from the model by more than noise, so the standard errors are too small.")
    if p.log is None:
        run.note("The log is synthetic, made for 0.14 mm²/s, 20 °C and the default radius and bath. Set log=FILE.")

    plot = run.profile("log", "The log and the fitted model", x="Time [s]", y="Temperature at the centre [degC]")
    plot.add("Log" if p.log else "Synthetic log", times, observed)
    plot.add("Fitted model", times, exact=found.predicted)

    # Comparison. It is for this problem only: remove it when you change the geometry or a condition.
    check(run, found, times, observed, guess)


def read_log(p: Any) -> tuple[np.ndarray, np.ndarray, dict[str, float]]:
    """The log's times and temperatures, and a first guess from the time at which it is half way."""
    log = Table.read(p.log or SYNTHETIC)
    if (log.of, log.unit) != ("t", "K") or log.x[0] < 0:
        raise InputError('log needs the time since the plunge and a temperature, as under "t [s],T [degC]".')
    times, observed = log.x, log.y
    if not 0.05 < (made := (observed[-1] - observed[0]) / (p.surface - observed[0] or np.inf)) < 1.05:
        raise InputError(f"The log makes {100 * made:.0f} % of its way to surface; it needs 5 to 100 %. Check surface.")
    half_way = times[np.argmax((observed - observed[0]) / (observed[-1] - observed[0]) >= 0.5)]
    diffusivity = analytic.sphere_centre_time(made / 2) * p.radius**2 / half_way
    return times, observed, {"diffusivity": diffusivity, "initial": observed[0]}


if __name__ == "__main__":
    logged_sphere.main()
