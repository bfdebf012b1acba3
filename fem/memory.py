"""How much more memory this process may take, by every limit that applies to it."""

import math
import os
import re
import resource
import socket
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

from .errors import InputError

if TYPE_CHECKING:
    from mpi4py import MPI

OVERRIDE = "NUSSELT_MEMORY_GB"

_PROC = Path("/proc")
# By kind of file system: the files with a group's limits and its use, and the entries of memory.stat that are cache.
_CGROUP_FILES = {
    "cgroup2": (("memory.max", "memory.high"), "memory.current", ("active_file", "inactive_file")),
    "cgroup": (("memory.limit_in_bytes",), "memory.usage_in_bytes", ("total_active_file", "total_inactive_file")),
}


def available_memory(comm: "MPI.Intracomm | None" = None) -> float:
    """The bytes that this process may still take: by the machine, `ulimit -v` and `-d`, and each cgroup above it.

    With `comm` it is collective, and gives all ranks the bytes that each may take if all do so at once.
    The environment variable NUSSELT_MEMORY_GB replaces what is found, with a figure for the whole machine.
    """
    if (shared := _overridden()) is not None:
        own = math.inf
    else:
        shared, own = min([_free_on_machine(), *_free_in_cgroups()]), _free_under_ulimits()
    if comm is None or comm.size == 1:
        return max(min(shared, own), 0.0)
    ranks = comm.allgather((socket.gethostname(), shared, own))
    machines = [machine for machine, _, _ in ranks]
    counts = {machine: machines.count(machine) for machine in set(machines)}
    return max(min(min(shared / counts[machine], own) for machine, shared, own in ranks), 0.0)


def _overridden() -> float | None:
    if not (setting := os.environ.get(OVERRIDE)):
        return None
    with suppress(ValueError):
        if float(setting) > 0:
            return float(setting) * 1e9
    raise InputError(f"{OVERRIDE} must be a positive number of gigabytes, or inf, not {setting!r}.")


def _free_on_machine() -> float:
    whole = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return float(_byte_counts(_PROC / "meminfo").get("MemAvailable", whole))


def _free_under_ulimits() -> float:
    used = _byte_counts(_PROC / "self/status")
    limits = {
        "VmSize": resource.getrlimit(resource.RLIMIT_AS)[0],
        "VmData": resource.getrlimit(resource.RLIMIT_DATA)[0],
    }
    free = [limit - used.get(name, 0) for name, limit in limits.items() if limit != resource.RLIM_INFINITY]
    return float(min(free, default=math.inf))


def _free_in_cgroups() -> Iterator[float]:
    for kind, folder in _cgroups():
        limits, usage, cache = _CGROUP_FILES[kind]
        if (limit := min(_number(folder / name, math.inf) for name in limits)) < 2**60:
            counts = _byte_counts(folder / "memory.stat")
            yield limit - max(_number(folder / usage, 0) - sum(counts.get(name, 0) for name in cache), 0)


def _cgroups() -> Iterator[tuple[str, Path]]:
    """The folder of this process's group and of each above it. Slurm sets the limit some levels up."""
    groups = {}
    for controllers, path in re.findall(r"(?m)^\d+:([^:]*):(.*)$", _text(_PROC / "self/cgroup")):
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    mounts = re.findall(r"(?m)^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$", _text(_PROC / "self/mountinfo"))
    for root, mount, kind, options in mounts:
        if kind in groups and (kind == "cgroup2" or "memory" in options.split(",")):
            below = groups[kind].relative_to(root) if groups[kind].is_relative_to(root) else PurePosixPath()
            yield from ((kind, Path(mount, level)) for level in (below, *below.parents))


def _byte_counts(path: Path) -> dict[str, int]:
    rows = re.findall(r"(?m)^(\w+):?\s+(\d+)( kB)?$", _text(path))
    return {name: int(count) * (1024 if unit else 1) for name, count, unit in rows}


def _number(path: Path, otherwise: float) -> float:
    return float(text) if (text := _text(path).strip()).isdigit() else otherwise


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
