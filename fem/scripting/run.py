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


class Run:
    """One run of a scenario. `run.parameters.NAME` is a parameter's value. Every value, in and out, is SI."""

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
        """Solve as `nusselt.steady` does, and `keep` the result."""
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
        """Solve as `nusselt.transient` does, to the run's `tol` and showing progress, and `keep` the result."""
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
        """Give a result its `NAME.pvd`, and its pictures and balance in the report.

        A `Field`, such as a dose, gets a file and a picture too, by default under its own name.
        `view` is the lower and the upper corner of the box to picture. Without it, the pictures close in on the part
        of the mesh where the field varies. `pictures=False` draws none of this result.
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
        """Record an assumption with its numerical test. The result is true where it holds; pass it to `quantity`."""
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
        """Record an answer, to be shown in `unit`.

        It passes where it is within `tolerance` (0.1 %, or 0.5 % with `dim=3`) of `reference`, or of `scale` if that
        is given: for a temperature, give its rise. Where one of `assumes` fails there is no verdict, and a `reference`
        that is a function is not called. `difference` marks a temperature difference. `textbook` is the answer that
        books give, and why it differs. `published` marks a reference that is a published value, not a closed form.
        """
        _check_name("quantity", name, self.quantities, str)
        value = _finite(f"computed value of {name}", value)
        self.quantities[name] = Quantity(name, value, unit, si_unit(unit), about, difference)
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
        """Set a reference beside a quantity that is already recorded. The computed value stays as it is.

        Parameters
        ----------
        name
            The name that was given to `quantity`.
        reference
            The right answer in SI, or a function without arguments that gives it. Without it nothing is compared.
        assumes
            Results of `assume`. If one fails there is no verdict, and a `reference` that is a function is not called.
        tolerance
            The relative error that passes. It is 0.1 % by default, and 0.5 % where the parameter `dim` is 3.
        scale
            What the error is relative to, in SI, in place of `reference`. A temperature needs it: give its rise.
        textbook
            The answer that books give, in SI, and the reason why it differs.
        published
            Whether the reference is a published value, such as a benchmark's, and not a closed form.

        Examples
        --------
        In a scenario, after `run.quantity("tip", ...)`::

            run.compare("tip", 342.2, scale=60)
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
        """Record a dimensionless number, such as `("Biot", 0.07, "h L/k")`."""
        self.numbers.append(Number(name, _number(f"value of {name}", value), formula, meaning))

    def profile(self, name: str, title: str = "", *, x: str, y: str, log: str = "", equal: bool = False) -> Profile:
        """Start a plot and its CSV file, and `add` curves to the result.

        An axis is a label with its display unit, as in `"Radius [mm]"`. `log` is `"x"`, `"y"` or `"xy"`, and `equal`
        gives both axes one scale.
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
        """Add a remark to the printed results and the report."""
        self.notes.append(str(text))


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
