"""A crucible in a vacuum furnace, with a graphite heater and metal shields.

Only radiation joins the parts, and the outermost shield radiates to a cold, black chamber. How hot does the charge get
with this power? Supports and leads, which would carry some heat away, are left out.
"""

from nusselt import Enclosure, Heat, Material, Parameter, Run, scenario
from nusselt.geometries import furnace
from nusselt.scenarios.checks.furnace import check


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

    # Model
    mesh = furnace(p.radius, shields=p.shields, size=p.size)
    materials = {
        "crucible": Material(k=6),
        "charge": Material(k=20),
        "heater": Material(k=50),
        "shields": Material(k=100),
    }
    emissivities = {"crucible_surface": 0.5, "charge_surface": 0.3, "heater_surface": 0.8}
    for number in range(1, p.shields + 1):
        emissivities[f"shield{number}_inside"] = emissivities[f"shield{number}_outside"] = p.emissivity
    model = Heat(
        mesh,
        materials,
        source={"heater": p.power / mesh.measure("heater")},
        enclosures=[Enclosure(emissivities, ambient=p.chamber)],
    )

    # Solve
    state = run.steady(model, name="furnace")

    # Answers. A surface's radiant mean temperature is the fourth root of its mean of T⁴.
    temperature = state.temperature
    shields = [(temperature**4).mean(f"shield{number}_outside") ** 0.25 for number in range(1, p.shields + 1)]
    run.quantity("charge_temperature", temperature.mean("charge"), "K", "Mean temperature of the charge")
    run.quantity("heater_temperature", temperature.max("heater"), "K", "The hottest point of the heater")
    run.quantity("heat_loss", -state.heat_flow(f"shield{p.shields}_outside"), "W", "Heat that reaches the chamber")
    run.quantity("outer_shield", shields[-1], "K", "Radiant mean temperature of the outermost shield")
    run.quantity("inner_shield", shields[0], "K", "Radiant mean temperature of the innermost shield")

    # Comparison. It is for this problem only: remove it when you change the geometry or a condition.
    check(run, mesh, shields)


if __name__ == "__main__":
    vacuum_furnace.main()
