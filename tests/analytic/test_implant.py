"""The implant's forms against the diffusion equation itself."""

import numpy as np
import pytest
from scipy import integrate

from nusselt import analytic

SPHERE = {"radius": 2.0, "diffusivity": 3.0, "concentration": 5.0}
PLAIN = 4 * np.pi * 2 * 3 * 5


@pytest.mark.parametrize("anisotropy", [0.05, 1, 1 + 1e-12, 10, 100])
def test_field_solves_the_anisotropic_equation_and_carries_the_release(anisotropy):
    def field(z, r):
        return analytic.implant_field(z, r, radius=2, anisotropy=anisotropy)

    cosine, weights = np.polynomial.legendre.leggauss(200)
    sine, step = np.sqrt(1 - cosine**2), 1e-4
    assert field(2 * cosine, 2 * sine) == pytest.approx(1)
    z, r = 3 * cosine, 3 * sine
    d_z, d_r = (
        (field(z + step, r) - field(z - step, r)) / (2 * step),
        (field(z, r + step) - field(z, r - step)) / (2 * step),
    )
    d_zz = (field(z + step, r) - 2 * field(z, r) + field(z - step, r)) / step**2
    d_rr = (field(z, r + step) - 2 * field(z, r) + field(z, r - step)) / step**2
    assert anisotropy * d_zz + d_rr + d_r / r == pytest.approx(0, abs=1e-4)
    release = -3 * 5 * 2 * np.pi * 9 * weights @ (anisotropy * d_z * cosine + d_r * sine)
    assert analytic.implant_release(**SPHERE, anisotropy=anisotropy) == pytest.approx(release)
    along, across = analytic.implant_reach(radius=2, anisotropy=anisotropy, fraction=0.2)
    assert field([along, 0, 1e12], [0, across, 0]) == pytest.approx([0.2, 0.2, 0], abs=1e-10)


@pytest.mark.parametrize("decay", [0, 0.7])
def test_release_with_decay_has_the_laplace_transform_of_the_problem(decay):
    def integrand(root):
        return 2 * root * np.exp(-1.3 * root**2) * analytic.release_with_decay(**SPHERE, decay=decay, time=root**2)

    assert integrate.quad(integrand, 0, 10)[0] == pytest.approx(PLAIN * (1 + 2 * np.sqrt((decay + 1.3) / 3)) / 1.3)
    assert analytic.release_with_decay(**SPHERE, decay=decay) == pytest.approx(PLAIN * (1 + 2 * np.sqrt(decay / 3)))
    reach = analytic.reach_with_decay(radius=2, diffusivity=3, decay=decay)
    assert 2 / reach * np.exp((2 - reach) * np.sqrt(decay / 3)) == pytest.approx(0.5)


def test_scar_and_coating_are_resistances_in_series():
    def resistance(diffusivity, start, end):
        return integrate.quad(lambda r: 1 / (4 * np.pi * r**2 * diffusivity), start, end)[0]

    scarred = analytic.release_with_scar(**SPHERE, scar_radius=2.5, scar_diffusivity=0.1)
    assert scarred == pytest.approx(5 / (resistance(0.1, 2, 2.5) + resistance(3, 2.5, np.inf)))
    coated = analytic.release_with_coating(**SPHERE, h=0.4)
    assert coated == pytest.approx(5 / (1 / (0.4 * 16 * np.pi) + resistance(3, 2, np.inf)))
