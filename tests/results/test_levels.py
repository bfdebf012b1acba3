"""Level sets, lines, and peaks in space and in time, against closed forms."""

import numpy as np
import pytest
import pyvista
from hypothesis import given, settings
from hypothesis import strategies as st

from nusselt import Fixed, Heat, InputError, Material, steady, transient
from nusselt.geometries import box, droplet, interval, rectangle

approx = pytest.approx
SOLID = Material(k=1, rho=1, cp=1)


def bump(mesh, centre):
    """10 - |x - centre|^2, which quadratic cells hold exactly."""
    exact = Fixed(lambda x: 10 - sum((x[axis] - middle) ** 2 for axis, middle in enumerate(centre)))
    return steady(Heat(mesh, SOLID, source=2 * mesh.dim, boundary=dict.fromkeys(mesh.boundaries, exact))).temperature


@pytest.mark.parallel
@settings(max_examples=8)
@given(radius=st.floats(0.3, 0.99))
def test_the_volume_within_a_level_of_a_curved_body(ball, radius):
    assert ball.measure_above(1 - radius**2) == approx(4 / 3 * np.pi * radius**3, rel=3e-4)


@pytest.mark.parametrize(
    ("mesh", "factor"),
    [
        (lambda: interval(1, size=0.25), 2),
        pytest.param(lambda: rectangle(1, 1, size=0.25), np.pi, marks=pytest.mark.parallel),
        (lambda: rectangle(1, 1, size=0.25, cell="quadrilateral"), np.pi),
        (lambda: box(1, 1, 1, size=0.34), 4 * np.pi / 3),
        (lambda: box(1, 1, 1, size=0.34, cell="hexahedron"), 4 * np.pi / 3),
    ],
)
def test_cells_are_cut_along_a_curved_level(mesh, factor):
    mesh = mesh()
    centre = (0.47, 0.55, 0.42)[: mesh.dim]
    field = bump(mesh, centre)
    for radius in (0.4, 0.03):  # the second lies between the nodes
        assert field.measure_above(10 - radius**2) == approx(factor * radius**mesh.dim, rel=1e-4)
    cap = 0.6**2 - 0.47**2
    assert field.measure_above(10 - 0.6**2, "xmin") == approx([1, 2 * cap**0.5, np.pi * cap][mesh.dim - 1], rel=1e-4)
    assert field.argmax() == approx(centre, abs=1e-5)
    assert field.argmin("xmax") == approx((1, 0, 1)[: mesh.dim])


@pytest.mark.parallel
def test_a_spherical_line_has_its_radial_weight():
    mesh = droplet(4 * np.pi / 3, size=0.2, dim=1)
    field = steady(Heat(mesh, SOLID, source=6, boundary={"surface": Fixed(0)})).temperature
    assert field.measure_above(0.75) == approx(np.pi / 6)


@pytest.mark.parallel
def test_levels_on_faces_plateaus_and_jumps(ramp, joint):
    T = ramp.temperature
    assert [T.measure_above(level) for level in (200, 300, 350, "60 degC", 400)] == approx([1, 1, 0.5, 0.6685, 0])
    assert T.to("degC").measure_above(60, "ymax") == approx(0.6685)
    assert T.measure_above(300, "xmin") == 0
    assert np.maximum(T, 333).measure_above(333) == approx(0.67, rel=1e-3)
    assert [joint.temperature.measure_above(level) for level in (4.5, 2, 0.3)] == approx([0.25, 1, 1.7])
    assert joint.temperature.measure_above(0.3, "b") == approx(0.7)


@pytest.mark.parallel
def test_a_profile_and_its_crossings(ball):
    distances, values = ball.along((0, -1), (0, "1 m"), n=41)
    assert distances == approx(np.linspace(0, 2, 41))
    assert values == approx(1 - (distances - 1) ** 2, abs=1e-4)
    assert ball.crossing(0.75, (0, -1), (0, 1)) == approx(0.5, abs=1e-4)
    assert ball.crossing(0.36, (0, 0), (0.6, 0.8)) == approx(0.8, abs=1e-4)
    assert ball.gradient().along((0, 0), (1, 0))[1].shape == (200, 2)
    with pytest.raises(InputError, match="does not reach 2"):
        ball.crossing(2, (0, 0), (1, 0))
    with pytest.raises(InputError, match="outside"):
        ball.along((0, 0), (2, 0))
    with pytest.raises(InputError, match="two different points"):
        ball.along((0, 0), (0, 0))


