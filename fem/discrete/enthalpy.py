"""Heat capacity and enthalpy per volume, from density, specific heat and latent heat."""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce

import numpy as np

from ..errors import InputError
from ..physics.regional import Regional, merge, require
from ..physics.transport import Transport
from ..values.value import Arguments, Value, combine, parse

_GRID = 2.5e-4  # spacing of the table of enthalpy, relative to the distance from its origin


def capacity(problem: Transport, cells: np.ndarray | None = None) -> Regional:
    """dH/du without latent heat: rho cp, or one for a species. It must be given in `cells`, by default in all."""
    if not problem.capacity:
        return Regional("capacity", (_product(),), np.zeros(len(problem.mesh.cells()), np.int32))
    for factor in problem.capacity:
        require(problem.mesh, factor, "Heat that is stored or carried needs rho and cp in the Material.", cells)
    return merge(problem.mesh, "heat capacity", problem.capacity, _product)


def is_nonlinear(problem: Transport) -> bool:
    return problem.latent is not None or any("T" in factor.arguments for factor in problem.capacity)


def enthalpy(problem: Transport, origin: float) -> Regional:
    """H as a function of T, counted from the temperature `origin`."""
    for factor in problem.capacity:
        if factor.required - {"x", "T"}:
            raise InputError(
                f"The {factor.name} depends on {', '.join(sorted(factor.required - {'x', 'T'}))}, in a material that "
                "melts or whose capacity follows T. Its enthalpy is then not defined: let it depend on x and T alone."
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

    nothing = Regional("latent heat", (), np.full(len(problem.mesh.cells()), -1, np.int32))
    return merge(problem.mesh, "enthalpy", [*problem.capacity, problem.latent or nothing], of_material)


def _product(*factors: Value | None) -> Value:
    given = [factor for factor in factors if factor is not None]
    if len(given) < len(factors):
        return parse(0, "1", "heat capacity")
    return combine("heat capacity", lambda *values: reduce(np.multiply, values, np.ones(1)), given)


def _integral(value: Value, origin: float) -> Value:
    """The integral of `value` over T from `origin`."""

    def compute(arguments: Arguments) -> np.ndarray:
        if not value.arguments:
            return arguments["T"] - origin
        if "x" not in value.arguments:
            return table(arguments["T"])
        edges = np.linspace(origin, arguments["T"], 33)
        return _gauss(lambda T: np.array([value({**arguments, "T": row}) for row in T]), edges[:-1], edges[1:]).sum(0)

    table = _Antiderivative(lambda T: value({"T": T, "t": 0.0}), origin)
    return replace(value, compute=compute, required=value.required | {"T"})


class _Antiderivative:
    """Kept on a fine grid that grows with the temperatures met, so that a narrow peak of cp is not missed."""

    def __init__(self, function: Callable[[np.ndarray], np.ndarray], origin: float) -> None:
        self.function, self.origin = function, origin
        self.unit = 0.01 * (abs(origin) or 1.0)
        self.sums = {1: np.zeros(1), -1: np.zeros(1)}

    def __call__(self, upper: np.ndarray) -> np.ndarray:
        index = np.trunc(np.arcsinh((upper - self.origin) / self.unit) / _GRID).astype(int)
        total = _gauss(self.function, self._node(index), upper)
        for side, sums in self.sums.items():
            steps = np.maximum(side * index, 0)
            if steps.max() >= len(sums):
                edges = self._node(side * np.arange(len(sums) - 1, steps.max() + 1))
                more = sums[-1] + np.cumsum(_gauss(self.function, edges[:-1], edges[1:]))
                self.sums[side] = np.concatenate([sums, more])
            total += self.sums[side][steps]
        return total

    def _node(self, index: np.ndarray) -> np.ndarray:
        return self.origin + self.unit * np.sinh(_GRID * index)


def _gauss(function: Callable[[np.ndarray], np.ndarray], lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    middle, half = (upper + lower) / 2, (upper - lower) / 2
    return half * (function(middle - half / np.sqrt(3)) + function(middle + half / np.sqrt(3)))
