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

from .jobs import Job, Picture

DRAWN = "drawn.jsonl"
_TIME_LIMIT = 600  # seconds; a driver can hang as well as crash


def draw(jobs: Sequence[Job], folder: Path) -> tuple[list[Picture], str]:
    """Draw into `folder`. Return the finished pictures, and a sentence on why any are missing."""
    if not jobs:
        return [], ""
    with tempfile.TemporaryDirectory(prefix="nusselt-pictures-") as name:
        scratch = Path(name)
        (scratch / DRAWN).touch()
        failure = _run_worker(jobs, scratch)
        finished = [json.loads(line) for line in (scratch / DRAWN).read_text(encoding="utf-8").splitlines()]
        pictures = [Picture((kind, subject), file, caption) for (kind, subject), file, caption in finished]
        for picture in pictures:
            shutil.move(scratch / picture.file, folder / picture.file)
    return pictures, failure


def _run_worker(jobs: Sequence[Job], scratch: Path) -> str:
    command = [sys.executable, "-P", "-m", f"{__package__}.worker", str(scratch)]
    try:
        done = subprocess.run(command, input=pickle.dumps(list(jobs)), capture_output=True, timeout=_TIME_LIMIT)
    except subprocess.TimeoutExpired:
        return f"drawing took more than {_TIME_LIMIT} s."
    except OSError as error:
        return f"the process that draws did not start ({error})."
    if done.returncode < 0:
        return f"the renderer crashed ({signal.strsignal(-done.returncode)}), as it does where OpenGL is missing."
    if done.returncode:
        lines = done.stderr.decode(errors="replace").strip().splitlines() or ["the renderer failed"]
        return f"{lines[-1].removesuffix('.')}."
    return ""
