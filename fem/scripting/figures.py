"""Choosing what a report shows, as jobs for the process that draws."""

from dataclasses import astuple

from ..plotting import Curve, Job, PlotJob
from ..plotting.labels import symbol, with_unit
from ..results.pictures import field_job
from .findings import Profile, Solved
from .readable import in_unit
from .run import Run

_MOST_FRAMES, _FRAMES_OF_A_RUN = 16, 30


def figure_jobs(run: Run) -> list[Job]:
    """The pictures of a run. Collective; the jobs are whole on rank 0."""
    jobs: list[Job] = [_plot_job(profile) for profile in run.profiles.values() if profile.curves]
    pictured = [solved for solved in run.models.values() if solved.pictures]
    transients = sum(solved.history is not None for solved in pictured)
    frames = min(max(_FRAMES_OF_A_RUN // max(1, transients), 6), _MOST_FRAMES)
    jobs += [_model_job(solved, frames, with_mesh=solved is pictured[0]) for solved in pictured]
    return jobs + [field_job(kept.name, [kept.field], view=kept.view) for kept in run.fields.values() if kept.pictures]


def _model_job(solved: Solved, frames: int, *, with_mesh: bool) -> Job:
    fields = sorted(solved.state.fields.values(), key=lambda field: {"velocity": 1, "pressure": 2}.get(field.name, 0))
    history, first = solved.history, fields[0].name
    film = (history.times, lambda time: history.at(time)[first], frames) if history else None
    return field_job(solved.name, fields, view=solved.view, film=film, with_mesh=with_mesh)


def _plot_job(profile: Profile) -> PlotJob:
    units = (profile.x.unit, profile.y.unit, profile.y.unit)
    curves = [
        Curve(label, *(None if row is None else in_unit(row, unit) for row, unit in zip(rows, units, strict=True)))  # type: ignore[arg-type]
        for label, *rows in map(astuple, profile.curves)
    ]
    x, y = (with_unit(axis.label, symbol(axis.unit)) for axis in (profile.x, profile.y))
    return PlotJob(profile.name, profile.title or profile.name, x, y, curves, profile.log, profile.equal)
