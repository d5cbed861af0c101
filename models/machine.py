"""The cores and the memory that this process may use.

In a container or a batch job these are less than the machine has. Linux states the limits in
control groups (cgroups), of version 1 or 2, and the tightest one on the way from the process's own
group up to the root applies. Other systems have no such files.
"""

import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

CGROUP_ROOT = Path("/sys/fs/cgroup")
CGROUP_MEMBERSHIP = Path("/proc/self/cgroup")


def available_cores() -> int:
    """The number of cores that this process can keep busy."""
    cores = os.cpu_count() or 1
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    return min([cores, *map(math.ceil, _cpu_quotas())])


def memory_limit() -> int:
    """The bytes of memory that this process and its children may use between them."""
    import psutil

    limits = [psutil.virtual_memory().total]
    for folder in _cgroup_folders("memory"):
        limits += _positive_numbers(folder / "memory.max")
        limits += _positive_numbers(folder / "memory.limit_in_bytes")
    return min(limits)


def _cpu_quotas() -> Iterator[float]:
    """Each CPU quota that applies, in cores."""
    for folder in _cgroup_folders("cpu"):
        numbers = _positive_numbers(folder / "cpu.max")
        if not numbers:
            numbers += _positive_numbers(folder / "cpu.cfs_quota_us")
            numbers += _positive_numbers(folder / "cpu.cfs_period_us")
        if len(numbers) == 2:
            quota, period = numbers
            yield quota / period


def _cgroup_folders(controller: str) -> Iterator[Path]:
    """The folders of this process's groups for one controller, and those of their ancestors."""
    for line in _read(CGROUP_MEMBERSHIP).splitlines():
        _, controllers, path = line.split(":", maxsplit=2)
        is_version_2 = not controllers
        if is_version_2 or controller in controllers.split(","):
            group = PurePosixPath(path.lstrip("/"))
            for ancestor in (group, *group.parents):
                yield CGROUP_ROOT / controllers / ancestor


def _positive_numbers(file: Path) -> list[int]:
    """The numbers in a cgroup file, without "max" and -1, which stand for no limit."""
    return [int(word) for word in _read(file).split() if word.isdigit() and int(word) > 0]


def _read(file: Path) -> str:
    try:
        return file.read_text("utf-8", errors="replace")
    except OSError:
        return ""
