"""Fields combined with each other and with constants, against closed forms."""

import numpy as np
import pint
import pytest
import pyvista
from hypothesis import given, settings
from hypothesis import strategies as st

from nusselt import Fixed, Flow, Heat, InputError, Material, Pressure, Species, steady
from nusselt.geometries import droplet, interval, rectangle

pytestmark = pytest.mark.parallel
approx = pytest.approx
HERE = (0.3, 0.4)  # where the ramp has 330 K


@settings(max_examples=15)
@given(x=st.floats(0, 1), y=st.floats(0, 1), a=st.floats(0.1, 3))
def test_a_formula_is_evaluated_at_the_point_and_not_at_the_nodes(ramp, x, y, a):
    def formula(T):
        return np.sin(a * T / 20) * np.exp(-300 / T) + abs(T - 333) ** a / 50 - np.clip(T, 320, 340) * 2 ** (T / 400)

    assert formula(ramp.temperature).at((x, y)) == approx(formula(ramp.temperature.at((x, y))), rel=1e-12)


def test_integrals_and_extremes_follow_what_the_cells_cannot_hold(ramp):
    x = (ramp.temperature - 300) / "100 K"
    assert np.exp(40 * x).integral() == approx(np.expm1(40) / 40, rel=1e-6)
    assert abs(x - 1 / 3).mean() == approx(5 / 18, rel=1e-6)
    assert (x**7).mean("ymax") == approx(1 / 8)
    assert (x > 1 / 3).integral() == approx(2 / 3, rel=1e-3)
    assert abs(x - 1 / 3).min() == approx(0, abs=1e-6)
    assert (x * np.exp(-7 * x)).max() == approx(1 / (7 * np.e))
    assert (x * np.exp(-7 * x)).argmax()[0] == approx(1 / 7, abs=1e-6)


def test_a_product_on_curved_axisymmetric_cells(ball):
    assert (ball**2).integral() == approx(32 * np.pi / 105, rel=2e-5)


@pytest.mark.parametrize(
    ("formula", "value", "unit"),
    [
        (lambda T: T.to("degC"), 56.85, "degC"),
        (lambda T: T.to("degF").to("mK"), 330e3, "mK"),
        (lambda T: 2 * T.to("degC") - 10, 103.7, "degC"),
        (lambda T: (T - "20 degC").to("degC"), 36.85, "degC"),
        (lambda T: ("100 degC" - T).to("degF"), 43.15 * 1.8, "degF"),
        (lambda T: (T + "5 degC").to("degC"), 61.85, "degC"),
        (lambda T: (T + 5).to("degC"), 61.85, "degC"),
        (lambda T: (T - "9 delta_degF").to("degC"), 51.85, "degC"),
        (lambda T: (T.to("degC") - T).to("degF"), 0, "degF"),
        (lambda T: ((T + T.to("degF")) / 2).to("degC"), 56.85, "degC"),
        (lambda T: ((T - T) + "20 degC").to("degC"), 20, "degC"),
        (lambda T: np.maximum(T.to("degC"), "340 K"), 66.85, "degC"),
        (lambda T: "2 kW/(m^2 K)" * (T - "300 K"), 60e3, "W/m^2"),
        (lambda T: T / "26.85 degC", 1.1, "1"),
        (lambda T: T.to("mK") / T, 1, "1"),
        (lambda T: np.sqrt(T * T), 330, "K"),
        (lambda T: 330 / T, 1, "1/K"),
        (lambda T: np.exp((T / T).to("%")), np.e, "1"),
        (lambda T: 1 + 0.1 * T.to("degC") + 0.01 * T.to("degC") ** 2, 6.685 + 0.01 * 56.85**2, ""),
        (lambda T: T.to("degF").gradient()[0].to("K/mm"), 0.1, "K/mm"),
        (lambda T: pint.Quantity(2, "W/K") * T, 660, "W"),
        (lambda T: T - pint.Quantity(20, "degC"), 36.85, "K"),
        (lambda T: sum([T] * 1500), 495e3, "K"),
    ],
)
def test_units_follow(ramp, formula, value, unit):
    field = formula(ramp.temperature)
    assert (field.at(HERE), field.unit) == (approx(value, abs=1e-6), unit)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        (lambda T: T + "2 Pa", "K and in Pa"),
        (lambda T: T - T.gradient()[0], "K and in K/m"),
        (lambda T: 2 * T + "2 Pa", "K and in Pa"),
        (lambda T: T.to("Pa"), "cannot be converted"),
        (lambda T: T.to("furlongs per zork"), "cannot be read"),
        (lambda T: (T - 300).to("degC"), "temperature or a difference"),
        (lambda T: T.to("degC") - "5 K", "temperature or a difference"),
        (lambda T: T.to("degC") * "2 W/K", "no true zero"),
        (lambda T: T.measure_above("2 Pa"), "in Pa"),
        (lambda T: T.gradient() + T.gradient()[0], "vector .* and the scalar"),
        (lambda T: T * np.ones(7), "shape"),
        (lambda T: T / 0, "zero"),
        (lambda T: T[0], "no component"),
        (lambda T: np.sqrt(T - 350).mean(), "not a number at"),
        (lambda T: np.log(T - 350).max(), "not a number at"),
        (lambda T: np.where(T > 350, 1, 0), "needs an array"),
        (lambda T: bool(T > 350), "neither true nor false"),
    ],
)
def test_what_has_no_meaning_is_refused(ramp, formula, message):
    with pytest.raises(InputError, match=message):
        formula(ramp.temperature)


