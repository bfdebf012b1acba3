"""A user's function as text: its source, and the values of the names that it reads. None of its code is run."""

import ast
import dataclasses
import inspect
import linecache
import textwrap
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Set
from functools import lru_cache, partial
from numbers import Number
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from ..results import Field
from ..results.snapshot import is_users
from ..values.schedule import Schedule
from ..values.tables import Table
from ..values.units.convert import is_quantity
from .parameters import Values

_MOST_ENTRIES, _DEEPEST = 2000, 4
_MISSING = object()


def listing(function: Callable[..., Any], listed: Set[str] = frozenset()) -> str:
    """Python: a line for each thing that the function reads, other than those `listed`, and then its source."""
    found = _Listing(listed)
    try:
        source = found.source(function)
    except Exception as error:  # an object may do anything when it is looked into, and that must not cost the results
        return f"# This function could not be listed ({type(error).__name__})."
    uses = Counter(name for name, _ in found.lines)
    lines = (f"# For {reader}:\n" * (uses[name] > 1) + text for (name, _), (text, reader) in found.lines.items())
    return "\n".join([*lines, source])


def number_text(number: Any) -> str:
    return f"{number + 0:.10g}" if isinstance(number, float | np.floating) else str(number)


def array_text(array: np.ndarray) -> str:
    return f"[{', '.join(map(array_text, array))}]" if np.ndim(array) else number_text(array[()])


class _Listing:
    def __init__(self, listed: Set[str]) -> None:
        self.lines: dict[tuple[str, int], tuple[str, str]] = {}  # each with the name of the function that reads it
        self._readers = ["the last function"]
        self._listed = listed
        self._held: list[Any] = []  # so that nothing else takes their ids

    def source(self, function: Any, owner: Any = None) -> str:
        """Its own text. What it reads is added to `lines`."""
        if isinstance(function, partial):
            fixed = [*map(self._text, function.args), *(f"{k}={self._text(v)}" for k, v in function.keywords.items())]
            self._add(name := getattr(function.func, "__name__", "f").replace("<lambda>", "f"), function.func)
            return f"partial({', '.join([name, *fixed])})"
        if isinstance(function, MethodType):
            return self.source(function.__func__, function.__self__)
        if not isinstance(function, FunctionType):
            call = inspect.getattr_static(function, "__call__", None)
            return self.source(call, function) if is_users(function) and call else self._text(function)
        code = function.__code__
        names = dict(function.__globals__)
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            names[name] = cell.cell_contents if cell != type(cell)() else _MISSING
        for name in (*code.co_varnames, *code.co_cellvars):
            names.pop(name, None)
        if owner is not None and code.co_argcount:
            names[code.co_varnames[0]] = owner
        positional = reversed(code.co_varnames[: code.co_argcount])
        defaults = dict(zip(positional, reversed(function.__defaults__ or ()), strict=False))
        for name, value in (defaults | (function.__kwdefaults__ or {})).items():
            self._add(name, value)
        node, text = _definition(code)
        body = [] if node is None else node.body if isinstance(node.body, list) else [node.body]
        chains = [chain for part in body for chain in _chains(part)]
        for first, *rest in chains if node else ([name] for name in (*code.co_freevars, *code.co_names)):
            if first in names:
                self._follow(first, names[first], rest)
        return text or f"# The source of {function.__name__} is not available, or its file has changed."

    def _follow(self, name: str, thing: Any, attributes: list[str]) -> None:
        """Add the end of a chain such as `p.radius`, as far as it leads through the user's own objects."""
        for attribute in attributes:
            if isinstance(thing, Values) and attribute in thing._declared:
                part = getattr(thing, attribute)
            elif is_users(thing) or isinstance(thing, SimpleNamespace) or dataclasses.is_dataclass(thing):
                part = inspect.getattr_static(thing, attribute, _MISSING)
                part = part.fget if isinstance(part, property) else part
                if isinstance(part, FunctionType) and attribute not in getattr(thing, "__dict__", ()):
                    part = MethodType(part, thing) if is_users(part) else _MISSING
                elif isinstance(part, staticmethod | classmethod):
                    part = part.__get__(None, thing if isinstance(thing, type) else type(thing))
                elif hasattr(type(part), "__get__") and not isinstance(part, FunctionType):
                    part = _MISSING
            else:
                break
            if part is _MISSING:
                break
            name, thing = f"{name}.{attribute}", part
        self._add(name, thing)

    def _add(self, name: str, thing: Any) -> None:
        key = name, id(getattr(thing, "__func__", thing) if isinstance(thing, MethodType) else thing)
        if key in self.lines or name in self._listed or thing is _MISSING or isinstance(thing, ModuleType):
            return
        self._held.append(thing)
        self.lines[key] = "", ""  # a function may call itself
        self._readers.append(name)
        text = self._text(thing)
        self._readers.pop()
        del self.lines[key]
        is_defined = text.startswith(f"def {name.rpartition('.')[2]}(")
        self.lines[key] = text if is_defined else f"{name} = {text}", self._readers[-1]

    def _text(self, thing: Any, depth: int = 0) -> str:
        inner = partial(self._text, depth=depth + 1)
        if isinstance(thing, str | PurePath):
            return repr(str(thing))
        if thing is None or isinstance(thing, Number | np.generic):
            return number_text(thing)
        if is_quantity(thing):
            return f"{inner(thing.magnitude)} * {thing.units}"
        if isinstance(thing, Table):
            return f"Table({inner(thing.x)}, {inner(thing.y)}, of={thing.of!r})"
        if isinstance(thing, Schedule):
            return f"Schedule({inner(thing.times)}, {inner(thing.values)}, period={inner(thing.period)})"
        if isinstance(thing, Field):
            return f"<the computed field {thing.name!r}>"
        if isinstance(thing, np.ndarray):
            is_short = thing.size <= _MOST_ENTRIES and not thing.dtype.hasobject
            return f"np.array({array_text(thing)})" if is_short else f"<an array of shape {thing.shape}, not listed>"
        if isinstance(thing, FunctionType | MethodType) and not is_users(getattr(thing, "__func__", thing)):
            return f"{thing.__module__}.{thing.__qualname__}"
        if isinstance(thing, np.ufunc | type(len) | type):
            return f"{getattr(thing, '__module__', None) or 'numpy'}.{thing.__name__}"
        if depth < _DEEPEST:
            if isinstance(thing, FunctionType | MethodType | partial) or (callable(thing) and is_users(thing)):
                return self.source(thing)
            if isinstance(thing, list | tuple | set | frozenset) and len(thing) <= _MOST_ENTRIES:
                if hasattr(thing, "_asdict"):
                    return self._fields(thing, thing._asdict(), depth)
                return f"[{', '.join(map(inner, thing))}]"
            if isinstance(thing, dict) and len(thing) <= _MOST_ENTRIES:
                return "{" + ", ".join(f"{inner(key)}: {inner(value)}" for key, value in thing.items()) + "}"
            if isinstance(thing, Values):
                return "<the parameters of this run>"
            if dataclasses.is_dataclass(thing):
                fields = [each.name for each in dataclasses.fields(thing) if each.init]
                return self._fields(thing, {key: getattr(thing, key) for key in fields}, depth)
            if (is_users(thing) or isinstance(thing, SimpleNamespace)) and hasattr(thing, "__dict__"):
                return self._fields(thing, vars(thing), depth)
        return f"<a {type(thing).__name__}, whose data are not listed>"

    def _fields(self, thing: Any, fields: Mapping[str, Any], depth: int) -> str:
        shown = {key: value for key, value in fields.items() if key[0] != "_" and f"self.{key}" not in self._listed}
        return f"{type(thing).__name__}({', '.join(f'{k}={self._text(v, depth + 1)}' for k, v in shown.items())})"


