"""One formula for a function, from a traced call along each way that it takes through its `if`s."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np

from ...errors import NusseltWarning
from .formula import Formula, Node
from .intervals import Lookup
from .search import TooIntricateError, changes
from .tracing import Tape, Traced

_MOST_CALLS, _MOST_WORK = 2000, 400_000


@dataclass(frozen=True)
class Trace:
    """`results` has a node for each component. Unless `is_whole`, it has only parts of the function."""

    results: list[Node]
    cuts: np.ndarray  # the first time after each change of a comparison, a remainder, a row of a table and the like
    is_whole: bool


def trace(function: Callable[[Any], Any], points: int | None, end: float) -> Trace:
    tape, cuts, searched, is_whole = Tape(points), np.zeros(1), 0, True
    ways: dict[tuple[tuple[Node, ...], Any], int] = {}
    taken = np.full(1, -1)  # the way that is taken from each cut to the next
    for call in range(_MOST_CALLS):
        if taken.min() >= 0 or tape.work > _MOST_WORK or (tape.escaped and call > _MOST_CALLS / 20):
            break
        row = taken.argmin()
        results = _call(function, tape, time := float(_middles(cuts, end)[row]))
        is_whole &= results is not None
        for indicator in (node for node in tape.indicators[searched:] if node.columns == 1):
            try:
                finer = np.union1d(cuts, changes(Formula(indicator), end))
            except TooIntricateError:
                return Trace([], cuts[1:], is_whole=False)
            cuts, taken = finer, taken[np.searchsorted(cuts, finer, side="right") - 1]
        searched, middles, rows = len(tape.indicators), _middles(cuts, end), np.flatnonzero(taken < 0)
        for node, value in dict(tape.decisions).items():
            rows = rows[Formula(node)(middles[rows])[:, 0] == value]
        # Results that agree at the points tried may differ at others.
        key = results or (), tuple(tape.decisions) if any(node.columns > 1 for node in results or ()) else ()
        taken[rows] = taken[np.searchsorted(cuts, time, side="right") - 1] = ways.setdefault(key, len(ways))
    if tape.escaped or not is_whole or taken.min() < 0:
        return Trace([*tape.escaped, *(node for way, _ in ways for node in way)], cuts[1:], is_whole=False)
    components = []
    for first, *others in zip_longest(*(way for way, _ in ways), fillvalue=tape.constant(0)):
        for way, other in enumerate(others, 1):
            first = tape.node(np.where, tape.node(Lookup("hold", cuts, 1.0 * (taken == way)), tape.time), other, first)
        components.append(first)
    return Trace(components, cuts[1:], is_whole=True)


def entries(result: Any, points: int | None) -> list[Any]:
    """The components of what a function returned, each one number or one for each point."""
    if isinstance(result, np.ndarray) and result.shape in ((), (points,)):
        return [result[()]]
    if not isinstance(result, list | tuple | np.ndarray):
        return [result]
    return [np.array(result)] if len(result) == points else [e for part in result for e in entries(part, points)]


def _middles(cuts: np.ndarray, end: float) -> np.ndarray:
    return (cuts + np.append(np.nextafter(cuts[1:], 0), end)) / 2


def _call(function: Callable[[Any], Any], tape: Tape, time: float) -> tuple[Node, ...] | None:
    """None where the function fails on the stand-in, or does not treat it as it does a number."""
    tape.decisions = []
    try:
        traced = entries(function(Traced(tape, tape.time, time)), tape.points)
        nodes = tuple(each.node if isinstance(each, Traced) else tape.constant(each) for each in traced)
        for given, plain in zip(traced, entries(function(time), tape.points), strict=True):
            value = given.value if isinstance(given, Traced) else given
            if not np.all((np.abs(1.0 * value - plain) <= 1e-9 * np.abs(plain)) | ~np.isfinite(plain)):
                return None
        return nodes
    except NusseltWarning:
        raise
    except Exception:  # a mistake in the function is reported by the run, if it gets there
        return None
