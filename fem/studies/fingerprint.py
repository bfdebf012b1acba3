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
from ..version import __version__
from .sources import own_files, own_sources


def fingerprint(f: Callable[..., Any]) -> str:
    """Text that changes with the code of `f`, of what it uses from the user's files, and with the data they name."""
    content = io.BytesIO()
    writer = _Content(content, home=getattr(getattr(f, "func", f), "__module__", None))
    try:
        writer.dump(f)
        writer.dump([__version__, own_sources(writer.modules)])
    except Exception as error:
        raise InputError(
            f"The store cannot tell whether f has changed, since f names something that cannot be compared ({error}). "
            'Pass key="any text", and change that text whenever you change the model.'
        ) from None
    return hashlib.sha256(content.getvalue()).hexdigest()


class _Content(pickle.Pickler):
    """Writes by content what pickle would write by name or refuse. It is never read back.

    Of the script and of the `home` module it takes only what is used, so that the rest may be edited. Other `modules`
    are noted by name.
    """

    def __init__(self, file: io.BytesIO, home: str | None) -> None:
        super().__init__(file, protocol=4)
        self.fast = True  # or the bytes would depend on which equal objects are one object
        self._homes = {home, "__main__"}
        self.modules: set[str] = set()
        self._seen: set[object] = set()

    def persistent_id(self, thing: Any) -> Any:
        if inspect.ismodule(thing):
            self.modules.add(thing.__name__)
            settings = vars(thing).items() if own_files(thing.__name__) else ()
            return [thing.__name__, [(name, value) for name, value in settings if isinstance(value, int | float)]]
        if inspect.ismethod(thing):
            return [thing.__func__, thing.__self__]
        if isinstance(thing, FunctionType | type):
            return self._definition(thing)
        if isinstance(thing, staticmethod | classmethod | property):
            return [thing.fget if isinstance(thing, property) else thing.__func__]
        if isinstance(thing, CodeType):
            self.modules.update(_arguments(thing, "IMPORT_NAME"))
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
        name, is_home = f"{thing.__module__}.{thing.__qualname__}", thing.__module__ in self._homes
        if not is_home:
            self.modules.add(thing.__module__ or "")
        if thing in self._seen or not (is_home or "<" in name):  # a library's function goes by its name
            return [name]
        self._seen.add(thing)
        if isinstance(thing, type):
            members = [value for key, value in vars(thing).items() if _is_declared(key, value)]
            return [name, thing.__bases__, members]
        named = [thing.__globals__.get(each) for each in _arguments(thing.__code__, "LOAD_GLOBAL")] if is_home else []
        enclosed = [cell.cell_contents for cell in thing.__closure__ or ()]
        return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, named, enclosed]


def _fields(instance: Any) -> dict[str, Any]:
    """Without what the instance has cached since it was made."""
    return {field.name: getattr(instance, field.name) for field in dataclasses.fields(instance) if field.init}


def _is_declared(name: str, member: object) -> bool:
    """As opposed to the bookkeeping that Python adds to a class."""
    is_code = isinstance(member, FunctionType | staticmethod | classmethod | property)
    return is_code or not (name.endswith("_") or name == "_abc_impl")


def _arguments(code: CodeType, operation: str) -> list[str]:
    """The names to which `code`, and the functions defined in it, apply this operation."""
    own = [step.argval for step in dis.get_instructions(code) if step.opname == operation]
    inner = [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return own + [name for each in inner for name in _arguments(each, operation)]
