"""A result that the mesh or the model's own assumptions spoil comes with a warning, and a sound one with none."""

from dataclasses import replace

import numpy as np
import pytest

from nusselt import (
    Convection,
    Coupled,
    FarField,
    Fixed,
    Flow,
    Flux,
    Heat,
    InputError,
    Material,
    NusseltWarning,
    Partition,
    Perfusion,
    Pressure,
    Slip,
    Species,
    steady,
    transient,
)
from nusselt.geometries import interval, rectangle

pytestmark = pytest.mark.parallel
UNIT = Material(k=1, rho=1, cp=1)


@pytest.mark.parametrize("depth", [1e-2, 1e-5])
def test_a_source_thinner_than_a_cell(depth):
    def absorbed(x):
        return np.exp(-x[0] / depth) / depth

    ends = {"xmax": Fixed(0)}
    with pytest.warns(NusseltWarning, match="source varies too sharply for cells of 0.25 m"):
        steady(Heat(interval(1, size=0.25), UNIT, source=absorbed, boundary=ends))
    graded = interval(1, size=0.1, grading={"xmin": 0.2 / depth})
    assert steady(Heat(graded, UNIT, source=absorbed, boundary=ends)).heat_flow("xmax") == pytest.approx(-1, rel=1e-2)


def test_a_brief_flux_narrower_than_a_face():
    spot = Flux(lambda x, t: np.exp(-(((x[0] - 0.3) / 0.02) ** 2)) * (0.1 < t < 0.2))
    with pytest.warns(NusseltWarning, match="on 'ymin' varies too sharply"):
        transient(Heat(rectangle(1, 1, size=0.25), UNIT, boundary={"ymin": spot}, initial=0), 1, times=[], tol=1e-2)


def test_a_source_in_time_is_judged_at_its_peak():
    def heated(source, end):
        return transient(Heat(interval(1, size=0.05), UNIT, source=source, initial=0), end, times=[], tol=1e-3)

    with pytest.warns(NusseltWarning, match="varies too sharply"):
        heated(lambda x, t: np.exp(-(((x[0] - 0.512) / 0.003) ** 2) - ((t - 0.8) / 0.004) ** 2), 1)
    passing = heated(lambda x, t: np.exp(-((x[0] + 0.5 - t) ** 2) / 0.005), 100)
    assert passing.final.temperature.mean() == pytest.approx(np.sqrt(0.005 * np.pi), rel=2e-3)


@pytest.mark.parametrize("given", [{"perfusion": Perfusion(1, 37)}, {"boundary": {"xmin": Convection(1, 0)}}])
def test_a_bare_number_beside_celsius(given):
    with pytest.warns(NusseltWarning, match="looks like Celsius"):
        steady(Heat(interval(1, size=0.1), UNIT, initial="37 degC", **given))


def test_a_velocity_through_a_partition():
    mesh = interval(2, size=0.1, layers={"a": 1, "b": 1})
    with pytest.warns(NusseltWarning, match="velocity crosses 'a/b'"):
        steady(Species(mesh, 1, velocity=1, interfaces={"a/b": Partition(3, "b")}, boundary={"xmin": Fixed(1)}))


def test_uptake_that_the_far_field_does_not_know():
    mesh = interval(1, size=0.1, origin=1, symmetry="spherical")
    ends = {"xmin": Fixed(1), "xmax": FarField(0)}
    with pytest.warns(NusseltWarning, match="decay="):
        steady(Species(mesh, 1, source=lambda c: -c, boundary=ends))
    assert steady(Species(mesh, 1, source=lambda c: -49 * c, boundary=ends)).concentration.at(2) < 0.01


def test_rest_is_doubted_only_under_heavier_fluid():
    mesh, fluid = rectangle(2, 1, size=0.25), Material(k=1, rho=1, cp=1, mu=1, beta=1)

    def layer(hot, cold):
        heat = Heat(mesh, fluid, boundary={hot: Fixed(1), cold: Fixed(0)})
        return steady(Coupled(Flow(mesh, fluid), heat, gravity=(0, -3000), reference_temperature=0.5))

    assert layer("ymax", "ymin").heat_flow("ymax") == pytest.approx(2, rel=1e-2)
    with pytest.warns(NusseltWarning, match="Rayleigh"):
        layer("ymin", "ymax")


def test_a_fluid_that_nothing_holds_back():
    ends = {"xmin": Pressure(1), "xmax": Pressure(0), "ymin": Slip(), "ymax": Slip()}
    with pytest.raises(InputError, match="Nothing holds the fluid back"):
        steady(Flow(rectangle(1, 1, size=0.5), Material(mu=1), boundary=ends, inertia=False))


