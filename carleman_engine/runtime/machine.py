"""The cores and memory that this process may use, also in a container or a batch system's job."""

import math
import os
from functools import cache

import psutil

from carleman_engine.runtime.control_groups import ControlGroups


def visible_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1


def core_count() -> int:
    return min([visible_cores(), *map(math.ceil, ControlGroups().core_limits())])


@cache
def memory_bytes() -> int:
    return min([int(psutil.virtual_memory().total), *ControlGroups().memory_limits()])
