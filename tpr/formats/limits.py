"""Refuses sizes beyond the limits or the memory, before anything is allocated."""

from tpr.core.errors import InputError
from tpr.core.graph import check_size
from tpr.kernels.runtime.allowance import free_memory

# About what the leanest task needs, reading included.
_BYTES_PER_VERTEX = 48
_BYTES_PER_ARC = 24
_ALWAYS_FITS = 1 << 27


def check_claim(vertices: int, arcs: int) -> None:
    check_size(vertices, arcs)
    needed = vertices * _BYTES_PER_VERTEX + arcs * _BYTES_PER_ARC
    if needed > _ALWAYS_FITS and needed > (free := free_memory()):
        raise InputError(
            f"{vertices:,} vertices and {arcs:,} arcs need about {needed >> 20:,} MiB of memory, "
            f"and {free >> 20:,} MiB are free"
        )
