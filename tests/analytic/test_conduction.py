"""Conduction forms against other solutions of the same problems, and against the equations that they solve."""

import numpy as np
import pytest
from scipy import integrate, linalg, special

from nusselt import analytic

SHAPES = [(analytic.plate_rise, analytic.plate_centre_time, 0), (analytic.sphere_rise, analytic.sphere_centre_time, 2)]


def finite_volumes(conductance, capacity, start, time):
    """The exact evolution of a chain of cells. The first and last conductances lead to zero."""
    scale = np.sqrt(capacity)
    diagonal, beside = (conductance[:-1] + conductance[1:]) / capacity, -conductance[1:-1] / (scale[:-1] * scale[1:])
    rates, modes = linalg.eigh_tridiagonal(diagonal, beside)
    return modes @ (np.exp(-rates * time) * (modes.T @ (start * scale))) / scale


@pytest.mark.parametrize(("rise", "_", "power"), SHAPES)
@pytest.mark.parametrize("biot", [0.01, 1, 30, np.inf])
@pytest.mark.parametrize("tau", [0.01, 0.3])
def test_rise_agrees_with_finite_volumes(rise, _, power, biot, tau):
    faces, step = np.linspace(0, 1, 401, retstep=True)
    conductance = np.concatenate([[0], faces[1:-1] ** power / step, [1 / (step / 2 + 1 / biot)]])
    remainder = finite_volumes(conductance, np.diff(faces ** (power + 1)) / (power + 1), 1, tau)
    assert rise(faces[1:] - step / 2, tau, biot) == pytest.approx(1 - remainder, abs=1e-4)


@pytest.mark.parametrize("rise", [analytic.plate_rise, analytic.sphere_rise])
@pytest.mark.parametrize("biot", [1e-12, 1e-3, 1, 1e3, 1e15, np.inf])
def test_series_and_transform_meet(rise, biot):
    eta = np.linspace(0, 1, 11)
    assert rise(eta, np.nextafter(0.05, 0), biot) == pytest.approx(rise(eta, 0.05, biot), abs=1e-13)


@pytest.mark.parametrize("tau", [1e-14, 1e-8, 1e-3])
def test_very_short_times_are_those_of_a_half_space(tau):
    eta = 1 - np.linspace(0, 8, 9) * np.sqrt(tau)
    depth = (1 - eta) / (2 * np.sqrt(tau))
    assert analytic.sphere_rise(eta, tau) == pytest.approx(special.erfc(depth) / eta, abs=1e-12)
    for biot in (1e-3, 50, 1e9):
        convective = special.erfc(depth) - np.exp(-(depth**2)) * special.erfcx(depth + biot * np.sqrt(tau))
        assert analytic.plate_rise(eta, tau, biot) == pytest.approx(convective, abs=1e-12)


@pytest.mark.parametrize(("rise", "centre_time", "power"), SHAPES)
def test_centre_time_at_extremes(rise, centre_time, power):
    assert centre_time(0.99, 1e-12) == pytest.approx(np.log(100) / ((power + 1) * 1e-12), rel=1e-10)
    assert centre_time(0.99, 1e14) == pytest.approx(centre_time(0.99), rel=1e-12)
    assert rise(0, centre_time(1e-8)) == pytest.approx(1e-8, rel=1e-6)
    assert list(rise([0, 1], 0)) == [0, 1]
    assert rise(0, np.inf, 2) == 1


def test_half_space_flux_and_uptake_follow_from_the_profile():
    wall = {"step": 30, "k": 2, "diffusivity": 1e-6}
    length = np.sqrt(1e-6 * 5)
    slope = (1 - analytic.half_space_rise(1e-6)) / (1e-6 * length)
    assert analytic.half_space_flux(5, **wall) == pytest.approx(2 * 30 * slope)
    held = 2 / 1e-6 * 30 * length * integrate.quad(analytic.half_space_rise, 0, np.inf)[0]
    assert analytic.half_space_absorbed(5, **wall) == pytest.approx(held)


COPPER_TO_STEEL = {"energy": 3e6, "k": 400, "rho": 8900, "cp": 385, "k2": 45, "rho2": 7800, "cp2": 470}


