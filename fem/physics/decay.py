"""The first-order loss of a species."""

from dataclasses import dataclass
from typing import Any

from .clauses import Clause, clause
from .laws import VolumeLaw, parameter


@dataclass(frozen=True)
class Decay(VolumeLaw):
    """Takes away coefficient c; `coefficient` in 1/s."""

    coefficient: Any = parameter("1/s", label="decay", limit="non-negative")

    is_linear = True

    def supply(self, u: Any) -> Any:
        return -self.coefficient * u

    def _wording(self, coefficient: Any) -> Clause:
        return clause("Decay", "$q = −λ $u", ("λ", "rate constant", coefficient))
