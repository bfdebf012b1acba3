from functools import partial

import numpy as np
import pytest
from pytest import approx

from nusselt import (
    Contact,
    Control,
    Convection,
    Coupled,
    Electric,
    Enclosure,
    Fixed,
    Flow,
    Flux,
    Heat,
    InputError,
    Lump,
    Material,
    NusseltWarning,
    Partition,
    Periodic,
    Pressure,
    Radiation,
    Reaction,
    Species,
    Terminal,
    Wall,
    sensitivities,
    steady,
    transient,
)
from nusselt.geometries import box, interval, rectangle
from nusselt.geometries.shapes import Disk, build
from nusselt.numerics.implicit import Solver


def differences(f, values):
    def slope(name):
        up, down = (f(**values | {name: values[name] * (1 + step)}) for step in (1e-4, -1e-4))
        return (up - down) / (2e-4 * values[name])

    return {name: slope(name) for name in values}


def assert_adjoint_agrees(f, values, rel=5e-4):
    found, wanted = sensitivities(f, values), differences(f, values)
    assert set(found.by_adjoint) == set(values)
    scale = max(abs(wanted[name] * values[name]) for name in values)
    for name, value in values.items():
        assert found[name] * value == approx(wanted[name] * value, rel=rel, abs=1e-6 * scale), name


@pytest.mark.parallel
def test_a_fin_against_its_closed_form():
    rod = interval(1, size=0.02)

    def uptake(D, decay, c):
        return steady(Species(rod, D, decay=decay, boundary={"xmin": Fixed(c)})).species_flow("xmin")

    values = {"D": 0.7, "decay": 3.0, "c": 2.0}
    exact = differences(lambda D, decay, c: c * np.sqrt(D * decay) * np.tanh(np.sqrt(decay / D)), values)
    found = sensitivities(uptake, values)
    assert dict(found) == approx(exact, rel=1e-5)
    assert found.by_adjoint == ("D", "decay", "c")


GOALS = {
    "point": lambda s: s.temperature.at((0.3, 0.4)) ** 2 / s.temperature.mean("ymax"),
    "maximum": lambda s: s.temperature.max(),
    "variance": lambda s: ((s.temperature - s.temperature.mean()) ** 2).integral(),
    "held flow": lambda s: s.heat_flow("xmin"),
    "free flow": lambda s: s.heat_flow("xmax") + 2 * s.heat_flow("ymax"),
    "plane": lambda s: s.heat_flow(x=0.4),
    "flux": lambda s: (s.heat_flux @ s.heat_flux).mean(),
    "gradient": lambda s: s.temperature.gradient().at((0.3, 0.4))[0],
    "line": lambda s: np.std(s.temperature.along((0, 0), (1, 1), n=5)[1]),
    "crossing": lambda s: s.temperature.crossing(330, (0, 0.3), (0.6, 0.3)),
    "content": lambda s: s.content(),
}


@pytest.mark.parametrize(
    "goal", [pytest.param(name, marks=[pytest.mark.parallel] * ("flow" in name or name == "flux")) for name in GOALS]
)
def test_each_kind_of_goal_on_a_nonlinear_plate(goal):
    plate = rectangle(1, 1, size=0.25)

    def f(k, h, wall, power):
        boundary = {"xmin": Fixed(wall), "xmax": Convection(h, 290), "ymax": Radiation(0.5, 300)}
        material = Material(k=lambda T: k * T / 300, rho=2, cp=3)
        return GOALS[goal](steady(Heat(plate, material, source=power, boundary=boundary)))

    assert_adjoint_agrees(f, {"k": 2.0, "h": 5.0, "wall": 310.0, "power": 800.0})


@pytest.mark.parallel
@pytest.mark.parametrize(
    "goal",
    [
        lambda s: s.force("ymin")[0],
        lambda s: s.bulk_temperature("xmax"),
        lambda s: s.volume_flow("xmax") * s.pressure.mean(),
    ],
)
def test_a_heated_channel(goal):
    channel = rectangle(2, 1, size=0.34)

    def f(mu, push, power):
        fluid = Material(k=1, rho=1, cp=1, mu=lambda T: mu * 300 / T)
        flow = Flow(channel, fluid, boundary={"xmin": Pressure(push), "xmax": Pressure(0)})
        return goal(steady(Coupled(flow, Heat(channel, fluid, source=power, boundary={"xmin": Fixed(300)}))))

    assert_adjoint_agrees(f, {"mu": 1.0, "push": 10.0, "power": 50.0})


def layers():
    mesh = rectangle(2, 1, size=0.5).with_region("a", lambda x: x[0] < 1.01).with_region("b", lambda x: x[0] > 0.99)
    return mesh.with_interface("joint", "a", "b")


def partitioned(mesh, a, b):
    model = Species(mesh, a, decay=1, boundary={"xmin": Fixed(1)}, interfaces={"joint": Partition(b, "b")})
    return steady(model).species_flow("joint", into="b")


