"""A species that moves through its medium: it settles, migrates or swims."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..mesh import Mesh
from .clauses import Clause, clause
from .laws import Setting, VolumeLaw, parameter
from .regional import mapped
from .terms import Drift, Term


class DriftLaw(VolumeLaw):
    """A law for `drift=`. Give it a method `velocity(self, ...)`, in NumPy, with the components along its last axis.

    The method may name `u`, `x`, other fields such as `T`, and their gradients such as `grad_T`.
    """

    velocity: Any
    _given_in = "drift="

    def terms(self, setting: Setting, everywhere: Any) -> list[Term]:
        values, cells = self.values(setting, everywhere)
        return [
            Drift(
                name=self.name,
                cells=cells & self.acts_in(setting.mesh, values),
                **self._formula(setting, "velocity", values),
            )
        ]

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
