"""How a mesh, a field and a table show themselves in a notebook."""

from __future__ import annotations

import tempfile
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .runs.figures import field_layer, parts_job
from .runs.pictures import FieldJob, Grid, Job, PlotJob, draw
from .runs.readable import symbol
from .runs.records import Axis, Profile
from .studies.tabulate import html_table

if TYPE_CHECKING:
    from .mesh import Mesh
    from .results import Field
    from .tables import Table

_MOST_ROWS = 12


def mesh_html(mesh: Mesh) -> str:
    """The mesh's size and names, and a picture of each named part."""
    rows = [("region", name) for name in mesh.regions] + [("boundary", name) for name in mesh.boundaries]
    heading = f"Mesh of {mesh.num_cells:,} cells, {mesh.dim}-D {mesh.symmetry or ''}".strip()
    return _card(heading, parts_job(mesh, "mesh"), html_table(["Kind", "Name"], rows))


def field_html(field: Field) -> str:
    """A picture of the field, with its range."""
    grid, mesh = field.to_pyvista(), field.mesh
    layer = field_layer("field", field.name, field.unit, np.array([grid.point_data[field.name]]), [""])
    cells = Grid(np.array(grid.cells), np.array(grid.celltypes), np.array(grid.points))
    heading = f"{layer.label}: {np.nanmin(layer.values):.6g} to {np.nanmax(layer.values):.6g} {layer.unit}"
    return _card(heading, FieldJob(field.name, cells, mesh.dim, mesh.symmetry, None, [layer]))


def table_html(table: Table) -> str:
    """A plot of the table and its first rows, in SI."""
    x = {"t": Axis("t", "s"), "T": Axis("T", "K"), "c": Axis("c", "mol/m^3")}[table.of]
    y = Axis("value", table.unit or "1")
    profile = Profile("table", "The table", x, y)
    profile.add("", table.x, table.y)
    headings = [f"{axis.label} [{symbol(axis.unit)}]".removesuffix(" []") for axis in (x, y)]
    rows = [(f"{a:.6g}", f"{b:.6g}") for a, b in zip(table.x[:_MOST_ROWS], table.y, strict=False)]
    rows += [("…", "…")] * (len(table.x) > _MOST_ROWS)
    return _card(f"Table of {len(table.x)} rows", PlotJob("table", profile), html_table(headings, rows))


def _card(heading: str, job: Job, rest: str = "") -> str:
    with tempfile.TemporaryDirectory() as folder:
        pictures, failure = draw([job], Path(folder))
        images = "".join(
            f'<img src="{picture.embedded(Path(folder))}" alt="{escape(picture.caption)}" '
            f'style="max-width: min(100%, 44rem)"><p>{escape(picture.caption)}</p>'
            for picture in pictures
        )
    notice = f"<p>No picture: {escape(failure)}</p>" if failure else ""
    return f"<div><p><strong>{escape(heading)}</strong></p>{images}{notice}{rest}</div>"
