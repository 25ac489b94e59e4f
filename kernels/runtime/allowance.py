"""The cores and the memory that this process may use: the machine's, unless a container allows less."""

import contextlib
import functools
import math
import os
from collections.abc import Iterator

_PROCESS = "/proc/self"


def _words(folder: str, name: str) -> list[str]:
    try:
        with open(os.path.join(folder, name), errors="replace") as file:
            return file.read().split()
    except OSError:
        return []


def _number(folder: str, name: str) -> float:
    """Infinite where there is no limit."""
    word = next(iter(_words(folder, name)), "")
    return int(word) if word.isdigit() else math.inf


def _groups(controller: str) -> Iterator[str]:
    """The folders of this process's control group and of those above it, in cgroup v1 and v2."""
    with contextlib.suppress(OSError, ValueError), open(f"{_PROCESS}/mountinfo", errors="replace") as mounts:
        lines = (line.split(":", 2) for line in _words(_PROCESS, "cgroup") if line.count(":") > 1)
        paths = {name: path for _, names, path in lines for name in names.split(",")}
        for fields in (line.split() for line in mounts if " - cgroup" in line):
            root, top, kind = fields[3], fields[4], "" if fields[-3] == "cgroup2" else controller
            if kind in paths and (not kind or kind in fields[-1].split(",")):
                steps = paths[kind].removeprefix(root).split("/") if paths[kind].startswith(root) else []
                yield from (os.path.join(top, *steps[:depth]) for depth in range(len(steps) + 1))


@functools.cache
def _cpu_quota() -> float:
    quotas = [math.inf]
    for folder in _groups("cpu"):
        both = _words(folder, "cpu.max") or _words(folder, "cpu.cfs_quota_us") + _words(
            folder, "cpu.cfs_period_us"
        )
        if len(both) == 2 and all(map(str.isdigit, both)):
            quotas.append(int(both[0]) / int(both[1]))
    return min(quotas)


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(math.ceil(min(cores, _cpu_quota())), 1)


def free_memory() -> int:
    """In bytes. Files in a container's cache count as free, since it drops them when it must."""
    import psutil

    free: list[float] = [psutil.virtual_memory().available]
    process = psutil.Process()
    if hasattr(psutil, "RLIMIT_AS") and (addresses := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        free.append(addresses - process.memory_info().vms)
    for folder in _groups("memory"):
        for most, used, prefix in (
            ("memory.max", "memory.current", ""),
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
        ):
            if (limit := _number(folder, most)) < math.inf and (taken := _number(folder, used)) < math.inf:
                words = _words(folder, "memory.stat")
                counts = dict(zip(words[::2], words[1::2], strict=False))
                cached = sum(int(counts.get(f"{prefix}{kind}_file", 0)) for kind in ("active", "inactive"))
                free.append(limit - taken + cached)
    return max(0, int(min(free)))