def with_contact(mesh, a, b):
    ends = {"xmin": Fixed(400), "xmax": Fixed(300)}
    return steady(Heat(mesh, Material(k=a), boundary=ends, interfaces={"joint": Contact(b)})).heat_flow(
        "joint", into="b"
    )


def with_terminal(mesh, a, b):
    metal = Material(k=1, sigma=lambda T: a * 300 / T)
    circuit = Electric(mesh, metal, boundary={"xmin": Terminal(current=b), "xmax": Fixed(0)})
    return steady(Coupled(circuit, Heat(mesh, metal, boundary={"ymin": Fixed(300)}))).power()


def with_control(mesh, a, b):
    heat = Heat(mesh, Material(k=a), boundary={"xmin": Flux(lambda heater: heater), "xmax": Convection(1, 300)})
    control = Control("heater", sensor=(1, 0.5), setpoint=300 + b, gain=1, integral_time=1)
    return steady(Coupled(heat, controls=[control]))["heater"]


def with_lump(mesh, a, b):
    bath = Lump("bath", capacity=1, initial=300, source=b)
    return steady(Heat(mesh, Material(k=a), boundary={"xmin": Fixed(bath), "ymax": Convection(1, 300)}))["bath"]


def closed_vessel(mesh, a, b):
    return steady(Species(mesh, a, drift=(0.2, 0), initial=b)).concentration.mean("xmax")


def periodic(mesh, a, b):
    sides = {"xmin": Periodic("xmax", jump=b)}
    return steady(Heat(mesh, {"a": Material(k=a), "b": Material(k=1)}, boundary=sides, initial=300)).heat_flow("xmin")


def binding(mesh, a, b):
    free, bound = Species(mesh, 1, name="free", boundary={"xmin": Fixed(a)}), Species(mesh, 0, name="bound", decay=1)
    reaction = Reaction(lambda free, bound: b * free * (1 - bound), {"free": -1, "bound": 1})
    return steady(Coupled(free, bound, reactions=[reaction]))["bound"].integral()


def closed_cavity(mesh, a, b):
    flow = Flow(mesh, Material(rho=1, mu=a), boundary={"ymax": Wall(lambda x: (b * x[0] * (2 - x[0]), 0 * x[0]))})
    return steady(flow).pressure.at((1.7, 0.8))


@pytest.mark.parallel
@pytest.mark.parametrize(
    "case",
    [
        partitioned,
        with_contact,
        with_terminal,
        with_control,
        with_lump,
        closed_vessel,
        periodic,
        binding,
        closed_cavity,
    ],
)
def test_ties_numbers_and_totals(case):
    mesh = layers()
    assert_adjoint_agrees(lambda a, b: case(mesh, a, b), {"a": 0.7, "b": 3.0})


def test_radiation_across_a_gap():
    mesh = interval(3, layers={"left": 1, "gap": 1, "right": 1}, gaps=["gap"], size=0.5)

    def f(emissivity, hot):
        gap = Enclosure({"left/gap": emissivity, "gap/right": 0.5})
        model = Heat(mesh, Material(k=5), boundary={"xmin": Fixed(hot), "xmax": Fixed(300)}, enclosures=[gap])
        return steady(model).heat_flow("xmin")

    assert_adjoint_agrees(f, {"emissivity": 0.8, "hot": 600.0})


def test_the_number_of_solves_does_not_grow_with_the_inputs(monkeypatch):
    solves, solve = [], Solver.steady
    monkeypatch.setattr(Solver, "steady", lambda *given, **named: solves.append(1) or solve(*given, **named))
    cube = box(1, 1, 1, size=0.5)

    def f(**powers):
        def source(x):
            return sum(power * x[0] ** n for n, power in enumerate(powers.values()))

        return steady(Heat(cube, Material(k=1), source=source, boundary={"xmin": Fixed(0)})).heat_flow("xmin")

    found = sensitivities(f, {f"q{n}": float(n) for n in range(4)})
    assert list(found.values()) == approx([-1, -1 / 2, -1 / 3, -1 / 4], rel=1e-6)
    assert len(solves) == 2


def test_what_the_adjoint_cannot_see_is_found_by_differences():
    rod = interval(1, size=0.1)

    def f(k, power):
        state = steady(Heat(rod, Material(k=k), source=power, boundary={"xmin": Fixed(0)}))
        return state.temperature.mean() + state.temperature.function.x.array.max()

    found = sensitivities(f, {"k": 2, "power": 3})
    assert dict(found) == approx({"k": -5 / 6 * 3 / 4, "power": 5 / 6 / 2}, rel=1e-5)
    assert not found.by_adjoint


