"""Reactions with immobile and adsorbed species, against closed forms."""

import numpy as np

from .. import Coupled, Fixed, Reaction, Run, Species, SurfaceSpecies, scenario
from ..geometries import interval


@scenario()
def binding(run: Run) -> None:
    """Diffusion into a slab with reversible binding (Crank, The Mathematics of Diffusion, chapter 14)."""
    slab = interval(1, size=0.05)
    free, bound = Species(slab, 1, boundary={"xmin": Fixed(1)}, initial=0), Species(slab, 0, name="b", initial=0)
    model = Coupled(free, bound, reactions=[Reaction(lambda c, b: 10 * c - 2 * b, {"c": -1, "b": 1})])
    state = run.transient(model, 1, times=[1]).final
    run.quantity("uptake at t = 1", state.content(of="c") + state.content(of="b"), "mol/m^2", reference=2.377161)


@scenario()
def surface_uptake(run: Run) -> None:
    """The surface of a half-space takes up at the rate c - s."""
    body = interval(10, size=0.5, grading={"xmin": 30})
    uptake = Reaction(lambda c, s: c - s, {"c": -1, "s": 1}, on="xmin")
    model = Coupled(Species(body, 1, initial=1), SurfaceSpecies(body, "xmin", name="s"), reactions=[uptake])
    run.quantity("s at t = 1", run.transient(model, 1).final["s"].mean(), "mol/m^2", reference=0.406761)


@scenario()
def langmuir(run: Run) -> None:
    """A closed slab at rest with one adsorbing face."""
    slab = interval(1, size=0.25)
    adsorption = Reaction(lambda c, s: c * (1 - s) - s, {"c": -1, "s": 1}, on="xmin")
    model = Coupled(Species(slab, 1, initial=1), SurfaceSpecies(slab, "xmin", name="s"), reactions=[adsorption])
    state = run.steady(model)
    run.quantity("c", state["c"].mean(), "mol/m^3", reference=(np.sqrt(5) - 1) / 2)
    run.quantity("s", state["s"].mean(), "mol/m^2", reference=(3 - np.sqrt(5)) / 2)


@scenario()
def coated_catalyst(run: Run) -> None:
    """A reactant crosses an inert coat to a core, in which alone it can turn into a product (Thiele modulus 2)."""
    pellet = interval(2, size=0.1, layers={"coat": 1, "core": 1})
    reactant = Species(pellet, 1, boundary={"xmin": Fixed(1)})
    product = Species(pellet, 0, name="p", regions=["core"], decay=1)
    state = run.steady(Coupled(reactant, product, reactions=[Reaction(lambda c: 4 * c, {"c": -1, "p": 1})]))
    run.quantity("product", state.content(of="p"), "mol/m^2", reference=1 / (1 + 1 / (2 * np.tanh(2))))
