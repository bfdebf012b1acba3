"""Where the frames of a transient go: into memory, or to disk as they come."""

import time as clock
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..discrete.system import System
from ..errors import InputError
from ..numerics.frames import Frame, Steps
from ..parallel import anywhere, global_max, global_sum
from ..results.checkpoints import Checkpoints
from ..results.paraview import Series
from ..results.solution import Solution

_MEMORY = 1e9  # bytes a rank, for the steps between the kept times
_CHECKPOINT_INTERVAL = 30.0  # seconds on the clock


class Record:
    """Keeps every step, for interpolation and doses, until they fill `_MEMORY`; from then on only the kept times."""

    def __init__(self, solution: Solution) -> None:
        self.solution, self.comm = solution, solution.mesh.comm
        self.times: list[float] = []
        self._knots: list[float] = []
        self._frames: Any = []
        self._skipped = False

    def resume(self, end: float) -> tuple[Frame, dict[str, Any]] | None:
        """The last frame of an earlier run, and what was noted with it."""
        return None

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
    """Writes each kept time for ParaView and as a checkpoint; other steps as checkpoints, all or twice a minute."""

    def __init__(self, solution: Solution, folder: Path, *, resume: bool, every_step: bool) -> None:
        super().__init__(solution)
        self._series = Series(solution.layout, folder, "solution")
        self._frames = Checkpoints(solution.system, folder / "checkpoints", resume=resume)
        self._every_step = every_step
        self._written = clock.monotonic()
        self._knots = [entry.time for entry in self._frames.entries]
        self._series.entries = [(entry.time, entry.file) for entry in self._frames.entries if entry.file]
        self.times = [time for time, _ in self._series.entries]

    def resume(self, end: float) -> tuple[Frame, dict[str, Any]] | None:
        if not self._knots:
            return None
        if self._knots[-1] > end:
            raise InputError(f"The run to resume has reached t = {self._knots[-1]:g} s, past end. Give a later end.")
        frame, notes = self._frames[-1], self._frames.entries[-1].resume
        sizes, allowances = _signature(self.solution.system, frame)
        if np.any(np.abs(sizes - notes["signature"]) > allowances):
            raise InputError(
                "The run to resume was made with other properties, sources or conditions. Stream to another folder; "
                "to go on from its last state with new data, pass that state as initial=."
            )
        for name, bounds in self.solution.system.bounds.items():
            bounds.low, bounds.high = (float(bound) for bound in notes["bounds"][name])
        return frame, notes

    def finish(self) -> Steps:
        self._series.finish()
        return super().finish()

    def _has_room(self, frame: Frame) -> bool:
        due = clock.monotonic() - self._written > _CHECKPOINT_INTERVAL
        return self._every_step or not self._knots or anywhere(self.comm, due)

    def _store(self, frame: Frame, kept: bool, notes: dict[str, Any]) -> None:
        system = self.solution.system
        file = self._series.add(frame.time, self.solution.arrays(frame)) if kept else None
        # As text, since JSON has no infinity.
        bounds = {name: [str(bounds.low), str(bounds.high)] for name, bounds in system.bounds.items()}
        self._frames.append(
            frame, file, {**notes, "bounds": bounds, "signature": _signature(system, frame)[0].tolist()}
        )
        if kept:
            self._series.publish()
        self._written = clock.monotonic()


def _signature(system: System, frame: Frame) -> tuple[np.ndarray, np.ndarray]:
    """Numbers that change with the model's data and not with the number of ranks, and how far rounding moves them.

    They are sizes of the residual and of the fixed values at `frame`, once without storage and once with.
    """
    comm, sizes = system.mesh.comm, []
    system.assign(frame.values)
    time = frame.time * (1 - 1e-13)
    for shift in (0.0, 1 / frame.span):
        system.set_stage(shift, np.zeros_like(system.stored()))
        for equation in system.equations:
            equation.update(time)
            unknown, constraints = equation.unknowns[0], equation.constraints[0]
            residual = unknown.shared(equation.residual(unknown, time).reshape(-1, unknown.block_size))
            for values in (residual.ravel()[: unknown.owned], constraints.values(time)):
                sizes.append(global_sum(comm, np.abs(values).sum()))
    found = np.array(sizes).reshape(2, -1)
    allowances = np.tile(1e-6 * found[0] + 1e-11 * found[1], 2) + 1e-6 * found.ravel()
    return found.ravel(), allowances
