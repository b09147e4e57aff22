"""The files are laid out as the kernel shows them under each kind of manager."""

import os
import subprocess
import sys

import pytest

from carleman_engine.runtime.control_groups import ControlGroups
from carleman_engine.runtime.machine import visible_cores

GIB = 2**30
SECOND_VERSION = ["/ {}/fs rw,nosuid shared:9 - cgroup2 cgroup2 rw,nsdelegate"]
LAYOUTS = {
    "Docker": (
        ["0::/"],
        SECOND_VERSION,
        {"memory.max": 2 * GIB, "memory.high": "max", "cpu.max": "150000 100000"},
    ),
    "systemd, with a lower limit on the slice": (
        ["0::/lab.slice/a:b.service"],
        SECOND_VERSION,
        {
            "lab.slice/memory.high": 2 * GIB,
            "lab.slice/cpu.max": "max 100000",
            "lab.slice/a:b.service/memory.max": 3 * GIB,
            "lab.slice/a:b.service/cpu.max": "150000 100000",
            "other.slice/memory.max": GIB,
        },
    ),
    "Slurm on version 1": (
        ["5:memory:/slurm/job_7/step_0", "3:cpu,cpuacct:/slurm/job_7", "2:cpuset:/other", "0::/"],
        [
            "/ {}/fs/memory rw - cgroup cgroup rw,memory",
            "/ {}/fs/cpu,cpuacct rw shared:4 - cgroup cgroup rw,cpu,cpuacct",
            "/ {}/fs/unified rw - cgroup2 cgroup2 rw",
        ],
        {
            "memory/slurm/job_7/step_0/memory.limit_in_bytes": 9223372036854771712,
            "memory/slurm/job_7/memory.limit_in_bytes": 2 * GIB,
            "memory/other/memory.limit_in_bytes": GIB,
            "cpu,cpuacct/cpu.cfs_quota_us": -1,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
            "cpu,cpuacct/slurm/job_7/cpu.cfs_quota_us": 75000,
            "cpu,cpuacct/slurm/job_7/cpu.cfs_period_us": 50000,
        },
    ),
    "a container that shows its own group at the top": (
        ["0::/docker/abc"],
        ["/docker/abc {}/fs ro - cgroup2 cgroup rw"],
        {"memory.max": 2 * GIB, "cpu.max": "150000 100000"},
    ),
}


@pytest.mark.parametrize("manager", LAYOUTS)
def test_the_tightest_limit_is_found(tmp_path, manager):
    groups, mounts, files = LAYOUTS[manager]
    (tmp_path / "cgroup").write_text("\n".join(groups))
    mounts = ["/ / rw - ext4 /dev/sda1 rw", *mounts]
    (tmp_path / "mountinfo").write_text(
        "".join(f"30 1 0:26 {m.format(tmp_path)}\n" for m in mounts)
    )
    for name, content in files.items():
        path = tmp_path / "fs" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{content}\n")
    found = ControlGroups(tmp_path)
    assert (min(found.memory_limits()), min(found.core_limits())) == (2 * GIB, 1.5)


def test_a_system_without_them_has_no_limits(tmp_path):
    found = ControlGroups(tmp_path)
    assert [*found.memory_limits(), *found.core_limits()] == []


UNDER_A_QUOTA = """
from concurrent.futures import ThreadPoolExecutor
import numba
from carleman_engine.runtime.control_groups import ControlGroups

ControlGroups.core_limits = lambda _: [1.0]
from carleman_engine.runtime.compiled import threaded
from carleman_engine.runtime.threads import thread_count

kernel = threaded(lambda: None)
kernel.shared = numba.get_num_threads
for count in (thread_count, kernel):
    with ThreadPoolExecutor(1) as new_thread:
        print(new_thread.submit(count).result(), count())
"""


@pytest.mark.slow
@pytest.mark.skipif(visible_cores() < 2, reason="no quota is below one core")
def test_a_quota_holds_in_every_thread(tmp_path):
    script = tmp_path / "batch.py"
    script.write_text(UNDER_A_QUOTA)
    environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    counts = subprocess.check_output([sys.executable, script], env=environment, text=True)
    assert counts.split() == ["1"] * 4
