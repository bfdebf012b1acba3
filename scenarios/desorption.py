"""Thermal desorption of hydrogen from a tungsten foil.

The foil's traps are full at the start, and it is heated at a steady rate in a vacuum. Hydrogen leaves the traps,
diffuses, is caught again on the way, and escapes at the surface. At what temperature does the flux peak?
"""

import numpy as np

from nusselt import Coupled, Fixed, Parameter, Reaction, Run, Species, analytic, scenario
from nusselt.geometries import interval
from nusselt.scenarios.checks.desorption import check

GAS_CONSTANT = 8.314462618


@scenario(
    depth=Parameter("5 um", "m", "From the surface to the middle of the foil", above=0),
    traps=Parameter(10, "mol/m^3", "Concentration of traps", above=0),
    trap_energy=Parameter("96.5 kJ/mol", "J/mol", "Activation energy of release", above=0),
    frequency=Parameter(1e13, "1/s", "Attempt frequency of release", above=0),
    trapping=Parameter(5.4e7, "m^3/(mol s)", "Prefactor of trapping", above=0),
    d0=Parameter(4.1e-7, "m^2/s", "Prefactor of diffusion", above=0),
    diffusion_energy=Parameter("37.6 kJ/mol", "J/mol", "Activation energy of diffusion and of trapping", above=0),
    start=Parameter("300 K", "K", "Temperature at the start", above=0),
    ramp=Parameter(8, "K/s", "Rate of heating", above=0),
    size=Parameter(lambda p: p.depth / 50, "m", "Cell size", above=0),
)
def desorption(run: Run) -> None:
    p = run.parameters

    # Model
    def activated(energy: float, t: np.ndarray) -> np.ndarray:
        return np.exp(-energy / (GAS_CONSTANT * (p.start + p.ramp * t)))

    def diffusivity(t: np.ndarray) -> np.ndarray:
        return p.d0 * activated(p.diffusion_energy, t)

    def capture(t: np.ndarray, mobile: np.ndarray, trapped: np.ndarray) -> np.ndarray:
        caught = p.trapping * activated(p.diffusion_energy, t) * mobile * (p.traps - trapped)
        return caught - p.frequency * activated(p.trap_energy, t) * trapped

    foil = interval(p.depth, size=p.size, grading={"xmin": 30})
    model = Coupled(
        Species(foil, diffusivity, boundary={"xmin": Fixed(0)}, initial=0, name="mobile"),
        Species(foil, 0, initial=p.traps, name="trapped"),
        reactions=[Reaction(capture, {"mobile": -1, "trapped": 1}, name="trapping")],
    )

    # Solve, until a thousandth of the hydrogen is left
    earliest_peak = analytic.redhead_peak(energy=p.trap_energy, frequency=p.frequency, ramp=p.ramp)
    history = run.transient(
        model,
        20 * max(earliest_peak, p.start) / p.ramp,
        until=lambda state: state["mobile"].integral() + state["trapped"].integral() - 1e-3 * p.traps * p.depth,
        name="foil",
    )

    # Answers
    def spectrum(low: float, high: float, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Temperatures from low to high, and the flux that leaves the foil at each."""
        times = np.linspace(low - p.start, high - p.start, count).clip(0, p.ramp * history.times[-1]) / p.ramp
        fluxes = [-history.at(time).species_flow("xmin", of="mobile") for time in times]
        return p.start + p.ramp * times, np.array(fluxes)

    temperatures, fluxes = spectrum(p.start, p.start + p.ramp * history.times[-1], 81)
    top = np.clip(np.argmax(fluxes), 1, len(fluxes) - 2)
    summit = np.polynomial.Polynomial.fit(*spectrum(temperatures[top - 1], temperatures[top + 1], 9), 3).linspace(2001)
    peak, highest = (column[np.argmax(summit[1])] for column in summit)
    run.quantity("peak_temperature", peak, "K", "Where the flux is highest")
    run.quantity("peak_flux", highest, "umol/(m^2 s)", "The highest flux")
    run.quantity("released", -history.species_transferred("xmin", of="mobile")[-1], "umol/m^2", "What has left")
    plot = run.profile("spectrum", "Desorption spectrum", x="Temperature [K]", y="Flux [umol/(m^2 s)]")
    plot.add("Computed", temperatures, fluxes)

    # Comparison. It is for this problem only: remove it when you change the geometry or a condition.
    check(run, temperatures)


if __name__ == "__main__":
    desorption.main()
