"""Reactions, immobile species, and species that exist in some regions only."""

import numpy as np
import pytest

from nusselt import (
    Coupled,
    Fixed,
    Flow,
    Heat,
    Inflow,
    InputError,
    Lump,
    Material,
    NusseltError,
    NusseltWarning,
    Pressure,
    Reaction,
    Species,
    load,
    steady,
    transient,
)
from nusselt.geometries import box, interval, rectangle

MESHES = {
    "line": lambda: interval(1, size=0.1),
    "axisymmetric": lambda: rectangle(1, 0.5, size=0.25, axisymmetric=True),
    "quadrilaterals": lambda: rectangle(1, 0.5, size=0.25, cell="quadrilateral"),
    "box": lambda: box(1, 0.5, 0.5, size=0.25),
}


def on_each_mesh(cases):
    """Every pair. The meshes take the cases in turn, and the other pairs are slow."""
    return [
        pytest.param(kind, case, marks=() if case == cases[turn % len(cases)] else pytest.mark.slow)
        for turn, kind in enumerate(MESHES)
        for case in cases
    ]


def binding(mesh, speed=1.0, degrees=(2, 2), **free):
    free = free or {"boundary": {"xmin": Fixed(1)}, "initial": 0}
    c, b = Species(mesh, 1, degree=degrees[0], **free), Species(mesh, 0, name="b", initial=0, degree=degrees[1])
    return Coupled(c, b, reactions=[Reaction(lambda c, b: speed * (10 * c - 2 * b), {"c": -1, "b": 1})])


def total(state, *names):
    return sum(state[name].integral() for name in names)


@pytest.mark.parametrize(
    "mesh",
    [lambda: interval(1, size=0.05), pytest.param(lambda: rectangle(1, 1, size=(0.05, 1)), marks=pytest.mark.parallel)],
)
def test_binding_in_a_slab(mesh):
    history = transient(binding(mesh()), 1, tol=1e-6)
    final = history.final
    assert total(final, "c", "b") == pytest.approx(2.377161, rel=2e-5)
    assert history.species_transferred("xmin", of="c")[-1] == pytest.approx(total(final, "c", "b"), rel=1e-6)
    free, bound = final.balance(of="c"), final.balance(of="b")
    assert free.terms["reaction"] == pytest.approx(-bound.terms["reaction"], rel=1e-9)
    assert max(free.relative_error, bound.relative_error) < 1e-7


@pytest.mark.parallel
@pytest.mark.parametrize(("kind", "degrees"), on_each_mesh([(2, 1), (2, 2), (1, 2)]))
def test_a_closed_body_keeps_its_total(kind, degrees):
    mesh, random = MESHES[kind](), np.random.default_rng(sum(degrees))
    rise, speed = random.uniform(0.5, 2), 10 ** random.uniform(0, 3)
    c = Species(mesh, 1, initial=lambda x: 1 + rise * x[0], degree=degrees[0])
    b = Species(mesh, 0, name="b", initial=0, degree=degrees[1])
    trap = Reaction(lambda c, b, x: speed * (c * (np.where(x[0] < 0.5, 2, 1) - b) - b), {"c": -2, "b": 1})
    history = transient(Coupled(c, b, reactions=[trap]), 0.2, tol=1e-3)
    totals = [state["c"].integral() + 2 * state["b"].integral() for state in history.states]
    assert totals == pytest.approx([totals[0]] * len(totals), rel=1e-9)
    assert history.final["b"].mean() > 0.1


@pytest.mark.parametrize("kind", ["line", "box"])
def test_stiff_reactions_do_not_shrink_the_step(kind):
    def run(speed):
        mesh = MESHES[kind]()
        c = Species(mesh, 1, initial=lambda x: 2 + np.cos(np.pi * x[0]))
        b = Species(mesh, 0, name="b", initial=lambda x: 10 + 5 * np.cos(np.pi * x[0]))
        fast = Reaction(lambda c, b: speed * (5 * c - b), {"c": -1, "b": 1})
        return transient(Coupled(c, b, reactions=[fast, Reaction(lambda b: b, {"b": -1})]), 1)

    mild, stiff = run(10), run(1e8)
    assert stiff.diagnostics["steps"] <= mild.diagnostics["steps"] + 5
    expected = np.exp(-5 / 6) * (2 + np.exp(-(np.pi**2) / 6))
    assert stiff.final["c"].mean("xmin") == pytest.approx(expected, rel=2e-3)


@pytest.mark.parallel
@pytest.mark.parametrize("kind", MESHES)
def test_a_front_within_a_cell_leaves_no_wiggles(kind):
    mesh = MESHES[kind]()
    cure = Species(mesh, 0, name="a", initial=0, source=lambda a, x: np.where(x[0] < 0.33, 3, 0) * (1 - a))
    with pytest.warns(NusseltWarning, match="varies too sharply"):
        found = transient(cure, 1, tol=1e-5).final["a"]
    values = found.along([0, 0.2, 0.2][: mesh.dim], [1, 0.2, 0.2][: mesh.dim])[1]
    assert [values.min(), found.min()] == pytest.approx([0, 0], abs=1e-9)
    assert [values.max(), found.max(), values[10]] == pytest.approx([1 - np.exp(-3)] * 3, abs=3e-5)


