"""An output folder in which a run replaces its own earlier files, and no others.

New files are written to a hidden staging folder and moved into place only when all are there. A manifest holds the
checksum of each file that a run wrote, so that a file which the user has added or edited is known to be theirs.
"""

import fcntl
import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ..errors import InputError
from ..files import replacing, writing

FORMAT = 1
_STAGING = ".nusselt-staging-"


class OutputFolder:
    """The folder of one run's results. Use it on one rank. Each `kind` of command leaves the other's files alone."""

    def __init__(self, path: Path, kind: str = "run") -> None:
        self.path, self._kind = path, kind
        self._record = path / f".nusselt-{kind}.json"

    def check(self, names: Iterable[str]) -> None:
        """Refuse, before the work is done, a folder that cannot take these files."""
        nearest = next(path for path in (self.path, *self.path.absolute().parents) if os.path.lexists(path))
        if not nearest.is_dir():
            raise InputError(f"{nearest} is not a folder. Choose another place with --out.")
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise InputError(f"{nearest} cannot be written to. Choose another place with --out.")
        if foreign := self._in_the_way(names, self._manifest()):
            raise InputError(f"{self._refusal(foreign)} Move it away, or choose another folder with --out.")

    @contextmanager
    def staging(self) -> Iterator[Path]:
        """Yield an empty folder, whose files replace the earlier results if the block succeeds."""
        with writing(self.path), ExitStack() as stack:
            self.path.mkdir(parents=True, exist_ok=True)
            with _locked(self.path):
                self._remove_abandoned()
                stage = Path(tempfile.mkdtemp(prefix=_STAGING, dir=self.path))
                stack.enter_context(_locked(stage))
            stack.callback(shutil.rmtree, stage, ignore_errors=True)
            yield stage
            with _locked(self.path):
                self._publish(stage)

    def _publish(self, stage: Path) -> None:
        old = self._manifest()
        new = {file.relative_to(stage).as_posix(): [_checksum(file)] for file in stage.rglob("*") if file.is_file()}
        if foreign := self._in_the_way(new, old):
            aside = Path(tempfile.mkdtemp(prefix="new-results-", dir=self.path))
            aside.chmod(self.path.stat().st_mode)
            OutputFolder(aside, self._kind)._publish(stage)
            raise InputError(f"{self._refusal(foreign)} The folder is as it was, and the new results are in {aside}.")
        # Until the move is complete both versions are ours, so that a run killed here blocks no later one.
        self._write_manifest({name: old.get(name, []) + new.get(name, []) for name in old | new})
        for name in sorted(new, key=lambda name: (name == "results.json", name.endswith(".pvd"))):
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            (stage / name).replace(self.path / name)
        for name in old.keys() - new.keys():
            if self._is_ours(name, old):
                (self.path / name).unlink()
                for parent in Path(name).parents[:-1]:
                    with suppress(OSError):  # it still holds files
                        (self.path / parent).rmdir()
        self._write_manifest(new)

    def _refusal(self, foreign: list[str]) -> str:
        more = f" (and {len(foreign) - 1} more)" if len(foreign) > 1 else ""
        return f"{self.path / foreign[0]}{more} was not written by a run, or has been edited, so it is not replaced."

    def _in_the_way(self, names: Iterable[str], manifest: dict[str, list[str]]) -> list[str]:
        blocked = set()
        for name in names:
            if os.path.lexists(self.path / name) and not self._is_ours(name, manifest):
                blocked.add(name)
            for parent in Path(name).parents[:-1]:
                if (self.path / parent).is_symlink() or (self.path / parent).is_file():
                    blocked.add(str(parent))
        return sorted(blocked)

    def _is_ours(self, name: str, manifest: dict[str, list[str]]) -> bool:
        file = self.path.resolve() / name
        plainly_inside = file.resolve() == file and file.is_relative_to(self.path.resolve())  # no link and no ".."
        return name in manifest and plainly_inside and file.is_file() and _checksum(file) in manifest[name]

    def _manifest(self) -> dict[str, list[str]]:
        try:
            stored = json.loads(self._record.read_text(encoding="utf-8"))
            return {name: list(sums) for name, sums in stored["files"].items()} if stored["format"] == FORMAT else {}
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return {}  # with no record, no file counts as ours

    def _write_manifest(self, files: dict[str, list[str]]) -> None:
        text = json.dumps({"format": FORMAT, "files": files}, indent=1, sort_keys=True)
        with replacing(self._record) as scratch:
            scratch.write_text(text, encoding="utf-8")

    def _remove_abandoned(self) -> None:
        """Remove the staging folders of killed runs. A live run holds a lock on its own."""
        for stage in self.path.glob(f"{_STAGING}*"):
            with suppress(OSError), _locked(stage, wait=False) as held:
                if held:
                    shutil.rmtree(stage)


@contextmanager
def _locked(folder: Path, wait: bool = True) -> Iterator[bool]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            held = True
        except OSError:  # another run has it, or this is a network file system without locks
            held = False
        yield held
    finally:
        os.close(descriptor)


def _checksum(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
