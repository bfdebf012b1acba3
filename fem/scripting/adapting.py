"""`--adapt QUANTITY`: a scenario whose solves are moved to meshes that suit one of its quantities."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..errors import unknown_name, warn
from .definition import Scenario
from .launch import shown_warnings
from .refinement import base_of
from .run import Run
from .terminal import Progress


def adapted(scenario: Scenario, settings: Mapping[str, Any], name: str, rtol: float, progress: Progress) -> Run:
    """The run on the last mesh, with the error bar on that quantity and a plot of how it fell."""
    from ..solve.intercepting import Solve, intercepting
    from ..studies import Estimate
    from ..studies.adaptive.study import Study

    bases: list[float] = []

    def subject(solve: Solve) -> float:
        with intercepting(solve):
            run = scenario.solve(settings)
        if name not in run.quantities:
            raise unknown_name("quantity", name, run.quantities)
        if not bases:
            bases.append(base_of(run.quantities[name], run))
        return run.quantities[name].value - bases[0]

    def show(so_far: Estimate) -> None:
        progress.show(f"Adapting the mesh to {name}, from {so_far.unknowns[-1]:,} unknowns")

    progress.show(f"Adapting the mesh to {name}")
    with shown_warnings(quiet=True) as warnings:
        estimate = (study := Study(subject, rtol, 0.0, None)).finish(show)
    results = iter(study.trial.run.results)
    with shown_warnings(quiet=True), intercepting(lambda *_: next(results)):
        run = scenario.solve(settings)
    for message in warnings:
        warn(message)
    quantity = run.quantities[name]
    quantity.estimate = replace(estimate, value=quantity.value, values=tuple(v + bases[0] for v in estimate.values))
    sizes = f"{len(estimate.unknowns)} meshes, from {estimate.unknowns[0]:,} to {estimate.unknowns[-1]:,} unknowns"
    run.note(f"The mesh was adapted to {name} alone, in {sizes}. {estimate.reason}")
    if not estimate.converged:
        warn(f"{name} has not converged. {estimate.reason}")
    size = abs(estimate.value) or 1.0
    plot = run.profile(
        "adaptation", f"The error of {name} as the mesh was adapted", x="Unknowns", y="Error [%]", log="xy"
    )
    seen = [(mesh.unknowns, abs(mesh.richer - mesh.value)) for mesh in study.meshes]
    for label, points in (("Error bar", zip(estimate.unknowns, estimate.errors, strict=True)), ("Estimate", seen)):
        if kept := [(unknowns, error / size) for unknowns, error in points if 0 < error < math.inf]:
            plot.add(label, *zip(*kept, strict=True))
    plot.add("Tolerance", [estimate.unknowns[0], estimate.unknowns[-1]], exact=[rtol, rtol])
    return run