def _chains(node: ast.AST) -> Iterator[list[str]]:
    """Each name that is read, with the attributes that follow it."""
    attributes: list[str] = []
    while isinstance(node, ast.Attribute):
        attributes, node = [node.attr, *attributes], node.value
    if isinstance(node, ast.Name):
        yield [node.id, *attributes]
    for child in ast.iter_child_nodes(node):
        yield from _chains(child)


def _definition(code: CodeType) -> tuple[ast.Lambda | ast.FunctionDef | None, str]:
    """The function in its file, unless that is missing or no longer compiles to `code`."""
    for _ in range(2):
        source = "".join(linecache.getlines(code.co_filename))
        nodes, codes = _parsed(source)
        if code in codes:
            break
        linecache.checkcache(code.co_filename)  # it may hold an older version
    else:
        return None, ""
    # Several lambdas may share a line. This one is the smallest whose body holds all its instructions.
    spans = [((a, c), (b, d)) for a, b, c, d in code.co_positions() if a and (c or d)]
    matches = []
    for node in nodes:
        first = min(each.lineno for each in (node, *getattr(node, "decorator_list", ())))
        if (first, getattr(node, "name", "<lambda>")) == (code.co_firstlineno, code.co_name):
            body = node.body if isinstance(node, ast.Lambda) else node
            start, end = (body.lineno, body.col_offset), (body.end_lineno, body.end_col_offset)
            if body is node or all(start <= low and high <= end for low, high in spans):
                matches.append((node, ast.get_source_segment(source, node, padded=body is node) or ""))
    found, text = min(matches, key=lambda match: len(match[1]), default=(None, ""))
    return found, textwrap.dedent(text)


@lru_cache(maxsize=8)
def _parsed(source: str) -> tuple[list[ast.Lambda | ast.FunctionDef], list[CodeType]]:
    try:
        tree = ast.parse(source)
        codes = [compile(source, "", "exec", dont_inherit=True)]
    except (SyntaxError, ValueError):
        return [], []
    for code in codes:
        codes += [each for each in code.co_consts if isinstance(each, CodeType)]
    return [node for node in ast.walk(tree) if isinstance(node, ast.Lambda | ast.FunctionDef)], codes
