"""The residual network as a bidirectional CSR.

A row holds a vertex's out- and in-neighbours together; `mate` is the slot of the reverse arc. Where
many arcs have an opposite one, the two share a pair of slots, which halves an undirected graph.

Terminal arcs are folded into `excess`: positive is flow waiting at the vertex, negative is room left on
its arcs to the sink. A solver moves excess along residual arcs until none can reach a deficit, and
leaves `height[v] < n` exactly where v can still reach one.
"""

from typing import Any

import numpy as np

from tpr.kernels.maxflow.network.staging import Staging, link
from tpr.kernels.maxflow.network.terminals import fold_terminals
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.csr import RowsByOffset, check_rows
from tpr.kernels.primitives.parallel import lanes, parts_for, share
from tpr.kernels.primitives.prefetch import HINTS, prefetch
from tpr.kernels.primitives.sampling import SCATTERED
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.language import Template, Value, Vector, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import Workspace, acquire

TALLIES = 4096


class Preflow(Workspace):
    """Heights and excesses. Subclasses add the arcs: `residual`, `row`, `degree`, `head_of`, `mate_of`.

    The CPU's methods also need the rest of what a Network has.
    """

    demand = 0  # the capacity of all arcs into the sink
    has_few_ends = False  # as between two ordinary vertices, and not where many have a supply or a demand
    unit: float = 1  # of capacity, for each of `lack`
    excess_unit = 1.0
    has_lists = False  # of arcs
    residual: Any
    arc: Any

    def declare(self) -> None:
        self.height = self.per_vertex(np.int32)
        self.excess = self.per_vertex(np.int64)
        self.vertices, self.active, self.terminal_arcs = self.scalars(3)
        self.deficit = self.scalar(np.int64)  # at the last count
        self.imbalance = self.scalar(np.float64)  # of one that changes: at least the sum of all |excess|
        self.hops = self.constant(tuning.hops if device.is_cpu else tuning.gpu_hops)
        self.hints = self.array(HINTS, np.int32)
        self.tally = self.array(TALLIES, np.int64)

    @ti.func
    def size(self) -> int:
        return self.vertices[None]

    @ti.func
    def dropped_bits(self) -> Value:
        """By `lack`, so that its sum fits."""
        return ti.i64(0)

    @ti.func
    def lack(self, v: int) -> Value:
        """The room left on v's arcs to the sink."""
        return ti.max(-self.excess[v], 0) >> self.dropped_bits()

    @ti.func
    def reaches_sink(self, v: int) -> Value:
        """Once solved."""
        return self.height[v] < self.size()

    @ti.func
    def at(self, slot: int) -> int:
        """Where a slot's entry lies in `residual`."""
        return slot

    @ti.func
    def reached_over(self, v: int, slot: int, index: int) -> int:
        """The head of v's `index`-th slot, or v if that is full: no branch, and no needless cache miss."""
        return ti.select(self.residual[self.at(slot)] > 0, self.arc(v, slot, index)[0], v)

    def note_terminals(self, m: int) -> None:
        """Once they are folded in."""
        state = self.read()
        self.demand, self.has_few_ends = state.deficit, device.is_cpu and state.terminal_arcs**2 <= m + 256

    def slot_count(self, n: int) -> int:
        raise NotImplementedError

    def usual_span(self, n: int) -> float:
        """By how much the numbers of an arc's ends differ, in the mean."""
        raise NotImplementedError

    def reach(self, n: int) -> int:
        """And at most."""
        raise NotImplementedError

    def flow(self, deficit: int) -> float:
        """So far, given the sum of every vertex's `lack`."""
        return (self.demand - deficit) * self.unit

    def sides(self, n: int, is_turned: bool, vertices: Vector) -> Vector:
        """By the heights so far: 1 on the sink's side, -1 on the source's."""
        return np.where((self.height.at(vertices) < n) != is_turned, 1, -1)


