"""Rows with lengths of zero or more, and batches of sources that lie close together."""

import math
from typing import Any, NamedTuple

import numpy as np

from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.csr import Rows, check_rows, group
from tpr.kernels.primitives.vectors import WIDTH
from tpr.kernels.runtime.allowance import free_memory
from tpr.kernels.runtime.language import Array, Input, Long, Template, Value, Vector, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.workspace import MOST_ENTRIES, acquire

_UNWATCHED_BYTES = 1 << 28


class TooLongError(Exception):
    """A distance does not fit the type of the lengths."""


class Sources(NamedTuple):
    starts: Vector  # distinct
    homes: Vector  # where a way to each would end: a zone's start is a vertex of its own

    def only(self, places: Any) -> "Sources":
        return Sources(self.starts[places], self.homes[places])


class Trips(NamedTuple):
    """Those of source i are from `offset[i]` up to `offset[i + 1]`, each to another vertex."""

    offset: Vector
    destinations: Vector
    amounts: Vector


class Loads(NamedTuple):
    arcs: Vector
    vertices: Vector  # of the trips that pass through
    routed: float


# A count of routes begins here, and not at 1, which doubles the digits that it can reach.
ONE_ROUTE = 2.0**-900


def infinity_of(value_type: Any) -> Any:
    """Lengths lie below it, so that no sum wraps. One less stands for a distance that is too long."""
    return {"int32": 2**30, "int64": 2**62}.get(np.dtype(value_type).name, math.inf)


class Roads(Rows):
    may_copy_arcs = False
    is_weighted = True

    def declare(self) -> None:
        self.offset = self.per_vertex(np.int32)
        self.declare_cursors()
        self.head, self.length = self.per_arc(np.int32, self.value_type)
        self.slot = self.per_arc(np.int32)  # of each arc
        self.is_float, self.is_narrow = self.value_type.kind == "f", self.value_type.itemsize == 4
        # An offer above the limit becomes `beyond`.
        self.limit, self.beyond = self.scalars(2, self.value_type)

    def set_limit(self, limit: Any) -> None:
        infinity = infinity_of(self.value_type)
        is_given = limit is not None and limit < infinity - 2
        self.write(limit=limit if is_given else infinity - 2, beyond=infinity - (not is_given))

    @ti.func
    def store(self, slot: int, tail: int, head: int, weight: Value) -> None:
        self.head[slot], self.length[slot] = head, weight

    @ti.func
    def note_slot(self, arc: int, slot: int) -> None:
        self.slot[arc] = slot

    @ti.func
    def infinity(self) -> Value:
        return math.inf if ti.static(self.is_float) else 2**30 if ti.static(self.is_narrow) else ti.i64(2**62)

    @ti.func
    def in_bits(self, distance: Value) -> Value:
        """Those of floats from zero up are in the same order, and their least takes no care of NaN."""
        own = ti.cast(distance, self.value_type)
        return ti.bit_cast(own, ti.i64) if ti.static(self.is_float) else own

    @ti.func
    def is_too_long(self, distance: Value) -> Value:
        return (distance == self.infinity() - 1) & ti.static(not self.is_float)

    @ti.func
    def as_entry(self, distance: Value, divisor: Value) -> Value:
        """Of a table. One of 64-bit integers stays in units."""
        divided = ti.select(distance < self.infinity(), ti.f64(distance) / divisor, math.inf)
        return divided if ti.static(self.is_narrow) else distance


def roads_of(arcs: Arcs, run: Run, role: str = "") -> Roads:
    with run.phase("build"):
        group(roads := acquire(Roads, arcs.n, arcs.m, arcs.value_type, role), arcs)
        check_rows(roads.offset, arcs.n)
    roads.set_limit(None)
    return roads


def workers_for(questions: int, entries: int, size: int, run: Run) -> int:
    """As many as have questions, and room for `size` bytes each. Each has `entries` in the longest field."""
    if run.size is not None:  # by which a small run wakes no thread
        run.size = max(run.size, entries * questions // WIDTH)
    most = min(run.threads, questions, MOST_ENTRIES * 8 // 9 // max(entries, 1))
    if entries > MOST_ENTRIES * 8 // 9:
        raise MemoryError(f"{entries:,} entries are more than a field can index")
    return max(min(most, free_memory() // (2 * size)) if most * size > _UNWATCHED_BYTES else most, 1)


@cpu_kernel
def _gather(
    roads: Template,
    budget: Long,
    starts: Input,
    homes: Input,
    waiting: Array,
    seen: Array,
    queue: Array,
    order: Array,
) -> None:
    """`waiting` has 1 more than each start's place at its home, until it has its turn."""
    first, placed, left = 0, 0, budget
    while first < starts.shape[0]:
        done, length, stop = 0, ti.select(waiting[homes[first]] > 0, 2, 0), (placed | WIDTH - 1) + 1
        queue[0], queue[1] = homes[first], starts[first]
        first += 1
        while (done < length) & (placed < stop):
            v = queue[done]
            done, seen[v] = done + 1, first
            if waiting[v] > 0:
                order[placed], placed, waiting[v] = waiting[v] - 1, placed + 1, 0
            begin, end = roads.row(v)
            left -= end - begin
            for slot in range(begin, ti.select(left > 0, end, begin)):
                w = roads.head[slot]
                if seen[w] != first:
                    seen[w], queue[length], length = first, w, length + 1


def in_batches(roads: Roads, n: int, m: int, starts: Vector, homes: Vector) -> Vector:
    """An order of these distinct starts, in which each WIDTH lie close together.

    No arc leads to a zone's start, so a search counts it as found at its home.
    """
    waiting, order = np.zeros(n, np.int32), np.empty(len(starts), np.int32)
    waiting[homes] = np.arange(1, len(starts) + 1)
    budget = m * (8 + len(starts) // WIDTH**2)  # of arcs; the rest stay in their order
    _gather(roads, budget, starts, homes, waiting, np.zeros(n, np.int32), np.empty(n + 2, np.int32), order)
    return order
