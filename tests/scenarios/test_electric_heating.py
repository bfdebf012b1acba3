"""The scenarios that are heated by a current."""

import numpy as np
from pytest import approx


def test_a_short_pulse_welds_as_a_thin_layer_does(answers):
    by_current = answers("weld", current="200 kA", sigma=1e12)
    sudden = answers("weld", layer="0.1 mm")
    assert by_current["joint_temperature"] - 313.15 == approx(sudden["joint_temperature"] - 313.15, rel=1e-3)
    assert by_current["hot_zone_width"] == approx(sudden["hot_zone_width"], rel=1e-3)


def test_unlike_rods_hold_all_that_the_current_spends(solved):
    run = solved("weld", current="20 kA", k2=45, rho2=7800, cp2=470, sigma2=6e6)
    history, duration = run.models["weld"].result, run.quantities["weld_time"].value
    lengths = np.abs(history.final.mesh.bounds[:, 0])
    spent = 3e6 + (2e4 / (np.pi * 25e-6)) ** 2 * duration * np.sum(lengths / [3.5e7, 6e6])
    assert run.passed and history.final.content() - history.at(0).content() == approx(spent, rel=1e-6)


def test_a_current_heats_the_tube_as_a_source_in_its_wall_does(answers):
    by_current, by_source = answers("tube", wall="0.05 mm", sigma_wall=1.4e6), answers("tube", wall="0.05 mm")
    assert by_current.pop("voltage") * by_current.pop("current") == approx(2 * np.pi * 0.25e-3 * 0.1 * 15e3)
    assert by_current == approx(by_source, rel=1e-7)


def test_ablation_holds_its_tip_and_conserves(solved):
    run = solved("ablation")
    final = run.models["ablation"].result.final
    assert run.passed and run.quantities["tip_temperature"].value == approx(358.15, abs=0.3)
    assert final.potential.mean("electrode") * final.current("electrode") == approx(final["watts"], rel=1e-2)
    assert final.balance().terms["Joule heat"] == approx(final.power(), rel=1e-8)
    assert final.balance().relative_error < 1e-6
