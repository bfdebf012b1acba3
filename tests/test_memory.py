"""The memory that is left, under made-up cgroups and real ulimits."""

import subprocess
import sys

import pytest

from nusselt import memory
from nusselt.memory import available_memory


@pytest.fixture
def system(tmp_path, monkeypatch):
    """Writes the files of a made-up machine with 64 GB free."""
    monkeypatch.setattr(memory, "_PROC", tmp_path / "proc")
    monkeypatch.delenv(memory.OVERRIDE, raising=False)

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n".replace("TOP", str(tmp_path)))

    write({"proc/meminfo": "MemTotal:  99000000 kB\nMemAvailable:   62500000 kB"})
    return write


def test_a_limit_some_cgroups_up_counts_less_what_is_in_use(system):
    assert available_memory() == 64e9
    system(
        {
            "proc/self/cgroup": "0::/slurm/job_7/step_0/task_0",
            "proc/self/mountinfo": "30 23 0:26 / TOP/unified rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate",
            "unified/slurm/job_7/step_0/task_0/memory.max": "max",
            "unified/slurm/job_7/step_0/memory.max": 9_000_000_000,
            "unified/slurm/job_7/memory.max": 4_000_000_000,
            "unified/slurm/job_7/memory.current": 3_000_000_000,
            "unified/slurm/job_7/memory.stat": "anon 1000000000\nactive_file 500000000\ninactive_file 1500000000",
            "unified/slurm/job_8/memory.max": 1000,
        }
    )
    assert available_memory() == 3e9


@pytest.mark.parametrize(("root", "job"), [("/", "docker/abc/job"), ("/docker/abc", "job")])
def test_version_1_cgroups_count_also_inside_a_container(system, root, job):
    system(
        {
            "proc/self/cgroup": "5:cpu,cpuacct:/other\n4:memory:/docker/abc/job/step\n0::/",
            "proc/self/mountinfo": f"31 23 0:27 {root} TOP/memory rw - cgroup cgroup rw,memory",
            "memory/memory.limit_in_bytes": 9223372036854771712,
            f"memory/{job}/memory.limit_in_bytes": 2_000_000_000,
            f"memory/{job}/memory.usage_in_bytes": 700_000_000,
            f"memory/{job}/memory.stat": "inactive_file 1\ntotal_inactive_file 200000000",
        }
    )
    assert available_memory() == 1.5e9


@pytest.mark.parallel
def test_ranks_on_one_machine_share_its_memory(system, comm):
    assert available_memory(comm) == 64e9 / comm.size


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_what_is_said_to_be_left_under_a_ulimit_can_be_taken_and_no_more(limit):
    script = f"""
import mmap, resource
from nusselt.memory import available_memory
resource.setrlimit(resource.{limit}, (300_000_000, 300_000_000))
held = mmap.mmap(-1, 100_000_000, mmap.MAP_PRIVATE)
for share in (0.98, 1.02):
    mmap.mmap(-1, int(share * available_memory()), mmap.MAP_PRIVATE).close()
    print(share)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60)
    assert done.stdout.split() == ["0.98"] and "Cannot allocate memory" in done.stderr
