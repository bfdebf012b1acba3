"""A cylinder of tissue warmed by its metabolism.

The surface is held at one temperature and the ends are insulated. With perfusion, blood that arrives at the arterial
temperature carries heat away as well (Pennes' equation).
"""

import numpy as np

from nusselt import Fixed, Heat, Material, Parameter, Perfusion, Run, analytic, scenario
from nusselt.geometries import tissue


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
    modulus = p.radius * np.sqrt(p.perfusion / p.k)  # the radius over the depth to which the surface is felt
    length = 1 if p.dim == 1 else p.radius

    mesh = tissue(p.radius, length, dim=p.dim, size=p.size, grading=1 + modulus / 2)
    model = Heat(
        mesh,
        Material(k=p.k),
        source=p.source,
        perfusion=Perfusion(p.perfusion, p.arterial) if p.perfusion else None,
        boundary={"surface": Fixed(p.surface)},
    )
    state = run.steady(model, name="tissue")

    given = {"radius": p.radius, "source": p.source, "k": p.k, "surface": p.surface}
    if p.perfusion:
        given |= {"perfusion": p.perfusion, "arterial": p.arterial}
        run.number("Perfusion modulus", modulus, "R √(W/k)", "above 3.3, blood takes more heat than the surface")
    run.assume("The 1-D limit applies", True, "the ends are insulated")
    eta = np.sin(np.linspace(0, np.pi / 2, 41))
    exact = np.asarray(analytic.tissue_temperature(eta * p.radius, **given))
    rise = max(abs(exact[0] - p.surface), 1e-6)  # where nothing heats the tissue, rounding is judged on a microkelvin
    loss = analytic.tissue_heat_loss(**given)
    run.quantity(
        "max_temperature", state.temperature.max(), "degC", "The warmest point", reference=exact.max(), scale=rise
    )
    run.quantity(
        "heat_loss_per_length",
        -state.heat_flow("surface") / length,
        "W/m",
        "Heat that leaves through the surface",
        reference=loss,
        scale=loss or p.k * rise,
    )

    computed = state.temperature.at(np.outer(eta * p.radius, np.eye(p.dim)[0]))
    plot = run.profile("temperature", "Temperature across the cylinder", x="Radius [mm]", y="Temperature [degC]")
    plot.add("Tissue", eta * p.radius, computed, exact)
    if p.source:
        unit = p.source * p.radius**2 / (4 * p.k)
        plot = run.profile("theta", "The dimensionless profile", x="r/R", y="4 k (T − Tₛ)/(Q R²)")
        plot.add("Tissue", eta, (computed - p.surface) / unit, (exact - p.surface) / unit)
        if p.perfusion:
            plot.add("1 − (r/R)², without blood", eta, exact=1 - eta**2)


if __name__ == "__main__":
    warm_tissue.main()
