"""Sorts arcs roughly by row, so that the counting sort which follows writes within the cache.

Scattering straight into a million rows misses the cache on every arc, and more threads do not help.
"""

from typing import Any

import numpy as np
import taichi as ti

from kernels.primitives.parallel import claim, lanes, parts_for, share
from kernels.runtime.launch import kernel
from kernels.runtime.types import Array, Template, Vector

BUCKETS = 64
_MANY_ROWS = 350_000


@kernel
def _partition(
    rows: Template,
    m: int,
    parts: int,
    shift: int,
    step: int,
    tails: Array,
    heads: Array,
    weights: Array,
    cursors: Array,
    new_tails: Array,
    new_heads: Array,
    new_weights: Array,
) -> None:
    for lane in range(lanes(m, parts)):
        part, begin, end = share(lane, m, parts)
        for arc in range(begin, end):
            claim(cursors, part * BUCKETS + (ti.max(rows.row_of(tails[arc], heads[arc]), 0) >> shift))
    position, bucket = 0, 0
    while bucket < BUCKETS:
        for part in range(parts):
            count = cursors[part * BUCKETS + bucket]
            cursors[part * BUCKETS + bucket] = position
            position += count
        bucket += 1
    for lane in range(lanes(m, parts)):
        part, begin, end = share(lane, m, parts)
        for arc in range(begin, end):
            tail, head = tails[arc], heads[arc]
            slot = claim(cursors, part * BUCKETS + (ti.max(rows.row_of(tail, head), 0) >> shift))
            new_tails[slot], new_heads[slot] = tail, head
            if step:
                new_weights[slot] = weights[arc]


def is_worthwhile(n: int, tails: Vector) -> bool:
    """Whether the rows outgrow the cache, and the arcs jump about among them."""
    if n < _MANY_ROWS or len(tails) < n:
        return False
    sample = np.arange(0, len(tails) - 1, len(tails) // 251)
    return bool(np.count_nonzero(np.abs(tails[sample + 1] - tails[sample]) > n // BUCKETS) > len(sample) // 2)


def partition(rows: Any, n: int, tails: Vector, heads: Vector, weights: Vector, step: int) -> list[Vector]:
    """Arrays that last until the next call. Arcs of one row keep their order."""
    columns, parts = (tails, heads, weights), parts_for(len(tails))
    if (
        not rows.spare_arcs or rows.spare_arcs[2].dtype != weights.dtype
    ):  # fresh pages cost more than the pass
        rows.spare_arcs = [np.empty(rows.arc_room, each.dtype) for each in columns]
    moved = [spare[: len(each)] for spare, each in zip(rows.spare_arcs, columns, strict=True)]
    shift, cursors = (n // BUCKETS).bit_length(), np.zeros(parts * BUCKETS, np.int32)
    _partition(rows, len(tails), parts, shift, step, tails, heads, weights, cursors, *moved)
    return moved if step else [*moved[:2], weights]
