"""The switches and peaks of a function of time are found from the function itself, however it is written."""

import math

import numpy as np
import pytest
from scipy.special import erf

from nusselt import Schedule, Table
from nusselt.values.timing.intervals import Lookup, enclose
from nusselt.values.timing.timeline import timeline
from nusselt.values.value import parse

END, WIDTH = 100.0, 1e-6
STARTS = 3.7 + 9.1 * np.arange(11)
EDGES = np.sort([*STARTS, *STARTS + WIDTH])
X = np.linspace(0, 1, 61)
TRAIN = Schedule([0, 3.7, 3.7 + WIDTH], [0, 1, 0], period=9.1)


def in_a_loop(t):
    t -= 3.7
    while t >= 9.1:
        t -= 9.1
    return 5 if 0 <= t < WIDTH else 0


TRAINS = {
    "remainder": lambda t: (t - 3.7) % 9.1 < WIDTH,
    "if": lambda t: 2.0 if (t - 3.7) % 9.1 < WIDTH else 1.0,
    "where": lambda t: np.where(np.mod(t - 3.7, 9.1) <= WIDTH, t, 0),
    "floor": lambda t: np.floor((t - 3.7) / 9.1) - np.floor((t - 3.7 - WIDTH) / 9.1),
    "phase": lambda t: t - 3.7 - 9.1 * math.floor((t - 3.7) / 9.1) < WIDTH,
    "int": lambda t: t > 3.7 and t - 3.7 - 9.1 * int((t - 3.7) / 9.1) < WIDTH,
    "sign": lambda t: np.sign(WIDTH - (t - 3.7) % 9.1),
    "heaviside": lambda t: sum(np.heaviside(t - s, 1) - np.heaviside(t - s - WIDTH, 1) for s in STARTS),
    "list": lambda t: any(s < t < s + WIDTH for s in STARTS),
    "array": lambda t: np.any((t > STARTS) & (t < STARTS + WIDTH)),
    "abs": lambda t: float(np.sum(np.abs(t - STARTS - WIDTH / 2) < WIDTH / 2)),
    "loop": in_a_loop,
    "vector": lambda t: np.array([0, TRAIN(t)]),
    "schedule": TRAIN,
}


@pytest.mark.parametrize("function", TRAINS.values(), ids=TRAINS)
def test_a_train_is_located_however_it_is_written(function):
    line = timeline(function, None, END)
    assert line.switches == pytest.approx(EDGES, abs=1e-12)
    assert line.is_complete
    assert len(line.kinks) + len(line.peaks) == 0
    assert line.is_constant(EDGES[1], EDGES[2])
    assert not line.is_constant(EDGES[0], EDGES[2])


def phase(t):
    return math.fmod(float(t) + 5.4, 9.1)


@pytest.mark.parametrize(
    "function",
    [
        lambda t: math.exp(-t) * (phase(t) < WIDTH),
        lambda t: np.where(np.asarray(t + 5.4, dtype=float) % 9.1 < WIDTH, 1, 0),
    ],
)
def test_math_and_casts_are_followed_too(function):
    (given,) = parse(function, "1", "source").functions
    line = timeline(lambda t: given.call({"t": t}), None, END)
    assert line.switches == pytest.approx(EDGES, abs=1e-12)
    assert line.is_complete


@pytest.mark.parametrize(
    ("function", "points"),
    [
        (lambda t: np.exp(-(((t - 37.3) / WIDTH) ** 2)), None),
        (lambda t: t / 100 + 1 / (1 + (t - 37.3) * (t - 37.3) / WIDTH**2), None),
        (lambda t: erf((t - 37.3) / WIDTH + 1) - erf((t - 37.3) / WIDTH - 1), None),
        (lambda t: np.exp(-(((t - np.array([37.3, 200])) / WIDTH) ** 2)).sum(), None),
        (lambda t: math.exp(-(((t - 37.3) / WIDTH) ** 2)), None),
        (lambda t: 0 * X * (1 + np.tanh((t - 37.3) / WIDTH + 1)) * (1 - np.tanh((t - 37.3) / WIDTH - 1)), 61),
        (lambda t: np.exp(-(X**2) - ((t - 37.3) / WIDTH) ** 2), 61),
        (lambda t: np.exp(-(((X - (t - 37.3) / WIDTH) / 0.1) ** 2)), 61),
        (lambda t: np.abs(X - (t - 37.3) / WIDTH) < 0.02, 61),
    ],
)
def test_a_narrow_peak_is_found(function, points):
    line = timeline(function, points, END)
    assert np.abs(line.peaks - 37.3).min() < WIDTH
    assert len(line.switches) == 0
    assert line.doubt is None


