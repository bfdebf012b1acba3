"""Letting a study take the place of `steady` and `transient` inside a user's function."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from inspect import signature
from typing import Any, cast

type Solve = Callable[[Any, dict[str, Any]], Any]  # takes the model and the other arguments; a transient's have "end"

_substitutes: list[Solve | None] = [None]


@contextmanager
def intercepting(substitute: Solve | None) -> Iterator[None]:
    _substitutes.append(substitute)
    try:
        yield
    finally:
        _substitutes.pop()


def with_tol(arguments: dict[str, Any], tol: float, factor: float = 1.0) -> dict[str, Any]:
    """Those of a transient, with at most that tolerance, times `factor`."""
    return arguments | {"tol": factor * min(arguments.get("tol", 1.0), tol)}


def interceptable[F: Callable[..., Any]](solve: F) -> F:
    @wraps(solve)
    def intercepted(*given: Any, **named: Any) -> Any:
        if (substitute := _substitutes[-1]) is None:
            return solve(*given, **named)
        arguments = signature(solve).bind(*given, **named).arguments
        with intercepting(None):
            return substitute(arguments.pop("model"), arguments)

    return cast("F", intercepted)
