"""`nusselt mesh` and `nusselt inspect`: writing a mesh, and looking at one."""

import fnmatch
import importlib
from dataclasses import replace
from functools import partial
from inspect import signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import cyclopts

from ..errors import InputError, unknown_name
from ..plotting.labels import fitted, fitting_unit, symbol
from ..scripting.command import Settings, assignments
from ..scripting.console import print_table, say
from ..scripting.loading import load_scenario, shipped
from ..scripting.run import Observer

if TYPE_CHECKING:
    from ..mesh import Mesh
    from ..mesh.summary import NamedPart


def mesh(
    name: str,
    /,
    *,
    output: Annotated[Path | None, cyclopts.Parameter(name=("--output", "-o"))] = None,
    settings: Settings = None,
) -> None:
    """Write the mesh of a scenario, a geometry or a file as a Gmsh file, with its names.

    Parameters
    ----------
    name
        A scenario, your own script, a geometry such as welded_rods or box, or a CAD or mesh file.
    output
        The .msh file to write. Default: NAME.msh, if there is none yet.
    """
    from ..mesh.reading import SUFFIXES, read_mesh

    geometries = importlib.import_module("nusselt.geometries")
    path = (output or Path(f"{Path(name).stem}.msh")).expanduser()
    if path.suffix.lower() != ".msh":
        raise InputError(f"The mesh is written in Gmsh's format, so give a file that ends in .msh, not {path}.")
    if output is None and path.exists():
        raise InputError(f"{path} already exists. To replace it, name it with -o.")
    values = assignments(settings, "--set")
    is_scenario = name in shipped() or name.endswith(".py")
    is_file = (Path(name).is_file() and not is_scenario and name not in geometries.__all__) or Path(
        name, "mesh.header"
    ).is_file()
    if Path(name).suffix.lower() in SUFFIXES or is_file:
        if path.resolve() == Path(name).expanduser().resolve():
            raise InputError(f"{path} would be replaced by its own conversion. Give another file with -o.")
        made = _geometry_mesh(partial(read_mesh, name), values, {})
    elif name in geometries.__all__ and not (is_scenario and values.keys() <= load_scenario(name).parameters.keys()):
        made = _geometry_mesh(getattr(geometries, name), values, load_scenario(name).parameters if is_scenario else {})
    elif is_scenario:
        made = _scenario_mesh(name, values)
    else:
        raise unknown_name("scenario or geometry", name, sorted({*shipped(), *geometries.__all__}))
    made.save(path)
    say(f"Wrote {path}: {made.num_cells:,} cells in {made.dim}-D, in metres.")
    say(f"Regions: {', '.join(made.regions)}. Boundaries: {', '.join(made.boundaries) or 'none'}.")
    if made.symmetry == "axisymmetric":
        say("It is a section of a body of revolution: read it with axisymmetric=True.")
    elif made.symmetry:
        say(f"It is the radius of a {made.symmetry} body. The file does not say so, and is read as a plane wall.")


class _Meshed(BaseException):
    """Ends a scenario's script once it has a mesh. No `except Exception` in the script catches it."""


class _StopAtFirstSolve(Observer):
    def solving(self, name: str, model: Any) -> None:
        raise _Meshed(model.mesh)


def _scenario_mesh(name: str, values: dict[str, str]) -> "Mesh":
    try:
        run = load_scenario(name).solve(values, _StopAtFirstSolve())
    except _Meshed as meshed:
        return meshed.args[0]
    if not run.models:
        raise InputError(f"{name} solves no model through run.steady or run.transient, so it has no mesh to write.")
    return next(iter(run.models.values())).state.mesh


def _geometry_mesh(geometry: Any, values: dict[str, str], of_scenario: dict[str, Any]) -> "Mesh":
    arguments = signature(geometry).parameters
    for key in values:
        if key not in arguments and key not in of_scenario:
            raise unknown_name("parameter", key, {**of_scenario, **arguments})
        if key not in arguments:
            raise InputError(
                f"{key} belongs to the scenario, and other settings to the geometry of that name. "
                f"The geometry takes: {', '.join(arguments)}."
            )
    missing = [key for key, argument in arguments.items() if argument.default is argument.empty and key not in values]
    if missing:
        raise InputError(f'{geometry.__name__} needs {", ".join(missing)}. For example: --set "{missing[0]}=2 mm".')
    return geometry(**{key: _argument(key, text) for key, text in values.items()})


