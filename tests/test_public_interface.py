"""What is public stays as it is. `python tests/test_public_interface.py` prints the list for public-interface.txt."""

import inspect
import re
from pathlib import Path

import nusselt
from nusselt import analytic, geometries

HERE = Path(__file__).parent
# For Nusselt's own layers: the reference does not list them.
INTERNAL = {
    "Mesh": "cells faces from_data from_shares inner outer_faces resolve",
    "Table": "check_argument check_range checked interpolate",
}
MADE_BY_NUSSELT = "Balance Estimate Field Fit History Mesh Run State"


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return inspect.Signature([p.replace(annotation=p.empty) for p in parameters if p.name != "self"])


def describe(name, thing):
    if not inspect.isclass(thing):
        yield f"{name}{signature(thing)}" if callable(thing) else name
        return
    if issubclass(thing, Exception):
        yield f"{name} < {thing.__base__.__name__}"
        return
    yield name if name in MADE_BY_NUSSELT.split() else f"{name}{signature(thing)}"
    for member in sorted({*vars(thing), *getattr(thing, "__dataclass_fields__", ())}):
        if not member.startswith("_") and member not in INTERNAL.get(name, "").split():
            value = getattr(thing, member, None)
            is_method = inspect.isfunction(value) or inspect.ismethod(value)
            yield f"{name}.{member}{signature(value) if is_method else ''}"


def interface():
    modules = {"": nusselt, "geometries.": geometries, "analytic.": analytic}
    return [
        line
        for prefix, module in modules.items()
        for name in module.__all__
        for line in describe(prefix + name, getattr(module, name))
    ]


def test_names_and_signatures_are_pinned():
    assert interface() == (HERE / "public-interface.txt").read_text(encoding="utf-8").splitlines()


def test_the_reference_has_every_name():
    reference = (HERE.parent / "docs" / "reference.md").read_text(encoding="utf-8")
    assert [name for name in nusselt.__all__ if not re.search(rf"`{name}\b", reference)] == []


if __name__ == "__main__":
    print("\n".join(interface()))
