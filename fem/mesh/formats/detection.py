"""Telling a mesh's format by its content. The suffix decides only where the content does not."""

import re
from pathlib import Path

from ...errors import InputError
from .text import decode, is_wide, opened

# The module that reads each suffix.
READERS = {
    suffix: reader
    for reader, suffixes in {
        "msh": ".msh .msh2 .msh4",
        "xdmf": ".xdmf .xmf",
        "med": ".med .mmed .rmed",
        "abaqus": ".inp",
        "medit": ".mesh .meshb",
        "vtu": ".vtu .vtk",
        "unv": ".unv",
        "exodus": ".exo .e .ex2 .g",
        "nastran": ".bdf .nas",
        "dolfin": ".xml",
        "netgen": ".vol",
        "comsol": ".mphtxt",
        "fluent": ".cas",
        "elmer": ".header .nodes .elements",
        "tetgen": ".ele .node .face",
    }.items()
    for suffix in suffixes.split()
}
_START = 2**16  # bytes
_SIGNATURES = {
    "old_msh": rb"\A\s*\$NOD\s|\A\s*\$MeshFormat\s+(?:4(?:\.0)?\s|2[\s\S]*\$ParametricNodes)",
    "msh": rb"^\s?\$MeshFormat\s",
    "exodus": rb"\ACDF[\1\2\5]",
    "medit": rb"\A\x01\0\0\0[\1-\4]\0\0\0|\A\0\0\0\x01\0\0\0[\1-\4]|^[ \t]*MeshVersionFormatted",
    "vtu": rb"\A\s*# vtk DataFile|<VTKFile",
    "xdmf": rb"<Xdmf",
    "dolfin": rb"<dolfin",
    "unv": rb"\A\s*-1[ \t]*\n\s*\d+[ \t]*\n",
    "netgen": rb"^mesh3d\s+dimension",
    "comsol": rb"^\d+ Mesh[ \t]*# class",
    "fluent": rb'\A\s*\(\d+[ \t]*["(\w]',
    "abaqus": rb"(?i:^[ \t]*\*(?:NODE|HEADING|PART)[ \t]*[,\n])",
    "nastran": rb"^(?:BEGIN BULK|CEND\b|GRID\*?[ \t,]+\d)",
}
_OTHERS = {
    rb"\AMFEM ": "it is in MFEM's own format. Save it from MFEM as VTK",
    rb"\A\s*\*KEYWORD": "it is an LS-DYNA deck. Save it as Nastran or Abaqus",
}


def format_of(path: Path) -> str | None:
    """The name of the module that reads a file, or the folder of an Elmer mesh."""
    if path.is_dir():
        return "elmer" if (path / "mesh.header").is_file() else None
    with opened(path) as stream:
        start = stream.read(_START)
    if start.startswith(b"\x89HDF"):
        return _in_hdf5(path)
    if is_wide(start) and start[:4] not in (b"\1\0\0\0", b"\0\0\0\1"):
        start = decode(start[: len(start) // 2 * 2]).encode()
    start = re.sub(rb"\r\n?", b"\n", start.removeprefix(b"\xef\xbb\xbf"))
    for signature, fault in _OTHERS.items():
        if re.search(signature, start):
            raise InputError(fault)
    told = (reader for reader, signature in _SIGNATURES.items() if re.search(signature, start, re.MULTILINE))
    return next(told, _by_suffix(path))


def _by_suffix(path: Path) -> str | None:
    return READERS.get(Path(path.name.lower().removesuffix(".gz")).suffix)


def _in_hdf5(path: Path) -> str | None:
    import h5py

    with h5py.File(path, "r") as file:
        return "med" if "ENS_MAA" in file else "exodus" if "num_nodes" in file else _by_suffix(path)
