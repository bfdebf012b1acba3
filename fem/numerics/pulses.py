"""Finding what a function of time does between the times at which it was sampled, by following it at a few places."""

from collections.abc import Callable
from time import process_time
from typing import Any

import numpy as np

from ..errors import InputError
from ..values.value import Value
from .features import noticeable

_AT_ONCE = 400_000  # times, for a function that takes an array of them
_CHUNK = 4000
_BUDGET = 2.0  # seconds: a costly function is followed at fewer times
_DEPARTURE = 0.05  # of the range at that place
_MOST = 20_000  # pulses


def times_of_pulses(value: Value, place: dict[str, Any], sampled: np.ndarray, *, calls: int) -> np.ndarray:
    """Times in and beside each stretch over which `value` is not what the `sampled` times suggest.

    `place` has its other arguments at one point. A function that takes no array of times gets so many `calls`.
    """

    def one_by_one(times: np.ndarray) -> np.ndarray:
        return np.array([value.compute({**place, "t": float(time)}).sum() for time in times])

    def at_once(times: np.ndarray) -> np.ndarray:
        spread = {name: np.repeat(given, len(times), axis=-1) for name, given in place.items()}
        values = value.compute({**spread, "t": times})
        return np.broadcast_to(values.reshape(-1, values.shape[-1]).sum(axis=0), times.shape)

    try:
        takes_arrays = _agree(at_once, one_by_one, sampled[:: len(sampled) // 7 + 1])
        if not (takes_arrays or calls):
            return np.empty(0)
        follow, count = (at_once, _AT_ONCE) if takes_arrays else (one_by_one, calls)
        started = process_time()
        expected_at_samples = follow(sampled)
        count = int(min(count, max(_BUDGET * len(sampled) / (process_time() - started + 1e-9), _CHUNK)))
        # Off the round numbers, so that no pulse train keeps in step with the samples.
        times = (np.arange(count) + np.arange(count) * np.sqrt(2) % 0.5) / count * sampled[-1]
        values = np.concatenate([follow(part) for part in np.array_split(times, count // _CHUNK + 1)])
        expected = np.interp(times, sampled, expected_at_samples)
    except InputError:  # a run may stop before the time at which its function fails
        return np.empty(0)
    with np.errstate(invalid="ignore"):
        departs = np.abs(values - expected) > noticeable(values, _DEPARTURE)
    edges = np.flatnonzero(np.diff(departs))[: 2 * _MOST]
    return np.concatenate([times[edges], times[edges + 1], times[(edges[1:] + edges[:-1] + 1) // 2]])


def _agree(at_once: Callable[..., np.ndarray], one_by_one: Callable[..., np.ndarray], times: np.ndarray) -> bool:
    try:
        return bool(np.allclose(at_once(times), one_by_one(times), rtol=1e-9, atol=0))
    except (InputError, ValueError):
        return False
