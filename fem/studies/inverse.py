"""Finding the input at which a function meets a target."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..errors import InputError, SolverError
from ..values.units import parse, to_si
from .calling import agreed, as_number, holding_warnings, parse_alike, release_warnings, require_function


def solve_for(f: Callable[[float], Any], target: Any, between: Sequence[Any], *, rtol: float = 1e-8) -> float:
    """The input, as an SI float within `rtol`, at which the number `f(input)` meets `target`.

    `between` is two inputs at which `f` is on opposite sides of the target. They and the target may carry units;
    `f` gets and returns SI. The result is an input at which `f` was called.
    """
    from scipy.optimize import brentq

    require_function(f)
    goal, rtol = parse(target, "target")[0], to_si(rtol, "1", "rtol")
    low, high = _read_range(between, "between")
    if not 1e-15 <= rtol < 1:
        raise InputError(f"rtol must be between 1e-15 and 1, not {rtol:g}.")
    misses: dict[float, float] = {}
    held = {}

    def miss(x: float) -> float:
        if x not in misses:
            with holding_warnings() as held[x]:
                misses[x] = agreed(lambda: as_number(f(x))) - goal
        if not math.isfinite(misses[x]):
            raise SolverError(f"f({x:g}) is {misses[x]}. Narrow `between` to where f is finite.")
        return misses[x]

    if np.sign(miss(low)) * np.sign(miss(high)) > 0:
        raise InputError(
            f"The target {goal:g} is not between the results at the two ends: {miss(low) + goal:g} at {low:g}, and "
            f"{miss(high) + goal:g} at {high:g} (all in SI units). Widen the range or, if the result turns round "
            "inside it, narrow it."
        )
    # Over several decades, halving the logarithm first saves Brent's method many solves.
    start, end = low, high
    while (0 < 10 * start < end or start < 10 * end < 0) and miss(start) and miss(end):
        middle = math.copysign(math.sqrt(start * end), end)
        start, end = (middle, end) if np.sign(miss(middle)) == np.sign(miss(start)) else (start, middle)
    root = float(brentq(miss, start, end, xtol=1e-6 * rtol * (end - start), rtol=rtol, maxiter=500))

    # A new mesh at each input makes small jumps, which do no harm. A large one means that the target is never met.
    harmless = max(
        max(1e-2, 10 * rtol) * min(abs(miss(low)), abs(miss(high))),
        min(1e-3 * abs(goal), 0.05 * abs(miss(high) - miss(low))),
        100 * rtol * abs(root) * abs(miss(end) - miss(start)) / (end - start),
    )
    if abs(miss(root)) > harmless:
        raise SolverError(
            f"The result jumps past the target {goal:g} at {root:g}, and comes no nearer there than "
            f"{miss(root) + goal:g}. If the jump comes from remeshing or from time steps, use a smaller size or tol."
        )
    release_warnings(held[root])
    return root


def _read_range(ends: Any, name: str) -> tuple[float, float]:
    """Two different values, in SI and in ascending order."""
    if isinstance(ends, str) or not hasattr(ends, "__len__") or len(ends) != 2:
        raise InputError(f'{name} must be two values, such as ("1 mm", "5 mm"), not {ends!r}.')
    low, high = sorted(parse_alike(ends, name)[0])
    if low == high:
        raise InputError(f"{name} must be two different values, but both are {low:g}.")
    return low, high
