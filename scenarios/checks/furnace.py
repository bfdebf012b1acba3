"""The heat loss must equal the power. A network of radiation resistances takes each shield to be at one temperature and
evenly lit. It is exact for the outermost shield, which is convex, and is shown as the textbook's answer for the
innermost."""

import numpy as np

from nusselt import Mesh, Run

SIGMA = 5.670374419e-8  # W/(m2 K4)


def check(run: Run, mesh: Mesh, shields: list[float]) -> None:
    p = run.parameters
    numbers = np.arange(1, p.shields + 1)
    inside, outside = (np.array([mesh.measure(f"shield{n}_{side}") for n in numbers]) for side in ("inside", "outside"))
    gaps = 1 / (p.emissivity * outside[:-1]) + (1 / p.emissivity - 1) / inside[1:]
    resistances = np.cumsum([1 / (p.emissivity * outside[-1]), *gaps[::-1]])[::-1]
    network = (p.chamber**4 + p.power * resistances / SIGMA) ** 0.25

    run.compare("heat_loss", p.power)
    run.compare("outer_shield", network[-1], scale=network[-1] - p.chamber)
    why = "a network of resistances takes each shield to be at one temperature and evenly lit"
    run.compare("inner_shield", textbook=(network[0], why))
    plot = run.profile("shields", "The shields, from the inside out", x="Shield", y="Temperature [K]")
    plot.add("Radiant mean", numbers, shields, network)
