"""The true time error is about `tol`: neither much more, which would be wrong, nor much less, which would be slow."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from nusselt import (
    Contact,
    Convection,
    Coupled,
    Fixed,
    Flow,
    Flux,
    Heat,
    Material,
    Melting,
    Perfusion,
    Radiation,
    Schedule,
    Species,
    Table,
    Wall,
    transient,
)
from nusselt.geometries import interval, rectangle

pytestmark = pytest.mark.filterwarnings("ignore:.*physical bounds")
UNIT = Material(k=1, rho=1, cp=1)


def rod(size=0.05, **options):
    return interval(1, size=size, **options)


def lump():
    return interval(1, size=0.5)


def oscillator():
    mesh = lump()
    prey = Species(mesh, 1, source=lambda c, fox: c * (1 - fox), initial=2, name="hare")
    return Coupled(prey, Species(mesh, 1, source=lambda c, hare: c * (hare - 1), initial=1, name="fox"))


def trap():
    def rate(free, held):
        return 1e5 * free * (1 - held) - 2e4 * held

    mesh, inflow = rod(0.1), {"xmin": Flux(1)}
    free = Species(mesh, 1, source=lambda c, held: -rate(c, held), boundary=inflow, initial=0, name="free")
    return Coupled(free, Species(mesh, 0, source=lambda c, free: rate(free, c), initial=0, name="held"))


def laser():
    steel = Material(k=lambda T: 1 + T / 600, rho=1, cp=lambda T: 3 + T / 300)
    spot = Flux(lambda x, t: 5e3 * np.exp(-(((x[0] - 0.2 - 3 * t) / 0.15) ** 2)))
    mesh = rectangle(1, 0.3, size=0.1)
    return Heat(mesh, steel, boundary={"ymax": [spot, Radiation(0.1, 300)]}, initial=300)


def two_layers():
    materials = {"a": Material(k=400, rho=3, cp=1), "b": Material(k=0.1, rho=1, cp=1)}
    contact, ends = {"a/b": Contact(0.5)}, {"xmin": Convection(10, lambda t: 1 - np.exp(-t))}
    return Heat(rod(layers={"a": 0.5, "b": 0.5}), materials, boundary=ends, interfaces=contact, initial=0)


def cavity():
    lid = {"ymax": Wall(lambda x, t: (np.sin(np.pi * x[0]) ** 2 * np.tanh(3 * t), 0))}
    return Flow(rectangle(1, 1, size=0.25), Material(mu=0.02, rho=1), boundary=lid)


WAX = Material(k=1, rho=1, cp=1, melting=Melting(0.5, 1, 0.2))
RAMPS = Table([0, 0.2, 0.3, 0.7, 1], [0, 1, 1, -1, 0], of="t")
PULSES = Schedule([0, 0.05], [1, 0], period=0.22)
PROBLEMS = {
    "wall step": (lambda: Heat(rod(), UNIT, boundary={"xmin": Fixed(1)}, initial=0), 1),
    "wall step, briefly": (lambda: Heat(rod(0.02), UNIT, boundary={"xmin": Fixed(1)}, initial=0), 0.02),
    "quenched ball": (
        lambda: Heat(rod(symmetry="spherical"), UNIT, boundary={"xmax": Convection(5, 0)}, initial=1),
        0.5,
    ),
    "spreading bump": (lambda: Species(rod(), 1, initial=lambda x: np.exp(-50 * x[0] ** 2)), 0.2),
    "decay": (lambda: Species(lump(), 1, decay=1, initial=1), 5),
    "growth": (lambda: Species(lump(), 1, source=lambda c: c, initial=1), 4),
    "logistic": (lambda: Species(lump(), 1, source=lambda c: c * (1 - c), initial=0.01), 10),
    "second order": (lambda: Species(lump(), 1, source=lambda c: -(c**2), initial=1), 100),
    "undamped cycles": (lambda: Heat(lump(), UNIT, source=lambda t: np.sin(t), initial=0), 50),
    "periodic wall": (lambda: Heat(rod(), UNIT, boundary={"xmin": Fixed(lambda t: np.sin(20 * t))}, initial=0), 1),
    "ramps": (lambda: Heat(rod(), UNIT, boundary={"xmin": Flux(RAMPS)}, initial=0), 1),
    "pulses": (lambda: Heat(rod(0.1), UNIT, boundary={"xmin": Flux(PULSES), "xmax": Fixed(0)}, initial=0), 1),
    "ablation": (
        lambda: Heat(
            rod(symmetry="spherical"),
            UNIT,
            source=lambda x, t: np.exp(-16 * x[0] ** 2) * (t < 0.021),
            perfusion=Perfusion(2, 0),
            initial=0,
        ),
        0.06,
    ),
    "radiative cooling": (lambda: Heat(rod(0.1), UNIT, boundary={"xmax": Radiation(0.5, "0 K")}, initial=500), 3),
    "porous medium": (lambda: Species(rod(), lambda c: 0.05 + c, boundary={"xmin": Fixed(1)}, initial=0), 0.5),
    "carried front": (lambda: Species(rod(), 0.02, velocity=1, boundary={"xmin": Fixed(1)}, initial=0), 1),
    "travelling wave": (
        lambda: Species(rod(), 0.01, source=lambda c: c * (1 - c), initial=lambda x: np.exp(-30 * x[0] ** 2)),
        4,
    ),
    "predator and prey": (oscillator, 7),
    "fast trap": (trap, 1),
    "moving spot": (laser, 0.2),
    "two layers": (two_layers, 5),
    "melting": (lambda: Heat(rod(0.1), WAX, boundary={"xmin": Flux(1)}, initial=0), 2),
    "driven cavity": (cavity, 2),
}


def fields(name, tol):
    make, end = PROBLEMS[name]
    history = transient(make(), end, times=end * np.array([0, 0.13, 0.37, 0.58, 0.81]), tol=tol, method="stepping")
    names = [each for each in history.final.fields if each != "pressure"]
    return [np.array([state[each].function.x.array for state in history.states]) for each in names], history


def error(found, right):
    """The largest over all nodes and times, as a share of each field's range."""
    return max(np.abs(a - b).max() / np.ptp(b) for a, b in zip(found, right, strict=True))


@pytest.mark.parametrize("tolerances", [(1e-3, 1e-4), pytest.param((1e-2, 1e-5), marks=pytest.mark.slow)])
def test_the_error_is_about_tol(tolerances):
    shares = {}
    for name in PROBLEMS:
        right = fields(name, min(tolerances) / 100)[0]
        shares |= {(name, tol): error(fields(name, tol)[0], right) / tol for tol in tolerances}
    assert {case: share for case, share in shares.items() if share > 3} == {}
    assert np.mean([0.1 < share < 2 for share in shares.values()]) > 0.75, shares


def test_a_fine_run_agrees_with_scipy():
    """So that it can stand for the truth above."""
    (hares, foxes), history = fields("predator and prey", 1e-7)
    right = solve_ivp(
        lambda t, y: [y[0] * (1 - y[1]), y[1] * (y[0] - 1)], (0, 7), [2, 1], t_eval=history.times, rtol=1e-11, atol=0
    )
    assert np.array([hares[:, 0], foxes[:, 0]]) == pytest.approx(right.y, abs=1e-6)


def test_output_times_take_no_steps():
    make, end = PROBLEMS["moving spot"]
    few, many = (transient(make(), end, times=np.linspace(0, end, count), tol=1e-3) for count in (2, 120))
    assert many.diagnostics["steps"] < 1.1 * few.diagnostics["steps"]  # an earlier first result takes a finer start
