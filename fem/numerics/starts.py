"""How the time steps get going, at time zero and after each jump in the data."""

from contextlib import suppress

import numpy as np

from ..errors import InputError
from ..parallel import anywhere, global_max
from .control import ErrorControl
from .frames import Frame, Step
from .implicit import Solver
from .linear import NotConvergedError
from .signals import Stop

_INSTANT = 1e-2  # of the time that diffusion takes over the smallest cell
_TRIAL = 0.05  # of the time to the first result


class Starter:
    """`fastest` is the time that diffusion takes over the smallest cell."""

    def __init__(self, solver: Solver, control: ErrorControl) -> None:
        self.solver, self.system, self.comm, self.control = solver, solver.system, solver.system.mesh.comm, control
        self.fastest = min(equation.fastest_time() for equation in self.system.equations)

    def instants(self, time: float, values: np.ndarray, stored: np.ndarray, gap: float, latest: float) -> list[Step]:
        """Backward Euler steps, each far shorter than `gap`: the first takes up any jump, and the last gives the rates.

        The data are read no later than at `latest`.
        """
        shortest = 1e-12 * time
        span = min(_INSTANT * self.fastest, gap * min(1e-4, 1e-2 * np.sqrt(self.control.tolerance)))
        span = min(max(span, shortest), gap / 10)
        for _ in range(5):
            if span > 100 * shortest and self._data_fall(time + 1e-4 * span, time + span):
                span /= 100
        error, steps = NotConvergedError("no step was short enough"), []
        self.is_hurried = False  # something was faster than diffusion through a cell
        for _ in range(4):
            try:
                steps = self._euler_steps(time, (time + span) - time or span, values, stored, latest)
                if span < 1e3 * shortest or self._are_even(values, steps):
                    break
            except NotConvergedError as failed:
                error = failed
            span, self.is_hurried = span / 1e3, True
        if not steps:
            raise error
        return steps

    def _euler_steps(
        self, time: float, span: float, values: np.ndarray, stored: np.ndarray, latest: float
    ) -> list[Step]:
        system, steps = self.system, []
        system.assign(values)
        for equation in system.equations:
            for constraints in equation.constraints:
                constraints.impose(min(time + span, latest))
        jumps = anywhere(self.comm, system.values() != values) or len(system.places) > sum(
            eq.stores for eq in system.equations
        )
        for count in range(1, 4 if jumps else 3):
            read_at = min(time + count * span, latest)
            self.solver.solve_closely(read_at, span, stored, 1e-4 * self.control.tolerance, afresh=count == 1)
            frame = Frame(time + count * span, system.values(), (system.values() - values) / span, span, "jump")
            steps.append(
                Step(frame, span, 1, False, read_at, system.stored().copy(), (system.stored() - stored) / span)
            )
            before, values, stored = values, frame.values, steps[-1].stored
            if count > jumps:
                system.assign(2 * values - before)
        return steps

    def _are_even(self, values: np.ndarray, steps: list[Step]) -> bool:
        """Whether the last two instants made much the same change. If not, something is faster than they are."""
        trail = [values, *(step.frame.values for step in steps)]
        first, second = self.control.norms(trail[-2] - trail[-3]), self.control.norms(trail[-1] - trail[-2])
        # Diffusion within a cell may be: it leaves nothing behind, and the mesh does not resolve it anyway.
        in_cells = np.array([not eq.reacts for eq in self.system.equations]) * 300 * steps[0].length / self.fastest
        return bool(np.all(first - (1.02 + in_cells) * second <= 0.1 * self.control.units()))

    def _data_fall(self, early: float, late: float) -> bool:
        """Whether some value has much less weight at the end of an instant than at its start."""
        timed = [value for equation in self.system.equations for value in equation.sampled if value.is_timed]
        for value in (value for value in timed if value.moment(early) != value.moment(late)):
            with suppress(InputError):
                if global_max(self.comm, np.abs(value(early))) > 1.001 * global_max(self.comm, np.abs(value(late))):
                    return True
        return False

    def foresee(self, values: np.ndarray, stops: list[Stop], horizon: float) -> None:
        """Give a field that starts flat a least range, from rough trials of what is to come before `horizon`.

        Else its first stirrings, or the far tail of a pulse, would be followed as finely as the rest.
        """
        system, end = self.system, stops[-1].time
        flat = {
            unknown.name: low for unknown in self.control.fields for low, high in [unknown.extremes()] if low == high
        }
        # An implicit step falls short of the true rise. But an event may end the run before there has been one, and
        # what can grow of itself must be followed closely while it is small.
        may_grow = any(equation.reacts or equation.may_be_unstable for equation in system.equations)
        trials = [] if self.control.event or may_grow else [(_TRIAL * horizon, _TRIAL * horizon, 1.0)]
        peaks = [stop.time for stop in stops[:-1] if not (stop.switch or stop.kink)]
        trials += [(time, 1e-4 * end, 1e-3) for time in peaks[:: 1 + len(peaks) // 4]]
        if any(value.is_timed for eq in system.equations for value in eq.sampled if not value.constant_in):
            trials += [(end, 1e-4 * end, 1e-8)] * (0 in flat.values())
        stored, least = system.stored().copy(), dict.fromkeys(flat, 0.0)
        for time, span, share in trials if flat else []:
            with suppress(NotConvergedError, InputError):
                self.solver.stage(time, span, stored, 0.3, patience=8)
                scales = self.control.scales.measure()[0]
                least = {name: max(known, share * scales[name]) for name, known in least.items()}
            system.assign(values)
        self.control.scales.at_least(least)
