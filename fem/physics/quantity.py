"""What an equation conserves, and the field that measures it."""

from collections.abc import Mapping
from dataclasses import dataclass

from .clauses import word

TEMPERATURE = "temperature"
CONCENTRATION = "concentration"
POTENTIAL = "potential"


@dataclass(frozen=True)
class ConservedQuantity:
    """`units` has the SI units that a law's parameters can name in braces.

    They are those of the `field`, a `rate`, a `flux`, a `supply` for each volume, a `transfer` coefficient, a
    contact `resistance` and a lump's `capacity`.
    """

    name: str  # of the field, in results
    kind: str  # such as "concentration", for messages and for laws that suit only some
    symbol: str  # what any function of the model calls the field
    flux_name: str
    units: Mapping[str, str]
    alias: str | None = None  # what its own functions call it, and others too if it is the only one of its kind
    typical: float = 0.0  # the first guess where the data suggest none
    minimum: float | None = None  # below which the field has no physical meaning
    is_amount: bool = False  # zero means that there is none, and is not just a point on a scale
    level_advice: str = "Give it a Fixed or Convection boundary, join it to the rest, or solve a transient."

    @property
    def unit(self) -> str:
        return self.units["field"]

    @property
    def letter(self) -> str:
        """Its symbol in a typeset formula."""
        plain = {TEMPERATURE: "T", POTENTIAL: "V"}.get(self.kind, "c")
        return plain if self.name in (self.kind, plain) else f"{{{plain}_{word(self.name)}}}"

    @property
    def title(self) -> str:
        return self.kind.capitalize() + ("" if self.name in (self.kind, "c") else f" of {self.name}")


HEAT = ConservedQuantity(
    TEMPERATURE,
    TEMPERATURE,
    "T",
    "heat_flux",
    {
        "field": "K",
        "capacity": "J/K",
        "rate": "W",
        "flux": "W/m^2",
        "supply": "W/m^3",
        "transfer": "W/(m^2 K)",
        "resistance": "m^2 K/W",
    },
    typical=300.0,
    minimum=0.0,
)

CHARGE = ConservedQuantity(
    POTENTIAL,
    POTENTIAL,
    POTENTIAL,
    "current_density",
    {"field": "V", "rate": "A", "flux": "A/m^2", "supply": "A/m^3", "transfer": "S/m^2", "resistance": "ohm m^2"},
    level_advice="It has no ground: give it a Fixed potential, such as Fixed(0), or leave sigma out of its material.",
)


def substance(name: str, amount: str) -> ConservedQuantity:
    """A species that is counted in `amount`, mol or kg."""
    units = {
        "field": f"{amount}/m^3",
        "capacity": "m^3",
        "rate": f"{amount}/s",
        "flux": f"{amount}/(m^2 s)",
        "supply": f"{amount}/(m^3 s)",
        "transfer": "m/s",
        "resistance": "s/m",
    }
    return ConservedQuantity(name, CONCENTRATION, name, f"{name}_flux", units, alias="c", minimum=0.0, is_amount=True)


def quantity_of(name: str, unit: str) -> ConservedQuantity:
    """That of a solved field. The unit tells a species from another quantity of the same name."""
    known = (each for each in (HEAT, CHARGE) if (each.name, each.unit) == (name, unit))
    return next(known, None) or substance(name, unit.split("/")[0])
