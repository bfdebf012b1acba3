"""What a streamed run notes of its model, and the check that a run which resumes it has the same past."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..discrete.system import System
from ..errors import InputError
from ..numerics.frames import Frame
from ..numerics.signals import Forecast
from ..parallel import global_max, global_sum
from ..results.checkpoints import Checkpoints
from ..results.digest import Digest, differing

_WITHIN_STEP = 0.618  # where the data are read: off the middle and the ends, on which users' switches tend to fall


class Provenance:
    """Follows the steps of a run. Make it while the system still holds the initial values."""

    def __init__(self, system: System, end: float, tolerance: float) -> None:
        self.system, self.end, self.tolerance = system, end, tolerance
        self._initial, self._digest = system.values(), Digest(system)
        self._stops = cache(lambda end: np.array([stop.time for stop in Forecast(system, end).stops]))
        self._stops(end)
        self._ranges: dict[str, list[float]] = {}
        self._steps = [0.0]  # from the last checkpoint on

    def follow(self, frame: Frame) -> None:
        self._ranges = self._digest.widened(self._ranges, frame.values)
        self._steps.append(float(frame.time))

    def notes(self, frame: Frame) -> dict[str, Any]:
        """For the checkpoint at `frame`, of the steps since the one before."""
        steps, self._steps = self._steps, self._steps[-1:]
        past = {"steps": steps, "ranges": self._ranges, "end": self.end, "tol": self.tolerance}
        past["stops"] = _among_steps(self._stops(self.end), steps).tolist()
        past["data"] = self._digest(_moments(steps), self._ranges) if frame.time > 0 else {}
        return {"past": past, "signature": _signature(self.system, frame)[0].tolist()}

    def take_over(self, checkpoints: Checkpoints, folder: Path) -> None:
        """Go on from the last of `checkpoints`, or raise if this model would not have led there."""
        pasts = [entry.resume["past"] for entry in checkpoints.entries if "past" in entry.resume]
        if self.tolerance < (loosest := max((past["tol"] for past in pasts), default=0)) * (1 - 1e-9):
            raise InputError(
                f"The run in {folder} was made with tol={loosest:g}, and going on with tol={self.tolerance:g} would "
                "not make its past more accurate. Resume with that tol, or stream to another folder."
            )
        for change in self._changes(checkpoints, pasts):
            raise InputError(
                f"The run in {folder} was made with other properties, sources or conditions ({change}). Stream to "
                "another folder; to go on from its last state with new data, pass that state as initial=."
            )
        last = checkpoints[-1]
        self._steps, self._ranges = [last.time], self._digest.widened(pasts[-1]["ranges"] if pasts else {}, last.values)

    def _changes(self, checkpoints: Checkpoints, pasts: list[dict[str, Any]]) -> Iterator[str]:
        system, first = self.system, checkpoints[0]
        # A field among the data comes from a solve, which on other ranks ends on slightly other numbers.
        rounding = 1e-11 if all(entry.ranks == system.mesh.comm.size for entry in checkpoints.entries) else 1e-7
        for unknown in (equation.unknowns[0] for equation in system.equations if equation.stores):
            if self._differ(first.values[system.places[unknown]], self._initial[system.places[unknown]], 10 * rounding):
                yield f"the initial {unknown.name} has changed"
        for past in pasts:
            steps = past["steps"]
            data = self._digest(_moments(steps), past["ranges"]) if steps[-1] > 0 else {}
            if names := differing(past["data"], data, rounding):
                yield f"before t = {steps[-1]:g} s there is a change in {'; '.join(names)}"
            system.assign(self._initial)
            # A pulse that is new may lie between the moments at which the data were read.
            known = np.sort([*past["stops"], *steps])
            for stop in _among_steps(self._stops(past["end"]), steps):
                if np.abs(known - stop).min() > 1e-9 * stop:
                    yield f"the data switch or turn at t = {stop:g} s, where they did not"
        for index, entry in enumerate(checkpoints.entries):
            # Of the first format, there is nothing else to go by.
            if ("past" not in entry.resume and entry.time > 0) or index == len(checkpoints) - 1:
                sizes, allowances = _signature(system, frame := checkpoints[index])
                if np.any(np.abs(sizes - entry.resume["signature"]) > allowances):
                    yield f"the equations at t = {entry.time:g} s have changed"
                if "past" not in entry.resume and entry.time > 0 and not entry.resume["stopped"]:
                    yield from self._unheld(frame)

    def _unheld(self, frame: Frame) -> Iterator[str]:
        self.system.assign(frame.values)
        for name, equation in self.system.scalars.items():
            held, fixed = equation.unknown.array[equation.fixed.places], equation.fixed
            if all(self._differ(held, fixed(time), 1e-6) for time in (frame.time, frame.time * (1 - 1e-13))):
                yield f"a fixed {name} at t = {frame.time:g} s has changed"

    def _differ(self, old: np.ndarray, new: np.ndarray, rounding: float) -> bool:
        comm = self.system.mesh.comm
        return global_max(comm, np.abs(old - new)) > rounding * max(global_max(comm, np.abs(old)), 0)


def _moments(steps: list[float]) -> list[float]:
    return (steps[:-1] + _WITHIN_STEP * np.diff(steps)).tolist()


def _among_steps(times: np.ndarray, steps: list[float]) -> np.ndarray:
    return times[(times > steps[0]) & (times < steps[-1])]


def _signature(system: System, frame: Frame) -> tuple[np.ndarray, np.ndarray]:
    """Numbers that change with the model's data and not with the number of ranks, and how far rounding moves them.

    They are sizes of the residual and of the fixed values at `frame`, once without storage and once with.
    """
    comm, sizes = system.mesh.comm, []
    system.assign(frame.values)
    time = frame.time * (1 - 1e-13)
    for shift in (0.0, 1 / frame.span):
        system.set_stage(shift, np.zeros_like(system.stored()))
        for equation in (each for each in system.equations if each not in system.numbers):  # theirs may be rounding
            equation.update(time)
            unknown, constraints = equation.unknowns[0], equation.constraints[0]
            residual = unknown.assembled(equation.residual(unknown, time))
            for values in (residual[: unknown.owned], constraints.values(time)):
                sizes.append(global_sum(comm, np.abs(values).sum()))
    found = np.array(sizes).reshape(2, -1)
    allowances = np.tile(1e-6 * found[0] + 1e-11 * found[1], 2) + 1e-6 * found.ravel()
    return found.ravel(), allowances
