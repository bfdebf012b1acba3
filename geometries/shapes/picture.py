"""A shape in a notebook. Only its surface is meshed, which is quick however thin its parts are."""

import gmsh
import numpy as np

from ...errors import InputError
from ...mesh.gmsh_model import session, silenced
from ...plotting import Grid, PartsJob, card
from .bodies import SPAN
from .building import draw, placement
from .shape import KINDS, Shape

_GMSH_AND_VTK_CELLS = {1: (1, 3), 2: (2, 5)}  # lines and triangles, by dimension


def html(shape: Shape) -> str:
    heading = KINDS[shape.dim].capitalize()
    try:
        with session(), silenced():
            job = _job(shape)
    except InputError as error:
        return card(f"{heading} that cannot be drawn. {error}")
    return card(heading, job, width="48rem")


def _job(shape: Shape) -> PartsJob:
    place = placement([shape])
    bodies, names = draw({"the shape": shape}, place)
    body = bodies["the shape"]
    gmsh.option.setNumber("Mesh.MeshSizeMax", SPAN / 8)
    gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", 28)
    gmsh.option.setNumber("Mesh.MeshSizeMin", SPAN / 200)
    gmsh.model.mesh.generate(2)
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    points = coordinates.reshape(-1, 3) * place.unit - place.shift
    rows = np.zeros(int(tags.max()) + 1, int)
    rows[tags] = np.arange(len(tags))

    def grid(dim: int, entities: set[int]) -> Grid:
        theirs, ours = _GMSH_AND_VTK_CELLS[dim]
        nodes = np.concatenate([gmsh.model.mesh.getElementsByType(theirs, tag)[1] for tag in sorted(entities)])
        return Grid(points, rows[nodes].reshape(-1, dim + 1), ours)

    surface = body.surface()
    parts = {
        f"boundary {name}": grid(shape.dim - 1, faces & surface) for name, faces in names.items() if faces & surface
    }
    return PartsJob(grid(2, surface if shape.dim == 3 else set(body.pieces)), shape.dim, parts, is_meshed=False)
