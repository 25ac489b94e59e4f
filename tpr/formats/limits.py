"""Refuses sizes beyond the limits or the memory, before anything is allocated."""

import contextlib
from pathlib import Path

from tpr.core.errors import InputError
from tpr.core.graph import check_size

# About what the leanest task needs, reading included.
_BYTES_PER_VERTEX = 48
_BYTES_PER_ARC = 24
_ALWAYS_FITS = 1 << 27


def free_memory() -> int:
    """Bytes that this process can still take: the machine's, its container's and its own limit."""
    import psutil

    free = [psutil.virtual_memory().available]
    process = psutil.Process()
    if hasattr(psutil, "RLIMIT_AS") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        free.append(limit - process.memory_info().vms)
    with contextlib.suppress(OSError, ValueError):  # no container, or no limit
        free.append(int(Path("/sys/fs/cgroup/memory.max").read_text()) - process.memory_info().rss)
    return max(0, int(min(free)))


def check_claim(vertices: int, arcs: int) -> None:
    check_size(vertices, arcs)
    needed = vertices * _BYTES_PER_VERTEX + arcs * _BYTES_PER_ARC
    if needed > _ALWAYS_FITS and needed > (free := free_memory()):
        raise InputError(
            f"{vertices:,} vertices and {arcs:,} arcs need about {needed >> 20:,} MiB of memory, "
            f"and {free >> 20:,} MiB are free"
        )
