"""A cylinder of tissue warmed by its metabolism.

The surface is held at one temperature and the ends are insulated. With perfusion, blood that arrives at the arterial
temperature carries heat away as well (Pennes' equation). How warm does the tissue get?
"""

import numpy as np

from nusselt import Fixed, Heat, Material, Parameter, Perfusion, Run, scenario
from nusselt.geometries import tissue
from nusselt.scenarios.checks.tissue import check


@scenario(
    radius=Parameter("1 cm", "m", "Radius of the cylinder", above=0),
    source=Parameter("5 cal/(cm^3 h)", "W/m^3", "Metabolic heat"),
    k=Parameter("1e-3 cal/(cm s K)", "W/(m K)", "Conductivity", above=0),
    surface=Parameter("37 degC", "K", "Temperature of the surface"),
    perfusion=Parameter(0, "W/(m^3 K)", "Blood flow per volume, times the blood's heat capacity", at_least=0),
    arterial=Parameter("37 degC", "K", "Temperature of the arriving blood"),
    dim=Parameter(2, int, "1, 2 (axisymmetric) or 3", choices=(1, 2, 3)),
    size=Parameter(lambda p: p.radius / (4 if p.dim == 3 else 12), "m", "Cell size at the axis", above=0),
)
def warm_tissue(run: Run) -> None:
    p = run.parameters

    # Model
    length = 1 if p.dim == 1 else p.radius
    modulus = p.radius * np.sqrt(p.perfusion / p.k)  # the radius over the depth to which the surface is felt
    mesh = tissue(p.radius, length, dim=p.dim, size=p.size, grading=1 + modulus / 2)
    model = Heat(
        mesh,
        Material(k=p.k),
        source=p.source,
        perfusion=Perfusion(p.perfusion, p.arterial) if p.perfusion else None,
        boundary={"surface": Fixed(p.surface)},
    )

    # Solve
    state = run.steady(model, name="tissue")

    # Answers
    loss = -state.heat_flow("surface") / length
    run.quantity("max_temperature", state.temperature.max(), "degC", "The warmest point")
    run.quantity("heat_loss_per_length", loss, "W/m", "Heat that leaves through the surface")

    # Comparison. It is for this problem only: remove it when you change the geometry or a condition.
    check(run, state)


if __name__ == "__main__":
    warm_tissue.main()
