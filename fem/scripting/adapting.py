"""`--adapt QUANTITY`: a scenario whose solves are moved to meshes that suit one of its quantities."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ..errors import unknown_name, warn
from .console import console
from .definition import Scenario
from .launch import shown_warnings
from .refinement import base_of
from .run import Observer, Run
from .terminal import Progress


class _AnsweredError(BaseException):
    """Ends a script early. It is no `Exception`, so that the script's own handlers let it pass."""


class _Watcher(Observer):
    """Notes one quantity. Once a whole run has shown that no solve follows it, the rest of the script is left out."""

    def __init__(self, name: str) -> None:
        self.name, self.value, self.is_last, self.stops = name, math.nan, False, False

    def answered(self, name: str, value: float) -> None:
        if name == self.name:
            self.value, self.is_last = value, True
            if self.stops:
                raise _AnsweredError


def adapted(
    scenario: Scenario,
    settings: Mapping[str, Any],
    name: str,
    rtol: float,
    max_seconds: float | None,
    progress: Progress,
) -> Run:
    """The run on the last mesh, with the error bar on that quantity and a plot of how it fell."""
    from ..solve.intercepting import Solve, intercepting
    from ..studies import Estimate
    from ..studies.adaptive.study import Study

    watcher, bases = _Watcher(name), list[float]()

    def subject(solve: Solve) -> float:
        def noted(model: Any, arguments: dict[str, Any]) -> Any:
            watcher.is_last = False
            return solve(model, arguments)

        with intercepting(noted), suppress(_AnsweredError):
            run = scenario.solve(settings, watcher)
            if name not in run.quantities:
                raise unknown_name("quantity", name, run.quantities)
        if not bases:
            watcher.stops = watcher.is_last
            bases.append(base_of(run.quantities[name], run, with_ambients=True))
        return watcher.value - bases[0]

    def show(so_far: Estimate) -> None:
        share = so_far.error / (abs(so_far.value) or 1e-300)
        bar = f"an error bar of {100 * share:.2g} %" if share < 1 else "no error bar yet"
        console(stderr=True).print(f"{so_far.unknowns[-1]:,} unknowns give {bar}.")  # a cluster's log shows it too
        progress.show(f"Adapting the mesh to {name}, from {so_far.unknowns[-1]:,} unknowns")

    progress.show(f"Adapting the mesh to {name}")
    with shown_warnings(quiet=True) as warnings:
        estimate = (study := Study(subject, rtol, 0.0, None, max_seconds or math.inf)).finish(show)
    results = iter(study.trial.run.results)
    with shown_warnings(quiet=True) as later, intercepting(lambda *_: next(results)):
        run = scenario.solve(settings)
    for message in dict.fromkeys([*warnings, *later]):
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
