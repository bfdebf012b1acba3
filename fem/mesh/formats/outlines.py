"""Bodies from the loose faces of an IGES file, or from the loose curves of an IGES or DXF file, in the Gmsh model."""

import io
import math
import re
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import gmsh
import numpy as np

from ...errors import InputError
from .facets import place

Shapes = list[tuple[int, int]]
_GAP = 1e-5  # of the diagonal: ends and edges this near each other are joined
# Metres, by the number in the file.
_IGES_UNITS = {1: 0.0254, 2: 1e-3, 4: 0.3048, 5: 1609.344, 6: 1.0, 7: 1e3, 8: 2.54e-5, 9: 1e-6, 10: 1e-2, 11: 2.54e-8}
_DXF_UNITS = {1: 0.0254, 2: 0.3048, 4: 1e-3, 5: 1e-2, 6: 1.0, 7: 1e3, 9: 2.54e-5, 10: 0.9144, 12: 1e-9, 13: 1e-6}
_DXF_UNITS |= {3: 1609.344, 8: 2.54e-8, 11: 1e-10, 14: 0.1}


def import_iges(path: Path, text: str) -> tuple[Shapes, float]:
    """The bodies in millimetres, and the unit that the file declares (NaN for an uncommon one)."""
    lines = [line for line in text.splitlines() if line.strip()]
    if not lines or lines[-1][72:73] != "T":
        raise InputError("It is cut short or is not an IGES file. Export or copy it again.")
    occ = gmsh.model.occ
    with tempfile.TemporaryDirectory() as scratch:
        plain = Path(scratch, path.name)
        plain.write_text("".join(f"{line[:80]}\n" for line in lines), "latin-1", "replace")
        try:
            shapes = occ.importShapes(str(plain), format="iges")
        except Exception as error:
            if "target unit" not in str(error):
                raise
            # Before its first STEP file, OpenCASCADE has no such setting, and gives millimetres.
            gmsh.option.setString("Geometry.OCCTargetUnit", "")
            shapes = occ.importShapes(str(plain), format="iges")
    unit = _iges_unit("".join(line[:72] for line in lines if line[72:73] == "G"))
    low, high = _box()
    to_file = 1.0 if math.isnan(unit) else 1e-3 / unit
    gap, is_flat = _GAP * np.linalg.norm(high - low), (high - low).min() < _GAP * (high - low).max() + 1e-6
    if not occ.getEntities(2):
        return _filled_outlines(to_file), unit
    if not occ.getEntities(3) and not is_flat:
        occ.healShapes([], gap, fixDegenerated=False, fixSmallEdges=False, fixSmallFaces=False)
        occ.synchronize()
        rim = gmsh.model.getBoundary(occ.getEntities(2), combined=True, oriented=False)
        if rim := [edge for edge in rim if occ.getMass(*edge) > gap]:
            middle = np.array(occ.getCenterOfMass(*rim[0])) * to_file
            raise InputError(
                f"Its faces are not closed: there is a hole beside {place(middle)}, in the file's coordinates. "
                "Close it, or export the solid as STEP."
            )
        shapes = occ.getEntities(3)
    return shapes, unit


def _iges_unit(header: str) -> float:
    """The fourteenth parameter. A string is written with its length, and may hold the separator."""
    separator = header[2] if header.startswith("1H") else ","
    for _ in range(13):
        if string := re.match(r" *(\d+)H", header):
            header = header[string.end() + int(string[1]) :]
        header = header.partition(separator)[2]
    flag = header.partition(separator)[0].strip() or "1"
    return _IGES_UNITS.get(int(flag), math.nan) if flag.isdigit() else math.nan


def import_dxf(path: Path, text: str) -> tuple[Shapes, float | None]:
    """The bodies, and the unit that the file declares. If it declares one, they are in millimetres."""
    import ezdxf.recover
    from ezdxf.filemanagement import readfile

    if not text[-100:].rstrip("\0 \n").endswith("EOF"):
        raise InputError("It is cut short or is not a DXF file. Export or copy it again.")
    plain = "\n".join(line.rstrip() for line in text.split("\n")).encode()
    try:
        is_binary = text.startswith("AutoCAD Binary")
        drawing = readfile(path) if is_binary else ezdxf.recover.read(io.BytesIO(plain), errors="ignore")[0]
    except (ezdxf.DXFError, ValueError, IndexError) as error:
        raise InputError(f"It is damaged ({error}). Export or copy it again.") from None
    unit = _DXF_UNITS.get(drawing.header.get("$INSUNITS", 0)) if "$INSUNITS" in text else None
    scale = 1e3 * unit if unit else 1.0
    for curve in _curves(drawing.modelspace(), drawing):
        _draw(curve, scale)
    return _filled_outlines(1 / scale), unit


