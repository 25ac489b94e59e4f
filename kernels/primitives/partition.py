"""Sorts arcs roughly by row, so that the counting sort which follows writes within the cache.

Scattering straight into a million rows misses the cache on every arc, and more threads do not help.
"""

from typing import Any

import numpy as np

from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.parallel import claim, lanes, parts_for, share, weight_of
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.language import Input, Template, Value, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import Workspace, acquire

BUCKETS = 64


class _Copy(Workspace):
    def declare(self) -> None:
        self.cursor = self.array(device.threads * BUCKETS, np.int32)
        self.tail, self.head = self.per_arc(np.int32), self.per_arc(np.int32)

    @ti.func
    def store(self, slot: int, tail: int, head: int, weight: Value) -> None:
        self.tail[slot], self.head[slot] = tail, head

    @ti.func
    def weight_of(self, arc: int) -> Value:
        return 1


class _WeightedCopy(_Copy):
    def declare(self) -> None:
        super().declare()
        self.weight = self.per_arc(self.value_type)

    @ti.func
    def store(self, slot: int, tail: int, head: int, weight: Value) -> None:
        self.tail[slot], self.head[slot], self.weight[slot] = tail, head, weight

    @ti.func
    def weight_of(self, arc: int) -> Value:
        return self.weight[arc]


@cpu_kernel
def _partition(
    rows: Template, copy: Template, m: int, parts: int, shift: int, tails: Input, heads: Input, weights: Input
) -> None:
    for i in range(parts * BUCKETS):
        copy.cursor[i] = 0
    for lane in range(lanes(m, parts)):
        part, begin, end = share(lane, m, parts)
        for arc in range(begin, end):
            claim(copy.cursor, part * BUCKETS + (ti.max(rows.row_of(tails[arc], heads[arc]), 0) >> shift))
    position, bucket = 0, 0
    while bucket < BUCKETS:
        for part in range(parts):
            count = copy.cursor[part * BUCKETS + bucket]
            copy.cursor[part * BUCKETS + bucket] = position
            position += count
        bucket += 1
    for lane in range(lanes(m, parts)):
        part, begin, end = share(lane, m, parts)
        for arc in range(begin, end):
            tail, head = tails[arc], heads[arc]
            slot = claim(copy.cursor, part * BUCKETS + (ti.max(rows.row_of(tail, head), 0) >> shift))
            copy.store(slot, tail, head, weight_of(weights, arc))


def is_worthwhile(arcs: Arcs) -> bool:
    """Whether the rows outgrow the cache, and the arcs jump about among them."""
    if arcs.n < tuning.partition_from or arcs.m < arcs.n:
        return False
    sample = np.arange(0, arcs.m - 1, max(arcs.m // 251, 1))
    jumps = np.abs(arcs.tails[sample + 1] - arcs.tails[sample]) > arcs.n // BUCKETS
    return bool(np.count_nonzero(jumps) > len(sample) // 2)


def partition(rows: Any, arcs: Arcs) -> _Copy:
    """Arcs of one row keep their order."""
    copy = acquire(_WeightedCopy if rows.is_weighted else _Copy, 0, arcs.m, arcs.value_type)
    _partition(rows, copy, arcs.m, parts_for(arcs.m), (arcs.n // BUCKETS).bit_length(), *arcs.columns)
    return copy
