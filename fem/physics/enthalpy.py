"""Heat capacity and enthalpy per volume, from density, specific heat and latent heat."""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from ..errors import InputError, warn
from ..values.antiderivative import Antiderivative
from ..values.value import Arguments, Value, combine, parse
from .regional import Regional, merge, require
from .terms import Storage

_PANELS = 32  # of the integral over T at each point, where the capacity depends on x too
_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)


@dataclass(frozen=True, eq=False, kw_only=True)
class Enthalpy(Storage):
    """The integral over T of the product of `factors`, rho and cp, plus the `latent` heat."""

    factors: tuple[Regional, Regional]
    latent: Regional

    @property
    def is_linear(self) -> bool:
        return not (self.latent.pieces or any("T" in factor.arguments for factor in self.factors))

    @property
    def rate_formula(self) -> str:
        return r"\frac{∂H}{∂t}" if self.latent.pieces else r"ρ c_p \frac{∂T}{∂t}"

    @property
    def carried_formula(self) -> str:
        return r"\vec v · ∇H" if self.latent.pieces else r"ρ c_p \vec v · ∇T"

    @property
    def definitions(self) -> tuple[str, ...]:
        melted = r'f = "min"("max"(\frac{T − T_m}{ΔT_m} + \frac{1}{2}, 0), 1)'
        return ("H = ∫ ρ c_p dT + ρ(T_m) L f", melted) if self.latent.pieces else ()

    def capacity(self, cells: np.ndarray | None = None) -> Regional:
        for factor in self.factors:
            require(self.mesh, factor, "Heat that is stored or carried needs rho and cp in the Material.", cells)
        return merge(self.mesh, "heat capacity", [*self.factors], _product)

    def stored(self, origin: float) -> Regional:
        for factor in self.factors:
            if others := sorted(factor.required - {"x", "T"}):
                raise InputError(
                    f"The {factor.name} depends on {', '.join(others)}, in a material that melts or whose capacity "
                    "follows T. Its enthalpy is then not defined: let it depend on x and T alone."
                )

        def of_material(density: Value | None, specific_heat: Value | None, latent: Value | None) -> Value:
            if density is None or specific_heat is None:
                return replace(_product(None), slope=_product(None))
            factors = (density, specific_heat)
            following = _product(*(factor for factor in factors if "T" in factor.arguments))
            sensible = _product(_integral(following, origin), *(f for f in factors if "T" not in f.arguments))
            if latent is None or latent.slope is None:
                return replace(sensible, slope=_product(*factors))
            slope = combine("heat capacity", np.add, [_product(*factors), latent.slope])
            return replace(combine("enthalpy", np.add, [sensible, latent]), slope=slope)

        return merge(self.mesh, "enthalpy", [*self.factors, self.latent], of_material)


def _product(*factors: Value | None) -> Value:
    given = [factor for factor in factors if factor is not None]
    if len(given) < len(factors):
        return parse(0, "1", "heat capacity")
    return combine("heat capacity", lambda *values: reduce(np.multiply, values or [np.ones(1)]), given)


def _integral(value: Value, origin: float) -> Value:
    """The integral of `value` over T from `origin`."""

    def table_at(**place: np.ndarray) -> Antiderivative:
        def integrand(T: np.ndarray) -> np.ndarray:
            spread = {name: np.repeat(given, len(T), axis=-1) for name, given in place.items()}
            return value({**spread, "T": T, "t": 0.0})

        return Antiderivative(integrand, origin, [knot for table in value.tables for knot in table.x])

    def at_each_point(arguments: Arguments) -> np.ndarray:
        rise = arguments["T"] - origin
        shares = (np.arange(_PANELS)[:, None] + _GAUSS).ravel() / _PANELS
        total = rise * sum(value({**arguments, "T": origin + share * rise}) for share in shares) / len(shares)
        if not probes and len(rise):
            probes.append((place := arguments["x"][:, [np.abs(rise).argmax()]], table_at(x=place)))
        for place, table in probes:  # the rule is checked at one place, against a table that misses no peak
            reach = rise[[np.abs(rise).argmax()]]
            by_rule = reach * value({"x": place.repeat(len(shares), 1), "T": origin + shares * reach, "t": 0.0}).mean()
            if np.abs(by_rule - table(origin + reach)) > 1e-3 * np.abs(by_rule) + 1e-300:
                warn(
                    "rho cp depends on x and has a peak or jump in T, whose heat cannot be counted exactly. "
                    "Give the latent heat as Melting(...), or give the properties by region, without x."
                )
        return total

    def compute(arguments: Arguments) -> np.ndarray:
        if not value.arguments:
            return arguments["T"] - origin
        return at_each_point(arguments) if "x" in value.arguments else everywhere(arguments["T"])

    everywhere, probes = table_at(), list[tuple[np.ndarray, Antiderivative]]()
    return replace(value, compute=compute, required=value.required | {"T"})
