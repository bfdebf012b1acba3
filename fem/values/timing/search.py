"""Subdividing time wherever interval arithmetic leaves room for a switch or a peak, however narrow."""

import numpy as np

from .formula import Formula

_MOST = 800_000  # spans under examination at once, times the points


class TooIntricateError(Exception):
    """A formula has too many features to follow, or bounds too loose to tell."""


def changes(indicator: Formula, end: float) -> np.ndarray:
    """The first time of each new value of a piecewise constant formula, to the last digit."""
    early, late, found = np.zeros(1), np.full(1, end), []
    while len(early):
        early, late = _split(early, late, max(4, 256 // len(early)), 1)
        low, high = indicator.bounds(early, late)
        is_open = (low != high)[:, 0] & (late > 1e-20 * end)
        is_least = np.nextafter(early, np.inf) >= late
        if (last := is_open & is_least).any():
            found.append(late[last][(indicator(early[last]) != indicator(late[last]))[:, 0]])
        early, late = early[is_open & ~is_least], late[is_open & ~is_least]
    return np.concatenate([np.empty(0), *found])


def outline(signal: Formula, early: np.ndarray, late: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Times in these spans and the values at them, such that between two the signal keeps between their values.

    What it may do beyond that is a negligible share of its integral.
    """
    share = 1e-6 if signal.columns == 1 else 1e-4
    end, integral, spread, base = late[-1], 0.0, 0.0, None
    times, values = [], []
    while len(early):
        early, late = _split(early, late, max(4, 128 // len(early)), signal.columns)
        before, after = signal(early), signal(late)
        is_usable = np.isfinite(before + after).all(axis=1)
        before, after = (np.where(np.isfinite(side), side, 0.0) for side in (before, after))
        times += [early, late]
        values += [before, after]
        base = np.median(before, axis=0) if base is None else base
        departures, widths = np.minimum(np.abs(before - base), np.abs(after - base)), late - early
        integral, spread = max(integral, (widths @ departures).max()), max(spread, departures.max())
        low, high = signal.bounds(early, late)
        excess = np.maximum(high - np.maximum(before, after), np.minimum(before, after) - low).max(axis=1)
        matters = (excess * widths > share * integral) | ((excess > 0.02 * spread) & (signal.columns == 1))
        is_real = (excess > 1e-12 * np.abs(before).max(axis=1)) & (widths > 1e-13 * late) & (late > 1e-20 * end)
        early, late = (each[matters & is_real & is_usable] for each in (early, late))
    ordered, rows = np.unique(np.concatenate(times), return_index=True)
    return ordered, np.concatenate(values)[rows]


def _split(early: np.ndarray, late: np.ndarray, parts: int, columns: int) -> tuple[np.ndarray, np.ndarray]:
    if len(early) * parts * columns > _MOST * (1 if columns == 1 else 5):
        raise TooIntricateError
    edges = early[:, None] + (late - early)[:, None] * (np.arange(parts + 1) / parts)
    edges[:, -1] = late
    return edges[:, :-1].ravel(), edges[:, 1:].ravel()