@pytest.mark.parallel
def test_a_line_through_a_jump(joint):
    T = joint.temperature
    assert T.along((0, 0.3), (2, 0.3), n=5)[1] == approx([5, 4, 3, 0.5, 0], abs=1e-6)
    assert T.along((1, 0.3), (2, 0.3), n=2)[1] == approx([1, 0], abs=1e-6)
    assert [T.crossing(level, (0, 0.3), (2, 0.3)) for level in (5, 2, 0.4, 0)] == approx([0, 1, 1.6, 2], abs=1e-7)
    assert T.along((1, 0), (1, 1), region="b")[1] == approx(1)
    with pytest.raises(InputError, match="region="):
        T.along((1, 0), (1, 1))


@pytest.mark.parallel
def test_a_crossing_in_a_thin_layer_is_not_missed():
    mesh = interval(1, size=0.1, layers={"a": 0.3001, "thin": 1e-4, "b": 0.6998})
    ends = {"xmin": Fixed(0), "xmax": Fixed(1)}
    T = steady(Heat(mesh, Material(k={"a": 1, "thin": 1e-4, "b": 1}), boundary=ends)).temperature
    assert T.gradient().crossing(100, 0, 1) == approx(0.3001)


@pytest.fixture(scope="module")
def pulse():
    """T = 300 + 20 (1 + x) t exp(-t), which peaks at t = 1."""

    def exact(x, t):
        return 300 + 20 * (1 + x[0]) * t * np.exp(-t)

    ends = {"xmin": Fixed(exact), "xmax": Fixed(exact)}
    model = Heat(
        interval(1, size=0.1),
        SOLID,
        boundary=ends,
        initial=300,
        source=lambda x, t: 20 * (1 + x[0]) * (1 - t) / np.e**t,
    )
    return transient(model, 5, times=[0, 3, 5], tol=1e-6)


@pytest.mark.parallel
def test_the_trough_lies_between_the_kept_times():
    model = Heat(interval(1, size=0.5), SOLID, initial=300, source=lambda t: 20 * (t - 1) / np.e**t)
    assert transient(model, 5, times=[], tol=1e-6).trough().at(0.3) == approx(300 - 20 / np.e, abs=1e-3)


@pytest.mark.parallel
def test_the_peak_lies_between_the_kept_times(pulse):
    assert pulse.peak().at([0, 0.55, 1]) == approx(300 + 20 / np.e * np.array([1, 1.55, 2]), abs=1e-3)
    assert pulse.peak().measure_above(300 + 30 / np.e) == approx(0.5, abs=1e-3)
    assert pulse.peak().to("degC").measure_below(f"{300 + 25 / np.e} K") == approx(0.25, abs=1e-3)
    hottest = pulse.series(lambda state: state.temperature.max())
    assert hottest == approx(300 + 40 * pulse.times * np.exp(-pulse.times), abs=1e-3)


@pytest.mark.parallel
def test_the_peak_of_a_run_with_constant_data():
    """T = 300 + exp(-pi^2 t) sin(pi x) - exp(-9 pi^2 t) sin(3 pi x) / 3, which rises and falls at x = 1/6."""
    ends = {"xmin": Fixed(300), "xmax": Fixed(300)}
    model = Heat(
        interval(1, size=0.02), SOLID, boundary=ends, initial=lambda x: 300 + np.sin(np.pi * x[0]) ** 3 * 4 / 3
    )
    peak = transient(model, 1, times=[1], tol=1e-5).peak()
    assert peak.at(1 / 6) - 300 == approx(6 ** (-1 / 8) * 4 / 9, rel=2e-4)


@pytest.mark.parallel
def test_a_dose_is_a_field_like_any_other(pulse, folder):
    dose = pulse.cem43()
    level = dose.at(0.63)
    assert (dose.measure_above(level), dose.crossing(f"{60 * level} s", 0, 1)) == approx((0.37, 0.63), rel=1e-6)
    assert (dose / "240 min").at(0.63) == approx(level / 240)
    assert dose.to("s").max() == approx(60 * dose.max())
    file = pulse.save(folder, fields={"dose": dose, "rise": lambda state: state.temperature - 300})
    reader = pyvista.get_reader(file)
    reader.set_active_time_value(3)
    grid = reader.read()[0]
    assert grid["dose"] == approx(dose.at(grid.points))
    assert grid["rise"] == approx(grid["temperature"] - 300)
