"""When a function of time jumps, bends and peaks, and when it rests."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...errors import NusseltWarning
from ..units.convert import parse
from .branches import Trace, entries, trace
from .features import Signal, jumps, noticeable, peaks
from .formula import Formula, Node
from .intervals import name_of
from .scanning import scan
from .search import TooIntricateError, outline

SAME_TIME = 1e-12  # times that differ by less than this share are one
_SEPARABLE = {"add", "subtract", "multiply", "divide", "negative", "positive", "where"}


@dataclass(frozen=True)
class Timeline:
    switches: np.ndarray
    kinks: np.ndarray
    peaks: np.ndarray
    is_complete: bool = False  # it is certain that there is nothing else
    rests: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))  # spans in which it is certainly constant
    doubt: str | None = None  # evidence that pulses are missing
    is_blank: bool = False  # it varies from point to point, and did nothing at those that were tried

    def is_constant(self, early: float, late: float) -> bool:
        row = np.searchsorted(self.rests[:, 0], early * (1 + 4 * SAME_TIME), side="right") - 1
        return bool(row >= 0 and late * (1 - 4 * SAME_TIME) <= self.rests[row, 1])


def timeline(function: Callable[[Any], Any], points: int | None, end: float) -> Timeline:
    """That of `function(t)` from zero to `end`. Any other arguments of it are fixed at so many `points`."""
    with np.errstate(all="ignore"):
        traced = trace(function, points, end)
        spans = _Spans(traced.cuts, end)
        if traced.is_whole and points and all(result.constant is not None for result in traced.results):
            return Timeline(np.empty(0), np.empty(0), np.empty(0), is_blank=True)  # it may use the time elsewhere
        if traced.is_whole:
            with suppress(TooIntricateError):
                return _from_formula(traced, spans)
        return _from_samples(lambda times: _sampled(function, points, times), traced, spans, points)


class _Spans:
    """The stretches from `early` to `late` between cuts. Cuts that differ only by rounding count as one."""

    def __init__(self, cuts: np.ndarray, end: float) -> None:
        self.cuts, self.end = cuts, end
        is_apart = np.diff(cuts, prepend=-np.inf, append=np.inf) > SAME_TIME * np.append(cuts, end)
        first, self.after = cuts[is_apart[:-1]], cuts[is_apart[1:]]
        self.before = np.nextafter(first, 0)
        self.early, self.late = np.append(1e-20 * end, self.after), np.append(self.before, end)
        # 60 in place of 59.99999999999999
        pairs = np.column_stack([self.before, first]).tolist()
        self.times = np.array([min(pair, key=lambda time: (time >= end, len(repr(time)))) for pair in pairs])

    def jump(self, signal: Signal) -> np.ndarray:
        """At which cuts the signal changes by more than its slopes on both sides account for."""
        reach = 0.4 * SAME_TIME * self.after
        times = np.concatenate([self.before - reach, self.before, self.after, self.after + reach])
        earlier, before, after, later = np.split(signal(times), 4)
        smooth = np.abs(before - earlier) + np.abs(later - after) + 1e-12 * np.abs(before)
        return (np.abs(after - before) > smooth).any(axis=1)

    def hides_pulse(self, signal: Signal) -> bool:
        """Whether a pulse lies among cuts that count as one."""
        cuts = self.cuts[:-1][np.diff(self.cuts) > 8 * np.spacing(self.cuts[1:])]
        rows = np.searchsorted(self.before, cuts) - 1
        cuts, rows = cuts[cuts < self.after[rows]], rows[cuts < self.after[rows]]
        if not len(cuts):
            return False
        inside, before, after = signal(cuts), signal(self.before[rows]), signal(self.after[rows])
        return bool((np.abs(2 * inside - before - after) > 2 * np.abs(after - before) + 1e-6 * np.abs(inside)).any())


def _from_formula(traced: Trace, spans: _Spans) -> Timeline:
    """The parts that depend on time alone show what happens at every point. The rest is followed at some."""
    nothing = np.zeros(len(spans.times), bool)
    jumped, bent, rests = nothing.copy(), nothing.copy(), np.ones(len(spans.early), bool)
    switches, tops, is_complete, is_blank, doubt = [], [np.empty(0)], True, False, None
    for result in traced.results:
        whole = Formula(result, "any")
        mixed = [node for node in whole.nodes if node.columns > 1 and node.operands]
        low, high = (bound[:, 0] for bound in whole.bounds(spans.early, spans.late))
        is_off = low == high  # everywhere, as when one factor is zero
        stays_off = is_off[1:] & is_off[:-1] & (low[1:] == low[:-1])
        signals, moves = [], np.zeros(len(is_off), bool)
        for factor in map(Formula, _factors(result)):
            jumped |= spans.jump(factor) & ~stays_off
            doubt = "has a pulse too brief for the digits of its time" if spans.hides_pulse(factor) else doubt
            if (varies := ~is_off & np.not_equal(*factor.bounds(spans.early, spans.late))[:, 0]).any():
                signals.append(factor)
                moves |= varies
        rests &= ~moves
        bent |= moves[1:] | moves[:-1]
        if signals and not all(map(_is_separable, mixed)):
            is_complete = False
            times, values = outline(probed := Formula(result), spans.early[moves], spans.late[moves])
            is_blank |= not np.ptp(values, axis=0).any()
            tops.append(peaks(times, values))
            switches.append(jumps(times, values, probed, together=probed.columns // 8))
        elif len(signals) > 1:  # a product of a rise and a fall
            signals.append(Formula(result, "unit"))
        for signal in signals:
            times, values = outline(signal, spans.early[moves], spans.late[moves])
            tops += [peaks(times, values), _onsets(signal, spans, moves, noticeable(times, values, 0.05))]
    is_joined = ~jumped & rests[1:] & rests[:-1]
    starts, ends = rests & ~np.append(False, is_joined), rests & ~np.append(is_joined, False)
    return Timeline(
        np.concatenate([spans.times[jumped], *switches]),
        spans.times[bent & ~jumped],
        np.setdiff1d(np.concatenate(tops), [spans.early, spans.late]),
        is_complete and not doubt,
        np.column_stack([np.append(0.0, spans.after)[starts], spans.late[ends]]),
        doubt,
        is_blank,
    )


def _factors(result: Node) -> list[Node]:
    """The largest parts of a formula that depend on time alone."""
    parts = [result, *(operand for node in Formula(result).nodes if node.columns > 1 for operand in node.operands)]
    return [node for node in dict.fromkeys(parts) if node.columns == 1 and node.constant is None]


def _is_separable(node: Node) -> bool:
    name = name_of(node.operation)
    return name in _SEPARABLE or (node.is_logical and name in ("minimum", "maximum"))


def _onsets(signal: Signal, spans: _Spans, chosen: np.ndarray | slice, threshold: float) -> np.ndarray:
    """Early in each change that is over an instant after a cut, as a flash is: a restart would miss it."""
    early, late, shares = spans.early[chosen], spans.late[chosen], np.append(0, 10.0 ** np.arange(-13, -2))
    times = early[:, None] + (late - early)[:, None] * shares
    values = signal(times.ravel())
    values = values.reshape(*times.shape, values.shape[1])
    change = np.abs(values - values[:, :1]).max(axis=2)
    half = (change > change[:, -1:] / 2).argmax(axis=1)
    return (early + (late - early) * shares[half] / 100)[(change[:, -1] > threshold) & (half < len(shares) - 1)]


def _from_samples(signal: Signal, traced: Trace, spans: _Spans, points: int | None) -> Timeline:
    """What was traced tells where to look: an unknown operation often peaks where its operand turns or is zero."""
    hints = [spans.before, spans.after, (spans.early + spans.late) / 2]
    for node in dict.fromkeys(factor for result in traced.results for factor in _factors(result)):
        with suppress(TooIntricateError):
            times, values = outline(Formula(node), spans.early, spans.late)
            crossings = times[1:][np.diff(np.sign(values[:, 0])) != 0]
            hints += [_closely(Formula(node), times, peaks(times, values)), crossings]
    times, values, doubt = scan(signal, spans.end, np.unique(np.concatenate(hints)), points)
    jumped = spans.jump(signal) | bool(points)  # it may jump at points that were not tried
    found = jumps(times, values, signal, together=(points or 8) // 8)
    found = found[~np.isin(found, spans.before)]
    if np.diff(found, prepend=0).min(initial=np.inf) < np.diff(times).max() / 2:
        doubt = "has a pulse that is briefer than the gaps between them"
    switches = np.append(spans.times[jumped], found)
    # A flat top next to a switch needs no stop of its own.
    tops = peaks(times, values)
    rows = np.searchsorted(times, tops)
    tops = tops[
        np.searchsorted(np.sort(switches), times[rows - 1]) == np.searchsorted(np.sort(switches), tops, "right")
    ]
    onsets = _onsets(
        signal, _Spans(np.sort(switches) * (1 + 1e-15), spans.end), slice(None), noticeable(times, values, 0.05)
    )
    doubt = doubt and f"could only be sampled, at {len(times):,} times, and {doubt}"
    is_blank = bool(points) and not np.ptp(values, axis=0).any()
    return Timeline(switches, spans.times[~jumped], np.append(tops, onsets), doubt=doubt, is_blank=is_blank)


def _closely(signal: Signal, times: np.ndarray, tops: np.ndarray) -> np.ndarray:
    """Where the turns that were seen at `tops`, among `times`, really are."""
    rows, each = np.searchsorted(times, tops), np.arange(len(tops))
    early, late, sense = times[rows - 1], times[rows + 1], np.sign(signal(tops) - signal(times[rows - 1]))
    for _ in range(12 if len(tops) else 0):
        grid = np.linspace(early, late, 17, axis=1)
        best = (sense * signal(grid.ravel()).reshape(grid.shape)).argmax(axis=1).clip(1, 15)
        early, tops, late = (grid[each, best + shift] for shift in (-1, 0, 1))
    return tops


def _sampled(function: Callable[[Any], Any], points: int | None, times: np.ndarray) -> np.ndarray:
    """A weighted sum of the components. A run may stop before the time at which its function fails."""
    values = np.zeros((len(times), points or 1))
    for row, time in enumerate(times.tolist()):
        try:
            result = function(time)
            if isinstance(result, float | int):
                values[row] = result
                continue
            for index, entry in enumerate(entries(result, points)):
                number = parse(entry)[0] if isinstance(entry, str) else getattr(entry, "magnitude", entry)
                values[row] += np.pi**-index * number
        except NusseltWarning:
            raise
        except Exception:
            values[row] = 0
    return np.where(np.isfinite(values), values, 0.0)
