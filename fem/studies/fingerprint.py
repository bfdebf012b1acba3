"""Telling whether a function is still the one whose results were stored."""

import dataclasses
import dis
import hashlib
import inspect
import io
import pickle
from collections.abc import Callable
from types import CodeType, FunctionType
from typing import Any

from ..errors import InputError
from ..mesh import Mesh


def fingerprint(f: Callable[..., Any]) -> str:
    """Text that changes with the code of `f`, of what it uses from its own file, and with the data that they name."""
    content = io.BytesIO()
    try:
        _Content(content, home=getattr(getattr(f, "func", f), "__module__", None)).dump(f)
    except Exception as error:
        raise InputError(
            f"The store cannot tell whether f has changed, since f names something that cannot be compared ({error}). "
            'Pass key="any text", and change that text whenever you change the model.'
        ) from None
    return hashlib.sha256(content.getvalue()).hexdigest()


class _Content(pickle.Pickler):
    """Writes by content what pickle would write by name or refuse. It is never read back."""

    def __init__(self, file: io.BytesIO, home: str | None) -> None:
        super().__init__(file, protocol=4)
        self.fast = True  # or the bytes would depend on which equal objects are one object
        self._home = home
        self._seen: set[object] = set()

    def persistent_id(self, thing: Any) -> Any:
        if inspect.ismodule(thing):
            return [thing.__name__]
        if inspect.ismethod(thing):
            return [thing.__func__, thing.__self__]
        if isinstance(thing, FunctionType | type):
            return self._definition(thing)
        if isinstance(thing, CodeType):
            return [thing.co_code, thing.co_names, thing.co_varnames, thing.co_consts]
        if isinstance(thing, set | frozenset):
            return sorted(thing, key=repr)
        if isinstance(thing, Mesh):
            parts = [value for name, value in _fields(thing).items() if name not in ("dolfinx", "_comm")]
            return [thing.dolfinx.geometry.x, *parts]
        if dataclasses.is_dataclass(thing):
            return [type(thing), _fields(thing)]
        if callable(thing) and "__wrapped__" in getattr(thing, "__dict__", ()):  # as by functools.cache
            return [thing.__wrapped__]
        return None

    def _definition(self, thing: FunctionType | type) -> list[Any]:
        name, is_home = f"{thing.__module__}.{thing.__qualname__}", thing.__module__ == self._home
        if thing in self._seen or not (is_home or "<" in name):  # a library's function goes by its name
            return [name]
        self._seen.add(thing)
        if isinstance(thing, type):
            return [name, [each for each in vars(thing).values() if isinstance(each, FunctionType | float | int | str)]]
        named = [thing.__globals__.get(each) for each in _global_names(thing.__code__)] if is_home else []
        enclosed = [cell.cell_contents for cell in thing.__closure__ or ()]
        return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, named, enclosed]


def _fields(instance: Any) -> dict[str, Any]:
    """Without what the instance has cached since it was made."""
    return {field.name: getattr(instance, field.name) for field in dataclasses.fields(instance) if field.init}


def _global_names(code: CodeType) -> list[str]:
    own = [step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL"]
    return own + [name for inner in code.co_consts if isinstance(inner, CodeType) for name in _global_names(inner)]
