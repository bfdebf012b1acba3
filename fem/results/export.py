"""A field on the nodes of a DOLFINx function, or on the points of a VTK grid."""

from __future__ import annotations

import os
import re
from collections.abc import Container, Iterable, Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import basix.ufl
import numpy as np
from dolfinx import fem

from ..discrete.spaces import Nodes
from ..errors import InputError
from ..mesh.points import Points, geometry_degree, nodes
from .formulas import Formula, Nodal, just_inside
from .grid import Layout
from .paraview import Series

if TYPE_CHECKING:
    from .field import Field

_HIGHEST_DEGREE = 3  # of a grid's cells


def as_function(field: Field) -> fem.Function:
    mesh, formula, cells = field.mesh, field._formula, field.mesh.cells()
    degree = formula.degree if formula.follows_nodes or formula.is_polynomial else formula.degree + 1
    if formula.is_continuous:
        space = Nodes(mesh, degree, formula.shape, field._probes.cuts).space
    else:
        even, cell = basix.LagrangeVariant.equispaced, mesh.local.shape
        element = basix.ufl.element("Lagrange", cell, degree, even, shape=formula.shape or None, discontinuous=True)
        space = fem.functionspace(mesh.dolfinx, element)
    function = fem.Function(space, name=field.name)
    values = formula.values[formula.dofs] if isinstance(formula, Nodal) else _read(formula, nodes(mesh, cells, degree))
    function.x.array.reshape(-1, *formula.shape)[space.dofmap.list] = values
    return function


def save(field: Field, folder: str | os.PathLike[str], name: str | None) -> Path:
    layout = layout_for([field])
    arrays = {field.name: sampled(field, layout)}
    with Series(layout, folder, re.sub(r'[/\\*:?"<>|]', "_", field.name) if name is None else name) as series:
        series.add(0.0, arrays, {field.name: field}, [])
        return series.finish()


def layout_for(fields: Iterable[Field]) -> Layout:
    """A grid that loses nothing of these fields, which are on one mesh."""
    spaces: list[Any] = []
    for field in fields:
        formula = field._formula
        degree = formula.degree if formula.is_polynomial else max(formula.degree, 2)
        if not formula.is_continuous:  # it is averaged between cells, and is of lower degree than its elements
            degree = max(2, geometry_degree(field.mesh))
        spaces.append(SimpleNamespace(degree=min(degree, _HIGHEST_DEGREE), cuts=field._probes.cuts))
    return Layout(field.mesh, spaces)


def sampled(field: Field, layout: Layout) -> np.ndarray:
    """The field on the points of a grid. What jumps from cell to cell is averaged within each region."""
    field = field._on(layout.mesh)
    if len(field._formula.shape) > 1:
        raise InputError(f"{field.name} is a matrix. Take a row, an entry or the magnitude(), as in field[0].")
    values = _read(field._formula, layout.points)
    if field._probes.faces is not None:
        return layout.on_faces(values, field._probes.faces)
    return layout.sample(values, field.support, averaged=not field._formula.is_continuous)


def more_fields(fields: Mapping[str, Any] | None, state: Any, taken: Container[str]) -> dict[str, Field]:
    """Fields to save beside those of `state`, each given as such or as a function of the state."""
    if not isinstance(fields, Mapping | None):
        raise InputError('fields must be a dict of Fields by name, such as {"dose": history.cem43()}.')
    more = {}
    for name, given in (fields or {}).items():
        more[name] = field = given(state) if callable(given) else given
        if not isinstance(name, str) or not name.strip() or not hasattr(field, "_formula"):
            raise InputError(f"fields must be a dict of Fields by name, but has {name!r}: {type(field).__name__}.")
        if name in taken:
            raise InputError(f"The file has an array called {name!r} already. Give the field another name.")
    return more


def _read(formula: Formula, points: Points) -> np.ndarray:
    return formula(points if formula.is_continuous else just_inside(points))
