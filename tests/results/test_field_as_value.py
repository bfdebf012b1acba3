"""A field as a source, a property, an initial and a boundary value, on its own mesh and on another."""

import numpy as np
import pytest

from nusselt import (
    Convection,
    Fibres,
    Fixed,
    Flux,
    Heat,
    InputError,
    Material,
    Melting,
    NusseltWarning,
    steady,
    transient,
)
from nusselt.geometries import droplet, interval, rectangle

pytestmark = pytest.mark.parallel
approx = pytest.approx
SOLID = Material(k=1, rho=1, cp=1)
ENDS = {"xmin": Fixed(0), "xmax": Fixed(1)}


@pytest.fixture(scope="module", params=["same", "other"])
def mesh(request, ramp):
    return ramp.mesh if request.param == "same" else rectangle(1, 1, size=0.15)


@pytest.fixture(scope="module")
def x(ramp):
    return (ramp.temperature - "300 K") / "100 K"


def test_as_a_source(mesh, x):
    state = steady(Heat(mesh, SOLID, source=("0.001 kW/m^3" * np.exp(x)).to("mW/m^3"), boundary=ENDS))
    assert state.balance().generated == approx(np.e - 1, rel=1e-7)
    assert state.temperature.at((0.4, 0.3)) == approx(1 - np.exp(0.4) + 0.4 * np.e, rel=1e-3)


def test_as_a_conductivity(mesh, x):
    for k in (1 + 1.0 * x, Fibres("1 W/(m K)" * (1 + x), 7, (1 + x, 0)), Fibres(1 + 1.0 * x, 7, 1.0 * x.gradient())):
        state = steady(Heat(mesh, Material(k=k), boundary=ENDS))
        assert state.heat_flow("xmax") == approx(1 / np.log(2), rel=1e-5)
        assert state.heat_flux[0].mean() == approx(-1 / np.log(2), rel=1e-4)


def test_as_boundary_values(mesh, ramp):
    T, flux = ramp.temperature.to("degC"), ramp.heat_flux[0]
    sides = {"xmin": Flux(flux), "xmax": Fixed(T), "ymin": Convection(5, T), "ymax": Fixed(T)}
    assert abs(steady(Heat(mesh, Material(k=2), boundary=sides)).temperature - T).max() < 1e-6


def test_as_an_initial_value_and_a_capacity(mesh, ramp, x):
    for initial in (ramp, ramp.temperature.to("degF")):
        history = transient(Heat(mesh, Material(k=1, rho=1, cp=1 + 1.0 * x), initial=initial), 5)
        assert history.at(0).temperature.at((0.3, 0.3)) == approx(330)
        assert history.final.temperature.min() == approx(300 + 100 * 5 / 9, abs=0.02)


def test_as_the_density_of_what_melts(ramp, x):
    wax = Material(k=100, rho=1 + 1.0 * x, cp=1, melting=Melting(310, 20, 2))
    final = transient(Heat(ramp.mesh, wax, initial=300, source=75), 1, tol=1e-3).final
    assert final.temperature.mean() == approx(330, abs=0.05)


def test_as_a_velocity(channel):
    for mesh in (channel.mesh, rectangle(1, 1, size=0.2)):
        velocity = (3 * channel.velocity).to("mm/s")
        heated = steady(Heat(mesh, SOLID, velocity=velocity, source=1, boundary={"xmin": Fixed(0)}))
        same = steady(
            Heat(mesh, SOLID, velocity=lambda x: (12 * x[1] * (1 - x[1]), 0), source=1, boundary={"xmin": Fixed(0)})
        )
        assert heated.temperature.max() == approx(same.temperature.max(), rel=1e-6)


def test_a_jump_is_kept(joint):
    for mesh in (joint.mesh, rectangle(2, 1, size=0.25)):
        state = steady(Heat(mesh, SOLID, source=1.0 * joint.temperature, boundary=ENDS))
        assert state.balance().generated == approx(4.5)


def test_from_another_curved_mesh(ball):
    state = steady(Heat(droplet(4 * np.pi / 3, size=0.25), SOLID, source=1.0 * ball, boundary={"surface": Fixed(0)}))
    assert state.temperature.max() == approx(1 / 6 - 1 / 20, rel=1e-3)


def test_it_need_cover_only_where_it_is_used(ramp):
    T, longer = ramp.temperature, rectangle(2, 1, size=0.3, layers={"a": 1, "b": 1})
    assert steady(Heat(longer, SOLID, source={"a": 1.0 * T}, boundary=ENDS)).balance().generated == approx(350)
    next_door = rectangle(1, 1, size=0.3, origin=(0, 1))
    assert steady(Heat(next_door, SOLID, boundary={"ymin": Fixed(T)})).temperature.at((0.3, 1)) == approx(330)
    with pytest.raises(InputError, match="has no value at"):
        steady(Heat(longer, SOLID, source=1.0 * T, boundary=ENDS))


def test_a_mesh_too_coarse_for_it_is_warned_of(x):
    with pytest.warns(NusseltWarning, match="too sharply"):
        Heat(rectangle(1, 1, size=0.5), SOLID, source=1.0 * np.exp(-(((x - 0.3) / 0.04) ** 2)))


def test_what_does_not_fit_is_refused(ramp, channel):
    for wrong, message in [
        ({"source": ramp.temperature}, r"it is in K, where W/m\^3 is needed"),
        ({"initial": channel.pressure}, "it is in Pa, where K is needed"),
        ({"source": 2 * channel.velocity}, "it is a vector"),
        ({"velocity": channel.velocity[0]}, "it is a scalar"),
        ({"boundary": {"xmin": Fixed(ramp.temperature.to("degC") - 5)}}, "temperature or a difference"),
    ]:
        with pytest.raises(InputError, match=message):
            Heat(ramp.mesh, SOLID, **wrong)
    with pytest.raises(InputError, match="same coordinates"):
        Heat(interval(1, size=0.5), SOLID, initial=ramp)
    with pytest.raises(InputError, match="must be positive"):
        steady(Heat(ramp.mesh, Material(k=1.0 * (ramp.temperature - 350)), boundary=ENDS))


def test_a_field_is_a_guess(ramp):
    model = Heat(ramp.mesh, Material(k=lambda T: T), boundary={"xmin": Fixed(300), "xmax": Fixed(400)})
    assert steady(model, guess=ramp.temperature.to("degC")).heat_flow("xmax") == approx(35000)
