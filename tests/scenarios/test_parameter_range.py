"""Away from the defaults every comparison passes, or has no verdict. Nothing warns, but of turbulence."""

import numpy as np
import pytest

from nusselt.scripting import load_scenario, shipped
from nusselt.scripting.parameters import Values

pytestmark = pytest.mark.filterwarnings("ignore:The Reynolds number is")

OPTIONS = {"droplet": {"h": 500}, "tissue": {"perfusion": 2e4}, "tube": {"viscous_heating": True, "mu": 20}}
# The log of `diffusivity` belongs to one sphere, and the controller of `ablation` is tuned to one needle.
SCALABLE = [name for name in shipped() if name not in ("diffusivity", "ablation")]
LEFT_ALONE = (
    "size",
    "tol",
    "fraction",
    "k_wall",
    "fibre_x",
    "fibre_y",
    "fibre_z",
    "joint_resistance",
    "sigma",
    "sigma2",
)


def magnitudes(name, **settings):
    """Each size, rate and property of a scenario, in SI."""
    declared = load_scenario(name).parameters
    values = Values(declared, settings)
    numerical = (
        key for key, parameter in declared.items() if isinstance(parameter.unit, str) and parameter.unit != "K"
    )
    return {key: getattr(values, key) for key in numerical if key not in LEFT_ALONE and getattr(values, key)}


def assert_passes(name, **settings):
    run = load_scenario(name)(**settings)
    assert run.passed, (settings, {quantity.name: quantity.relative_error for quantity in run.quantities.values()})


def at_random(name, seed, **settings):
    random = np.random.default_rng(seed)
    return settings | {key: value * 10 ** random.uniform(-1, 1) for key, value in magnitudes(name, **settings).items()}


@pytest.mark.parametrize("name", ["droplet", "implant", "tissue", "tube", "weld", "quench"])
def test_a_random_combination(name):
    assert_passes(name, **at_random(name, 0))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 5))
@pytest.mark.parametrize(("name", "options"), [*((name, {}) for name in SCALABLE), *OPTIONS.items()])
def test_more_random_combinations(name, options, seed):
    assert_passes(name, **at_random(name, seed, **options))


@pytest.mark.slow
@pytest.mark.parametrize("factor", [0.1, 10])
@pytest.mark.parametrize(("name", "key"), [(name, key) for name in SCALABLE for key in magnitudes(name)])
def test_a_tenth_and_ten_times(name, key, factor):
    assert_passes(name, **{key: magnitudes(name)[key] * factor})


@pytest.mark.slow
@pytest.mark.parametrize(("anisotropy", "fibres"), [(1, (1, 0, 0)), (30, (0, 0, -1)), (100, (-3, 1, 0.2))])
def test_any_fibre_direction(anisotropy, fibres):
    assert_passes(
        "implant", dim=3, anisotropy=anisotropy, **dict(zip(("fibre_x", "fibre_y", "fibre_z"), fibres, strict=True))
    )
