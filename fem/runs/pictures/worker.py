"""The process that draws. It reads jobs from its standard input, and lists each picture as soon as it is whole."""

import json
import pickle
import sys
from collections.abc import Iterator
from dataclasses import astuple
from pathlib import Path

from . import curves
from .jobs import FieldJob, Job, PartsJob, Picture, PlotJob
from .process import DRAWN


def _pictures(job: Job, folder: Path) -> Iterator[Picture]:
    match job:
        case PlotJob():
            yield curves.draw_plot(job, folder)
        case FieldJob(dim=1):
            yield from curves.draw_line_fields(job, folder)
        case FieldJob():
            from .fields import draw_fields

            yield from draw_fields(job, folder)
        case PartsJob():
            from .parts import draw_parts

            yield draw_parts(job, folder)


def _needs_opengl(job: Job) -> bool:
    return not isinstance(job, PlotJob) and job.dim > 1


def main(folder: Path) -> str | None:
    failure = None
    # What needs no OpenGL comes first, so that it survives a crash.
    for job in sorted(pickle.load(sys.stdin.buffer), key=_needs_opengl):
        try:
            for picture in _pictures(job, folder):
                with (folder / DRAWN).open("a", encoding="utf-8") as stream:
                    print(json.dumps(astuple(picture)), file=stream)
        except Exception as error:
            failure = failure or f"\n{type(error).__name__}: {' '.join(str(error).split())}"
    return failure


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
