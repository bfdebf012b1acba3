"""The effective conductivity of a fibre composite, from one periodic cell.

Round fibres stand in a square array. A mean gradient is laid along each axis in turn, and the heat that passes the
cell's faces gives one column of the conductivity tensor. The fibres touch at a fraction of 0.785. Real fibres lie at
random, and conduct somewhat better across.
"""

import numpy as np

from nusselt import Contact, Heat, Material, Parameter, Periodic, Run, scenario
from nusselt.geometries import fibre_cell
from nusselt.scenarios.checks.unit_cell import check


@scenario(
    side=Parameter("10 um", "m", "Distance between the axes of neighbouring fibres", above=0),
    fraction=Parameter(0.6, "1", "Share of the volume that is fibre", above=0),
    k_fibre=Parameter(10, "W/(m K)", "Conductivity of the fibres", above=0),
    k_matrix=Parameter(0.2, "W/(m K)", "Conductivity of the matrix", above=0),
    resistance=Parameter(None, "m^2 K/W", "Contact resistance round each fibre", above=0),
    dim=Parameter(2, int, "2 for the section, or 3 for the conductivity along the fibres too", choices=(2, 3)),
    size=Parameter(lambda p: p.side / (12 if p.dim == 3 else 20), "m", "Cell size", above=0),
)
def unit_cell(run: Run) -> None:
    p = run.parameters

    # Model: the temperature repeats from cell to cell, but for a rise of 1 K along the driven axis
    mesh = fibre_cell(p.side, p.fraction, dim=p.dim, size=p.size)
    materials = {"fibre": Material(k=p.k_fibre), "matrix": Material(k=p.k_matrix)}
    interfaces = {"skin": Contact(p.resistance)} if p.resistance else None
    axes = "xyz"[: p.dim]

    def model(driven: str) -> Heat:
        faces = {f"{axis}max": Periodic(f"{axis}min", jump=1 if axis == driven else 0) for axis in axes}
        return Heat(mesh, materials, boundary=faces, interfaces=interfaces, initial="20 degC")

    # Solve
    states = {driven: run.steady(model(driven), name=f"along_{driven}") for driven in axes}

    # Answers. The tensor is symmetric, so its upper half is enough.
    lengths = np.ptp(mesh.bounds, axis=0)
    for column, driven in enumerate(axes):
        for row, axis in enumerate(axes[: column + 1]):
            flux = states[driven].heat_flow(f"{axis}max") / (lengths.prod() / lengths[row])
            about = f"Mean flux along {axis} for a unit gradient along {driven}"
            run.quantity(f"k_{axis}{driven}", flux * lengths[column], "W/(m K)", about)

    plot = run.profile("temperature", "Temperature along the gradient", x="x [um]", y="Rise [K]")
    for label, y in (("Through the fibre", p.side / 2), ("Between the rows", 0)):
        x, found = states["x"].temperature.along((0, y, 0)[: p.dim], (p.side, y, 0)[: p.dim], 100)
        plot.add(label, x, found - found[0])

    # Comparison. It is for this problem only: remove it when you change the geometry or a condition.
    check(run)


if __name__ == "__main__":
    unit_cell.main()