@pytest.mark.parametrize("diffusivity", [0, 1])
def test_the_product_of_a_fast_reaction_gains_all_that_is_lost(diffusivity):
    mesh = interval(1, size=0.1)
    a, b = Species(mesh, 1, name="a", initial=1, source=1), Species(mesh, 1, name="b", initial=lambda x: 5 + x[0])
    fast = Reaction(lambda a, b: 1e8 * a * b, {"a": -1, "b": -1, "p": 1})
    history = transient(Coupled(a, b, Species(mesh, diffusivity, name="p", initial=0), reactions=[fast]), 2)
    assert total(history.final, "a", "p") == pytest.approx(3, rel=1e-7)
    assert history.diagnostics["steps"] < 200


def test_the_rate_is_evaluated_once_for_all_that_it_feeds():
    def calls(products):
        seen, mesh = [], interval(1, size=0.25)
        a = Species(mesh, 1, name="a", initial=1)
        others = [Species(mesh, 1, name=f"p{n}", initial=0) for n in range(3)]
        changes = {"a": -1} | {f"p{n}": 1 for n in range(products)}
        reaction = Reaction(lambda a: seen.append(0) or a**2, changes)
        history = transient(Coupled(a, *others, reactions=[reaction]), 1, times=[1])
        assert history.final["p0"].mean() == pytest.approx(0.5, abs=2e-4)
        return len(seen)

    assert calls(3) < 1.3 * calls(1)


@pytest.mark.parallel
@pytest.mark.parametrize("diffusivity", [0, 1e-3])
def test_the_heat_of_a_reaction_gives_the_adiabatic_rise(diffusivity):
    mesh = rectangle(1, 1, size=0.5)
    heat = Heat(mesh, Material(k=1, rho=1000, cp=2), initial=300, degree=1)
    fuel = Species(mesh, diffusivity, name="a", initial=lambda x: 1 + x[0])
    burning = Reaction(lambda a, T: a * np.exp((T - 300) / 30), {"a": -1}, heat="40 kJ/mol", name="burning")
    history = transient(Coupled(heat, fuel, reactions=[burning]), 20, times=[0.5])
    assert history.final.temperature.mean() == pytest.approx(330, abs=1e-4)
    early = history.at(0.5)
    assert early.balance(of="T").terms["burning"] == pytest.approx(-4e4 * early.balance(of="a").terms["burning"])


@pytest.mark.parallel
@pytest.mark.parametrize("mesh", [lambda: interval(1, size=0.05), lambda: rectangle(1, 1, size=(0.05, 1))])
def test_a_steady_state_with_a_bound_species_that_decays(mesh):
    c = Species(mesh := mesh(), 1, boundary={"xmin": Fixed(1)})
    b = Species(mesh, 0, name="b", decay=3)
    state = steady(Coupled(c, b, reactions=[Reaction(lambda c, b: 10 * c - 2 * b, {"c": -1, "b": 1})]))
    assert state["b"].mean("xmax") == pytest.approx(2 / np.cosh(np.sqrt(6)), rel=1e-5)
    assert state.species_flow("xmin", of="c") == pytest.approx(np.sqrt(6) * np.tanh(np.sqrt(6)), rel=1e-5)


@pytest.mark.parallel
def test_a_gel_binds_from_a_bath():
    mesh, bath = rectangle(1, 1, size=0.25), Lump("bath", capacity=2, initial=1)
    model = binding(mesh, 1e6, boundary={"xmin": Fixed(bath)}, initial=0)
    history = transient(model, 60, tol=1e-3, times=[60])
    assert history.final["bath"] == pytest.approx(0.25, rel=1e-3)
    assert total(history.final, "c", "b") + 2 * history.final["bath"] == pytest.approx(2, rel=1e-6)


def test_a_flow_passes_an_immobile_species_by():
    mesh = rectangle(1, 0.2, size=0.1)
    flow = Flow(mesh, Material(rho=1e-3, mu=1), boundary={"xmin": Inflow(1), "xmax": Pressure(0)})
    c = Species(mesh, 0.05, initial=1, boundary={"xmin": Fixed(1)})
    b = Species(mesh, 0, name="b", initial=lambda x: x[0])
    inert = transient(Coupled(flow, c, b), 0.5, tol=1e-3).final
    assert inert["b"].at((0.7, 0.1)) == pytest.approx(0.7)
    fast = Reaction(lambda c, b: 1e6 * (c - b), {"c": -1, "b": 1})
    history = transient(Coupled(flow, c, b, reactions=[fast]), 0.2, tol=1e-3)
    assert history.diagnostics["steps"] < 150
    assert history.final.balance(of="c").relative_error < 1e-6


