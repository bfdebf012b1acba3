"""What a medium stores of a species."""

import numpy as np
import pytest
from scipy.special import erfc, erfcx, gamma

from nusselt import Coupled, Fixed, Heat, InputError, Material, Species, Table, steady, transient
from nusselt.geometries import interval, rectangle

pytestmark = [pytest.mark.parallel, pytest.mark.filterwarnings("error::nusselt.NusseltWarning")]

INLET = {"xmin": Fixed(1)}


@pytest.mark.parametrize("storage", [4, lambda x: 4 + 0 * x[0], lambda c: 4 * c, Table([0, 2], [0, 8], of="c")])
def test_storage_retards_a_front_and_is_not_carried(storage):
    """Ogata and Banks's solution."""
    model = Species(interval(2, size=0.02), 0.02, velocity=1, storage=storage, boundary=INLET, initial=0)
    history = transient(model, 2, times=[2], tol=1e-4)
    x, width = np.linspace(0.2, 0.8, 7), 2 * np.sqrt(0.02 * 2 / 4)
    exact = (erfc((x - 0.5) / width) + np.exp(x / 0.02 - ((x + 0.5) / width) ** 2) * erfcx((x + 0.5) / width)) / 2
    assert history.final.concentration.along(0.2, 0.8, 7)[1] == pytest.approx(exact, abs=5e-4)
    assert history.final.content() == pytest.approx(2 + history.species_transferred("xmin")[-1], rel=1e-5)
    assert history.final.balance().relative_error < 1e-7


def test_decay_acts_on_the_concentration():
    mesh = rectangle(1, 1, size=0.5).with_region("a", lambda x: x[0] <= 0.5)
    final = transient(Species(mesh, 1, storage=4, decay=2, initial=1), 1).final
    assert final.concentration.mean() == pytest.approx(np.exp(-0.5), rel=1e-3)
    assert transient(Species(mesh, 1, storage={"a": 5}, initial=1), 1).final.content() == pytest.approx(3)


def test_storage_leaves_a_steady_state_alone():
    ends = {"xmin": Fixed(1), "xmax": Fixed(0)}
    state = steady(Species(interval(1, size=0.05), 1, velocity=2, storage=lambda c: c**0.5, boundary=ends))
    assert state.concentration.at(0.5) == pytest.approx(1 - np.expm1(1) / np.expm1(2), rel=1e-5)


@pytest.mark.filterwarnings("ignore:.*physical bounds")
@pytest.mark.parametrize("power", [0.3, 0.8])
def test_freundlich_spreads_as_barenblatt_found(power):
    """The stored amount s obeys the porous medium equation, ds/dt = (s^m)'' with m = 1/power."""
    m = 1 / power
    a = 1 / (m + 1)
    k, p = a * (m - 1) / (2 * m), 1 / (m - 1)

    def exact(x, t):
        return (t**-a * np.maximum(1 - k * x**2 * t ** (-2 * a), 0) ** p) ** m

    mesh = interval(2 / np.sqrt(k), size=0.02 / np.sqrt(k))
    history = transient(Species(mesh, 1, storage=lambda c: c**power, initial=lambda x: exact(x[0], 1)), 2, times=[0, 2])
    x, found = history.final.concentration.along(0, 1.5 / np.sqrt(k), 30)
    assert found == pytest.approx(exact(x, 3), abs=2e-3)
    assert history.final.content() == pytest.approx(history.states[0].content(), rel=1e-5)
    assert history.final.content() == pytest.approx(np.sqrt(np.pi / k) * gamma(p + 1) / gamma(p + 1.5) / 2, rel=5e-3)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*physical bounds")
@pytest.mark.parametrize(
    "isotherm", [lambda c: 0.4 * c + 2 * c**0.5, lambda c: 0.4 * c + 2.02 * 100 * c / (1 + 100 * c)]
)
def test_a_favourable_isotherm_moves_a_front_at_the_speed_of_its_chord(isotherm):
    model = Species(interval(1, size=0.01), 0.01, velocity=1, storage=isotherm, boundary=INLET, initial=0)
    history = transient(model, 1.8, times=[1.2, 1.8])
    early, late = (state.concentration.crossing(0.5, 0, 1) for state in history.states[-2:])
    assert late - early == pytest.approx(0.6 / 2.4, rel=5e-3)
    assert history.final.content() == pytest.approx(1.8 + history.species_transferred("xmin")[-1], rel=1e-4)


def test_warming_drives_off_what_is_sorbed():
    mesh = interval(1, size=0.25)
    heat = Heat(mesh, Material(k=1, rho=1, cp=1), source=100, initial=300)
    species = Species(mesh, 1, storage=lambda T: 1 + 1e-2 * (400 - T), initial=1)
    history = transient(Coupled(heat, species), 1, times=[0.37, 1])
    assert history.final.concentration.mean() == pytest.approx(2, rel=1e-6)
    assert abs(history.states[-2].balance(of="c").stored) < 1e-6


MISTAKES = {
    "must be positive": -1,
    "cannot depend on t": lambda t: 1 + t,
    "the stored amount itself, and must be zero": lambda c: 1 + 1 / (1 + c) ** 2,
    "must not fall": Table([0, 1, 2], [0, 2, 1], of="c"),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_named(message):
    with pytest.raises(InputError, match=message):
        transient(Species(interval(1, size=0.5), 1, storage=MISTAKES[message], initial=1), 1)
