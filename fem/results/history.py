"""The solution through time."""

import os
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..discrete.transport import TransportEquation
from ..errors import InputError
from ..numerics.frames import Course, Frame
from ..physics.quantity import TEMPERATURE
from ..values.units import to_si
from . import pictures
from .dose import GAS_CONSTANT, Dose, accumulate, log_cem43_rate
from .field import Field
from .formulas import Nodal
from .ledger import Ledger
from .paraview import Series
from .peak import highest
from .solution import Solution, with_one_solver
from .state import State


class History:
    """The solution of a transient through time, as `transient` returns it.

    Steps are kept for `at`, `peak` and the doses until they fill 1 GB on a rank, and after that only the
    kept times.

    Attributes:
        times: The kept times, as an array in s.
        stopped: Whether `until` ended the run.

    Example:
        >>> from nusselt import Flux, Heat, Material, transient
        >>> from nusselt.geometries import interval
        >>> slab, tissue = interval("1 mm", size="0.1 mm"), Material(k=0.5, rho=1000, cp=4000)
        >>> heat = Heat(slab, tissue, boundary={"xmin": Flux("2 kW/m2")}, initial="37 degC")
        >>> history = transient(heat, "20 s", times=[0, 10])
        >>> history.series(lambda state: state.temperature.to("degC").mean()).round(2)
        array([37., 42., 47.])
        >>> history.heat_transferred("xmin").round()  # J/m2
        array([    0., 20000., 40000.])
    """

    def __init__(
        self,
        solution: Solution,
        course: Course,
        times: list[float],
        *,
        end: float,
        stopped: bool,
        review: Callable[[Frame], None],
        ledger: Ledger,
    ) -> None:
        self.times = np.array(times)
        self.times.flags.writeable = False
        self.stopped = stopped
        self._solution, self._course, self._end, self._review = solution, course, end, review
        self._ledger = ledger

    @cached_property
    def final(self) -> State:
        """The `State` at the last time."""
        return self._state(self.times[-1])

    @property
    def states(self) -> "States":
        """The `State` at each of `times`, as a sequence."""
        return States(self)

    @property
    def diagnostics(self) -> dict[str, Any]:
        """A dict of the size of the problem, the solver and its work."""
        return self._solution.diagnostics

    @with_one_solver
    def at(self, t: Any) -> State:
        """Return the `State` at a kept time, or interpolated between them to about the tolerance of the run.

        Args:
            t: A time within the run, in s.
        """
        time = to_si(t, "s", "the time")
        nearest = self.times[np.argmin(np.abs(self.times - time))]
        if abs(nearest - time) <= 1e-9 * min(self._end, 1e3 * self.times[-1]):
            return self._state(nearest)
        if not 0 <= time <= self.times[-1]:
            ended = "was stopped by until at" if self.stopped else "ends at"
            raise InputError(
                f"There is no state at t = {time:g} s: the run starts at 0 and {ended} {self.times[-1]:g} s."
            )
        frame = self._course.frame(time)
        self._review(frame)
        return State(self._solution, frame)

    @with_one_solver
    def heat_transferred(self, name: str, *, into: str | None = None) -> np.ndarray:
        """Return the heat in J that has been conducted in through a boundary since the start, at each of `times`.

        Args:
            name: The boundary.
            into: For an inner surface, the region into which the flow counts as positive.
        """
        return self._transferred(self.final._scalar(TEMPERATURE), name, into)

    @with_one_solver
    def species_transferred(self, name: str, *, of: str | None = None, into: str | None = None) -> np.ndarray:
        """Return the amount in mol or kg that has diffused in through a boundary since the start, at each of `times`.

        Args:
            name: The boundary.
            of: The name of the species, if there are several.
            into: For an inner surface, the region into which the flow counts as positive.
        """
        return self._transferred(self.final._species(of), name, into)

    @with_one_solver
    def charge_transferred(self, name: str, *, into: str | None = None) -> np.ndarray:
        """Return the charge in A s that has entered through a boundary since the start, at each of `times`.

        Args:
            name: The boundary.
            into: For an inner surface, the region into which the current counts as positive.
        """
        return self._transferred(self.final._scalar(self.final._circuit_name()), name, into)

    def series(self, f: Callable[[State], Any]) -> np.ndarray:
        """Return `f(state)` at each of `times`, as an array with a row for each.

        Args:
            f: A function of the `State` that returns a number or an array.
        """
        if not callable(f):
            raise InputError("series needs a function of the state, such as lambda state: state.temperature.max().")
        values = [f(state) for state in self.states]
        if isinstance(values[0], Field) or values[0] is None:
            raise InputError("The function must return a number or an array, such as state.temperature.max().")
        return np.array(values)

    @with_one_solver
    def peak(self, name: str = "temperature") -> Field:
        """Return the `Field` of each node's highest value over the whole run, also between the kept times.

        It stays within the bounds that the data allow. Of a velocity, it is the highest speed.

        Args:
            name: The name of the field. The default is "temperature".
        """
        return self._extreme(name, 1)

    def trough(self, name: str = "temperature") -> Field:
        """Return the `Field` of each node's lowest value over the whole run, as `peak` does for the highest.

        Args:
            name: The name of the field. The default is "temperature".
        """
        return self._extreme(name, -1)

    def _extreme(self, name: str, sign: int) -> Field:
        if name in self.final.numbers:
            raise InputError(f"{name!r} is one number, and no field. Use history.series(lambda s: s[{name!r}]).max().")
        last, bounds = self.final[name], self._solution.bounds.get(self.final[name].name)
        nodal = last._formula
        assert isinstance(nodal, Nodal)

        def values(time: float) -> np.ndarray:
            now = self._state(time)[name]._formula.values
            # The overshoot just after a sudden step is the mesh's, and would stay in the peak for ever.
            return sign * (np.linalg.norm(now, axis=1) if nodal.shape else now.clip(*bounds) if bounds else now)

        peak = Nodal(nodal.degree, nodal.dofs, sign * highest(last.mesh.comm, self._course.knots, values))
        return Field(f"{'peak' if sign > 0 else 'lowest'} {last.name}", last.unit, last._probes, peak)

    def animate(
        self, path: str | os.PathLike[str], field: str | Callable[[State], Field] | None = None, *, view: Any = None
    ) -> Path:
        """Write a film of a field at up to 60 of the kept times, and return its path.

        Args:
            path: The `.gif` file to write.
            field: The name of a field, or a function of the `State` that returns one. The default is the first
                scalar.
            view: The lower and the upper corner of the box to draw, in m. The default is the whole mesh.
        """
        chosen = field if field is not None else min(self.final.fields, key=("velocity", "pressure").__contains__)
        read = chosen if callable(chosen) else lambda state: state[chosen]
        return pictures.animate(self.times, lambda time: read(self._state(time)), path, view)

    def cem43(self) -> Field:
        """Return the thermal dose in cumulative equivalent minutes at 43 °C (CEM43), as a `Field`.

        It is the integral of R^(43 − T) over time, with T in °C, and R = 0.5 above 43 °C and 0.25 below. It is
        in minutes, and so the one result that is not SI. It is integrated over the solver's own steps, whatever
        `times` is. An error of 0.1 K is 7 % of the dose, so check it with `converge`.
        """
        return self._dose("cem43", "min", log_cem43_rate)

    def arrhenius(self, frequency_factor: Any, activation_energy: Any) -> Field:
        """Return the Arrhenius damage integral of A exp(−E/(R T)) over the solver's own steps, as a `Field`.

        Args:
            frequency_factor: A, in 1/s.
            activation_energy: E, in J/mol.
        """
        factor = to_si(frequency_factor, "1/s", "frequency_factor")
        energy = to_si(activation_energy, "J/mol", "activation_energy")
        if factor <= 0 or energy < 0:
            raise InputError("frequency_factor must be positive, and activation_energy must not be negative.")
        return self._dose("arrhenius", "1", lambda T: np.log(factor) - energy / (GAS_CONSTANT * np.maximum(T, 1e-9)))

    def save(
        self, folder: str | os.PathLike[str], name: str = "solution", *, fields: Mapping[str, Any] | None = None
    ) -> Path:
        """Write every kept time for ParaView and for `load`, and return the path of the `.pvd` file to open.

        Args:
            folder: The folder, which is made if need be. An earlier result of the same name is replaced only
                once the new one is whole.
            name: The name of the file, without its suffix. The default is "solution".
            fields: A dict of more fields by name, each a `Field` or a function of the `State` that returns one.
        """
        with Series(self.final._layout, folder, name) as series:
            series.about |= {"kind": "history", "stopped": self.stopped}
            for state in self.states:
                state._add_to(series, fields)
            return series.finish()

    def __repr__(self) -> str:
        return f"<History: {len(self.times)} times up to {self.times[-1]:g} s{', stopped' * self.stopped}>"

    def _repr_html_(self) -> str:
        end = f"t = {self.times[-1]:g} s{', where until stopped the run' * self.stopped}"
        heading = f"History of {len(self.times)} times. The last is {end}"
        return pictures.summary(heading, self.final.fields, self.final.numbers)

    @with_one_solver
    def _state(self, time: float) -> State:
        return State(self._solution, self._course.frame(float(time)))

    def _transferred(self, equation: TransportEquation, name: str, into: str | None) -> np.ndarray:
        self.final._crossed(equation, name, into)
        totals = self._ledger.totals(self._solution.solver, (equation.unknown.name, into), self.times)
        return totals[:, self._solution.mesh.boundaries.index(name)]

    @with_one_solver
    def _dose(self, name: str, unit: str, log_rate: Callable[[np.ndarray], np.ndarray]) -> Field:
        if TEMPERATURE not in self._solution.scalars:
            raise InputError("A thermal dose needs a temperature. Solve a Heat model, or couple one in.")
        slot, bounds = self._solution.slots[TEMPERATURE], self._solution.bounds[TEMPERATURE]

        def rate(time: float) -> np.ndarray:
            # The overshoot just after a sudden step is the mesh's, and would count exponentially.
            return log_rate(np.clip(self._course.frame(time).values[slot.place], *bounds))

        values = accumulate(self._solution.mesh.comm, list(self._course.knots), rate)
        return Field(name, unit, slot.probes, Dose(slot.degree, slot.dofs, values))


class States:
    """A sequence that makes each state when it is asked for."""

    def __init__(self, history: History) -> None:
        self._history = history

    def __len__(self) -> int:
        return len(self._history.times)

    def __getitem__(self, index: Any) -> Any:
        times = self._history.times[index]
        return [self._history._state(time) for time in times] if np.ndim(times) else self._history._state(times)

    def __iter__(self) -> Iterator[State]:
        return map(self._history._state, self._history.times)
