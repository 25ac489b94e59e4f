"""The residual network as a bidirectional CSR.

A row holds a vertex's out- and in-neighbours together; `mate` is the slot of the reverse arc. An arc and
an opposite one share a pair of slots, which halves an undirected graph or an image grid.

Terminal arcs are folded into `excess`: positive is flow waiting at the vertex, negative is room left on
its arcs to the sink. A solver moves excess along residual arcs until none can reach a deficit, and
leaves `height[v] < n` exactly where v can still reach one.
"""

import numpy as np

from kernels.primitives.arcs import Arcs
from kernels.primitives.csr import Rows, check_rows, group
from kernels.primitives.parallel import claim, lanes, parts_for, share, weight_of
from kernels.primitives.scan import scan_rows
from kernels.runtime.device import device
from kernels.runtime.language import Input, Template, Value, ti
from kernels.runtime.launch import kernel
from kernels.runtime.workspace import Workspace, acquire

TALLIES = 4096
_PAIRED = 1 << 30
_RECENT_BITS = 12
_GPU_LOOKBACK = 8


@ti.func
def _owner(tail: int, head: int) -> int:
    """Always the lower end would give the first thread most of a random graph."""
    return ti.select((tail ^ head) & 1, ti.min(tail, head), ti.max(tail, head))


class Staging(Rows):
    """Inner arcs, grouped by one of their ends so that opposite arcs meet in one row.

    A key is twice the other end, plus one if the arc leaves it. Pairing turns the later arc's key into
    the complement of the earlier one's position, and linking turns every key into the arc's slot.
    """

    may_copy_arcs = False  # it would take max-flow past 64 bytes an arc

    def declare(self) -> None:
        self.offset = self.per_vertex(np.int32)
        self.declare_cursors()
        self.key, self.capacity = self.per_arc(np.int32, self.value_type)
        self.recent = self.array(device.threads << _RECENT_BITS, np.int32)
        self.position = self.per_arc(np.int32)  # of each input arc, if they are noted
        self.source, self.sink, self.notes_positions = self.scalars(3)

    @ti.func
    def row_of(self, tail: int, head: int) -> int:
        source, sink = self.source[None], self.sink[None]
        outer = (tail == source) | (tail == sink) | (head == source) | (head == sink)
        return ti.select(outer | (tail == head), -1, _owner(tail, head))

    @ti.func
    def store(self, slot: int, tail: int, head: int, weight: Value) -> None:
        self.key[slot] = ti.select(_owner(tail, head) == tail, 2 * head, 2 * tail + 1)
        self.capacity[slot] = weight

    @ti.func
    def note_slot(self, arc: int, slot: int) -> None:
        if self.notes_positions[None]:
            self.position[arc] = slot

    @ti.func
    def slot_of(self, arc: int) -> int:
        """In the linked network; -1 for a loop or a terminal's arc."""
        position = self.position[arc]
        return self.key[position] if position >= 0 else -1

    @ti.func
    def find_opposite(self, part: int, first: int, position: int, key: int) -> int:
        """An earlier, unpaired arc of this row that runs the other way, or -1. Missing one is harmless."""
        found = -1
        if ti.static(device.is_cpu):
            mixed = ti.cast(key >> 1, ti.u32) * ti.u32(2654435761)
            entry = (part << _RECENT_BITS) + ti.cast(mixed >> (32 - _RECENT_BITS), ti.i32)
            seen = self.recent[entry]
            self.recent[entry] = position
            if (seen >= first) & (seen < position) and self.key[seen] == key ^ 1:
                found = seen
        elif position - first < 8 * _GPU_LOOKBACK:
            for seen in range(ti.max(first, position - _GPU_LOOKBACK), position):
                if self.key[seen] == key ^ 1:
                    found = seen
        return found


class Preflow(Workspace):
    """Heights and excesses. Subclasses add the arcs: `residual`, `row`, `degree`, `head_of`, `mate_of`."""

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
        if into_sink > 0:
            net.deficit[None] += into_sink


@kernel
def _link(net: Template, staging: Template, n: int, parts: int, pair: int) -> None:
    for i in range(parts * n):
        staging.cursor[i] = 0
    for lane in range(lanes(n, parts)):
        part, begin, end = share(lane, n, parts)
        for v in range(begin, end):
            first = staging.offset[v]
            for position in range(first, staging.offset[v + 1]):
                key = staging.key[position]
                opposite = staging.find_opposite(part, first, position, key)
                if pair and opposite >= 0:
                    staging.key[opposite] = (key ^ 1) | _PAIRED
                    staging.key[position] = ~opposite
                else:
                    claim(staging.cursor, part * n + v)
                    claim(staging.cursor, part * n + (key >> 1))
    scan_rows(net.offset, staging.cursor, n, parts)
    net.inner_arcs[None] = staging.offset[n]
    for lane in range(lanes(n, parts)):
        part, begin, end = share(lane, n, parts)
        for v in range(begin, end):
            for position in range(staging.offset[v], staging.offset[v + 1]):
                key, capacity = staging.key[position], staging.capacity[position]
                slot = 0
                if key < 0:
                    slot = net.mate[staging.key[~key]]
                else:
                    w = (key & (_PAIRED - 1)) >> 1
                    up = claim(staging.cursor, part * n + v)
                    down = claim(staging.cursor, part * n + w)
                    net.head[up], net.mate[up], net.residual[up] = w, down, 0
                    net.head[down], net.mate[down], net.residual[down] = v, up, 0
                    slot = ti.select(key & 1, down, up)
                net.residual[slot] = capacity
                staging.key[position] = slot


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
    group(staging, arcs)
    check_rows(staging.offset, n)
    _link(net, staging, n, staging.parts(arcs), int(pair))
    check_rows(net.offset, n)
    return net
