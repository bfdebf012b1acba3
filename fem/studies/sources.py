"""The text of the user's own modules, as opposed to installed libraries. Nothing is imported to find it."""

import ast
import importlib.util
import sys
from collections.abc import Iterable
from pathlib import Path

_NEVER_OWN = {*sys.stdlib_module_names, "__main__", "nusselt", ""}
_INSTALLED = {"site-packages", "dist-packages"}


def own_sources(modules: Iterable[str]) -> list[bytes]:
    """The source of those of `modules` that are the user's own, and of the user's modules that they import."""
    waiting = list(modules)
    sources: dict[str, list[bytes]] = {}
    while waiting:
        if (package := waiting.pop().partition(".")[0]) not in sources:
            sources[package] = [path.read_bytes() for path in own_files(package)]
            waiting += [name for source in sources[package] for name in _imports(source)]
    return [source for package in sorted(sources) for source in sources[package]]


def own_files(module: str) -> list[Path]:
    """The Python files of the package that holds `module`, or none if it is a library's."""
    package = module.partition(".")[0]
    try:
        spec = None if package in _NEVER_OWN else importlib.util.find_spec(package)
    except ValueError:  # a module that was made in memory
        return []
    places = [Path(place) for place in spec.submodule_search_locations or [spec.origin or ""]] if spec else []
    own = [place for place in places if place.name and not _INSTALLED.intersection(place.parts)]
    return [path for place in own for path in [place, *sorted(place.rglob("*.py"))] if path.suffix == ".py"]


def _imports(source: bytes) -> list[str]:
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except SyntaxError:  # a file that cannot run imports nothing
        return []
    plain = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    return plain + [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
