"""Times one whole process, pinned to its cores."""

import os
import re
import signal
import subprocess
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

ROOT = Path(__file__).resolve().parent.parent
REPORT = re.compile(r"error=(\S+) unknowns=(\d+) peak_kib=(\d+)")
SECONDS_TO_STOP = 5


@dataclass(frozen=True)
class Timing:
    status: Literal["done", "inaccurate", "stopped", "failed"]
    seconds: float
    cpu_seconds: float
    peak_bytes: int
    error: float | None = None
    unknowns: int | None = None


def usable_cores() -> list[int]:
    """One hardware thread of each core that this process may use."""
    cores: dict[str, int] = {}
    for cpu in sorted(os.sched_getaffinity(0)):
        siblings = Path(f"/sys/devices/system/cpu/cpu{cpu}/topology/thread_siblings_list")
        cores.setdefault(siblings.read_text() if siblings.exists() else str(cpu), cpu)
    return list(cores.values())


def time_process(command: list[str], cores: int, log: Path, *, limit: float, error_limit: float | None) -> Timing:
    """With an `error_limit`, every rank must print the line of `problems.report`. Their memory is added up."""
    environment = os.environ | dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # pip compiles the peers, and not an editable Nusselt
    pinned, ended = usable_cores()[-cores:], threading.Event()
    with log.open("w") as output:
        start = time.perf_counter()
        process = subprocess.Popen(
            command,
            cwd=ROOT,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
            preexec_fn=lambda: os.sched_setaffinity(0, pinned),
        )
    guard = threading.Thread(target=_stop_after, args=(limit, process.pid, ended))
    guard.start()
    try:
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
    except BaseException:  # Ctrl-C does not reach another session
        process.terminate()
        raise
    finally:
        ended.set()
        guard.join()

    cpu_seconds, peak_bytes = usage.ru_utime + usage.ru_stime, 1024 * usage.ru_maxrss
    reports = REPORT.findall(log.read_text(errors="replace"))
    if seconds >= limit:
        return Timing("stopped", limit, cpu_seconds, peak_bytes)
    if process.returncode or (error_limit is not None and not reports):
        return Timing("failed", seconds, cpu_seconds, peak_bytes)
    if error_limit is None:
        return Timing("done", seconds, cpu_seconds, peak_bytes)
    error, unknowns = float(reports[0][0]), int(reports[0][1])
    peak_bytes = 1024 * sum(int(peak) for *_, peak in reports)
    return Timing("done" if error <= error_limit else "inaccurate", seconds, cpu_seconds, peak_bytes, error, unknowns)


def _stop_after(limit: float, group: int, ended: threading.Event) -> None:
    # First a signal that mpiexec can pass on to its ranks.
    for patience, stop in ((limit, signal.SIGTERM), (SECONDS_TO_STOP, signal.SIGKILL)):
        if not ended.wait(patience):
            with suppress(ProcessLookupError):
                os.killpg(group, stop)