def _argument(key: str, text: str) -> Any:
    """A geometry reads measures from strings itself, and needs only its other arguments converted."""
    if key in ("origin", "direction") and "," in text:
        return [part.strip() for part in text.strip("()[]").split(",")]
    if text.isascii() and text.isdigit():
        return int(text)
    return {"true": True, "false": False, "none": None}.get(text.lower(), text)


def inspect(
    file: Path,
    /,
    *,
    unit: str | None = None,
    axisymmetric: bool = False,
    size: str | None = None,
    facets: Path | None = None,
    picture: Annotated[Path | None, cyclopts.Parameter(name=("--picture", "--draw"))] = None,
    only: Annotated[list[str] | None, cyclopts.Parameter(consume_multiple=True, negative=())] = None,
) -> None:
    """Show a mesh's dimension, extent, cells and quality, and each name with its size.

    Parameters
    ----------
    file
        A mesh file, or a .geo or CAD file.
    unit
        The unit of the file's coordinates. Default: m, or what a STEP file declares.
    axisymmetric
        Take x as the radius and y as the axis.
    size
        The cell size at which to mesh a .geo or CAD file.
    facets
        A second file that holds the boundary tags.
    picture
        Draw the mesh and each named part into this .png file.
    only
        List and draw just these names. In a name, * stands for any text and ? for one character.
    """
    from ..mesh import read_mesh

    if picture and picture.suffix.lower() != ".png":
        raise InputError(f"The picture is a PNG, so give a file that ends in .png, not {picture}.")
    stated: dict[str, Any] = {} if unit is None else {"unit": unit}
    stated |= {"axisymmetric": True} if axisymmetric else {}  # what is not given, the file may declare
    loaded = read_mesh(file, size=size, facets=facets, **stated)
    names = _matching([*loaded.regions, *loaded.boundaries], only or ["*"])
    say(str(file), "bold")
    _print_summary(loaded, names)
    if picture:
        _draw_parts(loaded, names, picture.expanduser())
        say(f"The named parts are drawn in {picture}.")


def _matching(names: list[str], patterns: list[str]) -> set[str]:
    chosen = set()
    for pattern in patterns:
        matches = [pattern] if pattern in names else fnmatch.filter(names, pattern)
        if not matches:
            raise unknown_name("region or boundary", pattern, names)
        chosen.update(matches)
    return chosen


def _print_summary(loaded: "Mesh", names: set[str]) -> None:
    from ..mesh.summary import summarise

    summary = summarise(loaded)
    unit, size = fitting_unit(float(abs(summary.bounds).max()), "m")

    def extent(bounds: Any) -> str:
        low, high = (bounds / size).round(9) + 0.0
        spans = (f"= {a:.6g}" if a == b else f"{a:.6g} to {b:.6g}" for a, b in zip(low, high, strict=True))
        return ", ".join(f"{axis} {span}" for axis, span in zip("xyz", spans, strict=False)) + f" {unit}"

    def measure(part: "NamedPart") -> str:
        power = part.length_power
        return f"{part.measure / size**power:.6g} {symbol(('1', unit, f'{unit}^2', f'{unit}^3')[power])}".strip()

    facts = {
        "Dimension": f"{summary.dim}-D {summary.symmetry or ''}".strip(),
        "Extent": extent(summary.bounds),
        "Cells": f"{summary.cells:,} ({summary.cell_type}, order {summary.order}), {summary.nodes:,} nodes",
        "Edges": " to ".join(fitted(length, "m", 3) for length in summary.edge_lengths),
        "Quality": f"worst {summary.worst_quality:.3g}, mean {summary.mean_quality:.3g} (1 is regular, 0 flat)",
    }
    for label, fact in facts.items():
        say(f"{label:<11}{fact}")
    parts = [part for part in summary.parts if part.name in names]
    print_table(
        ["Name", "Kind", "Cells or faces>", "Size>", "Extent"],
        [(part.name, part.kind, f"{part.count:,}", measure(part), extent(part.bounds)) for part in parts],
    )
    if summary.unnamed_faces:
        say(f"{summary.unnamed_faces:,} outer faces have no name. Mesh.with_boundary can give them one.")


def _draw_parts(loaded: "Mesh", names: set[str], path: Path) -> None:
    from ..mesh.picture import parts_job
    from ..parallel import on_root
    from ..plotting import present

    job = parts_job(loaded)
    job = replace(job, parts={label: part for label, part in job.parts.items() if label.partition(" ")[2] in names})
    on_root(loaded.comm, lambda: present(job, path))
