"""Radio-frequency ablation of perfused tissue.

A current passes from a steel needle, which is half a spheroid, through liver to a distant ground pad. The tissue
conducts better as it warms, and a controller sets the power so as to hold the temperature in the needle's tip. How
large is the lesion?

Blood keeps flowing in the lesion, which understates its size. The run says so if the tissue would boil.
"""

import numpy as np

from nusselt import (
    Control,
    Coupled,
    Electric,
    FarField,
    Heat,
    InputError,
    Material,
    Parameter,
    Perfusion,
    Run,
    Terminal,
    scenario,
)
from nusselt.geometries import needle
from nusselt.scenarios.checks.ablation import check

FREQUENCY_FACTOR, ACTIVATION_ENERGY = 7.39e39, 2.577e5  # of the damage to liver, in 1/s and J/mol
STEEL = Material(k=15, rho=7900, cp=480)  # with no sigma: it conducts so well that its surface is the terminal


@scenario(
    radius=Parameter("0.75 mm", "m", "Radius of the needle at its base", above=0),
    length=Parameter("10 mm", "m", "Length of the needle", above=0),
    time=Parameter("2 min", "s", "Time for which the current flows", above=0),
    setpoint=Parameter("85 degC", "K", "Temperature to hold in the tip"),
    max_power=Parameter("5 W", "W", "The most that the generator gives", above=0),
    gain=Parameter(0.2, "W/K", "Gain of the controller", above=0),
    integral_time=Parameter("5 s", "s", "Integral time of the controller", above=0),
    body=Parameter("37 degC", "K", "Temperature of the tissue and its blood"),
    sigma=Parameter(0.333, "S/m", "Electrical conductivity at that temperature", above=0),
    sigma_slope=Parameter(0.015, "1/K", "Relative rise of that conductivity", at_least=0),
    k=Parameter(0.512, "W/(m K)", "Thermal conductivity", above=0),
    rho=Parameter(1060, "kg/m^3", "Density", above=0),
    cp=Parameter(3600, "J/(kg K)", "Specific heat", above=0),
    perfusion=Parameter(2.5e4, "W/(m^3 K)", "Blood flow per volume, times the blood's heat capacity", at_least=0),
    size=Parameter(lambda p: p.radius / 2, "m", "Cell size at the needle's base", above=0),
    tol=Parameter(1e-3, "1", "Time error, as a share of each field's range", above=0, below=1),
)
def radio_frequency_ablation(run: Run) -> None:
    p = run.parameters
    if p.setpoint <= p.body:
        raise InputError("The setpoint must be above the body's temperature, or no current flows.")

    # Model
    extent = 4 * p.length + 4 * np.sqrt(p.k / (p.rho * p.cp) * p.time)  # beyond the reach of the heat
    mesh = needle(p.radius, p.length, extent=extent, size=p.size)
    tissue = Material(k=p.k, rho=p.rho, cp=p.cp, sigma=lambda T: p.sigma * (1 + p.sigma_slope * (T - p.body)))
    materials = {"needle": STEEL, "tissue": tissue}
    electrodes = {"electrode": Terminal(power=lambda watts: watts), "far": FarField(0)}
    electric = Electric(mesh, materials, boundary=electrodes)
    heat = Heat(mesh, materials, initial=p.body, perfusion={"tissue": Perfusion(p.perfusion, p.body)})
    tip = (0, -0.9 * p.length)
    generator = Control(
        "watts", sensor=tip, setpoint=p.setpoint, gain=p.gain, integral_time=p.integral_time, limits=(0, p.max_power)
    )
    model = Coupled(electric, heat, controls=[generator])

    # Solve
    times = p.time * np.linspace(0, 1, 25) ** 2
    near = [(0, -2 * p.length), (2 * p.length, 0)]
    history = run.transient(model, p.time, times=times, name="ablation", view=near)

    # Answers
    damage = history.arrhenius(FREQUENCY_FACTOR, ACTIVATION_ENERGY)
    resistance = history.series(lambda state: state.potential.mean("electrode") ** 2 / (state["watts"] or np.nan))
    peak = history.peak().max()
    run.keep(damage, name="damage", view=near)
    run.quantity("cold_resistance", resistance[0], "ohm", "From the needle to the ground, at the start")
    run.quantity("lesion_volume", damage.measure_above(1, "tissue"), "mL", "Where the damage integral is over one")
    run.quantity("tip_temperature", history.final.temperature.at(tip), "degC", "At the end")
    run.quantity("peak_temperature", peak, "degC", "The highest at any place and time")
    run.quantity("power", history.final["watts"], "W", "At the end")
    if not run.assume("The tissue does not boil", peak < 373.15, f"it peaks at {peak - 273.15:.1f} degC"):
        run.note("Vapour would insulate the needle and stop the lesion's growth, so this run overstates it.")

    plot = run.profile("temperature", "The controlled tip and the hottest tissue", x="Time [s]", y="Temperature [degC]")
    plot.add("Tip", times, history.series(lambda state: state.temperature.at(tip)))
    plot.add("Hottest", times, history.series(lambda state: state.temperature.max()))
    plot = run.profile("power", "The generator's power", x="Time [s]", y="Power [W]")
    plot.add("Power", times, history.series(lambda state: state["watts"]))
    plot = run.profile("resistance", "The resistance falls as the tissue warms", x="Time [s]", y="Resistance [ohm]")
    plot.add("Resistance", times, resistance)

    # Comparison. It is for this problem only: remove it when you change the geometry or a condition.
    check(run)


if __name__ == "__main__":
    radio_frequency_ablation.main()
