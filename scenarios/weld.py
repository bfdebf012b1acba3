"""Two rods just after a resistance weld.

The weld leaves its energy evenly in a thin layer at the joint of two aluminium rods. How hot is the joint after a given
time, and how wide is the hot zone? With a contact resistance, the joint's temperature is the mean of its two sides.

With a current, such as 20 kA, the rods start cold, and it flows until the joint's resistance has released that energy.
The layer then only grades the mesh, and the hot zone is measured above the warming of each whole rod.

In 1-D the sides lose heat as a fin's do, which needs hR/k under 0.1. The layer may be as thin as 0.2 µm at the
defaults. Melting takes seconds in 1-D and 2-D, and minutes in 3-D.
"""

from typing import Any

import numpy as np

from nusselt import (
    Contact,
    Convection,
    Coupled,
    Electric,
    Fixed,
    Flux,
    Heat,
    Material,
    Melting,
    Parameter,
    Radiation,
    Run,
    Schedule,
    State,
    scenario,
)
from nusselt.geometries import welded_rods
from nusselt.scenarios.checks.weld import check

STEFAN_BOLTZMANN = 5.670374419e-8


@scenario(
    energy=Parameter(3e6, "J/m^2", "Energy left at the joint", above=0),
    layer=Parameter("1 mm", "m", "Thickness of the layer that holds it", above=0),
    initial=Parameter("40 degC", "K", "Temperature of the rods and their surroundings"),
    time=Parameter("1 s", "s", "Time after the weld", above=0),
    k=Parameter(238, "W/(m K)", "Conductivity of the first rod", above=0),
    rho=Parameter(2700, "kg/m^3", "Density of the first rod", above=0),
    cp=Parameter(917, "J/(kg K)", "Specific heat of the first rod", above=0),
    k2=Parameter(lambda p: p.k, "W/(m K)", "Conductivity of the second rod", above=0),
    rho2=Parameter(lambda p: p.rho, "kg/m^3", "Density of the second rod", above=0),
    cp2=Parameter(lambda p: p.cp, "J/(kg K)", "Specific heat of the second rod", above=0),
    radius=Parameter("5 mm", "m", "Radius of the rods", above=0),
    h=Parameter(0, "W/(m^2 K)", "Film coefficient on the sides", at_least=0),
    emissivity=Parameter(0, "1", "Emissivity of the sides", at_least=0, at_most=1),
    contact_resistance=Parameter(0, "m^2 K/W", "Resistance of the joint", at_least=0),
    latent_heat=Parameter(0, "J/kg", "Heat of melting of both rods", at_least=0),
    melting=Parameter("660 degC", "K", "Middle of the melting range"),
    melting_range=Parameter(40, "K", "Width of the melting range", above=0, difference=True),
    current=Parameter(None, "A", "A current that makes the weld", above=0),
    joint_resistance=Parameter(1e-9, "ohm m^2", "Electrical resistance of the joint", above=0),
    sigma=Parameter(3.5e7, "S/m", "Electrical conductivity of the first rod", above=0),
    sigma2=Parameter(lambda p: p.sigma, "S/m", "Electrical conductivity of the second rod", above=0),
    dim=Parameter(1, int, "1, 2 (axisymmetric) or 3", choices=(1, 2, 3)),
    size=Parameter(lambda p: lengths(p)[0] / (6 if p.dim == 3 else 12), "m", "Cell size at the far end", above=0),
)
def resistance_weld(run: Run) -> None:
    p = run.parameters

    # Model
    length, length2 = lengths(p)
    mesh = welded_rods(p.radius, length, length2, layer=p.layer, dim=p.dim, size=p.size)
    melting = Melting(p.melting, p.latent_heat, p.melting_range) if p.latent_heat else None
    rods = {
        "rod1": Material(k=p.k, rho=p.rho, cp=p.cp, melting=melting, sigma=p.current and p.sigma),
        "rod2": Material(k=p.k2, rho=p.rho2, cp=p.cp2, melting=melting, sigma=p.current and p.sigma2),
    }
    welded = {"cold": p.initial, "hot1": heated(p, rods["rod1"]), "hot2": heated(p, rods["rod2"])}
    losses = [law(value, p.initial) for law, value in ((Convection, p.h), (Radiation, p.emissivity)) if value]

    def fin_loss(T: np.ndarray) -> np.ndarray:
        """A line has no sides, so in 1-D their loss is spread over the section."""
        return -2 / p.radius * (p.h * (T - p.initial) + p.emissivity * STEFAN_BOLTZMANN * (T**4 - p.initial**4))

    heat = Heat(
        mesh,
        rods,
        initial=p.initial if p.current else welded,
        boundary={"side": losses} if losses and p.dim > 1 else None,
        source=fin_loss if losses and p.dim == 1 else None,
        interfaces={"joint": Contact(p.contact_resistance)} if p.contact_resistance else None,
    )
    model: Heat | Coupled = heat
    density, duration = pulse(p)
    if p.current:
        clamps = {"end1": Flux(Schedule([0, duration], [density, 0])), "end2": Fixed(0)}
        model = Coupled(heat, Electric(mesh, rods, boundary=clamps, interfaces={"joint": Contact(p.joint_resistance)}))

    # Solve
    times = duration + p.time * np.arange(0 if p.current else 3, 11) ** 2 / 100
    history = run.transient(model, duration + p.time, times=times, name="weld")

    # Answers
    def rise(state: State, points: int) -> np.ndarray:
        """Along the axis of each rod, from the joint outward."""
        ends = np.outer([-length, length2], np.eye(p.dim)[-1])
        lines = [np.linspace(0 * end, end, points) for end in ends]
        return np.array([state.temperature.at(x, region=rod) for x, rod in zip(lines, rods, strict=True)]) - p.initial

    if p.current:
        peak = p.initial + rise(history.at(duration), 2)[:, 0].mean()
        run.quantity("weld_time", duration, "ms", "For which the current flows")
        run.quantity("peak_temperature", peak, "degC", "Of the joint, when the current stops")
    final = rise(history.final, 801)
    joint = final[:, 0].mean()
    inward = np.maximum.accumulate(final[:, ::-1], axis=1)
    levels = (joint + final[:, -1] * bool(p.current)) / 2  # a current warms the whole of each rod as well
    shares = [np.interp(level, row, np.linspace(1, 0, 801)) for level, row in zip(levels, inward, strict=True)]
    width = np.dot(shares, [length, length2])
    run.quantity("joint_temperature", p.initial + joint, "degC", "Temperature of the joint")
    run.quantity("hot_zone_width", width, "mm", "Where the rise is at least half the joint's")

    biot = (p.h + 4 * p.emissivity * STEFAN_BOLTZMANN * (p.initial + joint) ** 3) * p.radius / min(p.k, p.k2)
    run.number("Biot", biot, "h R/k", "with radiation at the joint's final temperature")
    if not run.assume("The 1-D limit applies", biot < 0.1, f"Bi = {biot:.2g}; needs under 0.1") and p.dim == 1:
        run.note(f"At Bi = {biot:.2g} the sides are cooler than the axis, so a line overstates their loss. Use dim=2.")

    # Comparison. It is for this problem only: remove it when you change the geometry or a condition.
    check(run, history, rise, duration)


def pulse(p: Any) -> tuple[float, float]:
    """The current density, and the time in which it leaves the energy at the joint."""
    density = (p.current or 0) / (np.pi * p.radius**2)
    return density, p.energy / (density**2 * p.joint_resistance) if density else 0


def lengths(p: Any) -> list[float]:
    """Each rod is so long that its far end never feels the weld."""
    end = pulse(p)[1] + p.time
    return [p.layer / 2 + 8 * np.sqrt(alpha * end) for alpha in (p.k / (p.rho * p.cp), p.k2 / (p.rho2 * p.cp2))]


def heated(p: Any, rod: Material) -> float:
    """The temperature at which a rod's half of the layer holds its half of the energy."""
    per_mass = p.energy / (p.layer * rod.rho)
    if rod.melting is None:
        return p.initial + per_mass / rod.cp
    knots = np.maximum(p.initial, [0, p.melting - p.melting_range / 2, p.melting + p.melting_range / 2])
    knots = np.append(knots, knots[-1] + per_mass / rod.cp)
    enthalpy = rod.cp * knots + p.latent_heat * rod.melting.liquid_fraction(knots)
    return float(np.interp(per_mass, enthalpy - enthalpy[0], knots))


if __name__ == "__main__":
    resistance_weld.main()
