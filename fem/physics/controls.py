"""Controls: each turns the reading of a sensor into an output, which any value's function may take by name."""

import keyword
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError, unknown_name
from ..values.units import parse, to_si, to_si_array
from .clauses import clause, constant, word
from .numbers import NumberTerm, Regulator, Relay, Reservoir, Sensor, bind_number, check_name
from .problem import Problem
from .quantity import TEMPERATURE

_RESERVED = ("x", "t", "u", "c", "T", "normal", "points", "heat", "concentration", "velocity", "pressure")


@dataclass(frozen=True)
class Controller:
    """`sensor` is a point, the name of a region or boundary for its mean, or the name of a lump."""

    name: str
    _: KW_ONLY
    sensor: Any
    of: str = TEMPERATURE

    _given_in = "controls= of Coupled"

    def __post_init__(self) -> None:
        check_name(self.name, type(self).__name__)
        if not self.name.isidentifier() or keyword.iskeyword(self.name):
            raise InputError(
                f"No function can have a parameter called {self.name!r}, so none could take this output. "
                "Choose a name such as 'heater_power'."
            )

    def _term(self, problem: Problem) -> NumberTerm:
        raise NotImplementedError

    def _sensor(self, problem: Problem) -> tuple[Sensor, str]:
        """It, and the unit of its reading."""
        mesh, given = problem.mesh, self.sensor
        lumps = {each.name: each for each in problem.numbers if isinstance(each, Reservoir)}
        places = (*mesh.regions, *mesh.boundaries)
        if isinstance(given, str) and given in lumps:
            if given in places:
                raise InputError(f"The sensor {given!r} names both a lump and a part of the mesh. Rename the lump.")
            return Sensor(given, None), lumps[given].unit
        quantities = [scalar.quantity for scalar in problem.scalars]
        found = [each for each in quantities if self.of in (each.name, each.symbol)]
        found = found or [each for each in quantities if self.of in (each.kind, each.alias)]
        if len(found) != 1:
            raise InputError(
                f"The sensor of {self.name!r} reads {self.of!r}, which names no single field of this model. "
                f"Give of= one of: {', '.join(each.name for each in quantities)}."
            )
        if isinstance(given, str) and (given in places or given.lstrip("+-.")[:1] not in set("0123456789")):
            if given not in places:
                raise unknown_name(f"place for the sensor of {self.name!r}", given, (*places, *lumps))
            return Sensor(found[0].name, given), found[0].unit
        point = np.atleast_1d(to_si_array(given, "m", f"sensor of {self.name!r}"))
        if point.ndim > 1 or not mesh.dim <= len(point) <= 3:
            raise InputError(
                f"The sensor of {self.name!r} must be one point with {mesh.dim} coordinates, or the name of a region, "
                f"a boundary or a lump, not {given!r}."
            )
        return Sensor(found[0].name, tuple(np.pad(point, (0, 3 - len(point))).tolist())), found[0].unit


@dataclass(frozen=True, kw_only=True)
class Control(Controller):
    """A proportional or proportional-integral (PI) controller, for the `controls` of a `Coupled` model.

    With the error e = setpoint − reading, its output is gain (e + ∫e dt / integral_time). That is a plain
    number in SI, and the function that takes it by name gives it its meaning. `state[name]` is the output.

    In a steady solve, a control with an `integral_time` meets its setpoint or stays at a limit. That does
    not show that the loop is stable; only a transient does.

    Args:
        name: The name of its output, which must be a valid name for a function's parameter.
        sensor: A point in m, the name of a region or boundary for the mean there, or the name of a `Lump`.
        of: The field that the sensor reads. The default is "temperature".
        setpoint: The reading to hold, in the unit of that field. It may be a `Schedule`, a `Table`, or a
            function of `t` and of other outputs.
        gain: The output for each unit of error, in SI. It is negative for a cooler. In a steady solve,
            the wrong sign gets a warning.
        integral_time: The integral time, in s. The integral starts at zero. By default there is no integral
            action.
        limits: The least and the greatest output, as `(low, high)`, where either may be None. The integral
            rests while it would push the output past a limit, so it does not wind up. By default there are
            none.

    Example:
        >>> from nusselt import Control, Convection, Coupled, Flux, Heat, Material, steady
        >>> from nusselt.geometries import interval
        >>> faces = {"xmin": Flux(lambda heater: heater), "xmax": Convection(25, "20 degC")}
        >>> plate = Heat(interval("1 cm", size="5 mm"), Material(k=15), boundary=faces)
        >>> control = Control("heater", sensor="xmax", setpoint="60 degC", gain=200, integral_time=300)
        >>> round(steady(Coupled(plate, controls=[control]))["heater"])  # W/m2
        1000
    """

    setpoint: Any
    gain: Any
    integral_time: Any = None
    limits: Any = None

    def _term(self, problem: Problem) -> Regulator:
        (sensor, unit), name = self._sensor(problem), self.name
        if not (gain := parse(self.gain, f"gain of {name!r}")[0]):
            raise InputError(f"The gain of {name!r} is zero, so it would control nothing.")
        time = np.inf if self.integral_time is None else to_si(self.integral_time, "s", f"integral_time of {name!r}")
        if time <= 0:
            raise InputError(f"The integral_time of {name!r} must be positive. Leave it out for no integral action.")
        low, high = self._limits()
        setpoint = bind_number(problem.mesh, self.setpoint, unit, f"setpoint of {name!r}")
        has_integral, is_limited = time < np.inf, (low, high) != (None, None)
        wording = clause(
            f"Control {name!r}",
            [f"{word(name)} = K " + (r"(e + \frac{1}{τ} ∫ e dt)" if has_integral else "e"), 'e = y_"set" − y'],
            ("y", "reading", str(sensor)),
            ('y_"set"', "setpoint", setpoint),
            ("K", "gain, in SI", constant(gain, "1", self.gain)),
            ("τ", "integral time", constant(time, "s", self.integral_time) if has_integral else None),
            *(
                ("", f"{end} output, in SI", constant(limit, "1"))
                for end, limit in (("least", low), ("greatest", high))
                if limit is not None
            ),
            note="The integral starts at zero." * has_integral
            + " It rests while it would push the output past a limit." * (has_integral and is_limited),
        )
        return Regulator(
            name=name,
            sensor=sensor,
            setpoint=setpoint,
            gain=gain,
            reset_rate=1 / time,
            low=low,
            high=high,
            wording=wording,
        )

    def _limits(self) -> list[float | None]:
        given, name = (None, None) if self.limits is None else self.limits, f"limits of {self.name!r}"
        if isinstance(given, str | dict | set) or not np.iterable(given) or len(given := list(given)) != 2:
            raise InputError(f"The {name} must be a pair (low, high), where either may be None, not {self.limits!r}.")
        low, high = (
            None if each is None or (isinstance(each, float) and each == endless) else parse(each, name)[0]
            for each, endless in zip(given, (-np.inf, np.inf), strict=True)
        )
        if low is not None and high is not None and low >= high:
            raise InputError(f"The {name} must be (low, high) with low under high, not {self.limits!r}.")
        return [low, high]


