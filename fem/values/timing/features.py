"""The jumps and turning points of a sampled signal, which has a row for each time and a column for each point."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

type Signal = Callable[[np.ndarray], np.ndarray]

LONGEST_STEP = 1 / 20  # of the run, where the data are not known for certain


def noticeable(times: np.ndarray, values: np.ndarray, share: float) -> float:
    """A `share` of the signal's range, in which one tall spike does not hide all lesser features."""
    weights = np.diff(times) / (times[-1] - times[0])
    departures = np.abs(values - weights @ values[1:])
    spread = min(np.ptp(values, axis=0).max(), 5 * np.max(weights @ np.minimum(departures[1:], departures[:-1])))
    return max(share * spread, 1e-11 * np.abs(values).max())


def jumps(times: np.ndarray, values: np.ndarray, signal: Signal, together: int = 1) -> np.ndarray:
    """The last time before each jump that is made by so many points `together`."""

    def size(change: np.ndarray) -> np.ndarray:
        return np.sort(np.abs(change), axis=1)[:, -together]

    changes = size(np.diff(values, axis=0))
    slopes = np.pad(changes / np.diff(times), 2)
    calmest = np.min([slopes[:-4], slopes[1:-3], slopes[3:-1], slopes[4:]], axis=0)
    rows = np.flatnonzero((changes > noticeable(times, values, 0.01)) & (slopes[2:-2] > 4 * calmest))
    early, late, before, after, least = times[rows], times[rows + 1], values[rows], values[rows + 1], changes[rows] / 2
    for _ in range(60):
        if not len(early):
            break
        middle = (early + late) / 2
        here = signal(middle)
        is_past = size(here - before) > size(after - here)
        late[is_past], after[is_past] = middle[is_past], here[is_past]
        early[~is_past], before[~is_past] = middle[~is_past], here[~is_past]
        kept = size(after - before) > least
        early, late, before, after, least = (each[kept] for each in (early, late, before, after, least))
    return early


def turns(values: np.ndarray, threshold: float) -> list[int]:
    """The peaks and troughs of one column that stand out. Between two, a step sees any change at its own ends."""
    moves = np.flatnonzero(changes := np.diff(values))
    rising = changes[moves] > 0
    found, direction, extreme = [], 0, 0
    for index in (moves[np.append(rising[1:] != rising[:-1], True)] + 1).tolist() if len(moves) else []:
        change = values[index] - values[extreme]
        if change * direction > 0:
            extreme = index
        elif abs(change) > threshold:
            found += [extreme] if direction else []
            direction, extreme = np.sign(change), index
    return found


def peaks(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Times that show every turn. Of many points, they show only turns that the longest step could pass over."""
    if values.shape[1] == 1:
        return times[turns(values[:, 0], noticeable(times, values, 1e-3))]
    threshold, reach, brief = noticeable(times, values, 0.02), LONGEST_STEP * times[-1] / 2, []
    for column in values.T:
        rows = [0, *turns(column, threshold), len(times) - 1]
        for (before, row), (_, after) in pairwise(pairwise(rows)):
            swings, is_whole = np.abs(column[[before, after]] - column[row]), [before > 0, after < len(times) - 1]
            swing = swings[is_whole].min(initial=swings.max())  # the ends of the run cut a swing short
            far = before + np.flatnonzero(np.abs(column[before : after + 1] - column[row]) > 0.7 * swing)
            first, last = far[far < row].max(initial=before) + 1, far[far > row].min(initial=after) - 1
            if times[last] - times[first] < 2 * reach:
                brief.append((row, first))
    chosen = [-1]
    for row, first in sorted(brief):  # one time serves all the points that are near their turn at it
        if chosen[-1] < first:
            chosen.append(row)
    return times[chosen[1:]]


def corners(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The ends of a broken line, and its points that stand off the chord between their neighbours."""
    chords = y[:-2] + (y[2:] - y[:-2]) * (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
    return x[np.pad(np.abs(y[1:-1] - chords) > noticeable(x, y, 0.01), 1, constant_values=True)]
