"""The triangles of an STL, OBJ or PLY file, and the closed shells that they form."""

import re
import tempfile
from pathlib import Path

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ...errors import InputError
from ..simplices import cell_edges, edge_ends
from .text import read_text

MOST_TRIANGLES = 5_000_000
_SAME_POINT = 1e-7  # of the diagonal
_PLY_BYTES = {"char": 1, "short": 2, "int": 4, "float": 4, "double": 8}
_STL_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])


def read(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Points and triangles. Points at one place are merged, and triangles without an area or repeated are left out."""
    points, triangles = {".stl": _read_stl, ".obj": _read_obj, ".ply": _read_ply}[path.suffix.lower()](path)
    _check_count(len(triangles))
    if not len(triangles):
        raise InputError("it holds no faces")
    points, same = np.unique(points[triangles].reshape(-1, 3).astype(float), axis=0, return_inverse=True)
    pairs = KDTree(points).query_pairs(_SAME_POINT * np.linalg.norm(np.ptp(points, axis=0)), output_type="ndarray")
    _, first, merged = np.unique(components(len(points), pairs), return_index=True, return_inverse=True)
    triangles = merged[same].reshape(-1, 3)
    triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
    return points[first], triangles[np.sort(np.unique(np.sort(triangles), axis=0, return_index=True)[1])]


def components(count: int, pairs: np.ndarray) -> np.ndarray:
    """For each of `count` things, the number of the group that `pairs` join it to."""
    return connected_components(coo_array((np.ones(len(pairs)), tuple(pairs.T)), (count, count)), directed=False)[1]


def neighbours(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """The two triangles at each edge. Raises, with the place, unless the surface is closed."""
    own = cell_edges(triangles).ravel()
    edges, counts = np.unique(own, return_counts=True)
    if (counts == 1).any():
        rims = np.column_stack(edge_ends(edges[counts == 1]))
        holes = components(len(points), rims)[rims[:, 0]]
        rim = points[np.unique(rims[holes == np.bincount(holes).argmax()])]
        count = len(np.unique(holes))
        raise InputError(
            f"The surface is not closed: it has {'a hole' if count == 1 else f'{count} holes, one of them'} at "
            f"{place(rim.mean(axis=0))}, {np.ptp(rim, axis=0).max():.4g} across, in the file's coordinates. "
            "Close it, as with MeshLab or Blender; if the file was cut short, copy it again."
        )
    if (counts > 2).any():
        middle = points[list(edge_ends(edges[counts.argmax()]))].mean(axis=0)
        raise InputError(
            f"{counts.max()} triangles meet in one edge at {place(middle)}, in the file's coordinates, so it is not "
            "clear what is inside. Unite the bodies that touch there, or export them as STEP."
        )
    return np.argsort(own, kind="stable").reshape(-1, 2) // 3


def oriented(triangles: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """The triangles, turned so that all of a shell face the same side."""
    count, first, second = len(triangles), triangles[pairs[:, 0]], triangles[pairs[:, 1]]
    steps = [corners << 32 | np.roll(corners, 1, axis=1) for corners in (first, second)]
    clash = (steps[0][:, :, None] == steps[1][:, None]).any(axis=(1, 2))
    # Each triangle stands here twice, as it is and turned over.
    links = pairs + count * np.column_stack([np.zeros_like(clash), clash])
    sides = components(2 * count, np.concatenate([links, (links + count) % (2 * count)]))
    return np.where((sides[:count] > sides[count:])[:, None], triangles[:, ::-1], triangles)


def place(point: np.ndarray) -> str:
    return f"({', '.join(f'{value:.5g}' for value in point)})"


def _check_count(triangles: int) -> None:
    if triangles > MOST_TRIANGLES:
        raise InputError(f"it has {triangles:,} triangles, and the limit is {MOST_TRIANGLES:,}: decimate it")


def _numbers(rows: list[tuple[str, str, str]]) -> np.ndarray:
    """Some exporters write the decimal comma of their locale."""
    return np.array([float(word.replace(",", ".")) for row in rows for word in row]).reshape(-1, 3)


def _read_stl(path: Path) -> tuple[np.ndarray, np.ndarray]:
    with path.open("rb") as stream:
        start = stream.read(1000)
    # The title of a binary file may start with "solid" too.
    count, room = int.from_bytes(start[80:84], "little"), (path.stat().st_size - 84) / _STL_FACET.itemsize
    if count != room and re.search(rb"(?is)solid.*facet\s+normal", start.replace(b"\0", b"")):
        text = read_text(path).lower()
        if "endsolid" not in text[text.rfind("endfacet") :].replace(" ", ""):
            raise InputError("it has no endsolid, so it is cut short")
        points = _numbers(re.findall(r"(?m)^\s*vertex\s+(\S+)\s+(\S+)\s+(\S+)", text))
    elif count > room:
        raise InputError(f"it is cut short, or is no STL file: it has {max(room, 0):.0f} of {count} triangles")
    else:
        _check_count(count)
        points = np.fromfile(path, _STL_FACET, count or int(room), offset=84)["corners"].reshape(-1, 3)
    return points, np.arange(len(points)).reshape(-1, 3)


def _read_obj(path: Path) -> tuple[np.ndarray, np.ndarray]:
    rows, polygons = [], []
    for line in read_text(path).replace("\\\n", " ").splitlines():
        kind, *words = line.partition("#")[0].split() or [""]
        if kind == "v":
            rows.append((words[0], words[1], words[2]))
        elif kind == "f":
            numbers = [int(word.partition("/")[0]) for word in words]
            polygons.append([number - 1 if number > 0 else len(rows) + number for number in numbers])
    return _triangulated(_numbers(rows), polygons)


def _read_ply(path: Path) -> tuple[np.ndarray, np.ndarray]:
    import pyvista

    content = path.read_bytes()
    is_binary = b"format binary" in content[:1000]
    content = content if is_binary else read_text(path).encode()
    header, _, body = content.partition(b"end_header")
    counts = {name: int(count) for name, count in re.findall(rb"element +(\w+) +(\d+)", header)}
    if not header.startswith(b"ply") or not counts.get(b"face"):
        raise InputError("it is no PLY file with faces")
    _check_count(counts[b"face"])
    # VTK may crash, or make up what is missing.
    if (len(body) < _least_bytes(header)) if is_binary else (body.strip().count(b"\n") + 1 < sum(counts.values())):
        raise InputError("it is cut short")
    with tempfile.TemporaryDirectory() as scratch:
        plain = Path(scratch, "plain.ply")
        plain.write_bytes(content if is_binary else header + b"end_header" + body.replace(b",", b".") + b"\n")
        surface = pyvista.read(plain)
    return _triangulated(np.array(surface.points), [polygon.tolist() for polygon in surface.irregular_faces])


def _least_bytes(header: bytes) -> int:
    """The length of a binary PLY file's data, if all its faces are triangles."""
    total = count = 0
    for kind, *words in (line.split() or [""] for line in header.decode("latin-1").splitlines()):
        if kind == "element":
            count = int(words[1])
        elif kind == "property":
            types = [words[1], *[words[2]] * 3 * words[3].startswith("vertex_ind")] if words[0] == "list" else words[:1]
            total += count * sum(_PLY_BYTES.get(name.removeprefix("u")) or np.dtype(name).itemsize for name in types)
    return total


def _triangulated(points: np.ndarray, polygons: list[list[int]]) -> tuple[np.ndarray, np.ndarray]:
    if any(not 0 <= corner < len(points) for polygon in polygons for corner in polygon):
        raise InputError("its faces use points that it does not define")
    if any(len(polygon) != 3 for polygon in polygons):
        import pyvista

        return points, pyvista.PolyData.from_irregular_faces(points, polygons).triangulate().regular_faces
    return points, np.array(polygons, int).reshape(-1, 3)
