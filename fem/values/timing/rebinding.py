"""A copy of a function in which `math`, `float` and `np.asarray` keep the stand-in for `t`, not make a number of it."""

import math
from collections.abc import Callable
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from .tracing import Traced

_AS_IN_NUMPY = "exp expm1 log log2 log10 log1p sqrt cbrt pow sin cos tan sinh cosh tanh atan fabs fmod hypot trunc"


def traceable(function: Any) -> Any:
    """The functions of its own module that it calls are copied too. Nothing of the original is changed."""
    if not isinstance(function, FunctionType):
        return function
    home, copies = function.__globals__, dict[FunctionType, FunctionType]()
    names = {"float": _Float, **home}

    def rebound(thing: Any) -> Any:
        if not isinstance(thing, FunctionType) or thing.__globals__ is not home:
            return _REPLACEMENTS.get(id(thing), thing)
        if thing not in copies:
            cells = tuple(CellType() for _ in thing.__closure__ or ())
            copies[thing] = copy = FunctionType(thing.__code__, names, None, thing.__defaults__, cells)
            copy.__kwdefaults__ = thing.__kwdefaults__
            for cell, original in zip(cells, thing.__closure__ or (), strict=True):
                cell.cell_contents = rebound(original.cell_contents)
            names.update({name: rebound(home[name]) for name in _names(thing.__code__) if name in home})
        return copies[thing]

    return rebound(function)


def _names(code: CodeType) -> list[str]:
    return [
        *code.co_names,
        *(name for inner in code.co_consts if isinstance(inner, CodeType) for name in _names(inner)),
    ]


class _Float(float):
    dtype = np.dtype(float)  # so that it also serves as `dtype=float`

    def __new__(cls, value: Any = 0.0) -> Any:
        return +value if isinstance(value, Traced) else float(value)


class _Module:
    def __init__(self, module: ModuleType) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        member = getattr(self._module, name)
        return _REPLACEMENTS.get(id(member), member)


def _either(plain: Callable[..., Any], traced: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *given, **options: (traced if any(isinstance(a, Traced) for a in given) else plain)(*given, **options)


def _as_array(value: Traced, dtype: Any = None) -> Traced:
    return value if dtype is None else value.astype(dtype)


def _erf(value: Traced) -> Any:
    from scipy.special import erf  # slow to import

    return erf(value)


_TRACED: dict[Any, Callable[..., Any]] = {
    **{getattr(math, name): getattr(np, name) for name in _AS_IN_NUMPY.split()},
    **dict.fromkeys([np.array, np.asarray, np.atleast_1d], _as_array),
    math.log: lambda value, base=math.e: np.log(value) / np.log(base),
    math.copysign: lambda size, sign: np.where(sign < 0, -abs(size), abs(size)),
    math.erf: _erf,
    math.erfc: lambda value: 1 - _erf(value),
    np.full_like: lambda like, value, dtype=None: np.ones_like(like, dtype) * value,
}
_REPLACEMENTS: dict[int, Any] = {
    **{id(plain): _either(plain, traced) for plain, traced in _TRACED.items()},
    **{id(module): _Module(module) for module in (math, np)},
}
