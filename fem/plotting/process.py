"""Starting the process that draws, and collecting what it has finished."""

import json
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from ..errors import survive_broken_pipes
from .jobs import Job, Picture

DRAWN = "drawn.jsonl"
_TIME_LIMIT = 600  # seconds; a driver can hang as well as crash


class Studio:
    """The process that draws, for one batch of jobs. Opened before a solve, it loads its libraries meanwhile."""

    def __enter__(self) -> Self:
        self._scratch = tempfile.TemporaryDirectory(prefix="nusselt-pictures-")
        self._process: subprocess.Popen[bytes] | OSError
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.worker", self._scratch.name],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
            )
        except OSError as error:
            self._process = error
        return self

    def __exit__(self, *_: object) -> None:
        if isinstance(self._process, subprocess.Popen):
            with self._process:
                self._process.kill()
        self._scratch.cleanup()

    def draw(self, jobs: Sequence[Job], folder: Path) -> tuple[list[Picture], str]:
        """Draw into `folder`. Return the finished pictures, and a sentence on why any are missing."""
        if not jobs:
            return [], ""
        scratch, pictures = Path(self._scratch.name), []
        try:
            (scratch / DRAWN).touch()
            failure = self._work(jobs)
            for line in (scratch / DRAWN).read_text(encoding="utf-8").splitlines():
                (kind, subject), file, caption = json.loads(line)
                shutil.move(scratch / file, folder / file)
                pictures.append(Picture((kind, subject), file, caption))
        except (OSError, ValueError) as error:  # as where the scratch disk is full
            failure = f"{error}."
        return pictures, failure

    def _work(self, jobs: Sequence[Job]) -> str:
        if isinstance(self._process, OSError):
            return f"the process that draws did not start ({self._process})."
        survive_broken_pipes()  # the user's script may have run Gmsh
        try:
            _, complaints = self._process.communicate(pickle.dumps(list(jobs)), timeout=_TIME_LIMIT)
        except subprocess.TimeoutExpired:
            return f"drawing took more than {_TIME_LIMIT} s."
        if (status := self._process.returncode) < 0:
            return f"the renderer crashed ({signal.strsignal(-status)}), as it does where OpenGL is missing."
        lines = complaints.decode(errors="replace").strip().splitlines() or ["the renderer failed"]
        return f"{lines[-1].removesuffix('.')}." if status else ""


def draw(jobs: Sequence[Job], folder: Path) -> tuple[list[Picture], str]:
    """`Studio.draw`, where there is nothing to do while the studio opens."""
    with Studio() as studio:
        return studio.draw(jobs, folder)