class Network(RowsByOffset, Preflow):
    m: int
    is_whole = True  # no reduction has its arcs joined
    has_lists = True

    def declare(self) -> None:
        super().declare()
        self.offset = self.per_vertex(np.int32)
        self.head, self.mate, self.residual = self.per_arc(np.int32, np.int32, self.value_type, times=2)
        self.arc_slot = self.per_arc(np.int32)  # of each input arc, if asked for; -1 if it has none
        if device.is_cpu:
            self.longest_span = self.scalar()
            self.capacity = self.per_arc(self.value_type, times=2)  # of a network that is kept

    def slot_count(self, n: int) -> int:
        return int(self.offset.at(n))

    def usual_span(self, n: int) -> float:
        slots = SCATTERED % max(count := self.slot_count(n), 1)
        return float(np.abs(self.head.at(slots) - self.head.at(self.mate.at(slots))).mean()) if count else 0.0

    def reach(self, n: int) -> int:
        _find_reach(self, n, parts_for(n))
        return int(self.read().longest_span)

    @ti.func
    def slot_of(self, arc: int, tail: int, head: int) -> int:
        return self.arc_slot[arc]

    @ti.func
    def head_of(self, slot: int) -> int:
        return self.head[slot]

    @ti.func
    def mate_of(self, slot: int) -> int:
        return self.mate[slot]

    @ti.func
    def slots(self) -> int:
        return self.offset[self.size()]

    @ti.func
    def arc(self, v: int, slot: int, index: int) -> Value:
        """The head and the mate of a slot, the `index`-th of v. In a grid, the head may lie outside."""
        return self.head[slot], self.mate[slot]

    @ti.func
    def neighbour(self, v: int, slot: int, index: int) -> Value:
        """As `arc`, but in a grid, a slot that leads outside is a loop with no room."""
        return self.head[slot], self.mate[slot]

    @ti.func
    def expect(self, v: int) -> None:
        """The first of three prefetches, each of which needs what the one before has loaded."""
        prefetch(self.hints, 0, self.offset, v)

    @ti.func
    def expect_row(self, v: int) -> None:
        first, last = self.row(v)
        prefetch(self.hints, 1, self.head, first)
        prefetch(self.hints, 2, self.head, ti.min(last, first + 5))

    @ti.func
    def expect_neighbours(self, v: int, field: Template, with_mates: Value) -> None:
        first, last = self.row(v)
        for slot in range(first, ti.min(last, first + 8)):
            prefetch(self.hints, 3, field, self.head[slot])
            prefetch(self.hints, 4, self.head, ti.select(with_mates, self.mate[slot], slot))

    @ti.func
    def send(self, slot: int, amount: Value) -> None:
        """Move flow over an arc that no other thread touches. The ends' excess is the caller's job."""
        moved, back = ti.cast(amount, self.value_type), self.mate[slot]
        self.residual[slot] = self.residual[slot] - moved
        self.residual[back] = self.residual[back] + moved


@cpu_kernel
def _find_reach(net: Template, n: int, parts: int) -> None:
    net.longest_span[None] = 0
    for lane in range(lanes(n, parts)):
        _, begin, end = share(lane, n, parts)
        reach = 0
        for v in range(begin, end):
            for slot in range(net.offset[v], net.offset[v + 1]):
                reach = ti.max(reach, net.head[slot] - v)
        if reach > 0:
            ti.atomic_max(net.longest_span[None], reach)


def fill(net: Network, arcs: Arcs, source: int, sink: int, keep_slots: bool, pair: bool = True) -> None:
    """Make it the network of these arcs.

    Capacities must be below 2^30 if int32, and at most 2^60 if int64; those out of the source, like those
    into the sink, must add up to at most 2^61.
    """
    fold_terminals(net, arcs, source, sink)
    staging = acquire(Staging, arcs.n, arcs.m, arcs.value_type)
    # Such a flow is often over in a scan or two, which is less than pairing costs.
    pair = pair and not (net.has_few_ends and arcs.n < tuning.prefetch_from)
    link(net, staging, arcs, (source, sink), pair, keep_slots)
    net.m = arcs.m
    check_rows(net.offset, arcs.n)


def terminal_share(arcs: Arcs, source: int, sink: int) -> float:
    """Of the arcs, by a sample."""
    sample = SCATTERED % arcs.m
    return np.count_nonzero((arcs.tails[sample] == source) | (arcs.heads[sample] == sink)) / len(sample)
