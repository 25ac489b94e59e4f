"""The residual network as a bidirectional CSR.

A row holds a vertex's out- and in-neighbours together; `mate` is the slot of the reverse arc. An arc and
an opposite one share a pair of slots, which halves an undirected graph or an image grid.

Terminal arcs are folded into `excess`: positive is flow waiting at the vertex, negative is room left on
its arcs to the sink. A solver moves excess along residual arcs until none can reach a deficit, and
leaves `height[v] < n` exactly where v can still reach one.
"""

import numpy as np
import taichi as ti

from kernels.primitives.csr import Arcs, Rows, check_rows, group
from kernels.primitives.parallel import claim, lanes, parts_for, share
from kernels.primitives.scan import scan_rows
from kernels.runtime.device import device
from kernels.runtime.launch import kernel
from kernels.runtime.pool import Workspace, acquire
from kernels.runtime.types import Array, Template, Value, Vector

SOURCE, SINK = range(2)
VERTICES, INNER_ARCS = range(2)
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
        self.offset = self.per_vertex(ti.i32)
        self.declare_cursors()
        self.key, self.capacity = self.per_arc(ti.i32, self.value_type)
        self.recent = self.array(device.threads << _RECENT_BITS, ti.i32)
        self.terminal = self.scalars()

    @ti.func
    def row_of(self, tail: int, head: int) -> int:
        source, sink = self.terminal[SOURCE], self.terminal[SINK]
        outer = (tail == source) | (tail == sink) | (head == source) | (head == sink)
        return ti.select(outer | (tail == head), -1, _owner(tail, head))

    @ti.func
    def store(self, slot: int, tail: int, head: int, weight: Value) -> None:
        self.key[slot] = ti.select(_owner(tail, head) == tail, 2 * head, 2 * tail + 1)
        self.capacity[slot] = weight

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
        self.height = self.per_vertex(ti.i32)
        self.excess = self.per_vertex(ti.i64)
        self.counts = self.scalars()
        self.tally = self.array(TALLIES, ti.i64)

    @ti.func
    def size(self) -> int:
        return self.counts[VERTICES]


class Network(Preflow):
    slots: Vector | None = None  # of each input arc; -1 for a loop or a terminal's arc

    def declare(self) -> None:
        super().declare()
        self.offset = self.per_vertex(ti.i32)
        self.head, self.mate, self.residual = self.per_arc(ti.i32, ti.i32, self.value_type, times=2)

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
    source: int,
    sink: int,
    tails: Array,
    heads: Array,
    capacities: Array,
    step: int,
    demand: Array,
) -> None:
    staging.terminal[SOURCE] = source
    staging.terminal[SINK] = sink
    net.counts[VERTICES] = n
    for v in range(n):
        net.excess[v] = 0
    for lane in range(lanes(m, parts)):
        _, begin, end = share(lane, m, parts)
        into_sink = ti.i64(0)
        for arc in range(begin, end):
            tail, head = tails[arc], heads[arc]
            if (tail == source) | (head == sink):
                capacity = ti.i64(capacities[arc * step])
                if (tail != sink) & (head != source):
                    drains = head == sink
                    into_sink += ti.select(drains, capacity, 0)
                    if (tail != source) | (head != sink):
                        net.excess[ti.select(drains, tail, head)] += ti.select(drains, -capacity, capacity)
        if into_sink > 0:
            demand[0] += into_sink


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
    net.counts[INNER_ARCS] = staging.offset[n]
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


@kernel
def _read_slots(staging: Template, m: int, positions: Array) -> None:
    for arc in range(m):
        if positions[arc] >= 0:
            positions[arc] = staging.key[positions[arc]]


def build(arcs: Arcs, source: int, sink: int, keep_slots: bool = False, pair: bool = True) -> Network:
    """The network of these arcs.

    Capacities must be below 2^30 if int32, and at most 2^60 if int64; those out of the source, like those
    into the sink, must add up to at most 2^61.
    """
    n, m = arcs.n, arcs.m
    net = acquire(Network, n, m, arcs.value_type)
    staging = acquire(Staging, n, m, arcs.value_type)
    demand = np.zeros(1, np.int64)
    ends = (arcs.tails, arcs.heads, arcs.weight_array, arcs.weight_step)
    _fold_terminals(net, staging, n, m, parts_for(m), source, sink, *ends, demand)
    net.demand = int(demand[0])
    net.slots = slots = np.empty(m, np.int32) if keep_slots else None
    group(staging, arcs, slots)
    check_rows(staging.offset, n)
    _link(net, staging, n, staging.parts(arcs), int(pair))
    check_rows(net.offset, n)
    if slots is not None:
        _read_slots(staging, m, slots)
    return net
