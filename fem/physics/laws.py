"""What a law of the volume or of a surface builds on. A law is a frozen dataclass with a formula.

Every flux and supply is positive into the body.
"""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import Field, dataclass, field
from itertools import combinations
from typing import Any, ClassVar

import numpy as np

from ..errors import InputError
from ..mesh import Mesh
from ..mesh.points import among, union
from ..parallel import anywhere
from ..values.value import Value
from .clauses import Clause, Code, clause, word
from .quantity import ConservedQuantity
from .regional import Regional, bind, leaves, mapped, require, spread
from .terms import Input, Reading, Supply, SurfaceFlux, Term

_PLACES: dict[str, Input] = {
    "u": Reading(),
    "x": lambda points: np.moveaxis(points.x, -1, 0),
    "normal": lambda points: np.moveaxis(points.normals, -1, 0),
}


def _reading(name: str) -> Reading:
    if not name.startswith("grad_"):
        return Reading(name)
    return Reading(None if name == "grad_u" else name.removeprefix("grad_"), "gradient")


def parameter(unit: str, *, ambient: bool = False, label: str | None = None, **options: Any) -> Any:
    """A field of a law that takes any value: a number, a string with its unit, a table, a function or a dict.

    unit: SI. It may name a unit of the `ConservedQuantity` in braces, as "{field}" and "{flux}" do.
    ambient: the law drives the field toward this value.
    label: what messages call it.
    options: `limit`, `shape` and `difference`, as for `values.value.parse`.
    """
    return field(metadata={"unit": unit, "ambient": ambient, "label": label, "options": options})


@dataclass(frozen=True)
class Setting:
    """What a law is bound to: the mesh, the quantity, and the terms of the equation so far."""

    mesh: Mesh
    quantity: ConservedQuantity
    terms: list[Term]


class Body:
    """What can stand for a law's ambient value, and gives up what the law brings to the field."""

    name: str
    initial: Any

    def _as_value(self, setting: Setting) -> Value:
        raise NotImplementedError


class Law:
    """is_linear: the formula is a + b u. That saves time, and is believed only if a trial bears it out."""

    is_linear: ClassVar[bool] = False
    only_for: ClassVar[str | None] = None  # the one kind of quantity that it suits
    is_exclusive: ClassVar[bool] = False  # it shares its faces with no other law
    needs_absolute_zero: ClassVar[bool] = False

    _wording: Callable[..., Clause]  # takes the parameters by name, and typesets the law

    @classmethod
    def parameters(cls) -> dict[str, Mapping[str, Any]]:
        if any(isinstance(each, Field) for kind in cls.__mro__ for each in vars(kind).values()):
            raise InputError(f"{cls.__name__} has parameters, so it needs @dataclass(frozen=True) above its class.")
        fields = getattr(cls, "__dataclass_fields__", {})
        return {key: each.metadata for key, each in fields.items() if "unit" in each.metadata}

    @classmethod
    def suits(cls, quantity: ConservedQuantity) -> bool:
        return cls.only_for in (None, quantity.kind)

    def boundaries(self, where: str) -> list[str]:
        """Those on which it acts, if it is given on `where`."""
        return [where]

    def ambients(self) -> list[Any]:
        """The values toward which it drives the field, as the user gave them."""
        given = [getattr(self, key) for key, about in self.parameters().items() if about["ambient"]]
        return [mapped(value, lambda each: each.initial if isinstance(each, Body) else each) for value in given]

    def _bound(self, setting: Setting, key: str, given: Any, name: str) -> Regional:
        about = self.parameters()[key]
        try:
            unit = about["unit"].format_map(setting.quantity.units)
        except KeyError as error:
            valid = ", ".join(setting.quantity.units)
            raise InputError(f"The unit of {name} names {error} in braces. Choose from {valid}.") from None
        if about["ambient"]:
            given = mapped(given, lambda each: each._as_value(setting) if isinstance(each, Body) else each)
        elif bodies := [each.name for each in leaves(given) if isinstance(each, Body)]:
            raise InputError(
                f"The {name} cannot be the lump {bodies[0]!r}. A lump is the value of Fixed or the ambient of a law; "
                "once it is, any function may read it by its name."
            )
        return bind(setting.mesh, given, unit, about["label"] or name, **about["options"])

    def _formula(self, setting: Setting, method: str, values: Mapping[str, Regional]) -> dict[str, Any]:
        """The fields of a `Formula` that calls `method` on a copy of the law whose parameters are arrays."""
        if not callable(getattr(self, method, None)):
            raise InputError(f"{type(self).__name__} needs a method {method}(self, u), which holds its formula.")
        names = list(inspect.signature(getattr(self, method)).parameters)
        if "t" in names:  # only values are searched for switches and pulses
            raise InputError(f"{type(self).__name__}.{method} cannot take t. Give a parameter a function of t instead.")

        vectors = [name for name in names if name.startswith("grad_")]
        vectors += [f"self.{key}" for key in values if self.parameters()[key]["options"].get("shape") == "vector"]

        def function(**inputs: np.ndarray) -> np.ndarray:
            inputs |= {name: np.moveaxis(inputs[name], -1, 0) for name in vectors}  # a row for each component
            law = object.__new__(type(self))
            vars(law).update(vars(self), **{key: inputs[f"self.{key}"] for key in values})
            if (result := getattr(law, method)(*(inputs[name] for name in names))) is None:
                raise InputError(f"{type(self).__name__}.{method} returns nothing. Let it return its formula.")
            return result

        inputs: dict[str, Input] = {f"self.{key}": value for key, value in values.items()}
        inputs |= {name: _PLACES.get(name) or _reading(name) for name in names}
        ambient = next((values[key] for key, about in self.parameters().items() if about["ambient"]), None)
        own = {"u", setting.quantity.symbol, setting.quantity.alias}
        is_linear = self.is_linear and _proves_linear(function, list(inputs), own)
        wording = self._clause(method, values)
        return {"function": function, "inputs": inputs, "is_linear": is_linear, "ambient": ambient, "wording": wording}

    def _clause(self, method: str, values: Mapping[str, Regional]) -> Clause:
        """Its line in a report. `_wording` is not inherited, since a subclass may have changed the formula."""
        if "_wording" in vars(type(self)):
            return self._wording(**values)
        code = Code(getattr(self, method), frozenset(f"self.{key}" for key in values))
        parameters = ((word(key), "parameter", value) for key, value in values.items())
        return clause(type(self).__name__, "", ("$q", "in SI, where u is the field", code), *parameters)


