import numpy as np
import pytest
from scipy.optimize import brentq

from nusselt.roots import root_between

SHAPES = {
    "line": lambda x: x,
    "decay": lambda x: np.expm1(-8 * x),
    "faint": lambda x: 1e-200 * np.tanh(30 * x),
    "flat": lambda x: x**5,
    "steep": np.cbrt,
    "jump": lambda x: 1.0 if x > 0 else -3.0,
}


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_a_root_is_found_with_about_the_work_of_brents_method(shape):
    ours, brents = [], []
    for root in np.random.default_rng(1).uniform(0, 1, 30):
        found = root_between(lambda x, root=root: ours.append(x) or shape(x - root), 0.0, 1.0, 1e-12)
        brentq(lambda x, root=root: brents.append(x) or shape(x - root), 0.0, 1.0, xtol=1e-12, maxiter=500)
        assert found == pytest.approx(root, abs=1e-12)
    assert 0 <= min(ours) <= max(ours) <= 1
    assert len(ours) <= 1.5 * len(brents)  # a line takes 4 values, to his 3


@pytest.mark.parametrize("root", [2.0, 3.0, np.e])
def test_a_root_at_an_end_or_to_the_last_digit(root):
    assert root_between(lambda x: x - root, 2.0, 3.0, 0.0) == root
