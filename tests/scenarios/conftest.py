from functools import cache

import pytest

from nusselt import load_scenario


@pytest.fixture(scope="session")
def solved():
    """Runs a shipped scenario, once for each set of parameters."""
    return cache(lambda name, **settings: load_scenario(name)(**settings))


@pytest.fixture(scope="session")
def answers(solved):
    """The computed values of such a run by name, in SI. The scenario's own comparisons must pass too."""

    def values(name, **settings):
        run = solved(name, **settings)
        assert run.passed, {quantity.name: quantity.relative_error for quantity in run.quantities.values()}
        return {quantity.name: quantity.value for quantity in run.quantities.values()}

    return values
