"""The scenarios give known figures, written out here so that they owe nothing to `nusselt.analytic`."""

import numpy as np
import pytest
from pytest import approx

CELSIUS = 273.15
IN_3D = pytest.param(3, marks=pytest.mark.slow)


def near(figure, dim=2):
    return approx(figure, rel=5e-3 if dim == 3 else 1e-3, abs=0)


def along(curve, x):
    """A plotted curve's computed values at `x`, on logarithmic axes."""
    return np.exp(np.polynomial.Chebyshev.fit(np.log(curve.x), np.log(curve.computed), 12)(np.log(x)))


def numbers(run):
    return {number.name: number.value for number in run.numbers}


@pytest.mark.parametrize("dim", [1, pytest.param(2, marks=pytest.mark.parallel), IN_3D])
def test_droplet(answers, solved, dim):
    found, run = answers("droplet", dim=dim), solved("droplet", dim=dim)
    assert found == {"radius": near(1.33650e-3, dim), "time_to_steady": near(6.39275, dim)}
    assert run.quantities["time_to_steady"].textbook[0] == near(5.954)
    n = np.arange(1, 60)[:, None]
    for tau, curve in zip((0.005, 0.01, 0.05, 0.1, 0.5), run.profiles["theta"].curves, strict=True):
        theta = 1 + 2 * np.sum((-1) ** n * np.sinc(n * curve.x) * np.exp(-((n * np.pi) ** 2) * tau), axis=0)
        assert curve.computed == approx(theta, abs=1e-2 if dim == 3 else 2e-3)


@pytest.mark.parametrize("dim", [pytest.param(2, marks=pytest.mark.parallel), 3])
def test_implant(answers, dim):
    assert answers("implant", dim=dim) == {
        "reach_along": near(2.08114e-3, dim),
        "reach_across": near(0.811242e-3, dim),
        "release_rate": near(1.50912e-13, dim),
    }


def test_implant_without_fibres(answers):
    found = answers("implant", anisotropy=1)
    assert (found["reach_along"], found["reach_across"]) == near((1e-3, 1e-3))


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_tissue(answers, solved, dim):
    found = answers("tissue", dim=dim)
    assert found["max_temperature"] - CELSIUS - 37 == near(0.34722, dim)
    assert found["heat_loss_per_length"] == near(1.82561, dim)
    (curve,) = solved("tissue", dim=dim).profiles["theta"].curves
    assert curve.computed == approx(1 - curve.x**2, abs=1e-3)


@pytest.mark.parametrize("dim", [pytest.param(2, marks=pytest.mark.parallel), IN_3D])
def test_tube(answers, solved, dim):
    found = answers("tube", dim=dim)
    assert found["pressure_drop"] == near(1086.50, dim)
    assert found["outlet_temperature"] - CELSIUS - 20 == near(33.821, dim)
    assert found["wall_temperature"] - CELSIUS - 20 == near(29.798, dim)
    assert found["nusselt"] == near(48 / 11, dim)
    assert numbers(solved("tube", dim=dim)) == near({"Reynolds": 42.44, "Prandtl": 6.667, "Peclet": 282.9})


@pytest.mark.parametrize(
    ("settings", "excess"),
    [({}, [0.029, 0.0054, 0.0025]), ({"flow_rate": "100 mL/min", "length": 10, "mu": 0.01}, [0, 0, 0])],
)
def test_tube_follows_graetz_but_for_axial_conduction(solved, settings, excess):
    (curve,) = solved("tube", dim=2, **settings).profiles["nusselt"].curves
    graetz = np.array([12.5382, 7.4937, 6.1481])
    assert along(curve, [0.001, 0.005, 0.01]) / graetz - 1 == approx(excess, abs=1e-3)
    assert along(curve, 0.05) == near(4.5139)


def test_tube_with_viscous_heating(answers):
    assert answers("tube", viscous_heating=True, mu=20)["nusselt"] == near(4.02609)


@pytest.mark.parametrize("dim", [pytest.param(1, marks=pytest.mark.parallel), 2, IN_3D])
def test_weld(answers, dim):
    found = answers("weld", dim=dim)
    assert found["joint_temperature"] - CELSIUS - 40 == near(34.863, dim)
    assert found["hot_zone_width"] == near(32.651e-3, dim)


