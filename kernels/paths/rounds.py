"""Relaxation in parallel rounds: what `sweep`, `frontier` and `peel` share.

A round reads only the distances of the round before, and offers with an atomic min on an integer key.
Predecessors are set in a second step, by an arc whose offer stood and was a strict gain. So they form a tree
whatever the races, zero-weight cycles included, and a cycle among them is always a negative one.
"""

import numpy as np

from tpr.kernels.paths.graph import Paths
from tpr.kernels.primitives.atomics import lower_to
from tpr.kernels.runtime.language import Value, ti

_MAGNITUDE = 2**63 - 1


class Offers(Paths):
    def declare(self) -> None:
        super().declare()
        self.key = self.per_vertex(np.int64)  # the best offer so far

    @ti.func
    def to_key(self, distance: Value) -> Value:
        """An integer in the same order: not every GPU has an atomic min on floats."""
        key = ti.bit_cast(distance, ti.i64)
        if ti.static(self.is_float):
            key = ti.select(key < 0, -(key & ti.i64(_MAGNITUDE)), key)
        return key

    @ti.func
    def best_offer(self, v: int) -> Value:
        """As a distance. No thread may be offering to v."""
        key, distance = self.key[v], ti.cast(0, self.distance_type)
        if ti.static(self.is_float):
            size = ti.bit_cast(ti.abs(key), ti.f64)
            distance = ti.select(key < 0, -size, size)
        else:
            distance = key
        return distance

    @ti.func
    def commit(self, v: int) -> None:
        self.distance[v] = self.best_offer(v)

    @ti.func
    def offer(self, here: Value, slot: int) -> Value:
        """Whether the arc's offer is the best so far."""
        key, w = self.to_key(self.extend(here, slot)), self.head[slot]
        return lower_to(self.key, w, key)

    @ti.func
    def adopt(self, v: int, here: Value, slot: int) -> None:
        key, w = self.to_key(self.extend(here, slot)), self.head[slot]
        if key == self.key[w] and key < self.to_key(self.distance[w]):
            self.predecessor[w] = v
