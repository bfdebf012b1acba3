"""Results from their files, with no model at hand."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from ..errors import InputError, unknown_name, warn
from ..parallel import current_comm, on_root
from ..physics.quantity import CHARGE, TEMPERATURE
from ..values.units import to_si
from ..values.units.arithmetic import FieldUnit
from .balance import Balance
from .dose import Dose
from .export import layout_for, sampled
from .field import Field
from .grid import Layout
from .history import History
from .sections import Plane, is_plane
from .state import State
from .stored import Stored

_SYMMETRIES = ("planar", "axisymmetric", "cylindrical", "spherical")


def load(folder: str | os.PathLike[str], name: str = "solution", *, symmetry: str | None = None) -> State | History:
    """Load a result that was saved or streamed, with no model at hand and on any number of ranks.

    The mesh, its names and the fields are as they were. Flows, forces and bulk values at named boundaries,
    `content` and `balance` are those worked out on saving. `heat_flux` and `species_flux` are the saved
    arrays, which are averaged at the nodes.

    What needs the model or every time step raises `InputError`: heat flows, species flows and bulk values
    at a plane, `History.at` between kept times, peaks, doses and the amounts transferred. Save a peak or a
    dose with `fields=`. A loaded `History` reads each state when it is asked for, so its files must stay.

    Args:
        folder: The folder, or the `.pvd` file that `save` returned.
        name: The name under which it was saved. The default is "solution".
        symmetry: "planar", "axisymmetric", "cylindrical" or "spherical". It is needed only for files of
            format 1, which do not say; without it, their integrals are planar and come with a warning.

    Returns:
        The `State` or `History`. A `Field` that was saved alone comes back in a `State`.

    Example:
        >>> from nusselt import Fixed, Heat, Material, load, steady
        >>> from nusselt.geometries import interval
        >>> faces = {"xmin": Fixed("80 degC"), "xmax": Fixed("20 degC")}
        >>> path = steady(Heat(interval("10 cm", size="2 cm"), Material(k=2), boundary=faces)).save("wall")
        >>> round(load("wall").heat_flow("xmin"))
        1200
    """
    if symmetry is not None and symmetry not in _SYMMETRIES:
        raise unknown_name("symmetry", symmetry, _SYMMETRIES)
    stored = Stored(on_root(current_comm(), lambda: _find(Path(folder), name)), symmetry)
    for doubt in stored.about.get("doubts", []):
        warn(doubt)
    return LoadedHistory(stored) if stored.about["kind"] == "history" else LoadedState(stored, 0)


def _find(folder: Path, name: str) -> Path:
    if folder.suffix == ".pvd" and folder.is_file():  # as `save` returns it
        return folder
    if (path := folder / f"{name}.pvd").is_file():
        return path
    if others := sorted(each.stem for each in folder.glob("*.pvd")):
        raise InputError(f"{folder} holds no result called {name!r}. Pass one of these as name=: {', '.join(others)}.")
    reason = "it has no .pvd file" if folder.is_dir() else "there is no such folder"
    raise InputError(f"No result was saved or streamed to {folder}: {reason}.")


class LoadedState(State):
    """It has the fields, and the flows and balances that were worked out when it was saved."""

    def __init__(self, stored: Stored, row: int) -> None:
        self._stored, self._nodal, self._answers = stored, stored.read(row), stored.answers(row)
        self.time, self.mesh, self._scalars = stored.times[row], stored.mesh, stored.about["scalars"]
        self._is_transient = stored.about.get("is_transient", stored.about["kind"] == "history" or self.time > 0)
        self.numbers = {name: value for (kind, name, *_), value in self._answers.items() if kind == "number"}
        self.fields = {}
        for name, about in stored.about["fields"].items():
            nodal = self._nodal[name]
            nodal.is_collocated = about.get("is_collocated", False)
            formula = Dose(nodal.degree, nodal.dofs, nodal.values) if about["is_dose"] else nodal
            self.fields[name] = Field(name, _unit(about), stored.probes[name], formula)

    @property
    def heat_flux(self) -> Field:
        return self._saved_flux(self._scalar_name(TEMPERATURE), "heat_flux", "W/m^2")

    @property
    def current_density(self) -> Field:
        return self._saved_flux(self._circuit_name(), CHARGE.flux_name, CHARGE.units["flux"])

    def species_flux(self, of: str | None = None) -> Field:
        name = self._species_name(of)
        return self._saved_flux(name, f"{name}_flux", self[name].unit.replace("/m^3", "/(m^2 s)"))

    @property
    def diagnostics(self) -> dict[str, Any]:
        return dict(self._stored.about.get("diagnostics", {}))

    def heat_flow(self, name: str | None = None, *, into: str | None = None, **plane: Unpack[Plane]) -> float:
        return self._at_boundary("flow", self._scalar_name(TEMPERATURE), name, into, plane)

    def species_flow(
        self, name: str | None = None, *, of: str | None = None, into: str | None = None, **plane: Unpack[Plane]
    ) -> float:
        return self._at_boundary("flow", self._species_name(of), name, into, plane)

    def current(self, name: str | None = None, *, into: str | None = None, **plane: Unpack[Plane]) -> float:
        return self._at_boundary("flow", self._circuit_name(), name, into, plane)

    def power(self) -> float:
        return self._answer("power", self._circuit_name())

    def volume_flow(self, name: str | None = None, *, into: str | None = None, **plane: Unpack[Plane]) -> float:
        if is_plane(name, plane, into):
            self.mesh._warn_of_doubt()
            return super().volume_flow(**plane)
        return self._at_boundary("flow", self.velocity.name, name, into, plane)

    def force(self, name: str) -> np.ndarray:
        return np.array(self._at_boundary("force", self.velocity.name, name, None, {}))

    def bulk_temperature(self, name: str | None = None, **plane: Unpack[Plane]) -> float:
        return self._at_boundary("bulk value", self._scalar_name(TEMPERATURE), name, None, plane)

    def bulk_concentration(self, name: str | None = None, *, of: str | None = None, **plane: Unpack[Plane]) -> float:
        return self._at_boundary("bulk value", self._species_name(of), name, None, plane)

    def content(self, *, of: str | None = None) -> float:
        return self._answer("content", self._scalar_name(of))

    def balance(self, *, of: str | None = None) -> Balance:
        is_of_volume = of == "velocity" or (of is None and not self._scalars)
        return Balance(**self._answer("balance", "velocity" if is_of_volume else self._scalar_name(of)))

    @cached_property
    def _layout(self) -> Layout:
        return layout_for(self.fields.values())

    def _arrays(self) -> dict[str, np.ndarray]:
        def flux(name: str) -> Field:
            quantity = self._quantity(name)
            return self._saved_flux(name, quantity.flux_name, quantity.units["flux"])

        fluxes = (flux(name) for name in self._scalars if self.fields[name]._probes.faces is None)
        return {field.name: sampled(field, self._layout) for field in (*self.fields.values(), *fluxes)}

    def _scalar_name(self, name: str | None) -> str:
        if not self._scalars and "pressure" not in self.fields:
            raise InputError("This is a field that was saved alone. For flows and balances, save its whole State.")
        return super()._scalar_name(name)

    def _field_name(self, name: str) -> str:
        if name in ("c", "concentration") and name not in self.fields and len(self.fields) == 1:
            return next((key for key, field in self.fields.items() if field.unit in ("", "mol/m^3", "kg/m^3")), name)
        return super()._field_name(name)

    def _saved_flux(self, of: str, name: str, unit: str) -> Field:
        if self._stored.probes[of].faces is not None:
            raise InputError(f"{of!r} lies on a surface, and has no flux through the volume. Use its balance.")
        return Field(name, _unit({"unit": unit}), self._stored.probes[of], self._nodal[name])

    def _at_boundary(self, kind: str, of: str, name: str | None, into: str | None, plane: Plane) -> Any:
        if is_plane(name, plane, into):
            raise InputError(
                f"The {kind} of {of} at a plane needs the model's properties, which a loaded result does not have. "
                "Ask the result of the solve, or name that surface in the mesh before solving."
            )
        if self._answers:
            self.mesh.resolve(boundary=name), self.mesh.resolve(region=into)
        return self._answer(kind, of, name, into)

    def _answer(self, *question: Any) -> Any:
        kind, of, name, into = key = (*question, None, None)[:4]
        if key in self._answers:
            return self._answers[key]
        if not self._answers:
            raise InputError(
                f"The {kind} needs the model, and {self._stored.path} holds only fields, as all files of format 1 do. "
                "Solve the model again; a State that is saved now keeps its flows and its balance."
            )
        regions = [other[3] for other in self._answers if other[:3] == key[:3]]
        ways = " or ".join(f"into={region!r}" if region else "no into=" for region in regions)
        advice = f"It was saved with {ways}." if regions else "The result of the solve had none there, and can say why."
        raise InputError(
            f"No {kind} of {of} was saved{f' for {name!r}' * bool(name)}{f' into {into!r}' * bool(into)}. {advice}"
        )


class LoadedHistory(History):
    """It has the states at the kept times, and nothing of the steps between them."""

    def __init__(self, stored: Stored) -> None:
        self._stored, self.stopped, self.times = stored, stored.about.get("stopped", False), np.array(stored.times)
        self.times.flags.writeable = False

    @property
    def diagnostics(self) -> dict[str, Any]:
        return dict(self._stored.about.get("diagnostics", {}))

    def at(self, t: Any) -> State:
        time = to_si(t, "s", "the time")
        nearest = self.times[np.argmin(np.abs(self.times - time))]
        if abs(nearest - time) > 1e-9 * self.times[-1]:
            raise InputError(
                f"A loaded History has only its kept times, and the nearest to {time:g} s is {float(nearest)!r} s. "
                "Add the time that you need to times= before saving."
            )
        return self._state(nearest)

    def heat_transferred(self, name: str, *, into: str | None = None) -> np.ndarray:
        raise _needs_steps("What has passed a boundary", "Ask the result of the solve, or compare state.content().")

    def species_transferred(self, name: str, *, of: str | None = None, into: str | None = None) -> np.ndarray:
        return self.heat_transferred(name)

    def charge_transferred(self, name: str, *, into: str | None = None) -> np.ndarray:
        return self.heat_transferred(name)

    def _extreme(self, name: str, sign: int) -> Field:
        word = "peak" if sign > 0 else "trough"
        raise _needs_steps(
            f"The {word}", f'Save it with the run, as in history.save(folder, fields={{"{word}": history.{word}()}}).'
        )

    def _dose(self, name: str, unit: str, log_rate: Callable[[np.ndarray], np.ndarray]) -> Field:
        raise _needs_steps(
            "A dose", 'Save it with the run, as in history.save(folder, fields={"dose": history.cem43()}).'
        )

    def _state(self, time: float) -> State:
        return LoadedState(self._stored, self._stored.times.index(time))


def _needs_steps(what: str, advice: str) -> InputError:
    return InputError(f"{what} needs every step of the run, and a loaded History has only the kept times. {advice}")


def _unit(about: dict[str, Any]) -> FieldUnit:
    unit = FieldUnit.read(about["unit"]) if about["unit"] else FieldUnit("", temperatures=None, certain=False)
    return replace(unit, **{key: about[key] for key in ("temperatures", "certain") if key in about})
