"""Meshing a Gmsh script, or a STEP, BREP, IGES or DXF file."""

import codecs
import math
import re
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import gmsh
import numpy as np

from ...errors import InputError
from ..gmsh_model import is_flat, logged_errors, mesh_model, model_mesh, session, silenced
from ..raw import RawMesh
from .sizing import check_memory, finer_curves, longest_segment, size_cad, size_script
from .text import is_wide, read_text

_PREFIXES = {"$": 1.0, "KILO": 1e3, "DECI": 0.1, "CENTI": 1e-2, "MILLI": 1e-3, "MICRO": 1e-6, "NANO": 1e-9}
_OTHER_UNITS = {"INCH": 0.0254, "FOOT": 0.3048, "MIL": 2.54e-5, "METRE": 1.0, "CENTIMETRE": 1e-2, "MILLIMETRE": 1e-3}
_UNIT_NAMES = {
    1e3: "km",
    1.0: "m",
    0.1: "dm",
    1e-2: "cm",
    1e-3: "mm",
    1e-6: "um",
    1e-9: "nm",
    0.0254: "inch",
    0.3048: "ft",
}


def mesh_geometry(path: Path, unit: float | None, size: float | None) -> RawMesh:
    """The mesh in metres. `unit` is the length of one unit in the file, if the user gave it; `size` is in metres."""
    notices: list[str] = []
    text, is_script = read_text(path), path.suffix.lower() == ".geo"
    declared = None
    try:
        with session(), silenced():
            gmsh.option.setString("Geometry.OCCTargetUnit", "MM")  # or the last one set in this process applies
            if is_script:
                _run_script(path, text)
            else:
                declared = _import_solids(path, text, notices)
            dim = gmsh.model.getDimension()
            if dim < 1:
                raise InputError("It holds no curves, surfaces or solids.")
            box = np.reshape(gmsh.model.getBoundingBox(-1, -1), (2, 3))
            diagonal = float(np.linalg.norm(box[1] - box[0]))
            scale = (unit or 1.0) * gmsh.option.getNumber("Mesh.ScalingFactor")  # as Gmsh would save it
            if declared is not None:
                scale = _declared_scale(declared, unit, size, diagonal, notices)
            if size is not None and size > diagonal * scale:
                notices.append(
                    f"size is {size:.4g} m, more than the whole body ({diagonal * scale:.4g} m across). "
                    'A bare size is in metres whatever the file\'s unit is: write it as "2 mm".'
                )
            order = 2 if _is_curved() else 1
            if size is None and len(gmsh.model.mesh.getElementTypes(dim)):  # the script has made its mesh
                raw = model_mesh(dim, order)
            else:
                gmsh.model.mesh.clear()
                largest = (size_script if is_script else size_cad)(None if size is None else size / scale, diagonal)
                check_memory(dim, largest, box)
                raw = mesh_model(dim, order) if is_script else _mesh_cad(dim, order)
                if size is not None and size < diagonal * scale and longest_segment() > 2 * largest:
                    notices.append("The script fixes the number of cells on some curves, where size has no effect.")
    except InputError as error:
        raise InputError(f"Cannot mesh {path.name}. {error}") from None
    raw.points *= scale
    raw.notices += notices
    raw.origin = raw.origin and replace(raw.origin, draw=partial(_draw_again, path.absolute(), path.read_bytes()))
    return raw


def _draw_again(path: Path, content: bytes) -> None:
    """Make the model of a file as it was, also if the file has changed or is gone."""
    with tempfile.TemporaryDirectory() as scratch:
        if not path.is_file() or path.read_bytes() != content:
            path = Path(scratch, path.name)
            path.write_bytes(content)
        gmsh.option.setString("Geometry.OCCTargetUnit", "MM")
        if path.suffix.lower() == ".geo":
            _run_script(path, re.sub(r"(?<![\w.])Mesh\s+[123]\s*;", "", read_text(path) + "\nSyncModel;\n"))
        else:
            _import_solids(path, read_text(path), [])


@dataclass(frozen=True)
class Cad:
    """The bodies of a CAD file as the content of a BREP file, with their bounding box. `unit` is theirs, in metres."""

    brep: bytes
    dim: int
    box: np.ndarray
    unit: float
    notices: list[str]


def read_cad(path: Path, unit: float | None) -> Cad:
    """Read a CAD file without meshing it. `unit` is as in `mesh_geometry`."""
    notices: list[str] = []
    text = read_text(path)
    try:
        with session(), silenced(), tempfile.TemporaryDirectory() as scratch:
            gmsh.option.setString("Geometry.OCCTargetUnit", "MM")
            declared = _import_solids(path, text, [])
            box = np.reshape(gmsh.model.getBoundingBox(-1, -1), (2, 3))
            if declared is not None:
                unit = _declared_scale(declared, unit, None, math.dist(*box), notices)
            gmsh.write(str(copy := Path(scratch, "bodies.brep")))
            return Cad(copy.read_bytes(), gmsh.model.getDimension(), box, unit or 1.0, notices)
    except InputError as error:
        raise InputError(f"Cannot read {path.name}. {error}") from None


