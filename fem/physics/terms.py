"""The terms of d(stored)/dt + div(flux) = supply, with their values bound to the mesh.

Laws make terms, and the rest of Nusselt knows only terms. What a term does not say of itself is taken the safe way.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ..mesh import Mesh
from ..mesh.points import Points
from ..mesh.views import Views
from .clauses import Clause, Code, clause, word
from .regional import Regional, Solved, bind


@dataclass(frozen=True)
class Reading:
    """An input that is a field being solved for: by default the equation's own, and its value.

    A gradient has one more axis at its end. "beyond" is the value on the other side of an interface.
    """

    field: str | None = None
    kind: Literal["value", "gradient", "beyond"] = "value"


type Input = Regional | Reading | Formula | Callable[[Points], np.ndarray]


@dataclass(frozen=True, eq=False, kw_only=True)
class Term:
    """`name` is its line in the balance, and stands for it in messages. `wording` is its line in a report."""

    name: str
    wording: Clause | None = None

    def clause(self) -> Clause:
        """What a report says of it. Without a `wording` that is its name, its values and the text of its function."""
        return self.wording or self._plain_clause()

    def _plain_clause(self) -> Clause:
        values = {key: value for key, value in vars(self).items() if isinstance(value, Regional)}
        return clause(self.name, "", *((word(key), "", value) for key, value in values.items()))


@dataclass(frozen=True, eq=False, kw_only=True)
class Formula(Term):
    """A term that is `function(**inputs)` at each point, in NumPy, with arrays of the shape (cell, point, ...).

    Which fields it reads, and whether it changes in time, follow from its inputs. Whether it keeps the field within
    bounds, and fixes a steady level, is found by trying it.

    is_linear: it is a + b u in the equation's own field, and may be given a complex u.
    cells: marks where it acts, if not everywhere.
    ambient: the value toward which it drives the field, for first guesses and for closer bounds.
    """

    function: Callable[..., np.ndarray]
    inputs: Mapping[str, Input] = field(default_factory=dict)
    is_linear: bool = False
    cells: np.ndarray | None = None
    ambient: Regional | None = None

    @property
    def rate(self) -> Rate | None:
        """The rate that it shares with other equations, if it is its input "factor" times such a "rate"."""
        rate = self.inputs.get("rate")
        return rate if isinstance(rate, Rate) else None

    def _plain_clause(self) -> Clause:
        def stated(given: Input) -> Regional | Code | str:
            if isinstance(given, Reading):
                return f"the {given.kind} of {given.field or 'the field'}".replace("beyond of", "other side's")
            if isinstance(given, Formula):
                return Code(given.function)
            return given if isinstance(given, Regional) else Code(given)

        inputs = ((word(key), "", stated(given)) for key, given in self.inputs.items())
        return clause(self.name, "", ("$q", "in SI", Code(self.function)), *inputs)


@dataclass(frozen=True, eq=False, kw_only=True)
class Rate(Formula):
    """That of a process which feeds several equations. `changes` has its stoichiometric numbers by field."""

    changes: Mapping[str, float]
    feeds: tuple[str, ...]  # those fields, and any that take its heat


@dataclass(frozen=True, eq=False, kw_only=True)
class Supply(Formula):
    """What is supplied to each unit of volume."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Drift(Formula):
    """A velocity, of the shape (cell, point, axis), that adds the field times itself to the flux.

    It may read the field too. Unlike `Advection` it conserves whatever its divergence, and boundary laws count it.
    """


@dataclass(frozen=True, eq=False, kw_only=True)
class SurfaceFlux(Formula):
    """What enters the body through each unit of area of the boundary `where`.

    doubt: in the field's unit, how far the solution is outside what the law assumes. Its name is the warning.
    """

    where: str
    doubt: Formula | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Emission(SurfaceFlux):
    """One boundary of an `Exchange`. The formula is what it emits, and so negative.

    Of what arrives it absorbs the share in its input "absorptivity", and reflects the rest diffusely. The input
    "surroundings", if there is one, is what arrives from wherever the view is open.
    """


@dataclass(frozen=True, eq=False, kw_only=True)
class Exchange(Term):
    """What leaves each face of the `surfaces` arrives at those in its view. Where the field is level, nothing moves."""

    surfaces: tuple[Emission, ...]
    views: Views


@dataclass(frozen=True, eq=False, kw_only=True)
class InterfaceFlux(Formula):
    """What passes the inner surface `where` into each side. The field jumps there."""

    where: str
    is_symmetric: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Dirichlet(Term):
    """Holds the field at `value` on the boundary `where`."""

    where: str
    value: Regional

    def _plain_clause(self) -> Clause:
        return clause("Fixed (Dirichlet)", "", ("$u", "held at", self.value))


@dataclass(frozen=True, eq=False, kw_only=True)
class Repetition(Term):
    """The field on the boundary `where` is that at the matching point of `other`, plus `jump`."""

    where: str
    other: str
    jump: Regional


@dataclass(frozen=True, eq=False, kw_only=True)
class Equilibrium(Term):
    """At rest, the field in the marked `cells` is `ratio` times that across the inner surface `where`.

    Without an `InterfaceFlux` on the same faces that holds at all times.
    """

    where: str
    ratio: float = 1.0
    cells: np.ndarray | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Diffusion(Term):
    """The flux -coefficient grad u."""

    coefficient: Regional
    letter: str = "D"
    meaning: str = "diffusivity"

    def _plain_clause(self) -> Clause:
        return clause("", "", (self.letter, self.meaning, self.coefficient))


@dataclass(frozen=True, eq=False, kw_only=True)
class Advection(Term):
    """What is stored is carried along by `velocity`, which may be the model's own flow."""

    velocity: Regional | Solved | Reading

    def _plain_clause(self) -> Clause:
        return clause("", "", (r"\vec v", "velocity", None if isinstance(self.velocity, Reading) else self.velocity))


@dataclass(frozen=True, eq=False, kw_only=True)
class Storage(Term):
    """What each unit of volume holds: here the field itself. A steady problem asks only if something is carried."""

    mesh: Mesh

    @property
    def rate_formula(self) -> str:
        return r"\frac{∂$u}{∂t}"

    @property
    def carried_formula(self) -> str:
        return r"\vec v · ∇$u"

    @property
    def definitions(self) -> tuple[str, ...]:
        """Of the symbols in those two formulas."""
        return ()

    def _plain_clause(self) -> Clause:
        return Clause()

    @property
    def is_linear(self) -> bool:
        """Whether the rate of storage is the capacity times that of the field. If not, `stored` is asked for."""
        return True

    @property
    def follows_others(self) -> bool:
        """Whether a change of other fields makes it take up or give off what it holds."""
        return False

    @property
    def carried(self) -> Storage:
        """The part of it that a velocity takes along."""
        return self

    def up_to(self, greatest: float) -> Storage:
        """As time steps are to see it, if the data name values up to `greatest`."""
        return self

    def capacity(self, cells: np.ndarray | None = None) -> Regional:
        """The slope of what is stored, without any latent part. It must be known in `cells`, by default in all."""
        return bind(self.mesh, 1, "1", "capacity")

    def stored(self, origin: float) -> Regional:
        """What is stored as a function of the field, counted from where that is `origin`, with its slope."""
        raise NotImplementedError
