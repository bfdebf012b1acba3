"""The timings so far, in a file that is rewritten after each one."""

import json
import os
import platform
import re
from dataclasses import asdict, dataclass, field
from pathlib import Path

from .cases import Job
from .timing import Timing, usable_cores

FORMAT = 1


@dataclass
class Results:
    machine: str
    versions: dict[str, str] = field(default_factory=dict)
    timings: dict[Job, list[Timing]] = field(default_factory=dict)

    def best(self, job: Job) -> Timing | None:
        """The quickest run, unless one of them went wrong."""
        runs = self.timings.get(job, [])
        wrong = [run for run in runs if run.status in ("failed", "inaccurate")]
        return min(wrong or runs, key=lambda run: run.seconds, default=None)

    def save(self, file: Path) -> None:
        jobs = [{**job._asdict(), "runs": [asdict(run) for run in runs]} for job, runs in self.timings.items()]
        content = {"format": FORMAT, "machine": self.machine, "versions": self.versions, "jobs": jobs}
        partial = file.with_suffix(".partial")
        partial.write_text(json.dumps(content, indent=1) + "\n")
        partial.replace(file)

    @classmethod
    def load(cls, file: Path) -> "Results":
        try:
            content = json.loads(file.read_text())
            if content["format"] != FORMAT:
                raise ValueError(f"its format is {content['format']}, not {FORMAT}")
            timings = {
                Job(job["case"], job["program"], job["cores"]): [Timing(**run) for run in job["runs"]]
                for job in content["jobs"]
            }
            return cls(content["machine"], content["versions"], timings)
        except (ValueError, KeyError, TypeError) as error:
            raise ValueError(f"{file} holds no timings that can be read ({error}). Move it away.") from error


def this_machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return (
        f"{model[1] if model else platform.machine()}, {len(usable_cores())} cores, {memory / 1e9:.0f} GB, "
        f"{platform.system()}, Python {platform.python_version()}"
    )
