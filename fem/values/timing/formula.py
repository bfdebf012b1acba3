"""The operations that a function applies to the time, kept so that they can be run on many times or spans at once."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .intervals import HUGE, Interval, enclose

_HELD = 2_000_000  # numbers in memory at once


@dataclass(frozen=True, eq=False)
class Node:
    """An operation on earlier nodes. With no operation it is a `constant`, or with neither, the time."""

    number: int
    operation: Any = None
    operands: tuple["Node", ...] = ()
    constant: Any = None
    columns: int = 1  # above one where it differs from point to point
    is_logical: bool = False


class Formula:
    """One node with all that it needs. Its results have a row for each time and a column for each point.

    `points` replaces all that differs from point to point: "any" by unknown numbers, and "unit" by one.
    """

    def __init__(self, node: Node, points: str | None = None) -> None:
        found, pending = {node}, [node]
        while pending:
            new = set(pending.pop().operands) - found
            found |= new
            pending += new
        self.nodes = sorted(found, key=lambda each: each.number)
        self.points, self.columns = points, 1 if points else node.columns

    def __call__(self, times: np.ndarray) -> np.ndarray:
        return self._run(times)[0]

    def bounds(self, early: np.ndarray, late: np.ndarray) -> Interval:
        low, high = self._run(early, late)
        return low, high

    def _run(self, *ends: np.ndarray) -> np.ndarray:
        result = np.empty((len(ends), len(ends[0]), self.columns))
        chunk = max(64, _HELD // (len(self.nodes) * self.columns))
        for start in range(0, len(ends[0]), chunk):
            known: dict[Node, Any] = {}
            for node in self.nodes:
                operands = [known[operand] for operand in node.operands]
                if node.constant is not None:
                    known[node] = self._constant(node)
                elif not operands:
                    known[node] = tuple(end[start : start + chunk, None] for end in ends)
                elif len(ends) == 2:
                    known[node] = enclose(node.operation, *operands)
                else:
                    known[node] = (np.asarray(node.operation(*(operand[0] for operand in operands)), float),)
            for rows, values in zip(result, known[self.nodes[-1]], strict=False):
                rows[start : start + chunk] = values
        return result

    def _constant(self, node: Node) -> Interval:
        if node.columns == 1 or not self.points:
            return node.constant, node.constant
        if self.points == "unit":
            return 1.0, 1.0
        return (0.0, 1.0) if node.is_logical else (-HUGE, HUGE)
