"""The Dirichlet condition."""

from dataclasses import dataclass
from typing import Any

from .laws import BoundaryLaw, Setting, parameter
from .terms import Dirichlet, Term


@dataclass(frozen=True)
class Fixed(BoundaryLaw):
    """Holds the temperature or concentration at `value`: a Dirichlet condition."""

    value: Any = parameter("{field}", ambient=True)

    is_exclusive = True

    def terms(self, setting: Setting, where: str) -> list[Term]:
        return [Dirichlet(name=f"Fixed on {where!r}", where=where, **self.values(setting, where))]
