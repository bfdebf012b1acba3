"""Rayleigh's series for a square array of fibres."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nusselt.analytic import fibre_array_conductivity


@given(fraction=st.floats(0, 0.78), ratio=st.floats(1e-3, 1e3))
def test_swapping_the_phases_inverts_the_conductivity(fraction, ratio):
    first, second = (fibre_array_conductivity(fraction, k_fibre=k, k_matrix=1) for k in (ratio, 1 / ratio))
    assert first * second == pytest.approx(1, rel=1e-6)


def test_the_first_terms_are_rayleigh_s():
    f, t = 0.4, -11 / 9
    truncated = 1 - 2 * f / (t + f - 0.305827 * f**4 / t - 0.013362 * f**8 / t)
    assert fibre_array_conductivity(f, k_fibre=10, k_matrix=1) == pytest.approx(truncated, rel=2e-5)