@pytest.mark.parallel
def test_species_in_their_own_regions(folder):
    mesh = rectangle(2, 1, size=0.25, layers={"gel": 1, "glass": 1})
    c = Species(mesh, 1, initial=1)
    b = Species(mesh, 0, name="b", initial=0, regions=["gel"])
    d = Species(mesh, {"glass": 1}, name="d", initial=3, regions="glass", decay=0.1)
    model = Coupled(c, b, d, reactions=[Reaction(lambda c, b: 2 * c - b, {"c": -1, "b": 1})])
    final = transient(model, 20, times=[20]).final
    for state in (final, load(final.save(folder).parent)):
        found = [state["c"].mean(), state["b"].min(), state["b"].mean(), state["d"].max(), state.content(of="b")]
        assert found == pytest.approx([0.5, 1, 1, 3 * np.exp(-2), 1], rel=1e-3)
        with pytest.raises(InputError, match="regions that have this field"):
            state["b"].at((1.5, 0.5))


@pytest.mark.parallel
def test_a_run_resumes_with_its_own_reactions_only(folder):
    mesh = rectangle(1, 1, size=0.25)
    start = {"initial": lambda x: 1 + x[0]}
    transient(binding(mesh, **start), 0.1, stream=folder)
    with pytest.raises(InputError, match="other properties"):
        transient(binding(mesh, 1.01, **start), 0.3, stream=folder, resume=True)
    resumed = transient(binding(mesh, **start), 0.3, stream=folder, resume=True).final
    assert resumed["b"].mean() == pytest.approx(1.25 * (1 - np.exp(-3.6)), rel=2e-4)


@pytest.mark.parametrize(
    ("reaction", "message"),
    [
        (Reaction(lambda a: a, {"a": -1, "z": 1}), "changes 'z', which is no species.*a, b"),
        (Reaction(lambda z: z, {"a": -1}), "parameter 'z'"),
        (Reaction(lambda c: c, {"a": -1}), "reads 'c', but the species are a, b"),
        (Reaction(1, {"a": -1}, heat=5), "no Heat"),
        (Reaction(1, {}), "changes nothing"),
        (Reaction(1, {"b": 1}, on="xmin"), "immobile"),
        (Reaction(lambda a: a, {"a": -1}), "nothing sets the steady"),
        (Reaction(lambda a: a, {"a": -1, "b": 1}), "conserve a total of 'a' and 'b'.*initial="),
    ],
)
def test_mistakes_are_named(reaction, message):
    mesh = interval(1, size=0.5)
    with pytest.raises(InputError, match=message):
        steady(Coupled(Species(mesh, 1, name="a"), Species(mesh, 0, name="b"), reactions=[reaction]))


@pytest.mark.parallel
@pytest.mark.parametrize(("kind", "diffusivity"), on_each_mesh([1, 0]))
def test_a_closed_body_comes_to_the_equilibrium_of_its_totals(kind, diffusivity):
    mesh = MESHES[kind]()
    a, b = Species(mesh, 1, name="a", initial=3), Species(mesh, 2, name="b", initial=lambda x: 1 + 4 * x[mesh.dim - 1])
    product = Species(mesh, diffusivity, name="p", initial=0)
    state = steady(Coupled(a, product, b, reactions=[Reaction(lambda a, b, p: a * b - p, {"a": -1, "b": -1, "p": 1})]))
    first = 3 if mesh.dim == 1 else 2
    bound = min(np.roots([1, -4 - first, 3 * first]))
    found = [state["p"].min(), state["p"].max(), state["a"].mean(), state["b"].mean()]
    assert found == pytest.approx([bound, bound, 3 - bound, first - bound], rel=1e-7)


def test_an_irreversible_reaction_runs_to_its_end():
    mesh = interval(1, size=0.25)
    a, b, p = (Species(mesh, 1, name=name, initial=initial) for name, initial in zip("abp", (3, 1, 0), strict=True))
    state = steady(Coupled(a, b, p, reactions=[Reaction(lambda a, b: a * b, {"a": -1, "b": -1, "p": 2})]))
    assert [state[name].mean() for name in "abp"] == pytest.approx([2, 0, 2], abs=1e-8)


@pytest.mark.parametrize("boundary", [None, {"xmin": Fixed(0)}])
@pytest.mark.parametrize("diffusivity", [0, 1])
def test_a_state_that_depends_on_the_way_there_is_refused(boundary, diffusivity):
    mesh = interval(1, size=0.25)
    c = Species(mesh, 1, initial=1, boundary=boundary)
    traps = [Species(mesh, diffusivity, name=name, initial=0) for name in "ab"]
    first = Reaction(lambda c, a: c * (5 - a), {"c": -1, "a": 1})
    second = Reaction(lambda c, b: 3 * c * (1 - b), {"c": -1, "b": 1})
    with pytest.raises(NusseltError, match="transient"):
        steady(Coupled(c, *traps, reactions=[first, second]))
