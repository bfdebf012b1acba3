"""Each option of a scenario against an independent answer, and what a run says where its closed form ends."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.special import i0, i1

from nusselt import InputError, load_scenario

COPPER_TO_STEEL = {"k": 400, "rho": 8900, "cp": 385, "k2": 45, "rho2": 7800, "cp2": 470}
COPPER, STEEL = np.sqrt(400 * 8900 * 385), np.sqrt(45 * 7800 * 470)  # effusivities


def without_verdict(run):
    return {name for name, quantity in run.quantities.items() if quantity.broken and quantity.passed is None}


def joint_rise(answers, **settings):
    return answers("weld", **settings)["joint_temperature"] - 313.15


def joint_rise_by_finite_volumes(time, *, radius=5e-3, emissivity=0, latent_heat=0):
    """One of two aluminium rods, with the enthalpy per mass of each cell as the unknown."""
    faces = np.concatenate([np.linspace(0, 5e-4, 21)[:-1], np.geomspace(5e-4, 0.1, 150)])
    centres, widths = (faces[1:] + faces[:-1]) / 2, np.diff(faces)
    knots = np.array([0, 600, 640, 5000])
    enthalpies = 917 * knots + latent_heat * np.array([0, 0, 1, 1])

    def rate(_, enthalpy):
        rise = np.interp(enthalpy, enthalpies, knots)
        flux = np.pad(-238 * np.diff(rise) / np.diff(centres), 1)
        radiated = 2 / radius * emissivity * 5.670374e-8 * ((313.15 + rise) ** 4 - 313.15**4)
        return -(np.diff(flux) / widths + radiated) / 2700

    start = np.where(centres < 5e-4, 3e6 / 1e-3 / 2700, 0)
    final = solve_ivp(rate, (0, time), start, "LSODA", rtol=1e-7, atol=1e-3, lband=1, uband=1).y[:, -1]
    return np.interp(final[0], enthalpies, knots)


def test_droplet_in_gas_at_a_biot_number_of_one(answers):
    """There the slowest mode has the root pi/2 and the amplitude 4/pi."""
    tau = np.log(400 / np.pi) / (np.pi / 2) ** 2
    found = answers("droplet", h=0.627 / 1.33650e-3, dim=1)
    assert found["time_to_steady"] == approx(tau * 1.33650e-3**2 / 1.5e-7, rel=1e-3)


def test_perfused_tissue_has_pennes_profile(answers):
    source, modulus = 5 * 4.184e6 / 3600, 0.01 * np.sqrt(2e4 / 0.4184)
    found = answers("tissue", perfusion=2e4, arterial="38 degC")
    assert found["max_temperature"] - 310.15 == approx((source / 2e4 + 1) * (1 - 1 / i0(modulus)), rel=1e-3)
    loss = 2 * np.pi * 1e-4 * (source + 2e4) * i1(modulus) / (modulus * i0(modulus))
    assert found["heat_loss_per_length"] == approx(loss, rel=1e-3)


def test_tissue_without_a_source_stays_as_its_surface(answers):
    assert answers("tissue", source=0) == approx({"max_temperature": 310.15, "heat_loss_per_length": 0}, abs=1e-9)


def test_implant_at_a_high_anisotropy(answers):
    found = answers("implant", anisotropy=100)
    assert (found["reach_along"], found["reach_across"]) == approx((5.5e-3, 0.5e-3 * 2.2**0.5), rel=1e-3)


def test_copper_welded_to_steel(answers):
    found = joint_rise(answers, layer="0.1 mm", **COPPER_TO_STEEL)
    assert found == approx(3e6 / ((COPPER + STEEL) * np.sqrt(np.pi)), rel=1e-3)


def test_a_very_thin_layer_gives_the_textbook_gaussian(answers):
    assert joint_rise(answers, layer="0.5 um") == approx(34.863, rel=1e-3)


def test_behind_a_high_contact_resistance_each_rod_keeps_its_half(answers):
    found = joint_rise(answers, layer="0.1 mm", contact_resistance=10, **COPPER_TO_STEEL)
    assert found == approx(1.5e6 * (1 / COPPER + 1 / STEEL) / 2 / np.sqrt(np.pi), rel=1e-3)


@pytest.mark.parametrize("dim", [1, 2])
def test_thin_rods_lose_heat_from_their_sides_as_fins(answers, solved, dim):
    settings = {"h": 200, "radius": 5e-4, "dim": dim}
    assert joint_rise(answers, **settings) == approx(34.856 * np.exp(-2 * 200 / (5e-4 * 2700 * 917)), rel=1e-3)
    assert without_verdict(solved("weld", **settings)) == {"joint_temperature", "hot_zone_width"}


@pytest.mark.parametrize("settings", [{"time": 1, "emissivity": 1, "radius": 5e-5}, {"time": 4e-3, "latent_heat": 4e5}])
def test_radiation_and_melting_agree_with_finite_volumes(answers, settings):
    expected = joint_rise_by_finite_volumes(**settings)
    assert abs(expected / joint_rise_by_finite_volumes(settings["time"]) - 1) > 0.02
    assert joint_rise(answers, **settings) == approx(expected, rel=2e-3)


def test_a_line_says_when_it_cannot_stand_for_a_rod(solved):
    assert "Use dim=2" in solved("weld", h=1e5).notes[0]


@pytest.mark.slow
def test_slow_decay_and_slow_flow_in_muscle(answers):
    """Both are felt far from the implant. A slow flow raises the release by U a/(2 D)."""
    found, plain = answers("muscle", anisotropy=1, decay=4e-9, blood_speed=4e-10), 4 * np.pi * 1e-11 * 0.5e-3
    assert found["decay_release"] / plain == approx(1.01, abs=2e-4)
    assert found["blood_flow_release"] / plain == approx(1.01, abs=5e-4)


def test_a_metal_wall_passes_all_its_heat_to_the_solution(answers):
    assert answers("tube", wall="0.1 mm")["outlet_temperature"] - 293.15 == approx(33.821, rel=1e-3)


def test_a_wide_tube_loses_heat_back_through_its_inlet_and_says_so(solved):
    run = solved("tube", radius="2.5 mm")
    assert (run.quantities["outlet_temperature"].value - 293.15) / 338.21 == approx(1 - 0.0041, abs=3e-4)
    assert without_verdict(run) >= {"outlet_temperature", "wall_temperature"}
    assert run.quantities["pressure_drop"].passed


@pytest.mark.parametrize(
    ("name", "settings", "quantities"),
    [
        ("tube", {"flow_rate": "10 mL/min"}, {"wall_temperature", "nusselt"}),
        ("half_space", {"depth": "4 mm"}, {"xi_momentum"}),
        ("falling_film", {"length": "15 mm"}, {"sherwood_developed"}),
        ("cavity", {"rayleigh": 2000}, {"nusselt"}),
    ],
)
def test_outside_its_closed_form_a_quantity_has_no_verdict(solved, name, settings, quantities):
    run = solved(name, **settings)
    assert run.passed
    assert without_verdict(run) == quantities


def test_too_coarse_a_mesh_fails_the_comparison(solved):
    assert not solved("implant", size="0.4 mm").passed


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("droplet", {"surface": "20 degC"}, "surface and initial are the same"),
        ("half_space", {"surface": "20 degC"}, "surface and initial are the same"),
        ("quench", {"target": "20 degC"}, "target must lie between"),
        ("weld", {"layer": "1 nm"}, "layer is too thin"),
        ("tube", {"wall_flux": 0}, "wall_flux is zero"),
        ("implant", {"dim": 3, "fibre_x": 0, "fibre_y": 0, "fibre_z": 0}, "not all zero"),
        ("cavity", {"hot": "10 degC"}, "hot must be above cold"),
        ("diffusivity", {"surface": "30 degC"}, "Check surface"),
    ],
)
def test_a_problem_that_has_no_answer_is_refused(name, settings, message):
    with pytest.raises(InputError, match=message):
        load_scenario(name)(**settings)
