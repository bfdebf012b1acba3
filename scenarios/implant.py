"""A drug-releasing sphere in muscle, at steady state.

The sphere's surface is held at one concentration, and the drug diffuses faster along the muscle's fibres than across
them. How far does half that concentration reach, and how fast is the drug released? The muscle is unbounded: the mesh
ends in a Robin condition that knows how the field decays, but not its value.
"""

import numpy as np

from nusselt import FarField, Fibres, Fixed, Parameter, Run, Species, scenario
from nusselt.geometries import implant
from nusselt.scenarios.checks.implant import check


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

    # Model
    direction = (0, 1) if p.dim == 2 else (p.fibre_x, p.fibre_y, p.fibre_z)
    mesh = implant(p.radius, dim=p.dim, size=p.size, extent=12 * p.radius, anisotropy=p.anisotropy, direction=direction)
    diffusivity = Fibres(p.anisotropy * p.d_across, p.d_across, direction)
    boundary = {"implant": Fixed(p.concentration), "far": FarField(0, np.zeros(p.dim))}
    model = Species(mesh, diffusivity, boundary=boundary)

    # Solve
    state = run.steady(model, name="implant")

    # Answers
    along = np.array(direction) / np.linalg.norm(direction)
    across = np.linalg.svd([along])[2][-1]  # a unit vector at right angles to the fibres
    across *= np.sign(across[0]) or 1

    def reach(unit: np.ndarray) -> float:
        """The distance from the centre, in this direction, at which half the concentration is left."""
        stretch = np.sqrt(p.anisotropy)
        farthest = 5 * p.radius * (1 + stretch) / np.hypot(unit @ along, stretch * (unit @ across))  # inside the mesh
        return p.radius + state.concentration.crossing(p.concentration / 2, p.radius * unit, farthest * unit)

    run.quantity("reach_along", reach(along), "mm", "From the centre to half the concentration, along the fibres")
    run.quantity("reach_across", reach(across), "mm", "From the centre to half the concentration, across the fibres")
    run.quantity("release_rate", state.species_flow("implant"), "pmol/s", "Drug released")

    # Comparison. It is for this problem only: remove it when you change the geometry or a condition.
    check(run, state, reach, along, across)


if __name__ == "__main__":
    drug_implant.main()
