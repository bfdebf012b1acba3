"""The user's functions as they are now, whatever becomes of the variables that they read.

`lambda T: k0 * T` looks `k0` up when it is called. A result that calls it later, for a flow, must get the `k0` of its
own solve, and not the last of a loop.
"""

import copy
import operator
import sys
from argparse import Namespace
from collections.abc import Callable
from dataclasses import is_dataclass
from enum import Enum
from functools import partial
from numbers import Number
from types import BuiltinFunctionType, CellType, CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from ..mesh import Mesh
from ..recent import shared

_OURS = __name__.partition(".")[0]
_INERT = (Number, str, bytes, range, frozenset, type(None), np.generic, np.ufunc, BuiltinFunctionType, Enum, Mesh)
_FEW_BYTES, _MOST_BYTES = 2**16, 2**24  # of an array that is copied for each result, and once for all
_MOST_ENTRIES = 2000  # of a list or a dict
_MISSING = object()


class Snapshot:
    """`copy` is `original`, with copies of the user's functions in it and of the variables, objects and small arrays
    that they read. It is not `is_whole` if they also read what is too large to copy, or is a library's.
    """

    def __init__(self, original: Any) -> None:
        self.is_whole = True
        self._unchanged: list[Callable[[], bool]] = []
        self._copies: dict[int, tuple[Any, Any]] = {}
        try:
            self.copy = self._ours(original)
        except Exception:  # an object may do anything when it is looked into, and that must not cost the result
            self.copy, self.is_whole, self._unchanged = original, False, []
        self._copies.clear()

    def is_current(self) -> bool:
        """Whether the original still reads what the copy does."""
        return all(check() for check in self._unchanged)

    def _ours(self, thing: Any) -> Any:
        """Of what Nusselt made, which never changes: itself, unless there is something of the user's in it."""
        if isinstance(thing, (*_INERT, np.ndarray, type, ModuleType)):
            return thing
        if id(thing) not in self._copies:
            self._remember(thing, thing)
            self._remember(thing, self._with_copies(thing))
        return self._copies[id(thing)][1]

    def _with_copies(self, thing: Any) -> Any:
        def changed(parts: Any) -> list[Any] | None:
            copies = [self._ours(part) for part in parts]
            return None if all(map(operator.is_, parts, copies)) else copies

        if type(thing) in (tuple, list):
            return type(thing)(parts) if (parts := changed(thing)) else thing
        if type(thing) is dict:
            return dict(zip(thing, parts, strict=True)) if (parts := changed(thing.values())) else thing
        if _owner(thing) == "ours" and isinstance(thing, FunctionType):
            parts = changed([_contents(cell) for cell in thing.__closure__ or ()])
            return _function(thing, thing.__globals__, tuple(map(CellType, parts))) if parts else thing
        if _owner(thing) == "ours" and not isinstance(thing, MethodType):
            if not (is_dataclass(thing) and (parts := changed(vars(thing).values()))):
                return thing
            vars(twin := copy.copy(thing)).update(zip(vars(thing), parts, strict=True))
            return twin
        if not (callable(thing) or _owner(thing) == "user"):
            return thing
        if isinstance(thing, FunctionType) and _owner(thing) == "library":
            self.is_whole = False
        del self._copies[id(thing)]
        return self._users(thing)

    def _users(self, thing: Any, names: tuple[str, ...] = ()) -> Any:
        """Of what the user's code reads. `names` are those in that code, which may be attributes of `thing`."""
        if isinstance(thing, _INERT):
            return thing
        if isinstance(thing, ModuleType):
            return self._module(thing, names) if _owner(thing) == "user" else thing
        if id(thing) in self._copies:
            return self._copies[id(thing)][1]
        if isinstance(thing, MethodType):
            return MethodType(self._users(thing.__func__), self._users(thing.__self__))
        if isinstance(thing, partial):
            return partial(self._users(thing.func), *self._users(thing.args), **self._users(thing.keywords))
        if isinstance(thing, staticmethod | classmethod):
            return type(thing)(self._users(thing.__func__))
        if isinstance(thing, property):
            return property(self._users(thing.fget), thing.fset)
        if type(thing) is np.ndarray and thing.nbytes <= _MOST_BYTES and not thing.dtype.hasobject:
            kept = self._remember(thing, thing.copy() if thing.nbytes <= _FEW_BYTES else shared(thing))
            self._unchanged.append(lambda: thing.tobytes() == kept.tobytes())
            return kept
        if type(thing) in (tuple, list, dict) and len(thing) <= _MOST_ENTRIES:
            return self._container(thing, names)
        owner = _owner(thing)
        if owner == "ours":
            return self._ours(thing)
        if isinstance(thing, FunctionType | type):
            make: Any = self._class if isinstance(thing, type) else self._function
            return make(thing) if owner == "user" else thing
        is_plain = owner == "user" and type(thing).__new__ is object.__new__ and not hasattr(thing, "__slots__")
        is_plain = is_plain and not hasattr(thing, "__del__")
        if is_plain or type(thing) in (SimpleNamespace, Namespace):
            kind = self._users(type(thing))
            twin = self._remember(thing, kind.__new__(kind))
            vars(twin).update(self._container(vars(thing), names))
            return twin
        self.is_whole = False
        return thing

    def _container(self, thing: Any, names: tuple[str, ...]) -> Any:
        if isinstance(thing, tuple):
            return tuple(self._users(each, names) for each in thing)

        def entries() -> list[Any]:
            return [*thing, *thing.values()] if isinstance(thing, dict) else list(thing)

        before, twin = entries(), self._remember(thing, type(thing)())
        self._unchanged.append(lambda: len(now := entries()) == len(before) and all(map(operator.is_, now, before)))
        if isinstance(thing, dict):
            twin.update({key: self._users(each, names) for key, each in thing.items()})
        else:
            twin += [self._users(each, names) for each in thing]
        return twin

    def _function(self, thing: FunctionType) -> FunctionType:
        names, home = _names(thing.__code__), thing.__globals__
        if id(home) not in self._copies:
            self._remember(home, {key: home[key] for key in ("__builtins__", "__name__", "__package__") if key in home})
        cells = tuple(CellType() for _ in thing.__closure__ or ())
        twin = self._remember(thing, _function(thing, self._copies[id(home)][1], cells))
        for name, cell, original in zip(thing.__code__.co_freevars, cells, thing.__closure__ or (), strict=True):
            if (value := self._watched(partial(_contents, original))) is not _MISSING:
                cell.cell_contents = value if name == "__class__" else self._users(value, names)
        twin.__globals__.update(self._named(home, names))
        twin.__defaults__, twin.__kwdefaults__ = self._users(thing.__defaults__), self._users(thing.__kwdefaults__)
        self.is_whole &= not {"open", "eval", "globals", "getattr", "environ", "getenv"} & set(names)
        return twin

    def _module(self, module: ModuleType, names: tuple[str, ...]) -> ModuleType:
        if id(module) not in self._copies:
            vars(self._remember(module, ModuleType(module.__name__)))["__getattr__"] = partial(getattr, module)
        twin = self._copies[id(module)][1]
        new = tuple(name for name in names if name in vars(module) and name not in vars(twin))
        vars(twin).update(dict.fromkeys(new))  # modules may name one another
        vars(twin).update(self._named(vars(module), new, names))
        return twin

    def _class(self, kind: type) -> type:
        """A subclass, with copies of the attributes and methods."""
        is_law = any(_owner(base) == "ours" for base in kind.__mro__)  # which are found by their base class
        if is_law or type(kind) is not type or kind.__init_subclass__.__qualname__.partition(".")[0] != kind.__name__:
            self.is_whole = False
            return kind
        twin = self._remember(kind, type(kind.__name__, (kind,), {"__module__": kind.__module__}))
        for base in (base for base in reversed(kind.__mro__) if _owner(base) == "user"):
            names = tuple(name for name in vars(base) if name == "__call__" or not name.startswith("__"))
            for name, value in self._named(vars(base), names).items():
                setattr(twin, name, value)
        return twin

    def _named(self, variables: Any, names: tuple[str, ...], others: tuple[str, ...] = ()) -> dict[str, Any]:
        values = {name: self._watched(partial(variables.get, name, _MISSING)) for name in names if name in variables}
        return {name: self._users(value, others or names) for name, value in values.items()}

    def _watched(self, read: Callable[[], Any]) -> Any:
        value = read()
        self._unchanged.append(lambda: read() is value)
        return value

    def _remember(self, original: Any, twin: Any) -> Any:
        self._copies[id(original)] = original, twin  # the original is held, so that nothing else takes its id
        return twin


