"""Duct and film forms against boundary-layer limits, Kummer's function and the equations that they solve."""

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from scipy import integrate, optimize, special

from nusselt import analytic


@pytest.mark.parametrize("distance", [1e-30, 1e-18, 1e-12, 1e-9])
def test_graetz_series_tends_to_the_leveque_limit(distance):
    next_term = 2 * np.cbrt(distance) + 1e-9
    flux, temperature = (
        2 * special.gamma(2 / 3) / np.cbrt(9 * distance),
        2 / (special.gamma(4 / 3) * np.cbrt(9 * distance)),
    )
    assert analytic.graetz_nusselt(distance) == pytest.approx(flux, rel=next_term)
    assert analytic.graetz_nusselt(distance, "temperature") == pytest.approx(temperature, rel=next_term)
    assert analytic.graetz_mean_nusselt(distance) == pytest.approx(1.5 * temperature, rel=next_term)


def test_graetz_series_agrees_with_kummer_modes():
    def mode(root, r):
        return np.exp(-root * r**2 / 2) * special.hyp1f1(0.5 - root / 4, 1, root * r**2)

    roots = np.array([optimize.brentq(mode, 4 * n + 2, 4 * n + 3.5, args=1.0) for n in range(30)])
    nodes, weights = np.polynomial.legendre.leggauss(200)
    r = (nodes + 1) / 2
    flow, shapes = weights / 2 * r * (1 - r**2), mode(roots[:, None], r)
    distance = np.array([1e-3, 3e-3, 0.02, 0.5])
    terms = np.exp(-2 * np.outer(distance, roots**2)) * 4 * (shapes @ flow) ** 2 / (shapes**2 @ flow)
    bulk = terms.sum(axis=1)
    assert analytic.graetz_nusselt(distance, "temperature") == pytest.approx(terms @ roots**2 / (2 * bulk), rel=1e-9)
    assert analytic.graetz_mean_nusselt(distance) == pytest.approx(-np.log(bulk) / (4 * distance), rel=1e-9)


def test_with_axial_conduction_alone_the_mode_is_a_bessel_function():
    root = special.jn_zeros(0, 1)[0]
    bulk = 4 * integrate.quad(lambda r: special.j0(root * r) * r * (1 - r**2), 0, 1)[0]
    assert analytic.graetz_developed_nusselt(1e-8) == pytest.approx(2 * root * special.j1(root) / bulk, rel=1e-7)


@pytest.mark.parametrize("brinkman", [0, 0.3, -0.1])
def test_developed_profile_solves_the_energy_equation(brinkman):
    xi = np.linspace(0, 1, 9)
    profile = Polynomial.fit(xi, analytic.tube_rise(xi, 2, brinkman), 4).convert()
    warming = analytic.tube_rise(0, 3, brinkman) - analytic.tube_rise(0, 2, brinkman)
    r = xi[1:]
    assert profile.deriv(2)(r) + profile.deriv()(r) / r + 32 * brinkman * r**2 == pytest.approx(
        (1 - r**2) * warming, abs=1e-9
    )
    assert profile.deriv()(1) == pytest.approx(1)
    bulk = (profile * Polynomial([0, 4, 0, -4])).integ()(1)
    assert analytic.tube_bulk_rise(2, brinkman) == pytest.approx(bulk)
    assert analytic.tube_nusselt(brinkman) == pytest.approx(2 / (profile(1) - bulk))


@pytest.mark.parametrize("eta", [1e-24, 1e-12, 1e-6])
def test_a_short_film_follows_penetration_theory(eta):
    bulk = 3 * np.sqrt(eta / np.pi)
    assert analytic.film_sherwood(eta) * (1 - bulk) == pytest.approx(
        analytic.penetration_sherwood(eta), rel=2 * eta + 1e-10
    )


def test_mean_sherwood_number_is_the_mean_of_the_local_one():
    total = integrate.quad(lambda root: 2 * root * analytic.film_sherwood(root**2), 0, 0.5)[0]
    assert analytic.film_mean_sherwood(0.25) == pytest.approx(total / 0.25, rel=1e-9)


def test_the_wall_carries_the_weight_of_the_film():
    surface, near_wall, wall = analytic.film_velocity(
        [0, 1e-3 - 1e-11, 1e-3], thickness=1e-3, rho=900, mu=0.02, gravity=10
    )
    assert (surface, wall) == pytest.approx((0.225, 0))
    assert 0.02 * near_wall / 1e-11 == pytest.approx(900 * 10 * 1e-3)


def test_square_duct_friction_agrees_with_the_single_series():
    odd = np.arange(1, 200, 2.0)
    mean_speed = (1 - 192 / np.pi**5 * np.sum(np.tanh(odd * np.pi / 2) / odd**5)) / 12
    assert analytic.square_duct_friction() == pytest.approx(2 / mean_speed, rel=1e-7)
