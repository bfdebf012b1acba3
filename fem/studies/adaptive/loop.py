"""Solve, estimate and refine, until the bar meets the tolerance or it is clear that it will not."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError, SolverError
from ...memory import available_memory
from ...mesh import Mesh
from ...mesh.memory import MeshTooLargeError
from ...mesh.points import nodes
from ...mesh.refinement import knows_geometry, refined
from ...parallel import anywhere, global_min
from ...physics.coupled import Model, problem_of
from ...values.units import parse, to_si
from ..calling import release_warnings, require_count, require_function
from ..estimate import Estimate
from .bar import NOISE, diverges, space_error
from .sizes import shrinkage
from .trial import Figures, Subject, Trial

_BYTES = {1: 2e3, 2: 4e3, 3: 5e3}  # at the peak, for each unknown of the richer solve; four times as many with a flow
_MOST_UNKNOWNS = 500_000  # for each rank, unless the user says otherwise
_MOST_MESHES = 40
_SMALL = 3000  # unknowns: up to here a solve is mostly overhead
_SURE, _LIKELY = 1e5, 30.0  # by so much the cells must have shrunk to no avail, for a goal to be said to diverge
_FINEST_TOL = 1e-10


def adapt(
    model: Model,
    goal: Callable[[Any], Any],
    *,
    rtol: float = 1e-3,
    atol: Any = 0,
    end: Any = None,
    max_unknowns: int | None = None,
    times: Any = None,
    until: Callable[[Any], float] | None = None,
    progress: Callable[[Estimate], None] | None = None,
) -> Estimate:
    """Refine the model's mesh where it matters to one number, until that number's error bar meets a tolerance.

    Each mesh is solved twice, the second time with elements of one degree more. The difference gives the bar, and
    the adjoint of the goal says which cells it comes from (the dual-weighted residual method). The goal may use
    point values, means, integrals, extremes, flows and forces, and any arithmetic on them. Where it cannot be
    differentiated, and in a transient, cells are refined by the energy of the error, and `reason` says so.

    The bar covers the cells, the time steps, and the curved surfaces of shapes, `.geo` scripts and CAD files. A mesh
    from a file is taken to have the true shape. The bar does not cover wrong data, a domain that is cut off too
    near, the error of a `Field` that is given as a value, or a source so narrow that no mesh on the way sees it.

    Check `converged` on the result. At a limit of unknowns or memory `adapt` returns its best answer and does not
    raise. A goal that diverges, such as the flux at a re-entrant corner, gets an infinite bar and the place in
    `reason`. Only the warnings of the last mesh are passed on.

    Args:
        model: A `Heat`, `Species`, `Flow`, `Electric` or `Coupled`, on a coarse mesh. Cells are only ever split.
        goal: A function that takes the `State`, or with `end` the `History`, and returns a number. It is called many
            times, and under MPI must return the same on every rank.
        rtol: The tolerance, relative to the goal. The default is 1e-3. Since 0.1 % of 300 K is 0.3 K, return the
            rise of a temperature, or give `atol`.
        atol: The absolute tolerance, in the unit of the goal. The bar must meet either one. The default is 0; a goal
            that tends to zero needs more.
        end: The last time of a transient, in s. One mesh serves the whole run. By default the problem is steady.
        max_unknowns: The most unknowns of the model on any mesh. The check with one degree more has about twice as
            many in 2-D, and three times as many in 3-D. The default is 500,000 for each rank, or what memory allows.
        times: The times that a transient keeps, as in `transient`.
        until: The event that ends a transient, as in `transient`.
        progress: A function that is called with the `Estimate` after each mesh. By default a long study shows a line
            of progress in a terminal or a notebook.

    Returns:
        The `Estimate`. Its `result` is the last state or history, whose `mesh` is the adapted one.

    Example:
        >>> from nusselt import Fixed, Heat, Material, adapt
        >>> from nusselt.geometries import rectangle
        >>> edges = dict.fromkeys(["xmin", "xmax", "ymin", "ymax"], Fixed(300))
        >>> plate = Heat(rectangle(1, 1, size=0.5), Material(k=1), source=1000, boundary=edges)
        >>> estimate = adapt(plate, lambda state: state.temperature.max() - 300, rtol=1e-4)
        >>> round(estimate.value, 1), estimate.converged
        (73.7, True)
    """
    problem_of(model)
    require_function(goal, name="goal")
    if end is None and (times is not None or until is not None):
        raise InputError("times and until belong to a transient. Give end= as well.")
    arguments = {} if end is None else {"end": end, "times": times, "until": until}
    return adapt_subject(lambda solve: goal(solve(model, arguments)), rtol, atol, max_unknowns, progress)


def adapt_subject(
    subject: Subject, rtol: Any, atol: Any, max_unknowns: int | None, progress: Callable[[Estimate], None] | None
) -> Estimate:
    """`adapt` for a function that makes its own solves."""
    rtol, atol = to_si(rtol, "1", "rtol"), to_si(atol, parse(atol, "atol")[1], "atol", difference=True)
    if min(rtol, atol) < 0 or max(rtol, atol) == 0:
        raise InputError("rtol and atol cannot be negative, and one of them must be positive.")
    if max_unknowns is not None:
        require_count("max_unknowns", max_unknowns, 1)
    study = _Study(subject, rtol, atol, max_unknowns)
    limit = ""
    while not (limit or study.is_done()):
        if progress:
            progress(study.estimate(""))
        limit = study.obstacle() or study.advance()
    release_warnings(study.trial.warnings)
    return study.estimate(limit, is_final=True)


class _Study:
    def __init__(self, subject: Subject, rtol: float, atol: float, max_unknowns: int | None) -> None:
        self.subject, self.rtol, self.atol, self.max_unknowns = subject, rtol, atol, max_unknowns
        self.tol = min(max(rtol / 30, _FINEST_TOL), 1e-4) if rtol else 1e-4
        self.trial = Trial(subject, None, None, self.tol)
        self.meshes: list[Figures] = [self.trial.figures]
        self.errors = [self._error()]

    @property
    def allowed(self) -> float:
        return max(self.rtol * abs(self.meshes[-1].value), self.atol)

    @property
    def noise(self) -> float:
        last = self.meshes[-1]
        return max(NOISE * abs(last.value), 1e-4 * self.atol, last.time_error)

    def is_done(self) -> bool:
        """While solves are small, a third mesh is worth making only to be surer."""
        return self.errors[-1] <= self.allowed and (len(self.meshes) > 2 or self.meshes[-1].unknowns > _SMALL)

    def obstacle(self) -> str:
        """Why a finer mesh would not help."""
        last, error = self.meshes[-1], self.errors[-1]
        if error <= self.allowed:
            return ""
        if len(self.meshes) >= _MOST_MESHES:
            return f"It has made {_MOST_MESHES} meshes."
        if diverges(self.meshes, _SURE, self.noise) or last.width < 1e-11 * np.abs(self.trial.mesh.bounds).max():
            return "Smaller cells would not help."
        if error < 3 * NOISE * abs(last.value):
            return "What is left is the rounding of the solver."
        if abs(last.value) < error and abs(last.value) < 1e-4 * max(abs(each.value) for each in self.meshes):
            return "The goal is not known to differ from zero."
        return ""

    def advance(self) -> str:
        """Make the next mesh, or say which limit is in the way."""
        room, limit = self._room()
        last, mesh = self.meshes[-1], self.trial.mesh
        if last.time_error > 0.2 * self.allowed:
            self.tol = max(self.tol * max(0.1 * self.allowed / last.time_error, 0.03), _FINEST_TOL)
        growth = 6.0 if last.unknowns < _SMALL / 3 else 3.0
        try:
            for _ in range(4):
                if (growth := min(growth, 1 + 0.7 * (room - 1))) < 1.05:
                    break
                finer = self._refined(growth)
                if (found := finer.num_cells / mesh.num_cells) <= room:
                    trial = Trial(self.subject, self.trial.start, finer, self.tol)
                    if trial.figures.unknowns <= (self.max_unknowns or math.inf):
                        self.trial = trial
                        self.meshes.append(trial.figures)
                        self.errors.append(self._error())
                        return ""
                    found = trial.figures.unknowns / last.unknowns
                growth = 1 + 0.8 * (growth - 1) * (room - 1) / (found - 1)
        except (MemoryError, MeshTooLargeError):
            return "A finer mesh needs more memory than there is."
        except SolverError as error:
            return f"The solve on a finer mesh failed. {error}"
        return limit

    def estimate(self, limit: str, *, is_final: bool = False) -> Estimate:
        last, error, trial = self.meshes[-1], self.errors[-1], self.trial
        converged = error <= self.allowed
        if converged:
            reasons = ["The error is within the tolerance."]
        elif is_final and diverges(self.meshes, _LIKELY, self.noise):
            error, reasons = math.inf, [self._divergence()]
        else:
            known = error < math.inf
            reasons = [f"The error is above the tolerance of {self.allowed:.2g}." if known else "It has not settled."]
            reasons += [limit, f"The largest error is {_place(trial.mesh, last)}."]
            if not self.atol and abs(last.value) < error < math.inf:
                reasons.append("If the limit is zero, rtol means nothing: give atol.")
        if not trial.is_weighted:
            cause = "This is a transient" if trial.is_transient else "The goal could not be differentiated"
            reasons.append(f"{cause}, so the cells were chosen by the energy of the error.")
        if trial.mesh.dim > 1 and not knows_geometry(trial.mesh):
            reasons.append("The shape of the first mesh is taken as exact.")
        unknowns = tuple(each.unknowns for each in self.meshes)
        estimate = Estimate(last.value, error, math.nan, converged, " ".join(filter(None, reasons)))
        values, errors = tuple(each.value for each in self.meshes), (*self.errors[:-1], error)
        return replace(estimate, values=values, unknowns=unknowns, errors=errors, result=trial.result)

    def _error(self) -> float:
        if anywhere(self.trial.mesh.comm, self.trial.undersampled):
            return math.inf
        return space_error(self.meshes, self.noise)

    def _room(self) -> tuple[float, str]:
        """By what factor the unknowns may grow, and what sets that."""
        last, mesh = self.meshes[-1], self.trial.mesh
        most = self.max_unknowns or _MOST_UNKNOWNS * mesh.comm.size
        each = _BYTES[mesh.dim] * (4 if any(problem_of(model).flow for model in self.trial.models) else 1)
        if self.trial.is_transient:
            each += 32 * len(getattr(self.trial.result, "times", ()))
        fitting = mesh.comm.size * global_min(mesh.comm, available_memory(mesh.comm)) / each
        return min(
            (most / last.unknowns, f"A finer mesh would pass max_unknowns = {most:,}."),
            (fitting / last.richer_unknowns, "A finer mesh needs more memory than there is."),
        )

    def _refined(self, growth: float) -> Mesh:
        trial, mesh, error = self.trial, self.trial.mesh, self.errors[-1]
        problems = [problem_of(model) for model in trial.models]
        order = 2 * min(each.degree for problem in problems for each in (*problem.scalars, problem.flow) if each)
        last = self.meshes[-1]
        error = error if error < math.inf else 3 * max(abs(last.richer - last.value), last.spread)
        fall = max(2 * error / (self.allowed or 1e-300), 4)
        shrink = shrinkage(mesh.comm, trial.errors, mesh.dim, order, fall, growth)
        shrink[trial.undersampled] = np.maximum(shrink[trial.undersampled], 2)
        # What a face receives across a gap is uniform whatever the degree, so only smaller faces show its error.
        for term in (term for problem in problems for scalar in problem.scalars for term in scalar.emissions):
            if len(self.meshes) < 2 or abs(last.richer - self.meshes[-2].richer) > 0.3 * self.allowed:
                np.maximum.at(shrink, mesh.faces(term.where)[:, 0], 2)
        return refined(mesh, shrink, periodic=[pair for problem in problems for pair in problem.periodic_pairs])

    def _divergence(self) -> str:
        first, last = self.meshes[0], self.meshes[-1]
        return (
            f"The goal diverges: it has gone from {first.value:.4g} to {last.value:.4g} and does not settle as the "
            f"cells shrink {_place(self.trial.mesh, last)}. A sharp corner, a point source or a jump in a boundary "
            "value has an infinite flux. Round or spread it, or ask for a mean over some length."
        )


def _place(mesh: Mesh, figures: Figures) -> str:
    """Where the worst cell is, with no more digits than it is wide, and the boundaries there."""
    extent = np.ptp(mesh.bounds, axis=0).max()
    digits = -math.floor(math.log10(np.clip(10 * figures.width, 1e-4 * extent, 0.1 * extent)))
    point = ", ".join(f"{round(each, digits) + 0.0:g}" for each in figures.place)
    near = []
    for name in mesh.boundaries:
        distances = np.linalg.norm(nodes(mesh, mesh.faces(name), 1).x[..., : mesh.dim] - figures.place, axis=-1)
        near += [repr(name)] * (global_min(mesh.comm, distances) < 3 * figures.width)
    return f"at ({point}) m" + (f", on {' and '.join(near)}" if near else "")
