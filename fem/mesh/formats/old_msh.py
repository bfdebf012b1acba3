"""MSH 1, MSH 4.0 and the parametric nodes of MSH 2, which Gmsh turns into MSH 4.1."""

import re
import tempfile
from pathlib import Path

import gmsh

from ...errors import InputError
from ..gmsh_model import logged_errors, session
from ..raw import RawMesh
from . import msh
from .text import CUT_SHORT, read_bytes, read_text


def read(path: Path) -> RawMesh:
    content = read_bytes(path)
    if not re.match(rb"\s*\$MeshFormat\s+[\d.]+\s+1\s", content):
        content = read_text(path).lstrip().encode() + b"\n"
    if not re.search(rb"\$(ENDELM|EndElements)\b", content):  # Gmsh may crash on such a file
        raise InputError(f"its elements have no end, so {CUT_SHORT}")
    with tempfile.TemporaryDirectory() as scratch, session():
        old, new = Path(scratch, "old.msh"), Path(scratch, "new.msh")
        old.write_bytes(content)
        with logged_errors() as errors:
            gmsh.merge(str(old))
        if errors:
            raise InputError(f"Gmsh says: {errors[0].replace(str(old), path.name)}")
        gmsh.model.mesh.removeDuplicateElements()  # MSH 1 and 2 repeat an element for each of its groups
        gmsh.option.setNumber("Mesh.SaveAll", 1)
        gmsh.option.setNumber("Mesh.Binary", 1)
        gmsh.option.setNumber("Mesh.MshFileVersion", 4.1)
        gmsh.write(str(new))
        return msh.read(new)
