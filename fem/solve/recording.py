"""Where the frames of a transient go: into memory, or to disk as they come."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..numerics.frames import Frame, Steps
from ..parallel import global_max
from ..results import State
from ..results.checkpoints import Checkpoints
from ..results.ledger import StepLedger
from ..results.paraview import Series
from ..results.solution import Solution
from .plan import Plan
from .resuming import Provenance

_MEMORY = 1e9  # bytes a rank, for the steps between the kept times
_WORK = 3_000_000  # unknowns times steps between checkpoints
_STEPS = 3, 1000  # between checkpoints, at least and at most


class Record:
    """Keeps every step, for interpolation and doses, until they fill `_MEMORY`; from then on only the kept times."""

    is_streamed = False

    def __init__(self, solution: Solution) -> None:
        self.solution, self.comm = solution, solution.mesh.comm
        self.times: list[float] = []
        self._knots: list[float] = []
        self._frames: Any = []
        self._skipped = False

    def resume(self, end: float) -> tuple[Frame, dict[str, Any]] | None:
        """The last frame of an earlier run, and what was noted with it."""
        return None

    def ledger(self) -> StepLedger:
        """That of the run to resume."""
        notes = [entry.resume for entry in self._frames.entries]
        return StepLedger.resumed(self.solution.solver, Steps(self._knots, self._frames), notes)

    def add(self, frame: Frame, kept: bool, notes: dict[str, Any]) -> None:
        if not (kept or self._has_room(frame)):
            self._skipped = True
            return
        self._store(replace(frame, arrival="gap") if self._skipped else frame, kept, notes)
        self._skipped = False
        self._knots.append(frame.time)
        if kept:
            self.times.append(frame.time)

    def finish(self) -> Steps:
        return Steps(self._knots, self._frames)

    def _has_room(self, frame: Frame) -> bool:
        return global_max(self.comm, 2 * frame.values.nbytes) * len(self._knots) < _MEMORY

    def _store(self, frame: Frame, kept: bool, notes: dict[str, Any]) -> None:
        self._frames.append(frame)


class Stream(Record):
    """Writes each kept time for ParaView and as a checkpoint; other steps as checkpoints, all or now and then."""

    is_streamed = True

    def __init__(self, plan: Plan, series: Series, *, resume: bool) -> None:
        super().__init__(plan.solution)
        system, self._series, self._folder = plan.solution.system, series, series.path.parent
        self._frames = Checkpoints(plan.solution, self._folder / "checkpoints", resume=resume)
        self._provenance = Provenance(system, plan.end, plan.tolerance)
        self._knots = [entry.time for entry in self._frames.entries]
        # Counted in steps and not on the clock, so that what a History can answer never depends on the machine.
        unknowns = plan.solution.diagnostics["unknowns"]
        self._interval = 1 if plan.times is None else np.clip(_WORK // unknowns, *_STEPS)
        self._unsaved = 0
        series.about["kind"] = "history"

    def resume(self, end: float) -> tuple[Frame, dict[str, Any]] | None:
        if not self._knots:
            return None
        if self._knots[-1] > end:
            raise InputError(f"The run to resume has reached t = {self._knots[-1]:g} s, past end. Give a later end.")
        self._provenance.take_over(self._frames, self._folder)
        notes = self._frames.entries[-1].resume
        for name, bounds in self.solution.system.bounds.items():
            bounds.low, bounds.high = (float(bound) for bound in notes["bounds"][name])
        for index, entry in enumerate(self._frames.entries):
            if entry.file:
                self.times.append(entry.time)
                if not self._series.adopt(entry.time, entry.file):
                    self._show(self._frames[index])
        return self._frames[-1], notes

    def add(self, frame: Frame, kept: bool, notes: dict[str, Any]) -> None:
        self._provenance.follow(frame)
        self._unsaved += 1
        super().add(frame, kept, notes)

    def finish(self) -> Steps:
        last = State(self.solution, self._frames[-1])
        last._describe(self._series)
        self._series.describe(last.fields)
        self._series.about["stopped"] = self._frames.entries[-1].resume["stopped"]
        self._series.finish()
        return super().finish()

    def _has_room(self, frame: Frame) -> bool:
        return not self._knots or self._unsaved >= self._interval

    def _store(self, frame: Frame, kept: bool, notes: dict[str, Any]) -> None:
        file = self._show(frame) if kept else None
        # As text, since JSON has no infinity.
        bounds = {name: [str(bounds.low), str(bounds.high)] for name, bounds in self.solution.system.bounds.items()}
        self._frames.append(frame, file, {**notes, "bounds": bounds, **self._provenance.notes(frame)})
        if kept:
            self._series.publish()
        self._unsaved = 0

    def _show(self, frame: Frame) -> str:
        return State(self.solution, frame)._add_to(self._series)
