"""How a mesh, a field and a table show themselves in a notebook."""

from __future__ import annotations

import tempfile
from contextlib import ExitStack
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

from .parallel import on_root
from .scripting.figures import parts_job
from .scripting.findings import Axis, Profile
from .scripting.pictures import FieldJob, Job, PlotJob, draw
from .scripting.readable import symbol
from .scripting.report import embedded
from .studies.tabulate import html_table

if TYPE_CHECKING:
    from .mesh import Mesh
    from .results import Field
    from .values.tables import Table

_MOST_ROWS = 12


def mesh_html(mesh: Mesh) -> str:
    """The mesh's size and names, and a picture of each named part."""
    rows = [("region", name) for name in mesh.regions] + [("boundary", name) for name in mesh.boundaries]
    heading = f"Mesh of {mesh.num_cells:,} cells, {mesh.dim}-D {mesh.symmetry or ''}".strip()
    return _card(heading, parts_job(mesh, "mesh"), html_table(["Kind", "Name"], rows), "48rem")


def field_html(field: Field) -> str:
    """A picture of the field, with its range."""
    mesh = field.mesh
    heading = f"{field.name}: {field.min():.6g} to {field.max():.6g} {symbol(field.unit)}".strip()
    with ExitStack() as stack:
        folder = on_root(mesh.comm, lambda: stack.enter_context(tempfile.TemporaryDirectory()))
        job = FieldJob(field.name, field.save(folder, "field"), mesh.dim, mesh.symmetry, {field.name: field.unit})
        return on_root(mesh.comm, lambda: _card(heading, job))


def table_html(table: Table) -> str:
    """A plot of the table and its first rows, in SI."""
    x = Axis(table.of, table.x_unit)
    y = Axis("value", table.unit or "1")
    profile = Profile("table", "The table", x, y)
    profile.add("", table.x, table.y)
    headings = [f"{axis.label} [{symbol(axis.unit)}]".removesuffix(" []") for axis in (x, y)]
    rows = [(f"{a:.6g}", f"{b:.6g}") for a, b in zip(table.x[:_MOST_ROWS], table.y, strict=False)]
    rows += [("…", "…")] * (len(table.x) > _MOST_ROWS)
    return _card(f"Table of {len(table.x)} rows", PlotJob("table", profile), html_table(headings, rows))


def _card(heading: str, job: Job, rest: str = "", width: str = "28rem") -> str:
    with tempfile.TemporaryDirectory() as folder:
        pictures, failure = draw([job], Path(folder))
        images = "".join(
            f'<figure style="display: inline-block; vertical-align: top; margin: 0 1em 1em 0; max-width: {width}">'
            f'<img src="{embedded(Path(folder, picture.file))}" alt="{escape(picture.caption)}" style="width: 100%">'
            f"<figcaption>{escape(picture.caption)}</figcaption></figure>"
            for picture in pictures
        )
    notice = f"<p>No picture: {escape(failure)}</p>" if failure else ""
    return f"<div><p><strong>{escape(heading)}</strong></p>{images}{notice}{rest}</div>"
