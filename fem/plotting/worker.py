"""The process that draws. It reads jobs from its standard input, and lists each picture as soon as it is whole."""

import importlib
import json
import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import astuple
from pathlib import Path

from .curves import draw_plot
from .jobs import FieldJob, Job, PartsJob, Picture, PlotJob
from .lines import draw_lines
from .process import DRAWN


def _pictures(job: Job, folder: Path) -> Iterator[Picture]:
    # Those that need PyVista are imported here, so that curves are drawn even where it does not load.
    match job:
        case PlotJob():
            yield draw_plot(job, folder)
        case FieldJob(dim=1):
            yield from draw_lines(job, folder)
        case FieldJob():
            from .fields import draw_fields

            yield from draw_fields(job, folder)
        case PartsJob():
            from .named_parts import draw_parts

            yield draw_parts(job, folder)


def _needs_opengl(job: Job) -> bool:
    return not isinstance(job, PlotJob) and job.dim > 1


def main(folder: Path) -> str:
    """Draw the jobs, and return the first failure."""
    with suppress(Exception):  # now, while the run still solves; a job that needs it reports the error
        importlib.import_module(".fields", __package__)
    failure = ""
    # What needs no OpenGL comes first, so that it survives a crash.
    for job in sorted(pickle.load(sys.stdin.buffer), key=_needs_opengl):
        try:
            for picture in _pictures(job, folder):
                with (folder / DRAWN).open("a", encoding="utf-8") as stream:
                    print(json.dumps(astuple(picture)), file=stream)
        except Exception as error:
            failure = failure or f"{type(error).__name__}: {' '.join(str(error).split())}"
    return failure


if __name__ == "__main__":
    why = main(Path(sys.argv[1]))
    print(f"\n{why}", file=sys.stderr, flush=True)
    os._exit(bool(why))  # taking VTK down in order is slow, and crashes with some drivers
