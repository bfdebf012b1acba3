"""What a report says of the mesh, the elements and the settings of a solve. All collective."""

import math
from pathlib import Path

import numpy as np

from ..mesh import Mesh
from ..mesh.arrays import reference_entities
from ..numerics.implicit import TIGHT
from ..parallel import global_max, global_min, on_root
from ..physics.statement import Statement
from ..plotting import embedded
from ..plotting.labels import fitted
from ..results.solution import Solution


def method_facts(mesh: Mesh, fields: list[Statement], solution: Solution) -> dict[str, str]:
    local, settings = mesh.local, solution.settings
    nodes, edges = local.cell_nodes, reference_entities(local.cell_name, 1)
    lengths = np.concatenate([np.linalg.norm(local.x[nodes[:, a]] - local.x[nodes[:, b]], axis=1) for a, b in edges])
    shortest, longest = (fitted(extreme(mesh.comm, lengths), "m", 3) for extreme in (global_min, global_max))
    facts = {
        "cells": f"{local.cell_name}, {'second' if local.degree > 1 else 'first'} order, with edges of {shortest}"
        + f" to {longest}" * (longest != shortest),
        "elements": "; ".join(f"{field.title}: " * (len(fields) > 1) + field.element for field in fields),
    }
    if solution.is_transient:
        facts["study"] = f"transient, with the end at {solution.end:.10g} s"
        facts["time tolerance"] = f"{settings['tol']:g} of each field's range"
        if math.isfinite(settings["max_step"]):
            facts["longest step"] = f"{settings['max_step']:.10g} s"
    else:
        facts["study"] = "steady" + ", starting from an earlier result" * settings.get("has_guess", False)
        facts["Newton tolerance"] = f"{TIGHT:g} of each field's range"
    if options := settings.get("petsc_options"):
        facts["PETSc options"] = ", ".join(f"{key} = {value}" for key, value in options.items())
    return facts


def mesh_address(mesh: Mesh, scratch: Path) -> str:
    """The mesh as a Gmsh file in a data address."""
    file = scratch / "report.mesh.msh"
    mesh.save(file)

    def taken() -> str:
        address = embedded(file)
        file.unlink()
        return address

    return on_root(mesh.comm, taken)
