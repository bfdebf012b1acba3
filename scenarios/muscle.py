"""The drug implant in living muscle.

The drug decays, a coating or a shell of scar holds it back, blood drives a slow flow along the fibres, and contraction
pumps that fluid to and fro. Each is added alone to the plain implant. What does it do to the release rate, and to the
region that has at least half the implant's concentration? How soon is the release steady?
"""

from typing import Any

import numpy as np

from nusselt import Convection, FarField, Fibres, Fixed, Parameter, Run, Species, State, analytic, scenario
from nusselt.geometries import implant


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
    a, stretch, diffusion_time = p.radius, np.sqrt(p.anisotropy), p.radius**2 / p.d_across
    thiele, peclet = np.sqrt(p.decay * diffusion_time), max(p.blood_speed, p.contraction_speed) * a / p.d_across
    # FarField knows of decay but not of flow. The mesh outlasts both, or goes so far that they no longer count.
    rates = (thiele, p.blood_speed * a / (2 * p.d_across * stretch))
    extent = max([50 * (a + p.scar), *(a * min(4 / rate, 2000) for rate in rates if rate)])
    shape = {"size": p.size, "scar": p.scar, "extent": extent, "grading": max(1, thiele, peclet**0.5 / 5)}
    meshes = {ratio: implant(a, anisotropy=ratio, **shape) for ratio in (p.anisotropy, 1)}

    def drug(ratio: float, surface: Any = None, d_scar: float | None = None, **terms: Any) -> Species:
        fibres = Fibres(ratio * p.d_across, p.d_across, (0, 1))
        boundary = {"implant": surface or Fixed(p.concentration), "far": FarField(0)}
        return Species(meshes[ratio], {"muscle": fibres, "scar": d_scar or fibres}, boundary=boundary, **terms)

    def past_sphere(x: np.ndarray) -> np.ndarray:
        """Darcy flow of unit speed along the fibres."""
        r, up = np.hypot(x[0], x[1]), np.array([[0], [1]])
        return up + (a / r) ** 3 * (up - 3 * x[1] * x[:2] / r**2) / 2

    def pumping(x: np.ndarray, t: float) -> np.ndarray:
        return p.contraction_speed * np.sin(2 * np.pi * t / p.period) * past_sphere(x)

    effects: dict[str, dict[str, Any]] = {
        "plain": {},
        "decay": {"decay": p.decay},
        "coating": {"surface": Convection(p.h, p.concentration)},
        "scar": {"d_scar": p.d_scar},
        "blood_flow": {"velocity": lambda x: p.blood_speed * past_sphere(x)},
    }
    states = {
        name: run.steady(drug(p.anisotropy, **terms), name=name, pictures=name == "blood_flow")
        for name, terms in effects.items()
    }
    releases = {name: state.species_flow("implant") for name, state in states.items()}
    model, times = drug(p.anisotropy, velocity=pumping, initial=states["plain"]), p.period * np.arange(1, 33) / 16
    pumped = run.transient(model, times[-1], times=times, name="contraction")
    pulses = [state.species_flow("implant") for state in pumped.states]
    states["contraction"], releases["contraction"] = pumped.final, float(np.mean(pulses[16:]))

    def excess(state: State) -> float:
        return state.species_flow("implant") / releases["plain"] - 1.1

    model, times = drug(p.anisotropy, initial=0), np.geomspace(0.1, 100, 19) * diffusion_time / min(1, p.anisotropy)
    start = run.transient(model, times[-1], times=times, until=excess, name="approach", pictures=False)

    run.assume("The 1-D limit applies", False, "flow and fibres each break the symmetry of the sphere")
    run.number("Thiele", thiele, "a √(decay/D)")
    run.number("Biot", p.h * a / p.d_across, "h a/D")
    run.number("Peclet", p.blood_speed * a / p.d_across, "U a/D")
    given = {"radius": a, "diffusivity": p.d_across, "concentration": p.concentration}
    for name, exact in (
        ("decay", float(analytic.release_with_decay(**given, decay=p.decay))),
        ("coating", analytic.release_with_coating(**given, h=p.h)),
        ("scar", analytic.release_with_scar(**given, scar_radius=a + p.scar, scar_diffusivity=p.d_scar)),
    ):
        state = run.steady(drug(1, **effects[name]), name=f"isotropic_{name}", pictures=False)
        run.quantity(f"release_with_{name}", state.species_flow("implant"), "pmol/s", "Without fibres", reference=exact)
    settled = 100 * diffusion_time / np.pi if p.anisotropy == 1 else None
    run.quantity("time_to_steady", start.final.time, "h", "The release is within 10 % of steady", reference=settled)

    plot = run.profile("reach", "Half the concentration", x="Along the fibres [mm]", y="Across [mm]", equal=True)
    angles = np.linspace(0, np.pi, 25)
    rays = [np.array([np.sin(angle), stretch * np.cos(angle)]) for angle in angles]
    rays = [np.geomspace(a / np.hypot(*ray), 0.45 * extent, 250)[:, None] * ray for ray in rays]
    for name, state in states.items():
        fields = state.concentration.at(np.concatenate(rays)).reshape(len(rays), -1) / p.concentration
        if fields[:, -1].max() > 0.5:
            run.note(f"The wake of {name} leaves the mesh above half the concentration: its true reach is longer.")
        outline = [[np.interp(-0.5, -c, x) for x in ray.T] for c, ray in zip(fields, rays, strict=True)]
        across, along = np.array(outline).T
        run.quantity(f"{name}_release", releases[name], "pmol/s", "Drug released")
        run.quantity(f"{name}_reach_along", max(abs(along)), "mm", "To half the concentration, along the fibres")
        run.quantity(f"{name}_reach_across", max(across), "mm", "To half the concentration, across them")
        plot.add(name.replace("_", " ").capitalize(), along, across)
    run.note("Contraction is still settling: its release is the second period's mean, and its reach that at the end.")
    plot = run.profile("contraction", "Release as the muscle contracts", x="Time [h]", y="Release [pmol/s]")
    plot.add("Muscle", pumped.times, pulses)
    plot = run.profile("approach", "The approach to steady state", x="Time [h]", y="Release [pmol/s]", log="xy")
    plot.add("Muscle", start.times, [state.species_flow("implant") for state in start.states])


if __name__ == "__main__":
    living_muscle.main()