def _mesh_cad(dim: int, order: int) -> RawMesh:
    """Make the cells on curved surfaces smaller until they fit. If they never do, the last mesh that was made."""
    if order == 1:
        return mesh_model(dim, order)
    raw, failures = None, []
    for _ in finer_curves(dim):
        gmsh.model.mesh.clear()
        try:
            raw = mesh_model(dim, order)
        except InputError as error:
            failures.append(error)
        else:
            if not raw.notices:
                break
    if raw is None:
        raise failures[0]
    return raw


def _run_script(path: Path, text: str) -> None:
    commands = re.sub(r'"(?:\\.|[^"\\])*"|//.*|/\*(?s:.*?)\*/', "", text).strip()
    if re.search(r"(?:^|[;\n])\s*Exit\b", commands):
        raise InputError("Its Exit command would end this program too. Remove that line.")
    if commands.count("{") > commands.count("}") or not commands.endswith((";", "}", "EndFor", "EndIf", "Return")):
        raise InputError("Its last statement has no end, so it is cut short or is not a Gmsh script.")  # Gmsh skips it
    with logged_errors() as errors, _as_gmsh_reads_it(path, _without_output(text)) as script:
        gmsh.merge(str(script))
    if errors:
        raise InputError(f"Gmsh says: {errors[0].replace(str(script), path.name)}")
    gmsh.option.setNumber("General.Terminal", 0)


def _without_output(text: str) -> str:
    """The script without the statements that save a picture or a file, unless it reads that file again."""

    def kept(found: re.Match[str]) -> str:
        is_output = found[1] and not re.search(
            rf"(Merge|Include|ShapeFromFile)[\s(]*{re.escape(found[1].strip())}", text
        )
        return "\n" * found[0].count("\n") if is_output else found[0]

    string = r'"(?:\\.|[^"\\])*"'
    return re.sub(
        rf'{string}|//.*|/\*(?s:.*?)\*/|(?<![\w.])(?:Save|Print)\b(?!\s*[.=])((?:{string}|[^";])+);', kept, text
    )


@contextmanager
def _as_gmsh_reads_it(path: Path, text: str) -> Iterator[Path]:
    """The script, or a plain copy. Gmsh knows only UTF-8, and silently skips most of a last line that has no end."""
    content = path.read_bytes().replace(b"\r\n", b"\n")
    if content == text.encode() and text.endswith("\n"):
        yield path
        return
    folder = path.parent.resolve().as_posix()
    text = re.sub(r'\b((?:Include|Merge|ShapeFromFile)[\s(\[]*")(?!/)', lambda match: f"{match[1]}{folder}/", text)
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch, path.name)
        copy.write_text(text + "\n", "utf-8")
        yield copy


def _import_step_or_brep(path: Path, text: str) -> tuple[list[tuple[int, int]], float | None]:
    is_step = path.suffix.lower() in (".step", ".stp")
    # OpenCASCADE can hang or crash on a file that is cut short.
    if not re.search(r"END-ISO-10303-21\s*;" if is_step else r"\*\s+[-+ie]\d+ \d+\s*(0\s*)?$", text[-2000:]):
        raise InputError(f"It is cut short or is not a {'STEP' if is_step else 'BREP'} file. Export or copy it again.")
    occ = gmsh.model.occ
    with tempfile.TemporaryDirectory() as scratch:
        # OpenCASCADE stops at a byte-order mark. A plain file stays in place, as an assembly may name others beside it.
        whole = re.sub(r"SI_UNIT\s*\(\s*(?=\.METRE\.)", "SI_UNIT($,", text)  # or it takes millimetres
        if not is_step or _is_marked(path) or whole != text:
            path = Path(scratch, path.name)
            path.write_text(re.sub(r"(?m)^(CASCADE Topology.*?) +$", r"\1", whole), "utf-8")
        shapes = occ.importShapes(str(path), format="step" if is_step else "brep")
    return shapes, _step_unit(text) if is_step else None


