"""Amounts on boundaries, and the reactions there."""

import numpy as np
import pytest

from nusselt import (
    Coupled,
    Fixed,
    Heat,
    InputError,
    Material,
    Reaction,
    Species,
    SurfaceSpecies,
    load,
    steady,
    transient,
)
from nusselt.geometries import box, interval, rectangle

SLABS = {
    "line": lambda: interval(1, size=0.25),
    "rectangle": lambda: rectangle(1, 1, size=0.5),
    "box": lambda: box(1, 1, 1, size=0.5),
}


def langmuir(mesh, on="xmin", **options):
    c, s = Species(mesh, 1, initial=1, **options), SurfaceSpecies(mesh, on, name="s")
    return Coupled(c, s, reactions=[Reaction(lambda c, s: c * (1 - s) - s, {"c": -1, "s": 1}, on=on)])


@pytest.mark.parallel
def test_the_surface_of_a_half_space_takes_up():
    mesh = interval(10, size=0.5, grading={"xmin": 30})
    uptake = Reaction(lambda c, s: c - s, {"c": -1, "s": 1}, on="xmin")
    model = Coupled(Species(mesh, 1, initial=1), SurfaceSpecies(mesh, "xmin", name="s"), reactions=[uptake])
    history = transient(model, 1, tol=1e-6)
    final = history.final
    assert [final["s"].mean(), final["s"].at(0), final.content(of="s")] == pytest.approx([0.406761] * 3, abs=2e-6)
    assert history.species_transferred("xmin", of="c")[-1] == pytest.approx(-final.content(of="s"), rel=1e-6)
    assert final.balance(of="s").terms["reaction"] == pytest.approx(-final.species_flow("xmin", of="c"))
    assert final.balance(of="s").relative_error < 1e-7


@pytest.mark.parallel
@pytest.mark.parametrize("kind", SLABS)
def test_langmuir_at_rest(kind, folder):
    history = transient(langmuir(mesh := SLABS[kind]()), 20, tol=1e-5, times=[0.3])
    assert history.at(0.3)["c"].integral() + history.at(0.3)["s"].integral() == pytest.approx(1, abs=1e-10)
    for state in (history.final, load(history.final.save(folder).parent), steady(langmuir(mesh))):
        s, point = state["s"], [0, 0.5, 0.3][: mesh.dim]
        assert state["c"].mean() == pytest.approx(0.618034, abs=2e-6)
        assert [s.min(), s.max(), s.mean("xmin"), s.at(point)] == pytest.approx([0.381966] * 4, abs=2e-6)
        assert (state["c"] * s).mean() == pytest.approx(0.618034 * 0.381966, abs=2e-6)
        assert state.balance(of="s").relative_error < 1e-6
        with pytest.raises(InputError, match="not on the surface"):
            s.at([0.1, *point[1:]])


@pytest.mark.parallel
def test_an_inner_wall_adsorbs_from_the_side_that_has_the_species():
    mesh = rectangle(2, 1, size=0.5, layers={"gas": 1, "solid": 1})
    final = transient(langmuir(mesh, "gas/solid", regions=["gas"]), 20, tol=1e-5).final
    assert [final["c"].mean(), final["s"].integral()] == pytest.approx([0.618034, 0.381966], abs=2e-6)


@pytest.mark.parallel
def test_it_spreads_along_a_cylinder():
    mesh = rectangle(0.5, 1, size=(0.5, 0.05), axisymmetric=True)
    s = SurfaceSpecies(mesh, "xmax", name="s", diffusivity=0.1, initial=lambda x: 1 + np.cos(np.pi * x[1]))
    found = transient(s, 1, tol=1e-5).final["s"]
    assert [found.max(), found.integral()] == pytest.approx([1 + np.exp(-0.1 * np.pi**2), np.pi], rel=2e-5)


@pytest.mark.parallel
@pytest.mark.parametrize("kind", SLABS)
def test_a_steady_catalyst_gives_off_its_heat(kind):
    mesh = SLABS[kind]()
    heat = Heat(mesh, Material(k=2), boundary={"xmax": Fixed(300)})
    c, s = Species(mesh, 1, boundary={"xmax": Fixed(1)}), SurfaceSpecies(mesh, "xmin", name="s")
    sticking = Reaction(lambda c, s: c * (1 - s), {"c": -1, "s": 1}, on="xmin")
    turnover = Reaction(lambda s: s, {"s": -1}, heat=100, on="xmin")
    state = steady(Coupled(heat, c, s, reactions=[sticking, turnover]))
    rate = (3 - np.sqrt(5)) / 2  # of (1 - s)^2 = s
    assert [state["s"].mean(), state.species_flow("xmax", of="c")] == pytest.approx([rate, rate])
    assert state.temperature.max() == pytest.approx(300 + 50 * rate)


def test_mistakes_are_named():
    mesh = interval(1, size=0.5)
    c, s = Species(mesh, 1, initial=1), SurfaceSpecies(mesh, "xmin", name="s")
    for on in (None, "xmax"):
        with pytest.raises(InputError, match="exists only on 'xmin'"):
            Coupled(c, s, reactions=[Reaction(lambda c: c, {"c": -1, "s": 1}, on=on)])
    with pytest.raises(InputError, match="reads 's' where that does not exist"):
        transient(Coupled(Species(mesh, 1, initial=1, source=lambda s: s), s), 1)