@pytest.mark.parametrize(
    ("function", "points", "switches", "kinks", "is_complete"),
    [
        (lambda t: np.exp(-5000 / (300 + 8 * t)) * X, 61, [], [], True),
        (lambda t: np.exp(-X) * (t < 60), 61, [60], [], True),
        (lambda t: X * (t % 20 < 10) * (t < 25), 61, [10, 20, 25], [], True),
        (lambda t: min(t, 40), None, [], [40], True),
        (lambda t: Table([0, 30, 200], [0, 1, 1], of="t")(t) * X, 61, [], [30], True),
        (lambda t: np.exp(-(((X - t / 100) / 0.1) ** 2)), 61, [], [], False),
        (lambda t: t < np.where(X < 0.5, 20, 30), 61, [20, 30], [], False),
        (lambda t: math.exp(-t / 50) * (t < 60), None, [60], [], False),
        (lambda t: "5 W" if t < 60 else "0 W", None, [60], [], False),
    ],
)
def test_there_are_no_needless_stops(function, points, switches, kinks, is_complete):
    line = timeline(function, points, END)
    assert np.sort(line.switches) == pytest.approx(switches, abs=1e-12)
    assert line.kinks == pytest.approx(kinks, abs=1e-12)
    assert (len(line.peaks), line.is_complete, line.doubt) == (0, is_complete, None)


def test_a_switch_is_found_where_no_point_that_was_tried_has_it():
    def masked(t):
        power = np.zeros_like(X)
        power[X > 2] += X[X > 2] * (5 < t < 6)
        return power

    for function in (lambda t: (X > 2) * (5 < t < 6), lambda t: 1.0 * (X > 2) if 5 < t < 6 else 0 * X, masked):
        line = timeline(function, 61, END)
        assert line.switches == pytest.approx([5, 6])
        assert not line.is_constant(0, END)


def test_what_cannot_be_traced_is_sampled_until_it_shows_no_more():
    line = timeline(lambda t: math.fmod(t + 5.4, 9.1) < 0.01, None, END)
    assert np.sort(line.switches) == pytest.approx(np.sort([*STARTS, *STARTS + 0.01]), abs=1e-12)
    assert (line.is_complete, line.doubt) == (False, None)


@pytest.mark.parametrize(
    "function",
    [
        lambda t: math.fmod(t, 0.37) < 1e-4,
        lambda t: math.fmod(t, 10) < 1e-6,
        lambda t: math.fmod(t + 1, 37) < 1e-9,
        lambda t: 50 < t < 50 + 1e-12,
    ],
)
def test_evidence_of_lost_pulses_is_reported(function):
    assert timeline(function, None, END).doubt


TABLE = np.linspace(-3, 3, 9), np.array([0.0, 2, -1, 4, 4, 0, -3, 1, 0])
UNARY = [np.sin, np.cos, np.absolute, np.cosh, np.sqrt, np.log, np.floor, np.negative]
BINARY = [np.multiply, np.divide, np.subtract, np.remainder, np.floor_divide, np.less, np.greater, np.maximum]


@pytest.mark.parametrize("operation", [*UNARY, Lookup("interp", *TABLE), Lookup("hold", *TABLE), *BINARY])
def test_bounds_hold_every_value(operation):
    random = np.random.default_rng(3)
    count = 2 if operation in BINARY else 1
    low = random.uniform(-8, 8, (count, 2000))
    high = low + 10 ** random.uniform(-3, 1, low.shape)
    with np.errstate(all="ignore"):
        least, most = enclose(operation, *zip(low, high, strict=True))
        values = operation(*(low[:, None] + (high - low)[:, None] * random.random((count, 30, 2000))))
    assert not ((values < least - 1e-12) | (values > most + 1e-12)).any()
