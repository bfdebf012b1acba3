"""The effective conductivity of a fibre composite, from one periodic cell.

The fibres stand in a square array. A mean gradient is laid along each axis in turn, and the heat that passes the
cell's faces gives one column of the conductivity tensor.
"""

import numpy as np

from nusselt import Contact, Heat, Material, Parameter, Periodic, Run, analytic, scenario
from nusselt.geometries import fibre_cell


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
    mesh = fibre_cell(p.side, p.fraction, dim=p.dim, size=p.size)
    materials = {"fibre": Material(k=p.k_fibre), "matrix": Material(k=p.k_matrix)}
    interfaces = {"skin": Contact(p.resistance)} if p.resistance else None
    axes, lengths = "xyz"[: p.dim], np.ptp(mesh.bounds, axis=0)
    tensor, states = {}, {}
    for driven, length in zip(axes, lengths, strict=True):
        faces = {f"{axis}max": Periodic(f"{axis}min", jump=1 if axis == driven else 0) for axis in axes}
        model = Heat(mesh, materials, boundary=faces, interfaces=interfaces, initial="20 degC")
        state = states[driven] = run.steady(model, name=f"along_{driven}")
        for axis, across in zip(axes, lengths.prod() / lengths, strict=True):
            tensor[axis + driven] = state.heat_flow(f"{axis}max") / across * length

    skin = (p.resistance or 0) / (p.side * np.sqrt(p.fraction / np.pi))
    is_apart = run.assume("Rayleigh's series converges", p.fraction <= 0.78, f"the fibres fill {p.fraction:g}, of 0.78")
    exact = dict.fromkeys(tensor, 0.0) | {"zz": p.fraction * p.k_fibre + (1 - p.fraction) * p.k_matrix}
    exact["xx"] = exact["yy"] = analytic.fibre_array_conductivity(
        min(p.fraction, 0.78), k_fibre=p.k_fibre, k_matrix=p.k_matrix, skin=skin
    )
    for key in (key for key in tensor if key[0] <= key[1]):
        about = f"Mean flux along {key[0]} for a unit gradient along {key[1]}"
        reference = exact[key] if is_apart else None
        run.quantity(f"k_{key}", tensor[key], "W/(m K)", about, reference=reference, scale=exact[2 * key[0]])

    plot = run.profile("temperature", "Temperature along the gradient", x="x [um]", y="Rise [K]")
    for label, y in (("Through the fibre", p.side / 2), ("Between the rows", 0)):
        x, found = states["x"].temperature.along((0, y, 0)[: p.dim], (p.side, y, 0)[: p.dim], 100)
        plot.add(label, x, found - found[0])


if __name__ == "__main__":
    unit_cell.main()