def test_adding_in_place_leaves_the_state_alone(ramp):
    field = ramp.temperature
    field += 1
    assert (field.at(HERE), ramp.temperature.at(HERE)) == approx((331, 330))


def test_vectors(channel):
    v, p = channel.velocity, channel.pressure
    u, w = v
    assert (u.mean(), w.mean(), (v @ (3, 4)).max(), (v @ v).integral()) == approx((2 / 3, 0, 3, 8 / 15), abs=1e-7)
    assert (v * p).at(HERE) == approx([0.96 * 5.6, 0], abs=1e-7)
    assert (v - ("10 cm/s", 0)).to("mm/s").at(HERE) == approx([860, 0], abs=1e-5)
    assert (p + 0.5 * 1000 * v.magnitude() ** 2).at(HERE) == approx(5.6 + 500 * 0.96**2)
    assert v.gradient().at(HERE) == approx(np.array([[0, 0.8], [0, 0]]), abs=1e-7)
    assert v.argmax()[1] == approx(0.5, abs=1e-4)


def test_gradients_on_curved_cells(ball):
    assert ball.gradient().at((0.3, -0.4)) == approx([-0.6, 0.8], abs=2e-3)
    assert ball.gradient().magnitude().mean() == approx(1.5, rel=1e-4)
    chained = (np.exp(ball).gradient() - np.exp(ball) * ball.gradient()).max()
    assert chained < 1e-6
    assert ball.gradient().gradient().mean() == approx(-2 * np.eye(3), abs=5e-3)


def test_fluxes_are_those_of_their_own_side(joint):
    flux, slope = joint.heat_flux, joint.temperature.gradient()
    assert flux.unit == "W/m^2"
    assert flux.at([(0.3, 0.3), (1, 0.5), (1.7, 1)]) == approx(np.array([[2, 0]] * 3), abs=1e-8)
    assert flux[0].integral("xmin") == approx(joint.heat_flow("xmin"))
    assert (slope[0].max("a"), slope.at((1, 0.5), region="b")[0]) == approx((-2, -1))
    for jumping in (slope, 2 * joint.temperature):
        with pytest.raises(InputError, match="region="):
            jumping.at((1, 0.3))


def test_fluxes_with_a_varying_coefficient():
    ends = {"xmin": Fixed(1), "xmax": Fixed(0)}
    state = steady(Species(interval(1, size=0.02), lambda c: 1 + c, boundary=ends, name="salt"))
    assert (state.species_flux().unit, state.species_flux("salt").mean()[0]) == ("mol/(m^2 s)", approx(1.5))


