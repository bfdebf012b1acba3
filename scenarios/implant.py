"""A drug-releasing sphere in muscle, at steady state.

The sphere's surface is held at one concentration, and the drug diffuses faster along the muscle's fibres than across
them. How far does half that concentration reach, and how fast is the drug released?

A well-known worked answer keeps the half-concentration region a sphere. That argument drops the angular flux terms:
the region is a spheroid, drawn out along the fibres.
"""

import numpy as np

from nusselt import FarField, Fibres, Fixed, Parameter, Run, Species, analytic, scenario, solve_for
from nusselt.geometries import implant


@scenario(
    radius=Parameter("0.5 mm", "m", "Radius of the implant", above=0),
    concentration=Parameter(1, "mol/m^3", "Concentration at its surface", above=0),
    d_across=Parameter(1e-11, "m^2/s", "Diffusivity across the fibres", above=0),
    anisotropy=Parameter(10, "1", "Diffusivity along the fibres over that across them", above=0),
    dim=Parameter(2, int, "2 (axisymmetric) or 3", choices=(2, 3)),
    fibre_x=Parameter(1, "1", "Direction of the fibres in 3-D, x component"),
    fibre_y=Parameter(2, "1", "Direction of the fibres in 3-D, y component"),
    fibre_z=Parameter(2, "1", "Direction of the fibres in 3-D, z component"),
    size=Parameter(lambda p: p.radius / (5 if p.dim == 3 else 12), "m", "Cell size at the implant", above=0),
)
def drug_implant(run: Run) -> None:
    p = run.parameters
    direction = (0, 1) if p.dim == 2 else (p.fibre_x, p.fibre_y, p.fibre_z)
    mesh = implant(p.radius, dim=p.dim, size=p.size, extent=12 * p.radius, anisotropy=p.anisotropy, direction=direction)
    model = Species(
        mesh,
        Fibres(p.anisotropy * p.d_across, p.d_across, direction),
        boundary={"implant": Fixed(p.concentration), "far": FarField(0, np.zeros(p.dim))},
    )
    stretch = np.sqrt(p.anisotropy)
    state = run.steady(model, name="implant")

    along = np.array(direction) / np.linalg.norm(direction)
    across = np.linalg.svd([along])[2][-1]  # a unit vector at right angles to the fibres
    across *= np.sign(across[0]) or 1

    def half_way(unit: np.ndarray) -> float:
        farthest = 5 * p.radius * (1 + stretch) / np.hypot(unit @ along, stretch * (unit @ across))
        return solve_for(lambda r: state.concentration.at(r * unit), p.concentration / 2, (p.radius, farthest))

    run.assume("The 1-D limit applies", p.anisotropy == 1, f"only without fibres; the anisotropy is {p.anisotropy:g}")
    sphere = (2 * p.radius, "it keeps the region a sphere, which drops the angular flux terms")
    reaches = analytic.implant_reach(radius=p.radius, anisotropy=p.anisotropy)
    for name, unit, exact in zip(("along", "across"), (along, across), reaches, strict=True):
        about = f"From the centre to half the concentration, {name} the fibres"
        textbook = None if p.anisotropy == 1 else sphere
        run.quantity(f"reach_{name}", half_way(unit), "mm", about, reference=exact, textbook=textbook)
    release = analytic.implant_release(
        radius=p.radius, diffusivity=p.d_across, concentration=p.concentration, anisotropy=p.anisotropy
    )
    run.quantity("release_rate", state.species_flow("implant"), "pmol/s", "Drug released", reference=release)

    plot = run.profile("concentration", "Concentration round the implant", x="Distance from the centre [mm]", y="c/c₀")
    for name, unit, reach in zip(("Along", "Across"), (along, across), reaches, strict=True):
        r = np.linspace(p.radius, 2.5 * reach, 41)
        exact_field = analytic.implant_field(
            r * (unit @ along), r * (unit @ across), radius=p.radius, anisotropy=p.anisotropy
        )
        plot.add(f"{name} the fibres", r, state.concentration.at(np.outer(r, unit)) / p.concentration, exact_field)

    plot = run.profile(
        "reach", "Where half the concentration is left", x="Along the fibres [mm]", y="Across [mm]", equal=True
    )
    angles = np.linspace(0, np.pi, 25)
    rays = np.array([reaches[0] * np.cos(angles), reaches[1] * np.sin(angles)])
    cosine, sine = rays / np.hypot(*rays)
    found = np.array([half_way(c * along + s * across) for c, s in zip(cosine, sine, strict=True)])
    plot.add("Computed", found * cosine, found * sine)
    angles = np.linspace(0, np.pi, 91)
    outlines = {"Spheroid": reaches, "The textbook's sphere": (2 * p.radius,) * 2, "Implant": (p.radius,) * 2}
    for label, (a, b) in outlines.items():
        plot.add(label, a * np.cos(angles), exact=b * np.sin(angles))


if __name__ == "__main__":
    drug_implant.main()
