"""Solve, estimate and refine, until the bar meets the tolerance or it is clear that it will not."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...errors import SolverError
from ...memory import available_memory
from ...mesh import Mesh
from ...mesh.memory import MeshTooLargeError
from ...mesh.points import nodes
from ...mesh.refinement import refined
from ...mesh.true_shape import knows_geometry
from ...parallel import anywhere, global_min
from ...physics.coupled import problem_of
from ..calling import release_warnings
from ..estimate import Estimate
from .bar import NOISE, diverges, space_error
from .sizes import shrinkage
from .trial import Figures, Run, Subject, Trial

_BYTES = {1: 2e3, 2: 4e3, 3: 5e3}  # at the peak, for each unknown of the richer solve; four times as many with a flow
_CLOSURE = {1: 1.0, 2: 1.0, 3: 3.5}  # new cells for each that is asked for, since the mesh must stay conforming
_MOST_UNKNOWNS = 500_000  # for each rank, unless the user says otherwise
_MOST_MESHES = 40
_SMALL = 3000  # unknowns: up to here a solve is mostly overhead
_SURE, _LIKELY = 1e5, 30.0  # by so much the cells must have shrunk to no avail, for a goal to be said to diverge
_FINEST_TOL = 1e-10


class Study:
    """It holds the latest `trial`, and the figures and error bars of all the `meshes`."""

    def __init__(
        self, subject: Subject, rtol: float, atol: float, max_unknowns: int | None, max_seconds: float = math.inf
    ) -> None:
        self.max_seconds, self._clock = max_seconds, [time.perf_counter()]
        self.subject, self.rtol, self.atol, self.max_unknowns = subject, rtol, atol, max_unknowns
        self.tol = min(max(rtol / 30, _FINEST_TOL), 1e-3) if rtol else 1e-4
        self.trial = self._tried(Run(None, None, self.tol))
        self.meshes: list[Figures] = [self.trial.figures]
        self.errors = [self._error()]

    def finish(self, progress: Callable[[Estimate], None]) -> Estimate:
        limit = ""
        while not (limit or self.is_done()):
            so_far = replace(self.estimate(""), converged=False, reason="A finer mesh is to follow.")
            progress(so_far)
            limit = self.obstacle() or self._out_of_time() or self.advance()
        release_warnings(self.trial.warnings)
        return self.estimate(limit, is_final=True)

    @property
    def allowed(self) -> float:
        return max(self.rtol * abs(self.meshes[-1].value), self.atol)

    @property
    def noise(self) -> float:
        last = self.meshes[-1]
        return max(NOISE * abs(last.value), 1e-4 * self.atol, last.time_error)

    def is_done(self) -> bool:
        """While solves are small, a third mesh is worth making only to be surer."""
        work = self.meshes[-1].unknowns * max(self.meshes[-1].solves / 100, 1)
        return self.errors[-1] <= self.allowed and (len(self.meshes) > 2 or work > _SMALL)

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
                finer = _refined(self.trial.run, self._shrinkage(growth))
                if (found := finer.num_cells / mesh.num_cells) <= room:
                    trial = self._tried(Run(self.trial.run.start, finer, self.tol))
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
        is_unmoved = len(self.meshes) > 1 and len({v for each in self.meshes for v in (each.value, each.richer)}) == 1
        if converged:
            reasons = ["The mesh has no effect on it." if is_unmoved else "The error is within the tolerance."]
        elif is_final and diverges(self.meshes, _LIKELY, self.noise):
            error, reasons = math.inf, [self._divergence()]
        else:
            known = error < math.inf
            reasons = [f"The error is above the tolerance of {self.allowed:.2g}." if known else "It has not settled."]
            reasons += [limit, f"The largest error is {_place(trial.mesh, last)}."]
            if not self.atol and abs(last.value) < error < math.inf:
                reasons.append("If the limit is zero, rtol means nothing: give atol.")
        if not (trial.is_weighted or is_unmoved):
            cause = "This is a transient" if trial.is_transient else "The goal could not be differentiated"
            reasons.append(f"{cause}, so the cells were chosen by the energy of the error.")
        if trial.mesh.dim > 1 and not knows_geometry(trial.mesh):
            reasons.append("The shape of the first mesh is taken as exact.")
        unknowns = tuple(each.unknowns for each in self.meshes)
        estimate = Estimate(last.value, error, math.nan, converged, " ".join(filter(None, reasons)))
        values, errors = tuple(each.value for each in self.meshes), (*self.errors[:-1], error)
        return replace(estimate, values=values, unknowns=unknowns, errors=errors, result=trial.run.results[-1])

    def _tried(self, run: Run) -> Trial:
        """A nonlinear problem may have no solution on a very coarse mesh, so smaller cells are tried as well."""
        errors = []
        while True:
            try:
                return Trial(self.subject, run)
            except SolverError as error:
                errors.append(error)
            if (mesh := run.mesh) is None or len(errors) > 2 or mesh.num_cells * 2**mesh.dim > 10 * _SMALL:
                raise errors[0]
            run = Run(run.start, _refined(run, np.full(len(mesh.cells()), 2.0)), self.tol)

    def _out_of_time(self) -> str:
        """The next mesh is expected to take three times as long as the last."""
        self._clock.append(now := time.perf_counter())
        is_late = anywhere(self.trial.mesh.comm, now - self._clock[0] + 3 * (now - self._clock[-2]) > self.max_seconds)
        return f"On this machine a finer mesh would pass max_seconds = {self.max_seconds:g}." if is_late else ""

    def _error(self) -> float:
        if anywhere(self.trial.mesh.comm, self.trial.undersampled):
            return math.inf
        return space_error(self.meshes, self.noise)

    def _room(self) -> tuple[float, str]:
        """By what factor the unknowns may grow, and what sets that."""
        last, mesh = self.meshes[-1], self.trial.mesh
        most = self.max_unknowns or _MOST_UNKNOWNS * mesh.comm.size
        each = _BYTES[mesh.dim] * (4 if any(problem_of(model).flow for model in self.trial.run.models) else 1)
        if self.trial.is_transient:
            each += 32 * len(getattr(self.trial.run.results[-1], "times", ()))
        fitting = mesh.comm.size * global_min(mesh.comm, available_memory(mesh.comm)) / each
        return min(
            (most / last.unknowns, f"A finer mesh would pass max_unknowns = {most:,}."),
            (fitting / last.richer_unknowns, "A finer mesh needs more memory than there is."),
        )

    def _shrinkage(self, growth: float) -> np.ndarray:
        trial, mesh, error = self.trial, self.trial.mesh, self.errors[-1]
        problems = [problem_of(model) for model in trial.run.models]
        order = 2 * min(each.degree for problem in problems for each in (*problem.scalars, problem.flow) if each)
        last = self.meshes[-1]
        error = error if error < math.inf else 3 * max(abs(last.richer - last.value), last.spread)
        fall = max(2 * error / (self.allowed or 1e-300), 4)
        shrink = shrinkage(mesh.comm, trial.errors, mesh.dim, order, fall, 1 + (growth - 1) / _CLOSURE[mesh.dim])
        halved = trial.undersampled
        if len(self.meshes) == 1:  # a degree more gains nothing in a cell about whose middle the field is symmetric
            halved = halved | trial.has_point
            shrink = np.maximum(shrink, 2 ** (1 / mesh.dim) if last.unknowns < _SMALL / 3 and growth > 2 else 1)
        shrink[halved] = np.maximum(shrink[halved], 2)
        # What a face receives across a gap is uniform whatever the degree, so only smaller faces show its error.
        for term in (term for problem in problems for scalar in problem.scalars for term in scalar.emissions):
            if len(self.meshes) < 2 or abs(last.richer - self.meshes[-2].richer) > 0.3 * self.allowed:
                np.maximum.at(shrink, mesh.faces(term.where)[:, 0], 2)
        return shrink

    def _divergence(self) -> str:
        first, last = self.meshes[0], self.meshes[-1]
        return (
            f"The goal diverges: it has gone from {first.value:.4g} to {last.value:.4g} and does not settle as the "
            f"cells shrink {_place(self.trial.mesh, last)}. A sharp corner, a point source or a jump in a boundary "
            "value has an infinite flux. Round or spread it, or ask for a mean over some length."
        )


def _refined(run: Run, shrink: np.ndarray) -> Mesh:
    assert run.mesh is not None
    return refined(run.mesh, shrink, periodic=[pair for each in run.models for pair in problem_of(each).periodic_pairs])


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