def is_users(thing: Any) -> bool:
    """Whether a function, a module or an object's class is the user's own, as opposed to ours or a library's."""
    return _owner(thing) == "user"


def _owner(thing: Any) -> str:
    """Whose code it is: "ours", a "library"'s or the "user"'s."""
    kind = thing if isinstance(thing, FunctionType | type | ModuleType) else type(thing)
    module = (kind.__name__ if isinstance(kind, ModuleType) else kind.__module__) or ""
    package = module.partition(".")[0]
    if package == _OURS:
        return "user" if module.startswith(f"{_OURS}.scenarios.") else "ours"
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    is_installed = package in sys.stdlib_module_names or "site-packages" in file or "dist-packages" in file
    return "library" if is_installed and "<" not in getattr(kind, "__qualname__", "") else "user"


def _function(like: FunctionType, variables: dict[str, Any], cells: tuple[CellType, ...]) -> FunctionType:
    twin = FunctionType(like.__code__, variables, None, like.__defaults__, cells)
    twin.__kwdefaults__ = like.__kwdefaults__
    vars(twin).update(vars(like))
    return twin


def _contents(cell: CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # a variable that has no value yet
        return _MISSING


def _names(code: CodeType) -> tuple[str, ...]:
    inner = (name for each in code.co_consts if isinstance(each, CodeType) for name in _names(each))
    return *code.co_names, *inner
