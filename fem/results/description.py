"""What is stored beside the VTK grids, so that `load` gives back the mesh and the fields as they were."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..mesh.arrays import reference_faces
from ..mesh.points import cell_nodes
from ..parallel import anywhere
from .dose import Dose
from .grid import Layout

if TYPE_CHECKING:
    from .field import Field


def described(layout: Layout, fields: Mapping[str, Field]) -> dict[str, Any]:
    """For JSON."""
    mesh = layout.mesh
    about: dict[str, Any] = {"cell": mesh.local.cell_name, "symmetry": mesh.symmetry, "fields": {}}
    for name, field in fields.items():
        formula, is_dose = field._formula, isinstance(field._formula, Dose)
        about["fields"][name] = {
            "unit": field.unit,
            "temperatures": field._unit.temperatures,
            "certain": field._unit.certain,
            "degree": formula.degree if is_dose or (formula.is_polynomial and formula.is_continuous) else layout.degree,
            "is_continuous": formula.is_continuous,
            "is_partial": field._probes.faces is not None or anywhere(mesh.comm, ~field._probes.is_supported),
            "is_dose": is_dose,
        }
        if getattr(formula, "is_collocated", False):
            about["fields"][name]["is_collocated"] = True
        if field._probes.faces is not None:
            about["fields"][name]["is_on_faces"] = True
    if mesh._doubt:  # loaded from format 1, and still not known
        del about["symmetry"]
    return about


def mesh_arrays(layout: Layout, fields: Mapping[str, Field]) -> dict[str, np.ndarray]:
    """This rank's share of the mesh, with cells and nodes under the numbers that they have on any number of ranks."""
    mesh = layout.mesh
    numbers, faces = mesh.local.cell_numbers, reference_faces(mesh.local.cell_name)
    cells = mesh.local.node_numbers[cell_nodes(mesh)]
    arrays = {"numbers": numbers, "cells": cells, "grid points": layout.index.astype(np.int32)}
    arrays |= {"node numbers": mesh.local.node_numbers, "points": mesh.local.x[:, : mesh.dim]}
    arrays |= {"regions": np.array(mesh.regions, str), "boundaries": np.array(mesh.boundaries, str)}
    arrays |= {f"region {row}": numbers[mesh.cells(name)] for row, name in enumerate(mesh.regions)}
    for row, name in enumerate(mesh.boundaries):
        arrays[f"boundary {row}"] = cells[mesh.faces(name)[:, :1], faces[mesh.faces(name)[:, 1]]]
    for row, field in enumerate(fields.values()):
        probes = field._on(mesh)._probes
        arrays[f"support {row}"], arrays[f"cuts {row}"] = probes.is_supported, np.zeros((len(cells), len(faces)), bool)
        arrays[f"cuts {row}"][*probes.cuts.T] = True
        if probes.faces is not None:
            arrays[f"faces {row}"] = np.zeros((len(cells), len(faces)), bool)
            arrays[f"faces {row}"][*probes.faces.T] = True
    return arrays
