"""One point of a sweep: calling the function there, and keeping whatever comes of it."""

import math
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any

from ..errors import NusseltError
from ..mesh.mesh import SpreadMeshError
from .calling import as_number, holding_warnings
from .inputs import Inputs, Stamp

type Point = dict[str, Any]


@dataclass(frozen=True)
class Outcome:
    """The numbers from one point, why it failed if it did, and what it warned of."""

    results: dict[str, float] = field(default_factory=dict)
    failure: str = ""
    warnings: tuple[str, ...] = ()
    needs_all_ranks: bool = False
    inputs: dict[str, Stamp] = field(default_factory=dict)


def evaluate(f: Callable[..., Any], point: Point, inputs: Inputs | None) -> Outcome:
    """Call `f` at `point`. Only an interruption is raised."""
    with holding_warnings() as caught, inputs.watching() if inputs else nullcontext():
        try:
            returned = f(**point)
            named = returned if isinstance(returned, Mapping) else {"value": returned}
            results = {str(name): as_number(value) for name, value in named.items()}
        except (Exception, SystemExit) as error:
            failure = str(error) if isinstance(error, NusseltError) else f"{type(error).__name__}: {error}"
            return Outcome(failure=failure or type(error).__name__, needs_all_ranks=isinstance(error, SpreadMeshError))
    failure = ", ".join(f"{name} is {value}" for name, value in results.items() if not math.isfinite(value))
    messages = tuple(dict.fromkeys(str(warning.message) for warning in caught))
    return Outcome(results, failure, messages, inputs=inputs.stamps() if inputs else {})


def describe(point: Point) -> str:
    """A point as `name = value, ...`."""
    return ", ".join(
        f"{name} = {value:g}" if isinstance(value, float) else f"{name} = {value}" for name, value in point.items()
    )
