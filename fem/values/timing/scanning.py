"""Sampling a function that cannot be traced: at more and more times, while the samples show that they are too few."""

import numpy as np

from .features import Signal, noticeable, turns

_FIRST, _MOST = 2000, 128_000  # times


def scan(
    signal: Signal, end: float, hints: np.ndarray, points: int | None
) -> tuple[np.ndarray, np.ndarray, str | None]:
    """Times, the values at them, and any reason to doubt that they show every pulse. `hints` are times of interest."""
    count, most = (_FIRST // 4, min(_MOST // 4, 4_000_000 // points)) if points else (_FIRST, _MOST)
    times = np.unique(np.concatenate([[0.0, end], np.geomspace(1e-9, 1e-3, 25) * end, hints]))
    values, seen = signal(times), None
    doubt: str | None
    while True:
        # Off the round numbers, so that no pulse train keeps in step with the samples.
        more = (np.arange(count) + np.arange(1, count + 1) * np.sqrt(len(times) + 0.5) % 1) * (end / count)
        times, rows = np.unique(np.append(times, more), return_index=True)
        values = np.concatenate([values, signal(more)])[rows]
        total = np.abs(values - values.min(axis=0)).sum(axis=1)
        threshold = max(noticeable(times, total[:, None], 1e-3), 1e-11 * np.abs(values).max())
        found = np.array(turns(total, threshold), int)
        heights = np.abs(np.diff(total[[0, *found, -1]]))
        sides = np.minimum(np.abs(total[found] - total[found - 1]), np.abs(total[found] - total[found + 1]))
        lone = found[sides > 0.7 * np.minimum(heights[1:], heights[:-1])]
        is_foreseen = np.searchsorted(hints, times[lone - 1]) < np.searchsorted(hints, times[lone + 1], side="right")
        if not total.any():
            doubt = "is the same at them all"
        elif not is_foreseen.all():
            doubt = "has pulses so brief that only one time falls in each"
        else:
            doubt = None if seen is not None and len(found) <= 1.02 * seen else "shows ever more pulses"
        if not doubt or len(times) >= most:
            return times, values, doubt
        count, seen = count if seen is None else 2 * count, len(found)
