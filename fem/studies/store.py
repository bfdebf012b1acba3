"""The finished points of a sweep on disk. Each has its own file, so ranks need no lock and a kill loses no more."""

import hashlib
import json
import os
from pathlib import Path

from ..errors import InputError
from ..files import replacing, writing
from .evaluation import Outcome, Point
from .inputs import stamp

FORMAT = 2  # 1 had no "inputs"
_PLAIN = (bool, int, float, str, type(None), os.PathLike)


class Store:
    """A folder of points. `key` stands for the function: points that were stored under another key are not used."""

    def __init__(self, folder: str | os.PathLike[str], key: str) -> None:
        self._folder, self._key = Path(folder), _digest(key)
        with writing(self._folder):
            self._folder.mkdir(parents=True, exist_ok=True)

    def load(self, point: Point) -> Outcome | None:
        """The stored outcome, unless there is none, it is damaged, or a file that it came from has changed."""
        path = self._path(point)
        try:
            record = json.loads(path.read_text(encoding="utf-8"))
            if (version := record["format"]) in (1, FORMAT):
                if version > 1 and any(stamp(file) != then for file, then in record["inputs"].items()):
                    return None
                results = {name: float(value) for name, value in record["results"].items()}
                return Outcome(results, warnings=tuple(record["warnings"]))
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            return None
        raise InputError(
            f"{path} has format {version}, and this Nusselt reads up to {FORMAT}. Upgrade, or use another store."
        )

    def save(self, point: Point, outcome: Outcome) -> None:
        """Keep a point that succeeded. One that failed is tried again when the sweep resumes."""
        if not outcome.failure:
            record = {"format": FORMAT, "point": point, "results": outcome.results, "warnings": outcome.warnings}
            record["inputs"] = outcome.inputs
            with replacing(self._path(point)) as scratch:
                scratch.write_text(json.dumps(record, default=os.fspath) + "\n", encoding="utf-8")

    def _path(self, point: Point) -> Path:
        for name, value in point.items():
            if not isinstance(value, _PLAIN):
                raise InputError(
                    f"A stored sweep takes numbers and text, but {name} has a {type(value).__name__}. "
                    "Sweep over names, and look the objects up inside f."
                )
        return self._folder / f"point-{_digest(self._key + json.dumps(point, sort_keys=True, default=os.fspath))}.json"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:24]