def test_fields_of_other_degrees_cuts_and_meshes(joint):
    ends = {"xmin": Fixed(0), "xmax": Fixed(2)}
    for mesh in (joint.mesh, rectangle(2, 1, size=0.3)):
        x = steady(Heat(mesh, Material(k=1), boundary=ends, degree=1)).temperature
        assert (joint.temperature * x).integral() == approx(11 / 6 + 2 / 3)
        assert (joint.temperature + x).min("a") == approx(4)
    assert (x + joint.temperature).integral() == approx(6.5, rel=1e-3)


def test_a_curved_mesh_is_read_from_another(ball, ramp):
    other = droplet(4 * np.pi / 3, size=0.3)
    coarse = steady(Heat(other, Material(k=1), source=6, boundary={"surface": Fixed(0)})).temperature
    assert 0 < abs(ball - coarse).max() < 1e-3
    with pytest.raises(InputError, match="same coordinates"):
        ball - ramp.temperature


def test_a_mesh_that_sticks_out_is_refused(joint, ramp):
    with pytest.raises(InputError, match="does not cover"):
        (joint.temperature - ramp.temperature).max()


def test_a_derived_field_has_a_function(joint):
    for field, values in ((joint.temperature - 1, (-1, 4)), (joint.temperature.gradient()[0] ** 2, (1, 4))):
        nodal = np.concatenate(field.mesh.comm.allgather(field.function.x.array))
        assert (nodal.min(), nodal.max()) == approx(values)


def test_derived_fields_go_to_paraview_alone_and_beside_the_state(ramp, folder):
    square = ramp.temperature.to("degC") ** 2 / 2
    alone = pyvista.read(square.save(folder))[0]
    assert alone[square.name] == approx((26.85 + 100 * alone.points[:, 0]) ** 2 / 2)
    both = pyvista.read(ramp.save(folder, fields={"square": square, "slope": ramp.temperature.gradient()}))[0]
    assert both["square"] == approx((both["temperature"] - 273.15) ** 2 / 2)
    assert both["slope"] == approx(np.tile([100, 0, 0], (both.n_points, 1)), abs=1e-6)
    with pytest.raises(InputError, match="already"):
        ramp.save(folder, fields={"temperature": square})


def test_what_is_made_of_a_flow_exists_in_the_fluid_alone(folder):
    mesh = rectangle(2, 1, size=0.25, layers={"fluid": 1, "wall": 1})
    mesh = mesh.with_boundary("in", "ymin", of="fluid").with_boundary("out", "ymax", of="fluid")
    materials = {"fluid": Material(rho=1, mu=1), "wall": Material(k=1)}
    flow = steady(Flow(mesh, materials, boundary={"in": Pressure(8), "out": Pressure(0)}, inertia=False))
    x = steady(Heat(mesh, Material(k=1), boundary={"xmin": Fixed(0), "xmax": Fixed(2)})).temperature
    carried = x * flow.velocity[1]
    assert (carried.mean(), carried.measure_above(-1), carried.max()) == approx((1 / 3, 1, 16 / 27))
    with pytest.raises(InputError, match="outside the fluid"):
        carried.at((1.5, 0.5))
    with pytest.raises(InputError, match="has no value at"):
        steady(Heat(mesh, Material(k=1), source=1.0 * carried, boundary={"xmin": Fixed(0)}))
    grid = pyvista.read(carried.gradient().save(folder, "slope"))[0]
    known = np.isfinite(grid[carried.gradient().name]).all(axis=1)
    assert grid.points[known, 0].max() == approx(1)


def test_a_rank_may_have_no_cells():
    T = steady(
        Heat(interval(1, size=1), Material(k=1), source=2, boundary={"xmin": Fixed(0), "xmax": Fixed(0)})
    ).temperature
    other = steady(Heat(interval(1, size=0.25), Material(k=1), source=1.0 * T, boundary={"xmin": Fixed(0)}))
    assert (np.sqrt(abs(T)).integral(), T.measure_above(0.16), T.crossing(0.16, 0, 1)) == approx(
        (np.pi / 8, 0.6, 0.2), rel=1e-5
    )
    assert (T.argmax()[0], (T * T).gradient().at(0.2)[0], other.heat_flow("xmin")) == approx(
        (0.5, 0.192, -1 / 6), rel=1e-5
    )
    assert (T * other.heat_flux[0]).max() == approx(0, abs=1e-4)