def _proves_linear(function: Callable[..., Any], names: list[str], own: set[str | None]) -> bool:
    """Whether it is a + b u over a wide range of the `own` field, with the a and b that a complex u gives."""
    if not any(name.removeprefix("grad_") in own for name in names):
        return True
    others = {
        name: np.full((3, 1, 1) if name in ("x", "normal") else (1, 1), 0.3 + 0.1 * index)
        for index, name in enumerate(names)
        if name not in own
    }

    def at(u: np.ndarray) -> np.ndarray:
        return np.asarray(function(**others, **{name: u for name in names if name in own}))

    u = np.outer([-1, 1], np.geomspace(1e-9, 1e9, 37))
    try:
        with np.errstate(all="ignore"):
            line, found = at(np.full((1, 1), 1j)), at(u)
            error, size = np.abs(line.real + line.imag * u - found), np.abs(line.real) + np.abs(line.imag * u)
    except Exception:  # these inputs are made up, and the real ones will show a real fault
        return False
    return bool(np.all(error <= 1e-10 * size)) and not any(f"grad_{name}" in names for name in own)


class VolumeLaw(Law):
    """A law for `source=`. Give it a method `supply(self, u)`, in NumPy, for each unit of volume.

    The method may also name `x` and other fields, such as `T`. In it each `parameter` is an SI array.
    """

    supply: Callable[..., Any]
    _given_in = "source="

    @property
    def name(self) -> str:
        """Its line in the balance."""
        return re.sub("(?<=[a-z])(?=[A-Z])", " ", type(self).__name__).lower()

    def terms(self, setting: Setting, everywhere: Any) -> list[Term]:
        """`everywhere` is this law, or a dict by region of it and its like, which differ only in their parameters."""
        values, cells = self.values(setting, everywhere)
        return [Supply(name=self.name, cells=cells, **self._formula(setting, "supply", values))]

    def values(self, setting: Setting, everywhere: Any) -> tuple[dict[str, Regional], np.ndarray]:
        """Its parameters, and the cells that have them all."""
        values = {}
        for key in self.parameters():
            given = mapped(everywhere, lambda law, key=key: getattr(law, key, None))
            values[key] = self._bound(setting, key, given, f"{self.name} {key}")
        labels = [spread(setting.mesh, everywhere, self.name)[1], *(value.labels for value in values.values())]
        return values, np.min(labels, axis=0) >= 0


