"""A model on a coarse mesh, with goals whose true values are known without Nusselt."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import solve_bvp

from nusselt import Mesh
from nusselt.geometries.shapes import Polygon, Shape, build


@dataclass(frozen=True)
class Quantity:
    """`goal(result)` is asked for to `rtol`. Its limit is `exact`, which is infinite if it diverges."""

    goal: Callable[[Any], float]
    exact: float
    rtol: float = 1e-3


@dataclass(frozen=True)
class Case:
    """A transient has an `end`. The references are checked on cells `finer` times smaller, by default by dimension."""

    model: Any
    quantities: Mapping[str, Quantity]
    end: float | None = None
    finer: float | None = None


# Takes a factor on the size of the cells, which is 1 for the mesh that `adapt` starts from.
type Problem = Callable[[float], Case]


def meshed(
    regions: Shape | Mapping[str, Shape], size: float, scale: float, corners: Sequence[Any] = (), **options: Any
) -> Mesh:
    """The starting mesh is not graded. A finer one is, toward `corners`, so that it can check a reference."""
    refine = dict.fromkeys(corners, size * scale**5) if scale < 1 else None
    return build(regions, size=size * scale, refine=refine, **options)


def l_shape() -> Shape:
    """Three unit squares, with the re-entrant corner at the origin."""
    return Polygon([(0, 0), (1, 0), (1, 1), (-1, 1), (-1, -1), (0, -1)])


def two_point(
    slopes: Callable, ends: Callable, start: Sequence[float], span: Sequence[float] = (0, 1), **options: Any
) -> Callable:
    """SciPy's solution of y' = slopes(x, y) with ends(y(a), y(b)) = 0, from the constant guess `start`."""
    x = np.linspace(*span, 200)
    guess = np.outer(start, np.ones_like(x))
    found = solve_bvp(slopes, ends, x, guess, tol=1e-10, max_nodes=200_000, **options)
    if not found.success:
        raise RuntimeError(f"The reference was not found. {found.message}")
    return found.sol
