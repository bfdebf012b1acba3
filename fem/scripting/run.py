"""The object through which a scenario's script solves its models and records what it finds."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Callable, Iterable
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any

from ..errors import InputError, SolverError, unknown_name
from ..plotting.labels import file_stem
from .findings import Assumption, Axis, Derived, Number, Profile, Quantity, Solved
from .parameters import Values
from .readable import si_unit

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ..results import Field, History, State


class Observer:
    """Is told of each solve of a run. This one does nothing."""

    def solving(self, name: str, model: Any) -> None:
        """A solve is about to start."""

    def reached(self, time: float, end: float) -> None:
        """A transient has come this far."""

    def answered(self, name: str, value: float) -> None:
        """A quantity has been recorded."""


class Run:
    """One run of a `scenario`, through which its script solves models and records what it finds.

    Every number that the script reads or records is SI. The units given to `quantity` and `profile` say
    only how to show it. Under MPI every rank runs the script, so guard only your own printing and writing
    of files.

    Attributes:
        parameters: `run.parameters.NAME` is a parameter's value.
        quantities: A dict of each recorded `Quantity` by name.
        models: A dict of what was kept by name. `run.models[name].result` is its `State` or `History`.

    Example:
        >>> from nusselt import scenario
        >>> @scenario()
        ... def bead(run):
        ...     small = run.assume("The bead is at one temperature", 0.02 < 0.1, "Bi = 0.02")
        ...     run.quantity("time", 60.3, "min", reference=60, assumes=[small], tolerance=0.01)
        >>> answer = bead().quantities["time"]
        >>> round(answer.relative_error, 4), answer.passed
        (0.005, True)
    """

    def __init__(self, parameters: Values, observer: Observer | None = None, tolerance: float = 1e-3) -> None:
        self.parameters: Any = parameters
        self.quantities: dict[str, Quantity] = {}
        self.numbers: list[Number] = []
        self.assumptions: list[Assumption] = []
        self.profiles: dict[str, Profile] = {}
        self.models: dict[str, Solved] = {}
        self.fields: dict[str, Derived] = {}
        self.notes: list[str] = []
        self._observer = observer or Observer()
        self._tolerance = tolerance

    @property
    def passed(self) -> bool:
        """Whether no comparison failed."""
        return all(quantity.passed is not False for quantity in self.quantities.values())

    def steady(
        self,
        model: Any,
        *,
        name: str = "solution",
        title: str = "",
        view: ArrayLike | None = None,
        pictures: bool = True,
        **options: Any,
    ) -> State:
        """Solve as `nusselt.steady` does, `keep` the result, and return the `State`.

        Args:
            model: The model to solve.
            name: The name of the result and its files, which must be new. The default is "solution".
            title: Its heading in the report.
            view: The lower and the upper corner of the box to picture, in m, as in `keep`.
            pictures: Whether to draw it. The default is True.
            **options: Further arguments of `nusselt.steady`.
        """
        from ..solve import steady

        _check_name("model", name, self.models | self.fields)
        self._observer.solving(name, model)
        state = steady(model, **options)
        self.keep(state, name=name, title=title, view=view, pictures=pictures)
        return state

    def transient(
        self,
        model: Any,
        end: Any,
        *,
        name: str = "solution",
        title: str = "",
        view: ArrayLike | None = None,
        pictures: bool = True,
        **options: Any,
    ) -> History:
        """Solve as `nusselt.transient` does, to the run's `tol`, `keep` the result, and return the `History`.

        Args:
            model: The model to solve.
            end: The last time, in s.
            name: The name of the result and its files, which must be new. The default is "solution".
            title: Its heading in the report.
            view: The lower and the upper corner of the box to picture, in m, as in `keep`.
            pictures: Whether to draw it. The default is True.
            **options: Further arguments of `nusselt.transient`, other than `tol`.
        """
        from ..results.snapshot import Snapshot
        from ..solve import transient
        from ..values.units import to_si

        _check_name("model", name, self.models | self.fields)
        if "tol" in options:
            raise InputError("Declare tol as a Parameter of the scenario, so that --set and --converge can change it.")
        self._observer.solving(name, model)
        seconds = to_si(end, "s", "end")
        options.setdefault("progress", lambda time: self._observer.reached(time, seconds))
        history = transient(model, end, tol=self.parameters.tol, **options)
        self.keep(history, name=name, title=title, view=view, pictures=pictures)
        if until := options.get("until"):
            self.models[name] = replace(self.models[name], _until=Snapshot(until).copy)
        return history

    def keep(
        self,
        result: State | History | Field,
        *,
        name: str = "solution",
        title: str = "",
        view: ArrayLike | None = None,
        pictures: bool = True,
    ) -> None:
        """Give a result its ParaView file, and its pictures and balance in the report.

        Args:
            result: A `State` or `History` that you solved yourself, or a `Field` such as a dose.
            name: The name of the result and its files, which must be new. The default is "solution", or a
                field's own name.
            title: Its heading in the report.
            view: The lower and the upper corner of the box to picture, in m. By default the pictures close in
                on the part where the field varies.
            pictures: Whether to draw it. The default is True.
        """
        from ..results import Field
        from ..results.export import layout_for, sampled
        from ..results.pictures import read_view

        if isinstance(result, Field):
            name = result.name if name == "solution" else name
            _check_name("model or field", name, self.models | self.fields)
            sampled(result, layout_for([result]))  # what cannot be saved says so now, not when all else is done
            self.fields[name] = Derived(name, title or name, result, pictures, read_view(view, result.mesh))
            return
        _check_name("model", name, self.models | self.fields)
        if not hasattr(result, "diagnostics"):
            raise InputError(f"keep takes a Field or what steady or transient returns, not {type(result).__name__}.")
        solved = Solved(name, title, result, pictures)
        self.models[name] = replace(solved, view=read_view(view, solved.state.mesh))
        if (history := solved.history) and pictures and (numbers := list(solved.state.numbers)):
            courses = history.series(lambda state: [state[key] for key in numbers])
            for key, course in zip(numbers, courses.T, strict=True):
                plot = self.profile(f"{name} {key}", f"The course of {key}", x="Time [s]", y=f"{key} (SI)")
                plot.add(key, history.times, course)

    def assume(self, statement: str, holds: Any, evidence: str = "") -> Assumption:
        """Record an assumption of a closed form, and return it for the `assumes` of `quantity`.

        The result is true where the assumption holds.

        Args:
            statement: What is assumed, in words.
            holds: Whether it holds for this run.
            evidence: The numbers that show it, as text. The default is none.
        """
        self.assumptions.append(Assumption(statement, bool(holds), evidence))
        return self.assumptions[-1]

    def quantity(
        self,
        name: str,
        value: float,
        unit: str = "1",
        about: str = "",
        *,
        reference: float | Callable[[], float] | None = None,
        assumes: Iterable[Assumption] = (),
        tolerance: float | None = None,
        scale: float | None = None,
        difference: bool = False,
        textbook: tuple[float, str] | None = None,
        published: bool = False,
    ) -> None:
        """Record an answer: a row of the table, an entry of `results.json`, a column of a sweep and a possible target.

        Args:
            name: Its name, which must be new.
            value: The computed value, in SI.
            unit: The unit in which to show it, such as "mm", "degC" or "%". The default is a pure number.
            about: Its meaning, in words.
            reference: The closed form or published value in SI, or a function without arguments that gives it.
                By default nothing is compared.
            assumes: Results of `assume`. If one fails there is no verdict, and a `reference` that is a function
                is not called.
            tolerance: The relative error that passes. The default is 0.1 %, or 0.5 % with `dim=3`.
            scale: What the error is relative to, in SI, in place of `reference`. A temperature with a reference
                needs it: give its rise.
            difference: Whether it is a temperature difference. The default is False.
            textbook: The answer that books give and why it differs, as `(value, why)`.
            published: Whether the reference is a published value, and not a closed form. The default is False.
        """
        _check_name("quantity", name, self.quantities, str)
        value = _finite(f"computed value of {name}", value)
        self.quantities[name] = Quantity(name, value, unit, si_unit(unit), about, difference)
        self._observer.answered(name, value)
        self.compare(
            name, reference, assumes=assumes, tolerance=tolerance, scale=scale, textbook=textbook, published=published
        )

    def compare(
        self,
        name: str,
        reference: float | Callable[[], float] | None = None,
        *,
        assumes: Iterable[Assumption] = (),
        tolerance: float | None = None,
        scale: float | None = None,
        textbook: tuple[float, str] | None = None,
        published: bool = False,
    ) -> None:
        """Compare an answer that `quantity` has recorded with its closed form or a published value.

        Args:
            name: The name of the answer.
            reference: The value in SI, or a function without arguments that gives it.
            assumes: Results of `assume`. If one fails there is no verdict, and a `reference` that is a function
                is not called.
            tolerance: The relative error that passes. The default is 0.1 %, or 0.5 % with `dim=3`.
            scale: What the error is relative to, in SI, in place of `reference`. A temperature needs it: give
                its rise.
            textbook: The answer that books give and why it differs, as `(value, why)`.
            published: Whether the reference is a published value, and not a closed form. The default is False.
        """
        if name not in self.quantities:
            raise unknown_name("quantity", name, self.quantities)
        quantity = self.quantities[name]
        if quantity.reference is not None or quantity.broken:
            raise InputError(f"{name} is already compared. Give each quantity one reference.")
        broken, exact = tuple(assumption for assumption in assumes if not assumption), None
        if reference is not None and not broken:
            kind = "published value" if published else "closed form"
            exact = _finite(f"{kind} of {name}", reference() if callable(reference) else reference)
        if exact is not None and scale is None and quantity.si_unit == "K" and not quantity.difference:
            raise InputError(f"{name} is a temperature, which is judged on its rise: give scale=, or difference=True.")
        self.quantities[name] = replace(
            quantity,
            reference=exact,
            tolerance=self._tolerance if tolerance is None else _finite(f"tolerance of {name}", tolerance),
            scale=None if scale is None else _finite(f"scale of {name}", scale),
            broken=broken,
            textbook=None if textbook is None else (_number(f"textbook value of {name}", textbook[0]), textbook[1]),
            published=published,
        )

    def number(self, name: str, value: float, formula: str = "", meaning: str = "") -> None:
        """Record a dimensionless number for the report.

        Args:
            name: Its name, such as "Biot".
            value: Its value.
            formula: Its definition as text, such as "h L/k".
            meaning: What it says about this run.
        """
        self.numbers.append(Number(name, _number(f"value of {name}", value), formula, meaning))

    def profile(self, name: str, title: str = "", *, x: str, y: str, log: str = "", equal: bool = False) -> Profile:
        """Start a plot and its CSV file, and return the `Profile` to which curves are added.

        Args:
            name: The name of its files, which must be new.
            title: Its heading.
            x: The label of the horizontal axis, with the unit to show in brackets, as in "Radius [mm]".
            y: The label of the vertical axis, likewise.
            log: The logarithmic axes: "x", "y" or "xy". By default both are linear.
            equal: Whether both axes have one scale. The default is False.
        """
        _check_name("profile", name, self.profiles)
        if log not in ("", "x", "y", "xy"):
            raise InputError(f"log must be 'x', 'y' or 'xy', not {log!r}.")
        axes = Axis.read(x), Axis.read(y)
        for axis in axes:
            si_unit(axis.unit)  # names a wrong unit now, not when the plot is drawn
        self.profiles[name] = Profile(name, title, *axes, log, equal)
        return self.profiles[name]

    def note(self, text: str) -> None:
        """Add a remark to the printed results and the report.

        Args:
            text: The remark.
        """
        self.notes.append(str(text))

    def _repr_html_(self) -> str:
        from ..plotting import card
        from .outcome import answer_row

        columns = ("name", "computed", "reference", "error", "verdict")
        rows = [[answer_row(quantity)[key] for key in columns] for quantity in self.quantities.values()]
        return card("The answers of the run", rows=[[key.capitalize() for key in columns], *rows])


def _number(what: str, value: Any) -> float:
    number = value.item() if getattr(value, "size", None) == 1 else value
    if not isinstance(number, Real):
        raise InputError(f"The {what} must be one number, in SI, not {reprlib.repr(value)}.")
    return float(number)


def _finite(what: str, value: Any) -> float:
    if not math.isfinite(number := _number(what, value)):
        raise SolverError(f"The {what} is {number}.")
    return number


def _as_file(name: str) -> str:
    return file_stem(name).lower()  # some file systems ignore case


def _check_name(kind: str, name: str, taken: Iterable[str], identity: Callable[[str], str] = _as_file) -> None:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"A {kind} needs a name, not {name!r}.")
    for other in taken:
        if identity(other) == identity(name):
            raise InputError(f"This run already has a {kind} named {other!r}. Give each its own name.")
