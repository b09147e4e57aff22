"""The cores and memory that this process may use, also inside a container."""

import math
import os
from functools import cache
from pathlib import Path

import psutil


def core_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quota = _control_group("cpu.max")
    if len(quota) == 2:
        return min(cores or 1, math.ceil(quota[0] / quota[1]))
    return cores or 1


@cache
def memory_bytes() -> int:
    return min([int(psutil.virtual_memory().total), *_control_group("memory.max")])


def _control_group(name: str) -> list[int]:
    try:
        return [int(word) for word in Path("/sys/fs/cgroup", name).read_text().split()]
    except (OSError, ValueError):  # no such group, or "max"
        return []
