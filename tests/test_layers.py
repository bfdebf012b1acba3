"""Imports run one way, and scenarios use public names alone."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

import nusselt

ROOT = Path(__file__).parents[1]
# Each may import from those before it. `__init__` is `nusselt` itself, which hands out the public names.
LAYERS = """
    version errors files plotting progress roots memory threads job toolchain backend parallel recent values
    analytic mesh geometries physics discrete numerics results solve studies scripting __init__ scenarios verification
    cli __main__
""".split()  # noqa: SIM905
PACKAGES = {"fem": "nusselt", "geometries": "nusselt.geometries", "scenarios": "nusselt.scenarios"}


def imports_in(source, package):
    """(module, names) for each import of ours, also inside a function or under TYPE_CHECKING."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            found = [(alias.name, []) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            found = [(resolve_name("." * node.level + (node.module or ""), package), [a.name for a in node.names])]
        else:
            continue
        yield from ((module, names) for module, names in found if module.split(".")[0] == "nusselt")


def imports():
    """(file, the layer it is in, the module it imports from, the names it takes)"""
    for folder, package in PACKAGES.items():
        for file in (ROOT / folder).rglob("*.py"):
            parts = [*package.split("."), *file.relative_to(ROOT / folder).with_suffix("").parts]
            for module, names in imports_in(file.read_text(encoding="utf-8"), ".".join(parts[:-1])):
                yield file, parts[1], module, names


def layers_of(module, names):
    return module.split(".")[1:2] or [name if name in LAYERS else "__init__" for name in names or [""]]


def test_every_package_has_its_place():
    found = {file.relative_to(ROOT / "fem").with_suffix("").parts[0] for file in (ROOT / "fem").rglob("*.py")}
    assert found | {"geometries", "scenarios"} == set(LAYERS)


def test_no_layer_imports_from_a_later_one():
    upward = [
        (str(file.relative_to(ROOT)), module)
        for file, layer, module, names in imports()
        if any(LAYERS.index(other) > LAYERS.index(layer) for other in layers_of(module, names))
    ]
    assert upward == []


def test_plotting_is_a_leaf():
    used = {other for _, layer, module, names in imports() if layer == "plotting" for other in layers_of(module, names)}
    assert used <= {"plotting", "errors", "files"}


@pytest.mark.parametrize(
    ("source", "layer"),
    [
        ("def f():\n    from ..solve.plan import x", "solve"),
        ("if TYPE_CHECKING:\n    from .. import results", "results"),
        ("import nusselt.cli.meshes", "cli"),
        ("from .. import Heat", "__init__"),
        ("import nusselt", "__init__"),
    ],
)
def test_no_way_of_importing_is_overlooked(source, layer):
    assert [layers_of(*found) for found in imports_in(source, "nusselt.mesh")] == [[layer]]


def test_scenarios_use_public_names():
    public = {
        "nusselt": {*nusselt.__all__, "analytic", "geometries"},
        "nusselt.analytic": set(nusselt.analytic.__all__),
        "nusselt.geometries": {*nusselt.geometries.__all__, "shapes"},
    }
    private = [
        (file.name, module, names)
        for file, layer, module, names in imports()
        if layer == "scenarios" and not set(names) <= public.get(module, set())
        if (module, names) != (f"nusselt.scenarios.checks.{file.stem}", ["check"])
    ]
    assert private == []
