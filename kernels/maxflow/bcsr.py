"""The residual network as a bidirectional CSR.

A row holds a vertex's out- and in-neighbours together; `mate` is the slot of the reverse arc. An arc and
an opposite one share a pair of slots, which halves an undirected graph or an image grid.

Terminal arcs are folded into `excess`: positive is flow waiting at the vertex, negative is room left on
its arcs to the sink. A solver moves excess along residual arcs until none can reach a deficit, and
leaves `height[v] < n` exactly where v can still reach one.
"""

import numpy as np

from kernels.maxflow.staging import Staging, link
from kernels.primitives.arcs import Arcs
from kernels.primitives.csr import check_rows
from kernels.primitives.parallel import add_up, lanes, parts_for, share, weight_of
from kernels.runtime.language import Input, Template, Value, ti
from kernels.runtime.launch import kernel
from kernels.runtime.workspace import Workspace, acquire

TALLIES = 4096


class Preflow(Workspace):
    """Heights and excesses. Subclasses add the arcs: `residual`, `row`, `degree`, `head_of`, `mate_of`.

    The CPU's methods also need the rest of what a Network has.
    """

    demand = 0  # the capacity of all arcs into the sink

    def declare(self) -> None:
        self.height = self.per_vertex(np.int32)
        self.excess = self.per_vertex(np.int64)
        self.vertices, self.inner_arcs, self.active = self.scalars(3)
        self.deficit = self.scalar(np.int64)  # at the last count
        self.tally = self.array(TALLIES, np.int64)

    @ti.func
    def size(self) -> int:
        return self.vertices[None]

    @ti.func
    def lack(self, v: int) -> Value:
        """The room left on v's arcs to the sink."""
        return ti.max(-self.excess[v], 0)

    @ti.func
    def reaches_sink(self, v: int) -> Value:
        """Once solved."""
        return self.height[v] < self.size()

    def flow(self, deficit: int) -> float:
        """So far, given the sum of every vertex's `lack`."""
        return self.demand - deficit


class Network(Preflow):
    staging: Staging  # knows the slots of the input's arcs
    m: int

    def declare(self) -> None:
        super().declare()
        self.offset = self.per_vertex(np.int32)
        self.head, self.mate, self.residual = self.per_arc(np.int32, np.int32, self.value_type, times=2)

    @ti.func
    def row(self, v: int) -> Value:
        return self.offset[v], self.offset[v + 1]

    @ti.func
    def degree(self, v: int) -> int:
        return self.offset[v + 1] - self.offset[v]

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
    def touch(self, v: int) -> Value:
        """Load v's row into the cache. The caller keeps the value, so that the loads are kept."""
        first, last = self.row(v)
        return self.head[first] + self.head[last]

    @ti.func
    def send(self, slot: int, amount: Value) -> None:
        """Move flow over an arc that no other thread touches. The ends' excess is the caller's job."""
        moved, back = ti.cast(amount, self.value_type), self.mate[slot]
        self.residual[slot] = self.residual[slot] - moved
        self.residual[back] = self.residual[back] + moved


@kernel
def _fold_terminals(
    net: Template,
    staging: Template,
    n: int,
    m: int,
    parts: int,
    tails: Input,
    heads: Input,
    capacities: Input,
) -> None:
    source, sink = staging.source[None], staging.sink[None]
    net.vertices[None], net.deficit[None] = n, 0
    for v in range(n):
        net.excess[v] = 0
    for lane in range(lanes(m, parts)):
        _, begin, end = share(lane, m, parts)
        into_sink = ti.i64(0)
        for arc in range(begin, end):
            tail, head = tails[arc], heads[arc]
            if (tail == source) | (head == sink):
                capacity = ti.i64(weight_of(capacities, arc))
                if (tail != sink) & (head != source):
                    drains = head == sink
                    into_sink += ti.select(drains, capacity, 0)
                    if (tail != source) | (head != sink):
                        net.excess[ti.select(drains, tail, head)] += ti.select(drains, -capacity, capacity)
        add_up(net.deficit, lane, into_sink)


def build(arcs: Arcs, source: int, sink: int, keep_slots: bool = False, pair: bool = True) -> Network:
    """The network of these arcs.

    Capacities must be below 2^30 if int32, and at most 2^60 if int64; those out of the source, like those
    into the sink, must add up to at most 2^61.
    """
    n, m = arcs.n, arcs.m
    net = acquire(Network, n, m, arcs.value_type)
    staging = acquire(Staging, n, m, arcs.value_type)
    staging.write(source=source, sink=sink, notes_positions=int(keep_slots))
    _fold_terminals(net, staging, n, m, parts_for(m), *arcs.columns)
    net.demand, net.staging, net.m = net.read().deficit, staging, m
    link(net, staging, arcs, pair)
    check_rows(net.offset, n)
    return net