def _import_solids(path: Path, text: str, notices: list[str]) -> float | None:
    """Import the shapes, join those that touch, and name each solid and each face.

    Returns the unit that the file declares, in metres, or NaN for an uncommon one. The model is then in millimetres.
    """
    from .outlines import import_dxf, import_iges

    importers = {".igs": import_iges, ".iges": import_iges, ".dxf": import_dxf}
    shapes, declared = importers.get(path.suffix.lower(), _import_step_or_brep)(path, text)
    occ = gmsh.model.occ
    occ.synchronize()
    dim = gmsh.model.getDimension()
    bodies = [shape for shape in dict.fromkeys(shapes) if shape[0] == dim]
    strings = {each.replace("''", "'").strip() for each in re.findall(r"'((?:[^']|'')*)'", text)}
    is_numbered = path.suffix.lower() in importers  # their tags are those of pieces, and their labels seldom names
    names = [
        f"solid_{n}" if is_numbered else _label(body, strings) or f"solid_{body[1]}" for n, body in enumerate(bodies, 1)
    ]
    measures = [occ.getMass(*body) for body in bodies]
    pieces = occ.fragment(bodies, [])[1] if len(bodies) > 1 else [bodies]
    occ.synchronize()
    # A piece that two bodies claim, such as an inclusion that was not cut out, goes to the smaller.
    by_size = sorted(range(len(bodies)), key=lambda number: -measures[number])
    owners = {piece: names[number] for number in by_size for _, piece in pieces[number]}
    if max(Counter(piece for body in pieces for piece in body).values(), default=0) > 1:
        notices.append("Some solids overlap. What they share belongs to the smaller one.")
    for name in dict.fromkeys(names):
        if owned := [piece for piece, owner in owners.items() if owner == name]:
            gmsh.model.addPhysicalGroup(dim, owned, name=name)
    faces = gmsh.model.getBoundary([(dim, piece) for piece in owners], combined=False, oriented=False)
    for number, face in enumerate(sorted({abs(face) for _, face in faces}), start=1):
        if dim != 2 or occ.getMass(1, face) > 0:
            gmsh.model.addPhysicalGroup(dim - 1, [face], name=f"face_{number}")
    return declared


def _is_marked(path: Path) -> bool:
    with path.open("rb") as stream:
        start = stream.read(3)
    return is_wide(start) or start == codecs.BOM_UTF8


def _label(body: tuple[int, int], strings: set[str]) -> str:
    """The name that the CAD program gave a solid, unless it is a placeholder.

    Gmsh puts its assemblies before it with "/", and its material and layers after it with "&". A name may have those
    signs too, so it is the longest piece that is one of the file's `strings`.
    """
    whole = gmsh.model.getEntityName(*body)
    starts, ends = ([mark.end() for mark in re.finditer(sign, whole)] for sign in ("^|/", "(?= &)|$"))
    pieces = [whole[start:end].strip() for start in starts for end in reversed(ends) if start < end]
    label = next((piece for piece in pieces if piece in strings), whole.partition(" & &")[0].rpartition("/")[2].strip())
    return "" if re.match(r"Open CASCADE|(Shapes|SOLID|COMPOUND)$|=>", label) else label


def _step_unit(text: str) -> float:
    units = [entity for entity in re.sub(r"\s", "", text).upper().split(";") if "LENGTH_UNIT()" in entity]
    named = (re.search(r"CONVERSION_BASED_UNIT\('(\w+)'", entity) for entity in units)
    metric = (re.search(r"SI_UNIT\(\.?([\w$]*?)\.?,?\.METRE", entity) for entity in units)
    lengths = [_OTHER_UNITS.get(m[1].replace("METER", "METRE")) for m in named if m]
    return (lengths or [_PREFIXES.get(m[1] or "$") for m in metric if m] or [1e-3])[0] or math.nan


def _declared_scale(
    declared: float, unit: float | None, size: float | None, diagonal: float, notices: list[str]
) -> float:
    """Metres in a model unit. The file's declared unit has been turned into millimetres."""
    if math.isnan(declared):
        if unit is not None:
            raise InputError("It declares a unit of its own that is not a common one. Leave out unit= to use it.")
        return 1e-3
    name = _UNIT_NAMES.get(declared, f"{declared:g} m")
    if unit is None and declared < 1 and size is not None and diagonal * 1e-3 < size <= diagonal * 1e-3 / declared:
        unit = 1.0  # Gmsh, for one, declares millimetres whatever was meant
        notices.append(
            f"The file declares {name}, in which the whole body is smaller than size, so it was read in metres: "
            f'{diagonal * 1e-3 / declared:.4g} m across. Say unit="m" or unit="{name}".'
        )
    elif unit is None and declared != 1:
        notices.append(
            f"The file was read in {name}, as it declares, and is {diagonal * 1e-3:.4g} m across. "
            f'Say unit="{name}" to confirm that, or give the unit that was meant.'
        )
    elif unit is not None and not math.isclose(unit, declared):
        notices.append(
            f"The file declares {name}, but was read in the unit given, and is {diagonal * 1e-3 * unit / declared:.4g} "
            f'm across. If that is wrong, say unit="{name}".'
        )
    return 1e-3 * (unit or declared) / declared


def _is_curved() -> bool:
    entities = gmsh.model.getEntities(1) + gmsh.model.getEntities(2)
    return not all(is_flat(*entity) for entity in entities)
