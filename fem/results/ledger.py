"""The heat or species that has passed each boundary since the start of a run.

The flows are summed by the very formulas that advanced the fields, so they add up to the change of content.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Protocol

import numpy as np
from mpi4py import MPI

from ..errors import InputError
from ..numerics.bdf import HIGHEST_ORDER, Past
from ..numerics.frames import Course, Frame, between
from ..numerics.implicit import Solver
from ..numerics.projection import Projection
from .flows import refined_flows

type Account = tuple[str, str | None]  # a field, and the region into which its flows are counted, if any

_MEMORY = 1e9  # bytes a rank, for steps whose flows nobody has asked for yet
_ROUGH = 1e-3  # of all that moves: a step that leaves a larger residual has its flows refined


class Ledger(Protocol):
    def totals(self, solver: Solver, account: Account, times: np.ndarray) -> np.ndarray:
        """A row for each of the kept `times`, with a column for each of the mesh's boundaries."""


@dataclass(frozen=True)
class Entry:
    """A time step, without what can be worked out again. See `numerics.stepping.Step`."""

    frame: Frame
    length: float
    order: int
    starts_afresh: bool
    read_at: float


class StepLedger:
    """Holds on to the steps, and sums their flows when it is asked. Once `keep_up` is called it sums them as they come.

    `known` has the totals of each account by time: from checkpoints, and at the kept times since.
    """

    def __init__(self, start: Frame) -> None:
        self.known: dict[Account, dict[float, np.ndarray]] = {}
        self._start, self._failure = start, ""
        self._entries: list[tuple[Entry, list[float]]] = []
        self._sums: _Sums | None = None

    def add(self, solver: Solver, entry: Entry, times: list[float]) -> None:
        """Take a step in which the totals at `times` may be wanted."""
        self._entries.append((entry, times))
        size = (
            solver.system.mesh.comm.allreduce(entry.frame.values.nbytes, MPI.MAX) if len(self._entries) % 16 == 0 else 0
        )
        if self._sums or size * len(self._entries) > _MEMORY:
            self.keep_up(solver)

    def keep_up(self, solver: Solver) -> None:
        self._sums = self._sums or _Sums(solver, [] if self._failure else _accounts(solver), self._start, self.known)
        self._sums.add(solver, self._entries)
        self._entries = []

    def notes(self, time: float) -> dict[str, Any]:
        """What a checkpoint at `time` keeps of the ledger."""
        rows = [[*account, by_time[time].tolist()] for account, by_time in self.known.items() if time in by_time]
        return {"transferred": rows} if self._sums and not self._failure else {}

    @classmethod
    def resumed(cls, solver: Solver, course: Course, notes: list[dict[str, Any]]) -> "StepLedger":
        """From the `notes` of each checkpoint so far. Those of format 1 have no totals, so their course is summed."""
        knots = list(course.knots)
        ledger = cls(course.frame(knots[-1]))
        if all("transferred" in each for each in notes):
            for time, each in zip(knots, notes, strict=True):
                for name, into, totals in each["transferred"]:
                    ledger.known.setdefault((name, into), {})[time] = np.array(totals)
            return ledger
        try:
            _Sums(solver, _accounts(solver), course.frame(knots[0]), ledger.known).add(solver, _along(course))
        except InputError:
            ledger._failure = (
                "This run was resumed from checkpoints of format 1, which hold no account of what has passed the "
                "boundaries, and not all of its steps. Run it afresh, or compare state.content() between times."
            )
        return ledger

    def totals(self, solver: Solver, account: Account, times: np.ndarray) -> np.ndarray:
        if self._failure:
            raise InputError(self._failure)
        if account not in self.known and not self._sums:
            _Sums(solver, [account], self._start, self.known).add(solver, self._entries)
        known = self.known.get(account, self.known.get((account[0], None), {}))
        return np.array([known[time] for time in times])


class _Sums:
    """The totals of some accounts, step by step. They go into `known`."""

    def __init__(
        self, solver: Solver, accounts: list[Account], start: Frame, known: dict[Account, dict[float, np.ndarray]]
    ) -> None:
        system = solver.system
        self.accounts, self.known = accounts, known
        for account in accounts:
            known.setdefault(account, {start.time: np.zeros(len(system.mesh.boundaries))})
        totals = np.concatenate([np.empty(0), *(known[account][start.time] for account in accounts)])
        system.assign(start.values)
        self._last = Frame(start.time, totals, np.zeros_like(totals))
        self._totals, self._stored = Past.starting(totals), Past.starting(system.stored())
        self._stored_rate: np.ndarray | None = None

    def add(self, solver: Solver, entries: Iterable[tuple[Entry, list[float]]]) -> None:
        system = solver.system
        for entry, times in entries if self.accounts else []:
            length, order = entry.length, entry.order
            if entry.starts_afresh:
                self._stored = Past.starting(self._stored.latest, self._stored_rate)
                self._totals = Past.starting(self._last.values, self._last.rates)
            shift, base = self._stored.shift(length, order), self._stored.base(length, order)
            system.assign(entry.frame.values)
            system.set_stage(shift, base)
            stored = system.stored()
            flows = np.concatenate([_flows(solver, account, entry.read_at, _ROUGH) for account in self.accounts])
            reached = replace(entry.frame, values=self._totals.base(length, order) + flows / shift, rates=flows)
            for time in times:
                totals = reached.values if time == reached.time else between(self._last, reached, time).values
                for account, part in zip(self.accounts, np.split(totals, len(self.accounts)), strict=True):
                    self.known[account][time] = part
            self._last, self._stored_rate = reached, shift * (stored - base)
            self._totals = self._totals.extended(length, reached.values, HIGHEST_ORDER)
            self._stored = self._stored.extended(length, stored, HIGHEST_ORDER)


@dataclass(frozen=True)
class ProjectionLedger:
    """The problem is linear with constant data, so the mean flow is the flow of the mean field."""

    projection: Projection

    def totals(self, solver: Solver, account: Account, times: np.ndarray) -> np.ndarray:
        rows = np.zeros((len(times), len(solver.system.mesh.boundaries)))
        for row, time in ((row, time) for row, time in zip(rows, times, strict=True) if time > 0):
            change, mean = self.projection.frame(time).values - self.projection.initial, self.projection.mean(time)
            solver.system.assign(mean)
            solver.system.set_stage(1 / time, mean - change)
            row[:] = time * _flows(solver, account, 0.0, 0.0)
        return rows


def _accounts(solver: Solver) -> list[Account]:
    """A mesh's only region has the flows of the whole body."""
    regions = solver.system.mesh.regions
    return [(name, into) for name in solver.system.scalars for into in (None, *(regions if len(regions) > 1 else ()))]


def _along(course: Course) -> Iterator[tuple[Entry, list[float]]]:
    """Short steps along a course whose own steps are not known."""
    for early, late in pairwise(course.knots):
        is_jump = course.frame(late).arrival == "jump"
        times = np.linspace(early, late, 2 if is_jump else 9).tolist()
        for count, (before, time) in enumerate(pairwise(times)):
            order, afresh = (1, False) if is_jump else (min(count + 2, 4), not count)
            yield Entry(course.frame(time), time - before, order, afresh, time * (1 - 1e-13)), [late] * (time == late)


def _flows(solver: Solver, account: Account, time: float, rough: float) -> np.ndarray:
    mesh, (name, into) = solver.system.mesh, account
    return refined_flows(solver, solver.system.scalars[name], time, into, rough=rough).by_boundary(mesh)
