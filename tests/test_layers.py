"""Imports run one way, and scenarios use public names alone."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import nusselt

ROOT = Path(__file__).parents[1]
LAYERS = """
    errors files roots memory backend parallel values analytic mesh geometries physics discrete numerics results solve
    studies scripting scenarios verification cli
""".split()  # noqa: SIM905


def imports():
    """(file, the layer it is in, the module it imports from, the names it takes)"""
    for folder, package in {
        "fem": "nusselt",
        "geometries": "nusselt.geometries",
        "scenarios": "nusselt.scenarios",
    }.items():
        for file in (ROOT / folder).rglob("*.py"):
            parts = [*package.split("."), *file.relative_to(ROOT / folder).with_suffix("").parts]
            for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
                if isinstance(node, ast.ImportFrom):
                    module = resolve_name("." * node.level + (node.module or ""), ".".join(parts[:-1]))
                    if module.split(".")[0] == "nusselt":
                        yield file, parts[1], module, [alias.name for alias in node.names]


def test_no_layer_imports_from_a_later_one():
    upward = [
        (file.name, module)
        for file, layer, module, _ in imports()
        if layer in LAYERS and set(module.split(".")[1:2]) & set(LAYERS[LAYERS.index(layer) + 1 :])
    ]
    assert upward == []


def test_scenarios_use_public_names():
    public = {
        "nusselt": {*nusselt.__all__, "analytic", "geometries"},
        "nusselt.analytic": set(nusselt.analytic.__all__),
        "nusselt.geometries": set(nusselt.geometries.__all__),
    }
    private = [
        (file.name, module, names)
        for file, layer, module, names in imports()
        if layer == "scenarios" and not set(names) <= public.get(module, set())
    ]
    assert private == []