def test_errors_name_the_value_at_fault():
    mesh = interval(2, size=0.5, layers={"patch": 1, "skin": 1})
    with pytest.raises(InputError, match="No initial is given for region 'skin'"):
        Species(mesh, 1, boundary={"xmin": Fixed("50 mg/mL")}, initial={"patch": "50 mg/mL"})
    with pytest.raises(InputError, match="Did you mean 'patch/skin'"):
        Species(mesh, 1, interfaces={"skin/patch": Partition(2, "skin")})


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda m: Heat(m, UNIT, boundary={"xmin": Fixed(300), "xmax": Flux(-1e3)}), "Flux on 'xmax'"),
        (lambda m: Heat(m, UNIT, boundary={"xmin": Convection(1, 300)}, source=-1e3), "source"),
        (lambda m: Species(m, 1, boundary={"xmin": Fixed(0.2)}, source=-1), "source"),
        (lambda m: Species(m, 1, boundary={"xmin": Fixed(0.2)}, source=lambda c: -1 - c), "source"),
    ],
)
def test_a_sink_that_draws_out_more_than_there_is(make, cause):
    model = make(rectangle(1, 1, size=0.25))
    with pytest.warns(NusseltWarning, match=f"the {cause} is a sink"):
        steady(model)
    with pytest.warns(NusseltWarning, match=f"the {cause} is a sink"):
        transient(replace(model, initial=300 if isinstance(model, Heat) else 0.2), 5, times=[])


def test_a_temperature_counted_from_zero_may_be_negative():
    state = steady(Heat(interval(1, size=0.5), UNIT, boundary={"xmin": Fixed(0), "xmax": Flux(-1)}))
    assert state.temperature.min() == pytest.approx(-1)


def test_fluid_that_enters_with_no_value():
    mesh = rectangle(2, 1, size=0.25)
    flow = Flow(mesh, Material(mu=1), boundary={"xmin": Pressure(10), "xmax": Pressure(0)}, inertia=False)
    with pytest.warns(NusseltWarning, match="enters through 'xmin'"):
        steady(Coupled(flow, Heat(mesh, UNIT, boundary={"ymin": Fixed(1), "xmin": Flux(0)})))
    steady(Coupled(flow, Heat(mesh, UNIT, boundary={"ymin": Fixed(1), "xmin": Convection(1, 0)})))


@pytest.mark.parametrize(
    ("velocity", "message"),
    [
        ((1, 0.2), "enters through 'ymin'"),
        (lambda x: (1 + x[0], 0 * x[0]), "divergence"),
        ({"a": (1, 0)}, "region that is at rest"),
        (lambda x, t: (1 + t * x[0], 0 * x[0]), "divergence"),
    ],
)
def test_a_velocity_that_makes_or_loses_what_it_carries(velocity, message):
    mesh = rectangle(2, 1, size=0.25, layers={"a": 1, "b": 1})
    with pytest.warns(NusseltWarning, match=message):
        transient(Species(mesh, 1, velocity=velocity, boundary={"xmin": Fixed(1)}, initial=1), 1, times=[])


def test_sound_velocities_pass():
    def swirl(x):
        return np.sin(np.pi * x[0]) * np.cos(np.pi * x[1]), -np.cos(np.pi * x[0]) * np.sin(np.pi * x[1])

    closed = Species(rectangle(1, 1, size=0.25), 1, velocity=swirl, initial=lambda x: x[0])
    assert transient(closed, 1, times=[]).final.content() == pytest.approx(0.5, rel=1e-4)
    shell = interval(1, size=0.1, origin=1, symmetry="spherical")
    steady(Species(shell, 1, velocity=lambda x: x[0] ** -2, boundary={"xmin": Fixed(1)}))


def test_a_field_that_dips_below_zero_between_the_kept_times():
    with pytest.warns(NusseltWarning, match="is a sink"):
        transient(Species(interval(1, size=0.5), 1, source=lambda t: 2 * (t > 3) - 1, initial=1), 10, times=[])


def test_a_solved_flow_whose_heat_capacity_changes_on_the_way():
    def solve(inside):
        mesh = rectangle(1, 0.5, size=0.25, layers={"clear": 0.5, "bed": 0.5})
        fluids = {"clear": replace(UNIT, mu=1), "bed": replace(UNIT, mu=1, cp=inside)}
        flow = Flow(mesh, fluids, boundary={"xmin": Pressure(100), "xmax": Pressure(0)}, inertia=False)
        return steady(Coupled(flow, Heat(mesh, fluids, source=1, boundary={"xmin": Fixed(300)})))

    with pytest.warns(NusseltWarning, match="changes its rho cp"):
        assert solve(2).balance().relative_error > 0.05
    with pytest.warns(NusseltWarning, match="changes its rho cp"):
        solve(lambda x, T: 2 * x[0] * T / 300)
    assert solve(lambda T: T / 300).balance().relative_error < 1e-2


def test_two_fluids_that_a_wall_keeps_apart_may_differ_in_heat_capacity():
    mesh = rectangle(1.5, 1, size=0.25, layers={"oil": 0.5, "wall": 0.5, "water": 0.5})
    materials = {"oil": replace(UNIT, mu=1), "wall": UNIT, "water": replace(UNIT, mu=1, cp=3)}
    flow = Flow(mesh, materials, boundary={"ymin": Pressure(100), "ymax": Pressure(0)}, inertia=False)
    state = steady(Coupled(flow, Heat(mesh, materials, source=1, boundary={"ymin": Fixed(300)})))
    assert state.balance().relative_error < 1e-8