@pytest.mark.filterwarnings("ignore:.*cells are too")
@pytest.mark.parametrize("edge", [0.5, 0.437])
@pytest.mark.parametrize("keeps_power", [False, True])
def test_an_input_that_moves_an_edge_across_cells(edge, keeps_power):
    rod = interval(1, size=0.005)

    def f(a, q):
        def source(x):
            return q * (x[0] < a) / (a if keeps_power else 1)

        return steady(Heat(rod, Material(k=1), source=source, boundary={"xmin": Fixed(0)})).temperature.at(1)

    with pytest.warns(NusseltWarning, match="not smooth in a"):
        found = sensitivities(f, {"a": edge, "q": 1})
    assert dict(found) == approx({"a": 0.5, "q": edge / 2} if keeps_power else {"a": edge, "q": edge**2 / 2}, rel=0.05)
    assert found.by_adjoint == ("q",)


def test_a_steep_smooth_law_beside_a_jump_keeps_its_slope():
    rod = interval(1, size=0.1)

    def f(energy):
        model = Heat(
            rod, Material(k=1), source=lambda x: np.exp(20 - energy) * (x[0] < 0.5), boundary={"xmin": Fixed(0)}
        )
        return steady(model).temperature.at(1)

    assert sensitivities(f, {"energy": 20})["energy"] == approx(-1 / 8, rel=1e-4)


def test_an_input_at_zero_whose_natural_size_is_tiny():
    slab = interval("1 mm", size="0.1 mm")

    def f(v):
        ends = {"xmin": Fixed(0), "xmax": Fixed(1)}
        return steady(Species(slab, 1e-9, velocity=(v,), boundary=ends)).concentration.at(5e-4)

    assert sensitivities(f, {"v": 0})["v"] == approx(-1e-3 / 8e-9, rel=1e-3)


def test_a_transient_keeps_the_tol_that_it_is_given():
    rod, solves = interval(1, size=0.1), {}

    def f(decay, tol):
        history = transient(Species(rod, 1, decay=lambda c: decay * c, initial=1), 1, tol=tol)
        solves[tol] = history.diagnostics["linear_solves"]
        return history.final.concentration.mean()

    for tol in (1e-3, 1e-7):
        assert sensitivities(partial(f, tol=tol), {"decay": 2})["decay"] == approx(-1 / 9, rel=30 * tol**0.8)
    assert solves[1e-3] < solves[1e-7] / 2


def test_a_transient_and_a_size_of_the_body():
    def f(radius, decay):
        disc = build(Disk(radius), size=0.3)
        return transient(Species(disc, 1, decay=decay, initial=1), 1).final.concentration.integral()

    found = sensitivities(f, {"radius": 1, "decay": 0.5})
    assert dict(found) == approx({"radius": 2 * np.pi * np.exp(-0.5), "decay": -np.pi * np.exp(-0.5)}, rel=2e-3)


def test_uncertainties_are_ranked_beside_that_of_the_mesh():
    rod = interval(1, size=0.25)

    def f(decay, c, D):
        return steady(Species(rod, D, decay=decay, boundary={"xmin": Fixed(c)})).species_flow("xmin")

    found = sensitivities(f, {"decay": "25 +- 10 %", "c": "2 mM ± 0.2", "D": 1}, uncertainties={"D": 0.01})
    assert found.contributions == approx({"c": 1, "decay": 0.5, "D": 0.05}, rel=1e-2)
    assert list(found.contributions) == ["c", "decay", "D"]
    assert found.uncertainty == approx(1.119, rel=1e-2)
    assert 1 < found.mesh_error / abs(found.value - 10 * np.tanh(5)) < 3
    assert [line.split()[0] for line in str(found).splitlines()[2:]] == ["c", "decay", "D", "(the"]


@pytest.mark.parametrize(
    ("given", "value", "spread"),
    [
        ("0.5 +- 0.05", 0.5, 0.05),
        ("37 +- 0.5 degC", 310.15, 0.5),
        ("98.6 degF +/- 0.9", 310.15, 0.5),
        ("(2 ± 0.1) mm", 2e-3, 1e-4),
        ("2 mm ± 50 um", 2e-3, 5e-5),
        ("-1e-3 W +- 10%", -1e-3, 1e-4),
        ("0.5 +- 0.05 W/(m K)", 0.5, 0.05),
    ],
)
def test_ways_to_write_an_uncertainty(given, value, spread):
    found = sensitivities(lambda a: a, {"a": given})
    assert (found.value, found.uncertainty) == approx((value, spread))


@pytest.mark.parametrize(
    ("values", "more", "message"),
    [
        ({}, None, "dict of inputs"),
        ({"b": 1}, None, "cannot be called"),
        ({"a": "1 m +- 1 s"}, None, "uncertainty of a"),
        ({"a": "1 +- 1"}, {"a": 1}, "Give it once"),
        ({"a": 1}, {"aa": 1}, "Unknown input"),
        ({"a": 1}, {"a": -1}, "negative"),
    ],
)
def test_mistakes(values, more, message):
    with pytest.raises(InputError, match=message):
        sensitivities(lambda a: a, values, uncertainties=more)
