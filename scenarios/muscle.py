"""The drug implant in living muscle.

The drug decays, a coating or a shell of scar holds it back, blood drives a slow Darcy flow along the fibres, and
contraction pumps that fluid to and fro. Each effect is added alone to the plain implant. What does it do to the release
rate, and to the reach of half the concentration?

Contraction runs for two periods from the plain steady state. Its cycle has not settled by then, since that takes about
as long as the approach to steady state.
"""

from typing import Any

import numpy as np

from nusselt import Convection, FarField, Fibres, Fixed, Parameter, Run, Species, State, scenario
from nusselt.geometries import implant
from nusselt.scenarios.checks.muscle import check


@scenario(
    radius=Parameter("0.5 mm", "m", "Radius of the implant", above=0),
    concentration=Parameter(1, "mol/m^3", "Concentration in it", above=0),
    d_across=Parameter(1e-11, "m^2/s", "Diffusivity across the fibres", above=0),
    anisotropy=Parameter(10, "1", "Diffusivity along the fibres over that across them", above=0),
    decay=Parameter(2e-5, "1/s", "Rate at which the drug decays or is cleared", at_least=0),
    h=Parameter(1e-7, "m/s", "Mass-transfer coefficient of the coating", above=0),
    scar=Parameter("0.1 mm", "m", "Thickness of the scar", above=0),
    d_scar=Parameter(2e-12, "m^2/s", "Diffusivity in the scar", above=0),
    blood_speed=Parameter("0.1 um/s", "m/s", "Speed of the flow that blood drives along the fibres", at_least=0),
    contraction_speed=Parameter("1 um/s", "m/s", "Peak speed of the flow that contraction drives", at_least=0),
    period=Parameter("1 h", "s", "Period of the contraction", above=0),
    size=Parameter(lambda p: p.radius / 5, "m", "Cell size at the implant", above=0),
    tol=Parameter(1e-3, "1", "Time error, as a share of the concentration", above=0, below=1),
)
def living_muscle(run: Run) -> None:
    p = run.parameters

    # Model: one for each effect, with and without fibres
    extent, grading = mesh_scales(p)
    meshes = {
        ratio: implant(p.radius, anisotropy=ratio, size=p.size, scar=p.scar, extent=extent, grading=grading)
        for ratio in (p.anisotropy, 1)
    }

    def drug(ratio: float, surface: Any = None, d_scar: float | None = None, **terms: Any) -> Species:
        fibres = Fibres(ratio * p.d_across, p.d_across, (0, 1))
        boundary = {"implant": surface or Fixed(p.concentration), "far": FarField(0)}
        return Species(meshes[ratio], {"muscle": fibres, "scar": d_scar or fibres}, boundary=boundary, **terms)

    def past_sphere(x: np.ndarray) -> np.ndarray:
        """Darcy flow of unit speed along the fibres."""
        r, up = np.hypot(x[0], x[1]), np.array([[0], [1]])
        return up + (p.radius / r) ** 3 * (up - 3 * x[1] * x[:2] / r**2) / 2

    def pumping(x: np.ndarray, t: float) -> np.ndarray:
        return p.contraction_speed * np.sin(2 * np.pi * t / p.period) * past_sphere(x)

    effects: dict[str, dict[str, Any]] = {
        "plain": {},
        "decay": {"decay": p.decay},
        "coating": {"surface": Convection(p.h, p.concentration)},
        "scar": {"d_scar": p.d_scar},
        "blood_flow": {"velocity": lambda x: p.blood_speed * past_sphere(x)},
    }

    # Solve: each steady effect, the contraction, the approach from an empty muscle, and three effects without fibres
    states = {
        name: run.steady(drug(p.anisotropy, **terms), name=name, pictures=name == "blood_flow")
        for name, terms in effects.items()
    }
    releases = {name: release(state) for name, state in states.items()}

    model = drug(p.anisotropy, velocity=pumping, initial=states["plain"])
    pumped = run.transient(model, 2 * p.period, times=p.period * np.arange(1, 33) / 16, name="contraction")

    def excess(state: State) -> float:
        return release(state) / releases["plain"] - 1.1

    model = drug(p.anisotropy, initial=0)
    times = np.geomspace(0.1, 100, 19) * (p.radius**2 / p.d_across) / min(1, p.anisotropy)
    approach = run.transient(model, times[-1], times=times, until=excess, name="approach", pictures=False)

    isotropic = {
        name: run.steady(drug(1, **effects[name]), name=f"isotropic_{name}", pictures=False)
        for name in ("decay", "coating", "scar")
    }

    # Answers
    for name, state in isotropic.items():
        run.quantity(f"release_with_{name}", release(state), "pmol/s", "Without fibres")
    run.quantity("time_to_steady", approach.final.time, "h", "The release is within 10 % of steady")
    pulses = pumped.series(release)
    states["contraction"], releases["contraction"] = pumped.final, pulses[16:].mean()
    plot = run.profile("reach", "Half the concentration", x="Along the fibres [mm]", y="Across [mm]", equal=True)
    for name, state in states.items():
        across, along = outline(run, name, state, extent)
        run.quantity(f"{name}_release", releases[name], "pmol/s", "Drug released")
        run.quantity(f"{name}_reach_along", max(abs(along)), "mm", "To half the concentration, along the fibres")
        run.quantity(f"{name}_reach_across", max(across), "mm", "To half the concentration, across them")
        plot.add(name.replace("_", " ").capitalize(), along, across)
    run.note("Contraction is still settling: its release is the second period's mean, and its reach that at the end.")
    plot = run.profile("contraction", "Release as the muscle contracts", x="Time [h]", y="Release [pmol/s]")
    plot.add("Muscle", pumped.times, pulses)
    plot = run.profile("approach", "The approach to steady state", x="Time [h]", y="Release [pmol/s]", log="xy")
    plot.add("Muscle", approach.times, approach.series(release))

    # Comparison. It is for this problem only: remove it when you change the geometry or a condition.
    check(run)


def release(state: State) -> float:
    return state.species_flow("implant")


def mesh_scales(p: Any) -> tuple[float, float]:
    """How far the mesh goes, and how much finer it is at the implant."""
    thiele = np.sqrt(p.decay * (p.radius**2 / p.d_across))
    peclet = max(p.blood_speed, p.contraction_speed) * p.radius / p.d_across
    # FarField knows of decay but not of flow. The mesh outlasts both, or goes so far that they no longer count.
    rates = (thiele, p.blood_speed * p.radius / (2 * p.d_across * np.sqrt(p.anisotropy)))
    extent = max([50 * (p.radius + p.scar), *(p.radius * min(4 / rate, 2000) for rate in rates if rate)])
    return extent, max(1, thiele, peclet**0.5 / 5)


def outline(run: Run, name: str, state: State, extent: float) -> np.ndarray:
    """The points, across and along the fibres, at which half the concentration is left."""
    p = run.parameters
    rays = [np.array([np.sin(angle), np.sqrt(p.anisotropy) * np.cos(angle)]) for angle in np.linspace(0, np.pi, 25)]
    rays = [np.geomspace(p.radius / np.hypot(*ray), 0.45 * extent, 250)[:, None] * ray for ray in rays]
    shares = state.concentration.at(np.concatenate(rays)).reshape(len(rays), -1) / p.concentration
    if shares[:, -1].max() > 0.5:
        run.note(f"The wake of {name} leaves the mesh above half the concentration: its true reach is longer.")
    return np.array([[np.interp(-0.5, -c, x) for x in ray.T] for c, ray in zip(shares, rays, strict=True)]).T


if __name__ == "__main__":
    living_muscle.main()