@pytest.mark.parametrize("share", [0.5, 0.1])
def test_unlike_rods_agree_with_finite_volumes(share):
    faces, step = np.linspace(-0.06, 0.02, 801, retstep=True)
    x = faces[1:] - step / 2
    k, capacity = np.where(x < 0, 400, 45), np.where(x < 0, 8900 * 385, 7800 * 470)
    conductance = np.concatenate([[0], 2 / (step / k[1:] + step / k[:-1]), [0]])
    start = (abs(x) < 5e-3) * 3e6 * np.where(x < 0, share, 1 - share) / (5e-3 * capacity)
    rise = finite_volumes(conductance, capacity * step, start, 0.5)
    weld = analytic.Weld(**COPPER_TO_STEEL, layer=0.01, share=share)
    assert weld.rise(x, 0.5) == pytest.approx(rise, abs=2e-4 * rise.max())
    assert weld.hot_zone_width(0.5) == pytest.approx(step * np.sum(rise >= weld.rise(0, 0.5) / 2), abs=step)


@pytest.mark.parametrize("layer", [0, 1e-15, 1e-9])
def test_a_thin_layer_between_unlike_rods_gives_two_gaussians(layer):
    x = np.linspace(-0.02, 0.01, 7)
    diffusivity = np.where(x < 0, 400 / (8900 * 385), 45 / (7800 * 470))
    peak = 3e6 / ((np.sqrt(400 * 8900 * 385) + np.sqrt(45 * 7800 * 470)) * np.sqrt(2 * np.pi))
    assert analytic.Weld(**COPPER_TO_STEEL, layer=layer).rise(x, 2) == pytest.approx(
        peak * np.exp(-(x**2) / (8 * diffusivity))
    )


@pytest.mark.parametrize("perfusion", [0, 1e-9, 0.49, 0.51, 2e3, 1e6])
def test_pennes_profile_agrees_with_collocation(perfusion):
    tissue = {"radius": 0.01, "source": 6e3, "k": 0.5, "surface": 0, "perfusion": perfusion, "arterial": 0.2}
    eta = np.linspace(0, 1, 100)
    solved = integrate.solve_bvp(
        lambda _, y: [y[1], -(6e3 + perfusion * (0.2 - y[0])) * 1e-4 / 0.5],
        lambda centre, surface: [centre[1], surface[0]],
        eta,
        np.zeros((2, eta.size)),
        S=np.diag([0, -1]),
        tol=1e-7,
        max_nodes=10_000,
    ).sol(eta)
    assert analytic.tissue_temperature(0.01 * eta, **tissue) == pytest.approx(solved[0], abs=1e-8)
    assert analytic.tissue_heat_loss(**tissue) == pytest.approx(-np.pi * solved[1, -1], rel=1e-7)


@pytest.mark.parametrize(("wall", "initial"), [(300, 273), (300, 250), (230, 290), (273.01, 200), (3000, 272)])
def test_neumann_solution_conserves_energy_and_meets_the_stefan_condition(wall, initial):
    melt = analytic.Neumann(
        wall=wall, melting=273, initial=initial, latent_heat=3e5, k=0.6, rho=900, cp=4200, k2=2.2, cp2=2100
    )
    front, latent = melt.front(100), np.sign(wall - 273) * 900 * 3e5
    step = 1e-6 * front
    at_wall, beside_wall, behind, at_front, ahead = melt.temperature([0, step, front - step, front, front + step], 100)
    assert (at_wall, at_front) == pytest.approx((wall, 273))
    arriving, passed_on = 0.6 * (behind - 273) / step, 2.2 * (273 - ahead) / step
    assert arriving == pytest.approx(passed_on + latent * front / 200, rel=1e-4)
    changed = integrate.quad(lambda x: 4200 * (melt.temperature(x, 100) - 273) + 2100 * (273 - initial), 0, front)[0]
    unchanged = integrate.quad(lambda x: 2100 * (melt.temperature(x, 100) - initial), front, 0.3)[0]
    assert 900 * (changed + unchanged) + latent * front == pytest.approx(
        200 * 0.6 * (wall - beside_wall) / step, rel=1e-4
    )


def test_one_phase_front_is_quasi_steady_at_a_small_stefan_number():
    melt = analytic.Neumann(wall=1, melting=0, latent_heat=1e10, k=2, rho=3, cp=1)
    assert melt.front(7) == pytest.approx(np.sqrt(2 * 2 * 7 / 3e10), rel=1e-9)
