"""How a result follows each of its inputs, and how uncertain it is because they are."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ..errors import InputError, NusseltError, unknown_name
from ..solve.intercepting import Solve, intercepting
from ..values.units import parse, to_si
from .adaptive.bar import amount
from .adaptive.trial import Run, Trial
from .calling import require_function
from .estimate import with_error
from .gradient import Gradient
from .tabulate import html_table

_NUMBER = r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?"
_UNCERTAIN = re.compile(rf"\s*\(?\s*({_NUMBER})(.*?)(?:\+-|\+/-|±)\s*({_NUMBER})\s*\)?(.*)")


@dataclass(frozen=True, eq=False)
class Sensitivities(Mapping[str, float]):
    """What `sensitivities` returns. As a dict it gives the derivative by each input, and printed it is a table.

    Attributes:
        value: The result.
        inputs: The value of each input, in SI.
        derivatives: The derivative of the result by each input, in SI.
        contributions: For each input that has an uncertainty, the uncertainty that it gives the result. The largest
            comes first.
        mesh_error: About the error of the mesh and of any time steps, from one solve with elements of one degree
            more. It is NaN where no input has an uncertainty, or `f` solves on several meshes. `adapt` gives a bar.
        by_adjoint: The inputs whose derivatives came from the adjoint. Each of the others took two solves or more.

    Example:
        >>> from nusselt import sensitivities
        >>> found = sensitivities(lambda a, b: a * b, {"a": "2 +- 0.1", "b": "3 +- 10 %"})
        >>> round(found["a"], 6), list(found.contributions), round(found.uncertainty, 3)
        (3.0, ['b', 'a'], 0.671)
    """

    value: float
    inputs: dict[str, float]
    derivatives: dict[str, float]
    contributions: dict[str, float]
    mesh_error: float
    by_adjoint: tuple[str, ...]

    @property
    def uncertainty(self) -> float:
        """That of the result: the root of the summed squares of the contributions, for independent inputs."""
        return math.hypot(*self.contributions.values())

    def __getitem__(self, name: str) -> float:
        return self.derivatives[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.derivatives)

    def __len__(self) -> int:
        return len(self.derivatives)

    def __str__(self) -> str:
        header, rows = self._table()
        lines = [header, *([each if isinstance(each, str) else f"{each:.4g}" for each in row] for row in rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        table = ("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
        return "\n".join([self._heading(), *table])

    def _repr_html_(self) -> str:
        return f"<p>{self._heading()}</p>{html_table(*self._table())}"

    def _heading(self) -> str:
        return (
            f"{with_error(self.value, self.uncertainty)} from the inputs" if self.contributions else f"{self.value:g}"
        )

    def _table(self) -> tuple[list[str], list[list[Any]]]:
        header = ["input", "value", "derivative", "change for 1 %", "uncertainty of the result"]
        effects = {name: 0.01 * self[name] * self.inputs[name] for name in self}
        ranked = sorted(self, key=lambda name: (-self.contributions.get(name, -1), -abs(effects[name])))
        rows = [
            [each, self.inputs[each], self[each], effects[each], self.contributions.get(each, "")] for each in ranked
        ]
        if not math.isnan(self.mesh_error):
            rows.append(["(the mesh)", "", "", "", self.mesh_error])
        columns = 5 if self.contributions else 4
        return header[:columns], [row[:columns] for row in rows]


def sensitivities(
    f: Callable[..., Any], values: Mapping[str, Any], *, uncertainties: Mapping[str, Any] | None = None
) -> Sensitivities:
    """The derivative of a result by each of its inputs, and the uncertainty that the inputs give it.

    Where `f` makes one steady solve, one adjoint solve gives all the derivatives, and a further solve with every
    input changed checks them. Each input then costs one call of `f` without a solve, so build the mesh outside `f`.
    Otherwise, or if the check fails, each derivative is a central difference. A transient then runs at `tol=1e-7`,
    which can be slow, unless `f` gives it a `tol`; the differences are longer for a loose one.
    The uncertainty is that of the linearised result, so it holds while the result is about linear over each
    input's range.

    Args:
        f: A function that takes the inputs by name, in SI, and returns a number.
        values: A dict of the inputs. Each is a number or has a unit, and may carry its standard uncertainty, as in
            `"0.5 +- 0.05 W/(m K)"`, `"37 degC ± 0.5 K"` or `"10 +- 20 %"`.
        uncertainties: A dict of standard uncertainties by name, such as the `errors` of a `Fit`. By default there are
            only those in `values`.

    Returns:
        The `Sensitivities`.

    Example:
        >>> from nusselt import Convection, Heat, Material, sensitivities, steady
        >>> from nusselt.geometries import interval
        >>> slab = interval("1 cm", size="2 mm")
        >>> def peak(k, h):
        ...     model = Heat(slab, Material(k=k), source=1e5, boundary={"xmax": Convection(h, 300)})
        ...     return steady(model).temperature.max()
        >>> found = sensitivities(peak, {"k": "0.5 +- 0.05", "h": "100 +- 20 %"})
        >>> round(found["k"], 2), round(found.uncertainty, 2), list(found.contributions)
        (-20.0, 2.24, ['h', 'k'])
    """
    if not isinstance(values, Mapping) or not values:
        raise InputError(f'values must be a dict of inputs, such as {{"k": "0.5 +- 0.05"}}, not {values!r}.')
    require_function(f, values)
    for name in (name for name in uncertainties or {} if name not in values):
        raise unknown_name("input", name, values)
    read = {name: _read(name, given, (uncertainties or {}).get(name)) for name, given in values.items()}
    inputs = {name: value for name, (value, _) in read.items()}
    spreads = {name: spread for name, (_, spread) in read.items() if spread is not None}
    gradient = Gradient(f, inputs, spreads)
    contributions = {name: abs(gradient.slopes[name]) * spread for name, spread in spreads.items()}
    ranked = dict(sorted(contributions.items(), key=lambda each: -each[1]))
    mesh_error = _mesh_error(f, inputs, gradient.tol or 1e-6) if spreads else math.nan
    return Sensitivities(gradient.value, inputs, gradient.slopes, ranked, mesh_error, gradient.by_adjoint)


def _read(name: str, given: Any, spread: Any) -> tuple[float, float | None]:
    """An input and its uncertainty, in SI. A unit that stands only once is that of both."""
    if isinstance(given, str) and (parts := _UNCERTAIN.fullmatch(given)):
        if spread is not None:
            raise InputError(f"{name} has an uncertainty both in values and in uncertainties. Give it once.")
        number, unit, other, other_unit = (part.strip() for part in parts.groups())
        given = f"{number} {unit or ('' if other_unit == '%' else other_unit)}"
        spread = f"{other} {other_unit or unit}"
    value, unit = parse(given, name)
    if spread is None:
        return value, None
    if isinstance(spread, str) and spread.strip().endswith("%") and not str(given).strip().endswith("%"):
        spread = abs(value) * to_si(spread, "1", f"the uncertainty of {name}")
    else:
        spread = to_si(
            spread, parse(spread, name)[1] if unit == "1" else unit, f"the uncertainty of {name}", difference=True
        )
    if spread < 0:
        raise InputError(f"The uncertainty of {name} cannot be negative.")
    return value, spread


def _mesh_error(f: Callable[..., Any], inputs: dict[str, float], tol: float) -> float:
    def subject(solve: Solve) -> Any:
        with intercepting(solve):
            return f(**inputs)

    try:
        figures = Trial(subject, Run(None, None, tol)).figures
    except (NusseltError, MemoryError):
        return math.nan
    return 2 * amount(figures) + figures.time_error
