"""There is no closed form. At Pr = 0.71 and Ra = 1e3, 1e4, 1e5 or 1e6, the Nusselt number is compared with published
values: a later, finer solution of de Vahl Davis's benchmark. It must agree within 0.5 %."""

import numpy as np

from nusselt import Run, State

BENCHMARK = {1e3: 1.118, 1e4: 2.244, 1e5: 4.522, 1e6: 8.825}  # Nusselt by Rayleigh number, at a Prandtl number of 0.71


def check(run: Run, state: State) -> None:
    p = run.parameters
    run.number("Rayleigh", p.rayleigh, "g β ΔT L³/(ν α)", "the real flow is unsteady above about 1e8")
    run.number("Prandtl", p.prandtl, "ν/α")
    run.assume("The 1-D limit applies", p.rayleigh < 100, f"Ra = {p.rayleigh:.3g}; conduction alone needs under 100")
    listed = run.assume(
        "The benchmark has this case",
        p.rayleigh in BENCHMARK and p.prandtl == 0.71,
        f"Ra = {p.rayleigh:g} and Pr = {p.prandtl:g}; it has Ra = 1e3, 1e4, 1e5 and 1e6 at Pr = 0.71",
    )
    run.compare("nusselt", BENCHMARK.get(p.rayleigh), tolerance=5e-3, assumes=[listed], published=True)

    side = run.quantities["side"].value
    x = side * (1 - np.cos(np.linspace(0, np.pi, 81))) / 2
    across = np.column_stack([x, np.full_like(x, side / 2)])
    plot = run.profile("temperature", "Temperature at half height", x="From the hot wall [mm]", y="Temperature [degC]")
    plot.add("With convection", x, state.temperature.at(across))
    plot.add("Conduction alone", x, exact=p.hot - (p.hot - p.cold) * x / side)
    plot = run.profile("velocity", "Upward speed at half height", x="From the hot wall [mm]", y="Speed [mm/s]")
    plot.add("Gas", x, state.velocity.at(across)[:, 1])