@dataclass(frozen=True, kw_only=True)
class Thermostat(Controller):
    """An on-off controller with hysteresis, for the `controls` of a `Coupled` model.

    Its output is 1 or 0, and starts at 1 if the reading is under `off_above`. A time step ends on each
    switch. Unless `times` is given, the history keeps that moment, with the output from before the switch.
    A model with a thermostat has no steady state, and `steady` refuses it.

    Args:
        name: The name of its output, which must be a valid name for a function's parameter.
        sensor: A point in m, the name of a region or boundary for the mean there, or the name of a `Lump`.
        of: The field that the sensor reads. The default is "temperature".
        on_below: The output becomes 1 when the reading falls to this, in the unit of that field.
        off_above: The output becomes 0 when the reading rises to this, which must be above `on_below`.

    Example:
        >>> from nusselt import Coupled, Heat, Material, Thermostat, transient
        >>> from nusselt.geometries import interval
        >>> slab, water = interval("1 cm", size="5 mm"), Material(k=0.6, rho=1000, cp=4180)
        >>> bath = Heat(slab, water, source=lambda on: 1e6 * on, initial=300)
        >>> relay = Thermostat("on", sensor="xmax", on_below=308, off_above=310)
        >>> round(transient(Coupled(bath, controls=[relay]), "1 min").final.temperature.mean(), 1)
        310.0
    """

    on_below: Any
    off_above: Any

    def _term(self, problem: Problem) -> Relay:
        sensor, unit = self._sensor(problem)
        low, high = (to_si(getattr(self, key), unit, f"{key} of {self.name!r}") for key in ("on_below", "off_above"))
        if low >= high:
            raise InputError(
                f"on_below ({self.on_below}) must be under off_above ({self.off_above}), or {self.name!r} would switch "
                "without end. To hold one value, use a Control."
            )
        wording = clause(
            f"Thermostat {self.name!r}",
            "",
            ("y", "reading", str(sensor)),
            ('y_"on"', "on below", constant(low, unit, self.on_below)),
            ('y_"off"', "off above", constant(high, unit, self.off_above)),
            note="Its output is 1 when on and 0 when off. It starts on if the reading is under the upper limit.",
        )
        return Relay(name=self.name, sensor=sensor, on_below=low, off_above=high, wording=wording)


def with_controls(controls: Any, problem: Problem) -> Problem:
    """Add the equation of each control, and see that no number has the name of anything else."""
    for control in (listed := list(controls) if isinstance(controls, list | tuple) else [controls]):
        if not isinstance(control, Controller):
            raise InputError(f"controls must be a list of Control and Thermostat, but has {control!r}.")
    numbers = (*problem.numbers, *(control._term(problem) for control in listed))
    taken = {*_RESERVED, *(name for each in problem.scalars for name in (each.name, each.quantity.symbol))}
    for number in numbers:
        if number.name in taken:
            raise InputError(f"The name {number.name!r} has another meaning in this model. Rename the lump or control.")
        taken.add(number.name)
    return replace(problem, numbers=numbers)
