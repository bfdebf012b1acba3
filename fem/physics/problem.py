"""What a model asks to be solved, and how models and couplings add to that."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

from ..mesh import Mesh
from .flow import Momentum
from .numbers import NumberTerm
from .terms import Term
from .transport import Transport


@dataclass(frozen=True, eq=False)
class Problem:
    """All that a model asks to be solved."""

    mesh: Mesh
    flow: Momentum | None
    scalars: tuple[Transport, ...]
    numbers: tuple[NumberTerm, ...] = ()

    def scalar(self, name: str) -> Transport | None:
        return next((scalar for scalar in self.scalars if scalar.name == name), None)

    def with_terms(self, name: str, *terms: Term) -> Self:
        """A copy in which the scalar called `name` has these terms as well."""
        scalars = (replace(each, terms=(*each.terms, *terms)) if each.name == name else each for each in self.scalars)
        return replace(self, scalars=tuple(scalars))

    def enriched(self) -> Self:
        """The same with elements of one degree more."""
        flow = self.flow and replace(self.flow, degree=self.flow.degree + 1)
        return replace(self, flow=flow, scalars=tuple(replace(each, degree=each.degree + 1) for each in self.scalars))

    @property
    def periodic_pairs(self) -> list[tuple[str, str]]:
        """The boundaries whose faces must match."""
        terms = [term for each in (*self.scalars, self.flow) if each for term in each.repetitions]
        return [(term.where, term.other) for term in terms]


type Coupling = Callable[[Problem], Problem]


class ScalarModel:
    """A model of one scalar field, which can be solved alone or in `Coupled`."""

    mesh: Mesh
    _problem: Transport

    def _couple(self, problem: Problem) -> Problem:
        """Add what this model does to the others. `problem` has them all, its own equation included."""
        return problem