def test_a_thick_layer_leaves_the_joint_cooler_than_the_textbook_says(answers, solved):
    assert (answers("weld", layer="10 mm")["joint_temperature"] - CELSIUS - 40) / 34.863 == approx(0.979, abs=1e-3)
    assert solved("weld", layer="10 mm").quantities["joint_temperature"].textbook[0] - CELSIUS == near(74.863)


def test_quench(answers, solved):
    found, run = answers("quench"), solved("quench")
    assert (found["air_time"], found["water_time"]) == near((2516.4, 37.722))
    assert [run.quantities[name].textbook[0] for name in ("air_time", "water_time")] == near([2450, 33.7])
    assert (numbers(run)["Biot in air"], numbers(run)["Biot in water"]) == near((1 / 15, 2))


def test_furnace(answers, solved):
    found = answers("furnace")
    outside = 6 * np.pi * 0.111**2
    assert found["outer_shield"] == near((300**4 + 1000 / (0.1 * 5.670374e-8 * outside)) ** 0.25)
    assert found["inner_shield"] == approx(solved("furnace").quantities["inner_shield"].textbook[0], rel=3e-3)
    assert found["inner_shield"] < found["charge_temperature"] < found["heater_temperature"]


def test_half_space(answers):
    flux = 0.627 * 40 / np.sqrt(np.pi * 1.5e-7 * 2)
    depths = dict.fromkeys(("xi_heat", "xi_species", "xi_momentum"), 3.64277)
    assert answers("half_space") == near(depths | {"surface_flux": flux, "heat_absorbed": 4 * flux})


def test_falling_film(answers, solved):
    found = answers("falling_film")
    assert (found["surface_velocity"], found["sherwood_developed"]) == near((0.049033, 3.41445))
    local, mean, _ = solved("falling_film").profiles["sherwood"].curves
    assert along(local, [0.001, 0.01, 0.1]) == near([18.8406, 6.7546, 3.5039])
    assert along(mean, [0.001, 0.01, 0.1]) == near([36.6666, 12.3395, 4.9625])


def test_unit_cell(answers):
    found = answers("unit_cell")
    assert (found["k_xx"], found["k_yy"]) == near((0.79763, 0.79763))
    assert abs(found["k_xy"]) < 1e-6


def test_muscle(answers):
    found, plain = answers("muscle"), 4 * np.pi * 1e-11 * 0.5e-3
    assert found["release_with_decay"] == near(plain * (1 + 0.5**0.5))
    assert found["release_with_coating"] == near(plain * 5 / 6)
    assert found["release_with_scar"] == near(plain * 0.6)
    assert (found["plain_release"], found["plain_reach_along"]) == near((1.50912e-13, 2.08114e-3))
    release = {name.removesuffix("_release"): value for name, value in found.items() if name.endswith("_release")}
    assert max(release["coating"], release["scar"]) < 0.99 * release["plain"]
    assert min(release["decay"], release["blood_flow"], release["contraction"]) > 1.01 * release["plain"]


def test_cavity(answers):
    assert answers("cavity")["nusselt"] == approx(4.519, rel=5e-3)


def test_diffusivity_of_the_synthetic_log_is_found_within_its_error(answers):
    found = answers("diffusivity")
    assert abs(found["diffusivity"] - 1.4e-7) < 3 * found["diffusivity_error"] < 1e-9
    assert abs(found["initial"] - CELSIUS - 20) < 3 * found["initial_error"] < 0.2
    assert found["residual"] == approx(0.05, rel=0.25)


def test_desorption(answers):
    # From SciPy's BDF on 1,000 finite volumes, as in the benchmarks.
    found = answers("desorption", trap_energy=96485.33, diffusion_energy=0.39 * 96485.33)
    assert found["peak_flux"] == pytest.approx(3.607e-6, rel=2e-3)
    # Redhead's own approximation, E/(R T) = ln(frequency T/ramp) - 3.64, is good to 1.5 %.
    thin = answers("desorption", depth="1 nm")["peak_temperature"]
    assert 96500 / (8.3145 * thin) == pytest.approx(np.log(1e13 * thin / 8) - 3.64, rel=0.015)
