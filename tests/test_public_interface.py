"""What is public stays as it is. `python tests/test_public_interface.py` prints the list for public-interface.txt."""

import ast
import inspect
from pathlib import Path

import nusselt
from nusselt import analytic, geometries
from nusselt.geometries import shapes
from nusselt.physics.laws import Law
from nusselt.scripting import Scenario
from nusselt.scripting.findings import Profile, Quantity, Solved
from nusselt.studies import Sweep

HERE = Path(__file__).parent
# For Nusselt's own layers: the reference does not list them.
INTERNAL = {
    "Field": "mesh support",
    "Mesh": "cells faces from_data from_shares inner local outer_faces resolve",
    "Parameter": "read",
    "Schedule": "checked",
    "Run": "assumptions fields notes numbers profiles",
    "Table": "check_argument check_range checked interpolate x_unit",
}
# What a law tells the core.
OF_LAWS = "flux supply term terms is_exclusive is_linear needs_absolute_zero only_for"
# Not exported by name, but handed to the user: the members that the manual names.
RETURNED = {
    Profile: "add",
    Quantity: "passed reference relative_error value",
    Scenario: "main",
    Solved: "result",
    Sweep: "failures plot save",
}
MADE_BY_NUSSELT = "Balance Estimate Field Fit History Mesh Run Sensitivities State geometries.shapes.Shape"


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return inspect.Signature([p.replace(annotation=p.empty) for p in parameters if p.name != "self"])


def members(name, cls):
    """A line for each public method, property, field and attribute that the class sets on `self`."""
    assigned = {
        node.attr
        for node in ast.walk(ast.parse(inspect.getsource(cls)))
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store) and ast.unparse(node.value) == "self"
    }
    lines, internal = {}, (OF_LAWS if issubclass(cls, Law) else INTERNAL.get(name, "")).split()
    for member in sorted({*vars(cls), *getattr(cls, "__dataclass_fields__", ()), *assigned}):
        if not member.startswith("_") and member not in internal:
            value = getattr(cls, member, None)
            is_method = inspect.isfunction(value) or inspect.ismethod(value)
            lines[member] = f"{name}.{member}{signature(value) if is_method else ''}"
    return lines


def describe(name, thing):
    if not inspect.isclass(thing):
        yield f"{name}{signature(thing)}" if callable(thing) else name
        return
    if issubclass(thing, Exception):
        yield f"{name} < {thing.__base__.__name__}"
        return
    yield name if name in MADE_BY_NUSSELT.split() else f"{name}{signature(thing)}"
    yield from members(name, thing).values()


def interface():
    modules = {"": nusselt, "geometries.": geometries, "geometries.shapes.": shapes, "analytic.": analytic}
    exported = [
        line
        for prefix, module in modules.items()
        for name in module.__all__
        for line in describe(prefix + name, getattr(module, name))
    ]
    returned = [members(cls.__name__, cls)[member] for cls, named in RETURNED.items() for member in named.split()]
    return exported + [f"returned {line}" for line in returned]


def test_names_and_signatures_are_pinned():
    assert interface() == (HERE / "public-interface.txt").read_text(encoding="utf-8").splitlines()


if __name__ == "__main__":
    print("\n".join(interface()))
