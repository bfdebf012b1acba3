"""The closed forms give the known answers of the scenarios at their defaults, to the digits quoted."""

import subprocess
import sys

import numpy as np
import pytest

from nusselt import InputError, analytic

ALUMINIUM = {"energy": 3e6, "k": 238, "rho": 2700, "cp": 917}


def rounds_to(value, figure):
    digits = len(figure.partition(".")[2])
    return f"{value:.{digits}f}" == figure


def test_droplet():
    radius, tau = analytic.sphere_radius(10e-9), analytic.sphere_centre_time(0.99)
    assert rounds_to(radius * 1e3, "1.33650")
    assert rounds_to(tau, "0.53683")
    assert rounds_to(tau * radius**2 / 1.5e-7, "6.39275")
    assert rounds_to(100 * analytic.sphere_rise(0, 0.5), "98.56")


def test_implant():
    along, across = analytic.implant_reach(radius=0.5e-3, anisotropy=10)
    assert rounds_to(along * 1e3, "2.08114")
    assert rounds_to(across * 1e3, "0.811242")
    release = analytic.implant_release(radius=0.5e-3, diffusivity=1e-11, concentration=1, anisotropy=10)
    assert rounds_to(release * 1e13, "1.50912")
    assert analytic.implant_reach(radius=0.5e-3) == pytest.approx((1e-3, 1e-3))


def test_tissue():
    tissue = {"radius": 0.01, "source": 5 * 4.184e6 / 3600, "k": 0.4184, "surface": 310.15}
    assert rounds_to(analytic.tissue_temperature(0, **tissue) - 273.15, "37.34722")
    assert rounds_to(analytic.tissue_heat_loss(**tissue), "1.82561")


def test_tube():
    radius, flow_rate, flux = 0.25e-3, 1e-6 / 60, 15e3
    peak = analytic.poiseuille_velocity(0, radius=radius, flow_rate=flow_rate)
    zeta, scale = 0.1 * 1.5e-7 / (peak * radius**2), flux * radius / 0.627
    assert rounds_to(
        analytic.poiseuille_pressure_drop(radius=radius, length=0.1, flow_rate=flow_rate, mu=1e-3), "1086.50"
    )
    assert rounds_to(20 + scale * analytic.tube_bulk_rise(zeta), "53.821")
    assert rounds_to(20 + scale * analytic.tube_rise(1, 0.8 * zeta), "49.798")
    assert rounds_to(analytic.tube_nusselt(20 * (peak / 2) ** 2 / (flux * 2 * radius)), "4.02609")


@pytest.mark.parametrize(
    ("distance", "figure"), [(0.001, "12.5382"), (0.005, "7.4937"), (0.01, "6.1481"), (0.05, "4.5139")]
)
def test_graetz_series(distance, figure):
    assert rounds_to(analytic.graetz_nusselt(distance), figure)


def test_developed_ducts():
    assert analytic.graetz_nusselt(np.inf) == pytest.approx(48 / 11, rel=1e-12)
    assert rounds_to(analytic.graetz_nusselt(np.inf, "temperature"), "3.65679")
    assert rounds_to(analytic.graetz_developed_nusselt(), "3.65679")
    assert rounds_to(analytic.graetz_developed_nusselt(5), "3.76729")
    assert rounds_to(analytic.square_duct_nusselt(), "3.08738")


def test_weld():
    thin = analytic.Weld(**ALUMINIUM)
    assert rounds_to(40 + thin.rise(0, 1), "74.863")
    assert rounds_to(thin.hot_zone_width(1) * 1e3, "32.651")
    for layer, percent in ((1e-3, "0.02"), (1e-2, "2.1")):
        assert rounds_to(100 * (1 - analytic.Weld(**ALUMINIUM, layer=layer).rise(0, 1) / thin.rise(0, 1)), percent)


@pytest.mark.parametrize(("length", "h", "seconds"), [(0.02, 100, "2516.4"), (0.01, 6000, "37.722")])
def test_quench(length, h, seconds):
    assert rounds_to(analytic.plate_centre_time(0.9, h * length / 30) * length**2 * 7600 * 700 / 30, seconds)


def test_half_space():
    assert rounds_to(analytic.half_space_depth(), "3.64277")


@pytest.mark.parametrize(
    ("eta", "local", "mean"),
    [
        (0.001, "18.8406", "36.6666"),
        (0.01, "6.7546", "12.3395"),
        (0.1, "3.5039", "4.9625"),
        (np.inf, "3.41445", "3.41445"),
    ],
)
def test_falling_film(eta, local, mean):
    assert rounds_to(analytic.film_sherwood(eta), local)
    assert rounds_to(analytic.film_mean_sherwood(eta), mean)


def test_the_droplet_loads_no_heavy_module():
    code = (
        "import sys; from nusselt import analytic; analytic.sphere_centre_time(0.99, 2.0);"
        "print([name for name in ('dolfinx', 'pint', 'scipy.special', 'scipy.optimize') if name in sys.modules])"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "[]\n"


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: analytic.sphere_radius("10 uL"), "volume"),
        (lambda: analytic.sphere_rise(1.1, 0.1), "eta"),
        (lambda: analytic.plate_rise(0, [0.1, -1]), "tau"),
        (lambda: analytic.sphere_rise(0, 1, np.nan), "biot"),
        (lambda: analytic.plate_centre_time(1), "fraction"),
        (lambda: analytic.graetz_nusselt(0), "distance"),
        (lambda: analytic.graetz_nusselt(1, "temprature"), "'temperature'"),
        (lambda: analytic.Weld(**ALUMINIUM, k2=0), "k2"),
        (lambda: analytic.Neumann(wall=280, melting=273, initial=275, latent_heat=1, k=1, rho=1, cp=1), "No front"),
    ],
)
def test_a_wrong_argument_is_named(call, named):
    with pytest.raises(InputError, match=named):
        call()