class BoundaryLaw(Law):
    """A law for `boundary=`. Give it a method `flux(self, u)`, in NumPy, for each unit of area.

    The method may also name `x`, the outward `normal` and other fields. In it each `parameter` is an SI array.
    """

    flux: Callable[..., Any]
    _given_in = "boundary="

    def terms(self, setting: Setting, where: str) -> list[Term]:
        formula = self._formula(setting, "flux", self.values(setting, where))
        return [SurfaceFlux(name=f"{type(self).__name__} on {where!r}", where=where, **formula)]

    def values(self, setting: Setting, where: str) -> dict[str, Regional]:
        values, cells = {}, setting.mesh.faces(where)[:, 0]
        for key in self.parameters():
            values[key] = self._bound(setting, key, getattr(self, key), f"{type(self).__name__} {key} on {where!r}")
            require(setting.mesh, values[key], "Give it for every region that the boundary touches.", cells)
        return values


class InterfaceLaw(Law):
    """A law for `interfaces=`, which lets the field jump."""

    _given_in = "interfaces="

    def terms(self, setting: Setting, where: str) -> list[Term]:
        raise NotImplementedError


def subclasses[L: Law](base: type[L]) -> Iterator[type[L]]:
    for kind in base.__subclasses__():
        yield kind
        yield from subclasses(kind)


def right_place(misplaced: Any) -> str:
    """A sentence to end a message with, if it is a law or the like that belongs elsewhere."""
    if not hasattr(misplaced, "_given_in"):
        return ""
    if isinstance(misplaced, type):
        return f" Call the class with its values: {misplaced.__name__}(...)."
    kind = getattr(misplaced, "only_for", None)
    return f" Give it in {misplaced._given_in}" + (f", where the field is a {kind!r}." if kind else ".")


def listed(mesh: Mesh, given: Any, argument: str, kinds: list[Any]) -> list[tuple[str, Any]]:
    """A dict of laws, or lists of them, as checked pairs of boundary name and law."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"{argument} must be a dict by boundary name, such as {{'wall': {kinds[0].__name__}(...)}}.")
    pairs = []
    for name, entry in (given or {}).items():
        mesh.faces(name)
        for law in entry if isinstance(entry, list | tuple) else [entry]:
            if type(law) not in kinds:
                valid = ", ".join(kind.__name__ for kind in kinds)
                raise InputError(
                    f"{argument}[{name!r}] is {law!r}, but this model takes there: {valid}.{right_place(law)}"
                )
            pairs.append((name, law))
    return pairs


def check_alone(mesh: Mesh, pairs: list[tuple[str, Any]], clash: Callable[[Any, Any], bool]) -> None:
    """Raise where two laws that `clash` share faces, for one would silently override the other."""
    faces = [union([mesh.faces(each) for each in law.boundaries(name)]) for name, law in pairs]
    for ((name, first), here), ((other, second), there) in combinations(zip(pairs, faces, strict=True), 2):
        if clash(first, second) and anywhere(mesh.comm, among(here, there)):
            raise InputError(
                f"{type(first).__name__} on {name!r} and {type(second).__name__} on {other!r} act on the same faces, "
                "and only one can hold there. Remove one, or name separate parts with Mesh.with_boundary."
            )


def volume_terms(setting: Setting, given: Any) -> list[Term]:
    """The terms of a law, a list of laws, or a dict of those by region. The same law in many regions makes one."""

    def keyed(entry: Any) -> dict[Any, VolumeLaw]:
        found: dict[Any, VolumeLaw] = {}
        for law in entry if isinstance(entry, list | tuple) else [] if entry is None else [entry]:
            if not law.suits(setting.quantity):
                raise InputError(f"{type(law).__name__} is a law for a {law.only_for}, and not for this model.")
            rest = [id(value) for key, value in vars(law).items() if key not in law.parameters()]
            found[type(law), *rest, sum(key[0] is type(law) for key in found)] = law
        return found

    laws = {key: law for entry in leaves(given) for key, law in keyed(entry).items()}
    return [
        term
        for key, law in laws.items()
        for term in law.terms(setting, mapped(given, lambda entry, key=key: keyed(entry).get(key)))
    ]
