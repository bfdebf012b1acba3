"""A species that moves through its medium: it settles, migrates or swims."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..mesh import Mesh
from .clauses import Clause, clause
from .laws import Setting, VolumeLaw, parameter
from .regional import mapped
from .terms import Drift, Term


class DriftLaw(VolumeLaw):
    """A law for `drift=`. Give it a method `velocity(self, ...)`, in NumPy, that returns a row for each component.

    The method may name `u`, `x`, other fields such as `T`, and their gradients such as `grad_T`.
    """

    velocity: Any
    _given_in = "drift="

    def terms(self, setting: Setting, everywhere: Any) -> list[Term]:
        values, cells = self.values(setting, everywhere)
        formula, dim = self._formula(setting, "velocity", values), setting.mesh.dim
        by_rows = formula.pop("function")

        def function(**inputs: np.ndarray) -> np.ndarray:
            rows = by_rows(**inputs)
            if not (isinstance(rows, list | tuple) or np.ndim(rows) in (1, 3)) or len(rows) != dim:
                raise InputError(f"{type(self).__name__}.velocity must return {dim} rows, one for each component.")
            return np.stack(np.broadcast_arrays(*rows, np.empty((1, 1)))[:-1], axis=-1)

        cells = cells & self.acts_in(setting.mesh, values)
        return [Drift(name=self.name, cells=cells, function=function, **formula)]

    def acts_in(self, mesh: Mesh, values: dict[str, Any]) -> np.ndarray:
        """The cells in which the velocity may be other than zero."""
        return np.ones(len(mesh.cells()), bool)


@dataclass(frozen=True)
class GivenDrift(DriftLaw):
    """The flux c `value`, a vector in m/s."""

    value: Any = parameter("m/s", label="drift", shape="vector")

    @property
    def name(self) -> str:
        return "drift"

    def velocity(self) -> Any:
        return self.value

    def acts_in(self, mesh: Mesh, values: dict[str, Any]) -> np.ndarray:
        return ~values["value"].zero_cells

    def _wording(self, value: Any) -> Clause:
        return clause("", "", ("$q", "drift velocity", value))


def as_drifts(drift: Any) -> Any:
    """What `drift=` was given, with each plain value as a law. A list that holds a law adds its entries."""

    def laws(entry: Any) -> list[DriftLaw]:
        is_sum = isinstance(entry, list | tuple) and any(isinstance(each, DriftLaw) for each in entry)
        entries = entry if is_sum else [entry]
        return [each if isinstance(each, DriftLaw) else GivenDrift(each) for each in entries if each is not None]

    return mapped(drift, laws)
