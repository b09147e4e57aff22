"""The limits that Linux's control groups, of version 1 or 2, put on this process.

Docker sets them on the root that it shows. Slurm and systemd set them on a group further down,
which may be the process's own or any above it.
"""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath


class ControlGroups:
    def __init__(self, process: Path = Path("/proc/self")) -> None:
        self._groups = _lines(process / "cgroup")
        mounts = _lines(process / "mountinfo")
        self._mounts = [line.split(" ") for line in mounts if " - cgroup" in line]

    def memory_limits(self) -> Iterator[int]:
        """In bytes. Past `memory.high` a process is not killed, but all but stopped."""
        for folder in self._folders("memory"):
            for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
                yield from _numbers(folder / name)

    def core_limits(self) -> Iterator[float]:
        for folder in self._folders("cpu"):
            names = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
            match [number for name in names for number in _numbers(folder / name)]:
                case [quota, period] if quota > 0:
                    yield quota / period

    def _folders(self, controller: str) -> Iterator[Path]:
        for line in self._groups:
            _, controllers, group = line.split(":", 2)
            if controllers and controller not in controllers.split(","):
                continue
            for _, _, _, top, mount_point, *_, kind, _, options in self._mounts:
                is_first_version = kind == "cgroup" and controller in options.split(",")
                if is_first_version if controllers else kind == "cgroup2":
                    yield from _upwards(PurePosixPath(group), top, mount_point)


def _upwards(group: PurePosixPath, top: str, mount_point: str) -> list[Path]:
    """The folders of a group and its ancestors, in a mount that shows the tree from `top` down."""
    below = group.relative_to(top) if group.is_relative_to(top) else PurePosixPath()
    return [Path(mount_point, level) for level in (below, *below.parents)]


def _lines(path: Path) -> list[str]:
    with suppress(OSError):
        return path.read_text(encoding="utf-8", errors="surrogateescape").splitlines()
    return []


def _numbers(path: Path) -> list[int]:
    with suppress(ValueError):  # "max"
        return [int(word) for line in _lines(path) for word in line.split()]
    return []
