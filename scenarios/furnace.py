"""A crucible in a vacuum furnace, with a graphite heater and metal shields.

Only radiation joins the parts, and the outermost shield radiates to a cold, black chamber. How hot does the charge get
with this power? Supports and leads, which would carry some heat away, are left out.
"""

import numpy as np

from nusselt import Enclosure, Heat, Material, Parameter, Run, scenario
from nusselt.geometries import furnace

SIGMA = 5.670374419e-8  # W/(m2 K4)


@scenario(
    power=Parameter("1 kW", "W", "Power of the heater", above=0),
    radius=Parameter("50 mm", "m", "Radius of the crucible; the furnace is in proportion", above=0),
    shields=Parameter(3, int, "Number of shields", at_least=1),
    emissivity=Parameter(0.1, "1", "Emissivity of the shields", above=0, at_most=1),
    chamber=Parameter("300 K", "K", "Temperature of the chamber", above=0),
    size=Parameter(lambda p: p.radius / 10, "m", "Cell size", above=0),
)
def vacuum_furnace(run: Run) -> None:
    p = run.parameters
    mesh = furnace(p.radius, shields=p.shields, size=p.size)
    materials = {
        "crucible": Material(k=6),
        "charge": Material(k=20),
        "heater": Material(k=50),
        "shields": Material(k=100),
    }
    sheets = [f"shield{number}_{side}" for number in range(1, p.shields + 1) for side in ("inside", "outside")]
    emissivities = {"crucible_surface": 0.5, "charge_surface": 0.3, "heater_surface": 0.8}
    model = Heat(
        mesh,
        materials,
        source={"heater": p.power / mesh.measure("heater")},
        enclosures=[Enclosure(emissivities | dict.fromkeys(sheets, p.emissivity), ambient=p.chamber)],
    )
    state = run.steady(model, name="furnace")

    temperature = state.temperature
    run.quantity("charge_temperature", temperature.mean("charge"), "K", "Mean temperature of the charge")
    run.quantity("heater_temperature", temperature.max("heater"), "K", "The hottest point of the heater")
    loss = -state.heat_flow(sheets[-1])
    run.quantity("heat_loss", loss, "W", "Heat that reaches the chamber", reference=p.power)

    # The limit: each shield at one temperature, and evenly lit. For the outermost, which is convex, that is exact.
    areas = np.array([mesh.measure(name) for name in sheets]).reshape(-1, 2)
    gaps = 1 / (p.emissivity * areas[:-1, 1]) + (1 / p.emissivity - 1) / areas[1:, 0]
    resistances = np.cumsum([1 / (p.emissivity * areas[-1, 1]), *gaps[::-1]])[::-1]
    network = (p.chamber**4 + p.power * resistances / SIGMA) ** 0.25
    found = [(temperature**4).mean(name) ** 0.25 for name in sheets[1::2]]
    about = "Radiant mean temperature of the {} shield"
    rise = network[-1] - p.chamber
    run.quantity("outer_shield", found[-1], "K", about.format("outermost"), reference=network[-1], scale=rise)
    estimate = (network[0], "a network of resistances takes each shield to be at one temperature and evenly lit")
    run.quantity("inner_shield", found[0], "K", about.format("innermost"), textbook=estimate)
    plot = run.profile("shields", "The shields, from the inside out", x="Shield", y="Temperature [K]")
    plot.add("Radiant mean", np.arange(1, p.shields + 1), found, network)


if __name__ == "__main__":
    vacuum_furnace.main()
