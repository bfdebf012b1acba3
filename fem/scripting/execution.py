"""One run of the command: solve, study, print and save."""

import shlex
import time
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError, warn
from ..parallel import anywhere, current_comm, on_root, together
from ..plotting import Studio
from ..plotting.labels import file_stem
from . import terminal
from .adapting import adapted
from .console import say
from .definition import Scenario
from .figures import figure_jobs
from .folder import OutputFolder
from .launch import shown_warnings
from .outcome import Outcome, describe_model, parameter_text
from .parameters import Values, names_read
from .problem import state_problems
from .refinement import Search, find, find_with_error_bars, with_error_bars
from .report import write_report
from .saving import versions, write_profile, write_results


@dataclass(frozen=True)
class Request:
    """What the command line asks for."""

    source: str
    settings: dict[str, str]
    out: Path
    plots: bool
    converge: bool
    search: Search | None
    adapt: str | None = None
    rtol: float | None = None
    max_seconds: float | None = None

    def command(self, ranks: int) -> str:
        """The command line that repeats the run."""
        words = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
        words += ["nusselt", "run", self.source]
        for name, value in self.settings.items():
            words += ["--set", f"{name}={value}"]
        if search := self.search:
            words += ["--solve-for", search.parameter, "--target", f"{search.quantity}={search.target}"]
            words += ["--between", *search.between]
        words += ["--adapt", self.adapt] if self.adapt else []
        words += ["--rtol", f"{self.rtol:g}"] if self.rtol else []
        words += ["--max-seconds", f"{self.max_seconds:g}"] if self.max_seconds else []
        words += ["--converge"] * self.converge + ["--no-plots"] * (not self.plots)
        return shlex.join([*words, "--out", str(self.out)])


def execute(scenario: Scenario, request: Request, studio: Studio | None) -> int:
    """Carry out a request on every rank, and return the exit status. Pictures are drawn in the first rank's studio."""
    comm, folder = current_comm(), OutputFolder(request.out)
    with shown_warnings() as warnings:
        values = Values(scenario.parameters, request.settings)  # names a wrong parameter before anything else
        on_root(comm, lambda: folder.check(["results.json", "report.html"]))
        say(scenario.title, "bold")
        if request.settings:  # as they were understood, so that a forgotten unit shows
            texts = (
                f"{key} = {parameter_text(scenario.parameters[key], getattr(values, key))}" for key in request.settings
            )
            say(f"With {', '.join(texts)}")
        outcome = _solve(scenario, request, warnings)
        terminal.print_outcome(outcome)
        with terminal.Progress("Writing the results"):
            _save(outcome, folder, studio)
    say(f"Results are in {request.out}. Open {request.out / 'report.html'} in a browser.")
    return 0 if outcome.run.passed else 1


def _solve(scenario: Scenario, request: Request, warnings: list[str]) -> Outcome:
    started, settings = time.perf_counter(), dict[str, Any](request.settings)
    trial = found = None
    with terminal.Progress("Meshing") as progress:
        if request.search:
            search = find_with_error_bars if request.converge else find
            trial, found = search(scenario, settings, request.search, progress)
            settings[found.parameter] = found.value
        elif request.converge:
            trial = with_error_bars(scenario, settings, progress)
        if request.adapt:
            run = adapted(scenario, settings, request.adapt, request.rtol or 1e-3, request.max_seconds, progress)
        else:
            run = trial.accept() if trial else scenario.solve(settings, progress)
        models = [describe_model(solved) for solved in run.models.values()]
    comm, stepped = current_comm(), "tol" in names_read(run.parameters)
    return Outcome(
        scenario=scenario,
        run=run,
        parameters={name: getattr(run.parameters, name) for name in scenario.parameters if name != "tol" or stepped},
        changed=set(settings),
        models=models,
        found=found,
        warnings=warnings,
        command=request.command(comm.size),
        versions=versions(),
        ranks=comm.size,
        seconds=time.perf_counter() - started,
    )


def _save(outcome: Outcome, folder: OutputFolder, studio: Studio | None) -> None:
    comm = current_comm()
    with ExitStack() as stack:
        stage = on_root(comm, lambda: stack.enter_context(folder.staging()))
        for solved in outcome.run.models.values():
            solved.result.save(stage, name=file_stem(solved.name))
        for kept in outcome.run.fields.values():
            kept.field.save(stage, name=file_stem(kept.name))
        try:
            jobs = figure_jobs(outcome.run) if anywhere(comm, studio is not None) else []
        except InputError as error:
            jobs = []
            warn(f"No pictures were drawn: {error} The numbers are saved.")
        problems = state_problems(list(outcome.run.models.values()), stage)
        comm.Barrier()  # every rank's pieces are on disk before they move
        with together(comm):
            if comm.rank == 0:
                write_results(stage / "results.json", outcome)
                for profile in outcome.run.profiles.values():
                    write_profile(stage / f"{file_stem(profile.name)}.csv", profile)
                pictures, failure = studio.draw(jobs, stage) if studio else ([], "")
                if failure:
                    warn(f"Some pictures were not drawn: {failure} The numbers are saved. Try `nusselt doctor`.")
                write_report(stage, outcome, pictures, problems)
                stack.close()
