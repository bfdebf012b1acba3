"""The jumps, kinks and turning points of a sampled signal."""

from collections.abc import Callable

import numpy as np


def noticeable(values: np.ndarray, share: float) -> float:
    """A `share` of the signal's range, in which one tall spike does not hide all lesser features."""
    spread = min(np.ptp(values), 5 * np.abs(values - values.mean()).mean())
    return max(share * spread, 1e-9 * np.abs(values).max())


def switches(times: np.ndarray, values: np.ndarray, signal: Callable[[float], float]) -> list[float]:
    """The last time before each jump."""
    changes = np.abs(np.diff(values))
    neighbours = np.minimum(np.append(changes[1:], 0), np.insert(changes[:-1], 0, 0))
    found = []
    for index in np.flatnonzero((changes > noticeable(values, 0.05)) & (changes > 4 * neighbours)):
        (early, late), (before, after) = times[index : index + 2], values[index : index + 2]
        while abs(after - before) > changes[index] / 2:
            if late - early <= 2e-16 * times[index + 1]:
                found.append(float(early))
                break
            middle = (early + late) / 2
            if middle in (early, late):
                found.append(float(early))
                break
            value = signal(middle)
            if abs(value - before) > abs(after - value):
                late, after = middle, value
            else:
                early, before = middle, value
    return [time for time in found if time > 0]


def turns(values: np.ndarray) -> list[int]:
    """The peaks and troughs that stand out. Between two of them a step sees any change at its own ends."""
    threshold = noticeable(values, 0.01)
    turns, direction, extreme = [], 0, 0
    for index, value in enumerate(values):
        change = value - values[extreme]
        if change * direction > 0:
            extreme = index
        elif abs(change) > threshold:
            turns += [extreme] if direction else []
            direction, extreme = np.sign(change), index
    return turns


def kinks(times: np.ndarray, values: np.ndarray) -> list[float]:
    """About where the slope jumps, between evenly spaced `times`."""
    bends = np.pad(np.diff(values, 2), 3)
    found = []
    for index in range(2, len(bends) - 2):
        before, here, after, later = bends[index - 1 : index + 3]
        # A kink bends the two samples beside it, the nearer one the more.
        least = max(10 * (abs(before) + abs(later)), 1e-3 * noticeable(values, 0.05) * 500 / len(times))
        if abs(here + after) > least and abs(here) > 1e-6 * abs(after) and here * after > -1e-6 * here**2:
            found.append(float(times[index - 2] + (times[1] - times[0]) * after / (here + after)))
    return found


def corners(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The points of a broken line that stand off the chord between their neighbours."""
    chords = values[:-2] + (values[2:] - values[:-2]) * (times[1:-1] - times[:-2]) / (times[2:] - times[:-2])
    return times[1:-1][np.abs(values[1:-1] - chords) > noticeable(values, 0.01)]
