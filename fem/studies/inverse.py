"""Finding the input at which a function meets a target."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..errors import InputError, SolverError
from ..progress import showing
from ..values.units import parse, to_si
from .calling import agreed, as_number, holding_warnings, parse_alike, release_warnings, require_function


def solve_for(f: Callable[[float], Any], target: Any, between: Sequence[Any], *, rtol: float = 1e-8) -> float:
    """Find the input at which a function meets a target, by Brent's method.

    If there are several such inputs, it returns one of them. Only the warnings of that run are passed on.

    Args:
        f: A function that takes one SI number and returns another. Under MPI it must return the same on
            every rank.
        target: What `f` is to return, as an SI number or with its unit.
        between: Two inputs at which `f` lies on opposite sides of the target, as SI numbers or with units.
        rtol: The relative tolerance on the input. The default is 1e-8.

    Returns:
        The input, as an SI float.

    Raises:
        InputError: The target is not between the results at the two ends. The message gives both.
        SolverError: The function jumps past the target.

    Example:
        >>> from nusselt import Convection, Heat, Material, solve_for, steady
        >>> from nusselt.geometries import interval
        >>> def hottest(h):
        ...     air = {"xmax": Convection(h, "20 degC")}
        ...     slab = Heat(interval("1 cm", size="5 mm"), Material(k=1), source=1e5, boundary=air)
        ...     return steady(slab).temperature.max()
        >>> round(solve_for(hottest, "45 degC", between=(10, 1000)), 2)  # W/(m2 K)
        50.0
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
            with holding_warnings() as held[x], showing(f"Trial {len(misses) + 1} at {x:.6g}"):
                misses[x] = agreed(lambda: as_number(f(x))) - goal
        if not math.isfinite(misses[x]):
            raise SolverError(f"f({x:g}) is {misses[x]}. Narrow `between` to where f is finite.")
        return misses[x]

    with showing("Seeking the target"):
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