def _curves(entities: Iterable[Any], drawing: Any) -> Iterator[Any]:
    """The solid lines that a drawing shows. Broken ones are centre lines or hidden edges."""
    for entity in entities:
        kind = entity.dxftype()
        if kind not in ("LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE", "INSERT"):
            continue
        style = entity.dxf.linetype
        if entity.dxf.layer in drawing.layers:
            layer = drawing.layers.get(entity.dxf.layer)
            if layer.is_off() or layer.is_frozen():
                continue
            style = layer.dxf.linetype if style.upper() == "BYLAYER" else style
        if re.search("(?i)cent|dash|hidden|phantom|dot", style):
            continue
        if kind == "INSERT":
            for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
                yield from _curves(copy.virtual_entities(), drawing)
        elif kind.endswith("POLYLINE"):
            yield from _curves(entity.virtual_entities(), drawing)
        else:
            yield entity


def _draw(curve: Any, scale: float) -> None:
    from ezdxf.math import rational_bspline_from_ellipse

    occ, kind = gmsh.model.occ, curve.dxftype()

    def add(points: Iterable[Any]) -> list[int]:
        return [occ.addPoint(*point * scale) for point in points]

    if kind == "LINE":
        if not curve.dxf.start.isclose(curve.dxf.end, abs_tol=1e-6 / scale):
            occ.addLine(*add([curve.dxf.start, curve.dxf.end]))
    elif kind in ("ARC", "CIRCLE"):
        angles = list(curve.angles(3)) if kind == "ARC" else [0, 180, 360]
        is_whole = abs((angles[2] - angles[0] + 180) % 360 - 180) < 1e-9
        if is_whole:
            occ.addCircle(*curve.ocs().to_wcs(curve.dxf.center) * scale, curve.dxf.radius * scale)
        else:
            start, middle, end = add(curve.vertices(angles))
            occ.addCircleArc(start, middle, end, center=False)
    else:
        tool = curve.construction_tool()
        spline = rational_bspline_from_ellipse(tool) if kind == "ELLIPSE" else tool
        knots, repeats = np.unique(spline.knots(), return_counts=True)
        weights = list(spline.weights()) or [1.0] * spline.count
        occ.addBSpline(add(spline.control_points), -1, spline.degree, weights, knots, repeats)


def _box() -> tuple[np.ndarray, np.ndarray]:
    boxes = np.array([gmsh.model.occ.getBoundingBox(*curve) for curve in gmsh.model.occ.getEntities(1)])
    if not len(boxes):
        raise InputError("It holds no curves, surfaces or solids.")
    return boxes[:, :3].min(axis=0), boxes[:, 3:].max(axis=0)


def _filled_outlines(to_file: float) -> Shapes:
    """The areas that the model's curves enclose. From outside, the first outline leads in, the next into a hole."""
    occ, (low, high) = gmsh.model.occ, _box()
    span = float(np.linalg.norm(high - low))
    if high[2] - low[2] > _GAP * span + 1e-6:
        raise InputError("Its curves do not lie in one plane of constant z. Export the outline as seen from above.")
    curves = occ.getEntities(1)
    sheet = occ.addRectangle(low[0] - span, low[1] - span, (low[2] + high[2]) / 2, 3 * span, 3 * span)
    gmsh.option.setNumber("Geometry.ToleranceBoolean", _GAP * span)
    occ.fragment([(2, sheet)], curves)
    gmsh.option.setNumber("Geometry.ToleranceBoolean", 0)
    occ.synchronize()
    for point in gmsh.model.getEntities(0):
        curves_here = gmsh.model.getAdjacencies(*point)[0]
        if len(curves_here) == 1 and len(set(gmsh.model.getAdjacencies(1, curves_here[0])[1])) == 2:
            raise InputError(
                f"An outline is not closed: it ends at {place(gmsh.model.getValue(*point, [])[:2] * to_file)}, in the "
                "file's coordinates. Close it, or remove the stray line."
            )
    areas = {tag: set(gmsh.model.getAdjacencies(2, tag)[1]) for _, tag in occ.getEntities(2)}
    reached, inside, bodies = [min(areas, key=lambda tag: occ.getBoundingBox(2, tag)[0])], False, []
    while reached:
        bodies += [(2, tag) for tag in reached if inside]
        edges = set().union(*(areas.pop(tag) for tag in reached))
        reached, inside = [tag for tag in areas if areas[tag] & edges], not inside
    occ.remove([area for area in occ.getEntities(2) if area not in bodies], recursive=True)
    for dim in (1, 0):  # only what bounds nothing can be removed
        occ.remove(occ.getEntities(dim))
    return bodies
