"""Telling whether a function is still the one whose results were stored."""

import dataclasses
import dis
import hashlib
import inspect
import io
import pickle
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, cached_property
from types import CodeType, FunctionType
from typing import Any

from ..errors import InputError
from ..mesh import Mesh
from ..version import __version__

_OPAQUE = {"eval", "exec", "globals", "importlib", "import_module", "__import__"}  # they reach what is not named
_WRAPPERS: Any = (staticmethod, classmethod, type(cache(len)))
_STANDARD_LIBRARY = sysconfig.get_path("stdlib")


def fingerprint(f: Callable[..., Any]) -> str:
    """Text that changes with the code of `f`, and with all the user's code and data that can be reached from it."""
    content = io.BytesIO()
    try:
        _Content(content).dump([__version__, f])
    except Exception as error:
        raise InputError(
            f"The store cannot tell whether f has changed, since f names something that cannot be compared ({error}). "
            'Pass key="any text", and change that text whenever you change the model.'
        ) from None
    return hashlib.sha256(content.getvalue()).hexdigest()


class _Content(pickle.Pickler):
    """Writes the user's own things by content, and a library's by name and version. It is never read back."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, protocol=4)
        self.fast = True  # or the bytes would depend on which equal objects are one object
        self._seen: dict[object, int] = {}

    def persistent_id(self, thing: Any) -> Any:
        if inspect.ismodule(thing) or isinstance(thing, FunctionType | type):
            return [self._seen[thing]] if thing in self._seen else self._definition(thing)
        if isinstance(thing, CodeType):
            return [thing.co_code, thing.co_names, thing.co_varnames, thing.co_consts]
        if inspect.ismethod(thing):
            return [thing.__func__, thing.__self__]
        if isinstance(thing, set | frozenset):
            return sorted(thing, key=repr)
        if isinstance(thing, Mesh):
            return [
                thing.local.x,
                thing.local.cell_nodes,
                _fields(thing, but=("local", "_comm", "_doubt", "_origin", "_edge_squares")),
            ]
        if dataclasses.is_dataclass(thing):
            return [
                type(thing),
                _fields(thing),
                _is_own(_namespace(type(thing).__module__)) and getattr(thing, "__dict__", None),
            ]
        if isinstance(thing, property | cached_property):
            return [thing.fget if isinstance(thing, property) else thing.func]
        return [thing.__wrapped__] if isinstance(thing, _WRAPPERS) else None

    def _definition(self, thing: Any) -> list[Any]:
        self._seen[thing] = len(self._seen)
        module, name = (thing.__name__, "") if inspect.ismodule(thing) else (thing.__module__, thing.__qualname__)
        is_own = _is_own(thing.__globals__ if isinstance(thing, FunctionType) else _namespace(module))
        if isinstance(thing, FunctionType) and (is_own or thing.__closure__):
            enclosed = [cell.cell_contents for cell in thing.__closure__ or ()]
            named = list(_named(thing.__code__, thing.__globals__)) if is_own else []
            return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, thing.__dict__, enclosed, named]
        if not is_own:
            return [module, name, str(_namespace(str(module).partition(".")[0]).get("__version__"))]
        members = {key: value for key, value in vars(thing).items() if _is_declared(key, value)}
        return [name, getattr(thing, "__bases__", ()), members]


def _is_own(namespace: dict[str, Any]) -> bool:
    """Whether a module is the user's, as opposed to Python's, Nusselt's or an installed library's."""
    place = str(namespace.get("__file__") or namespace.get("__path__", ""))
    name = str(namespace.get("__name__"))
    if name.partition(".")[0] == "nusselt" or name in sys.builtin_module_names:
        return False
    return name == "__main__" or not ("-packages" in place or place.startswith(_STANDARD_LIBRARY))


def _namespace(module: str) -> dict[str, Any]:
    return getattr(sys.modules.get(module), "__dict__", {})


def _named(code: CodeType, namespace: dict[str, Any]) -> Iterator[Any]:
    """The globals that `code` reads, and the modules that it imports."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for index, step in enumerate(steps):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            if step.argval in _OPAQUE:
                raise ValueError(f"it uses {step.argval}")
            yield namespace.get(step.argval)
        elif step.opname == "IMPORT_NAME":  # the two steps before it give the level and the names
            with suppress(ImportError):
                yield __import__(step.argval, namespace, None, steps[index - 1].argval, steps[index - 2].argval)
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _named(inner, namespace)


def _fields(instance: Any, but: tuple[str, ...] = ()) -> dict[str, Any]:
    """Without what the instance has cached since it was made."""
    names = [field.name for field in dataclasses.fields(instance) if field.init]
    return {name: getattr(instance, name) for name in names if name not in but}


def _is_declared(name: str, member: object) -> bool:
    """As opposed to the bookkeeping that Python adds to a class or a module."""
    is_code = isinstance(member, (FunctionType, property, *_WRAPPERS))
    return is_code or not (name[0] == name[-1] == "_" or name == "_abc_impl" or inspect.ismemberdescriptor(member))
