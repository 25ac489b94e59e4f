"""Links arcs into the rows of a network: straight away, or after pairing opposite ones."""

import numpy as np

from tpr.kernels.maxflow.network.mirrors import NO_RUNS, mirrored_runs
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.blocks import blocks_of
from tpr.kernels.primitives.csr import Rows, group
from tpr.kernels.primitives.parallel import claim, lanes, share, weight_of
from tpr.kernels.primitives.prefetch import prefetch
from tpr.kernels.primitives.sampling import scattered
from tpr.kernels.primitives.scan import scan_rows
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.language import Input, Template, Value, Vector, ti
from tpr.kernels.runtime.launch import cpu_kernel, gpu_kernel, kernel
from tpr.kernels.runtime.tuning import tuning

_PAIRED = 1 << 30
_RECENT_BITS = 12


@ti.func
def _owner(tail: int, head: int) -> int:
    """Always the lower end would give the first thread most of a random graph."""
    return ti.select((tail ^ head) & 1, ti.min(tail, head), ti.max(tail, head))


@ti.func
def _is_inner(source: int, sink: int, tail: int, head: int) -> Value:
    return (tail != source) & (tail != sink) & (head != source) & (head != sink) & (tail != head)


class Staging(Rows):
    """Inner arcs, grouped by one of their ends so that opposite arcs meet in one row.

    A key is twice the other end, plus one if the arc leaves it. On the CPU, pairing turns the later arc's
    key into the complement of the earlier one's position. Linking turns every key into the arc's slot.
    """

    may_copy_arcs = False  # it would take max-flow past 64 bytes an arc

    def declare(self) -> None:
        self.offset = self.per_vertex(np.int32)
        self.declare_cursors()
        self.key, self.capacity = self.per_arc(np.int32, self.value_type)
        if device.is_cpu:
            self.recent = self.array(device.threads << _RECENT_BITS, np.int32)
        else:
            self.owner, self.opposite = self.per_arc(np.int32, np.int32)
        self.position = self.per_arc(np.int32)  # of each input arc, if they are noted
        self.source, self.sink, self.notes_positions = self.scalars(3)

    @ti.func
    def is_inner(self, tail: int, head: int) -> Value:
        return _is_inner(self.source[None], self.sink[None], tail, head)

    @ti.func
    def row_of(self, tail: int, head: int) -> int:
        return ti.select(self.is_inner(tail, head), _owner(tail, head), -1)

    @ti.func
    def store(self, slot: int, tail: int, head: int, weight: Value) -> None:
        self.key[slot] = ti.select(_owner(tail, head) == tail, 2 * head, 2 * tail + 1)
        self.capacity[slot] = weight
        if ti.static(not device.is_cpu):
            self.owner[slot] = _owner(tail, head)

    @ti.func
    def note_slot(self, arc: int, slot: int) -> None:
        if self.notes_positions[None]:
            self.position[arc] = slot

    @ti.func
    def find_opposite(self, part: int, first: int, position: int, key: int) -> int:
        """An earlier, unpaired arc of this row that runs the other way, or -1. Missing one is harmless."""
        mixed = scattered(key >> 1)
        entry = (part << _RECENT_BITS) + ti.cast(mixed >> (32 - _RECENT_BITS), ti.i32)
        seen, found = self.recent[entry], -1
        self.recent[entry] = position
        if (seen >= first) & (seen < position) and self.key[seen] == key ^ 1:
            found = seen
        return found

    @ti.func
    def only_opposite(self, position: int, longest_row: int) -> int:
        """The arc that runs the other way, if no third one joins their ends; else -1. The two agree."""
        first, last = self.row(self.owner[position])
        key, found, between = self.key[position], -1, 0
        for other in range(first, ti.select(last - first <= longest_row, last, first)):
            theirs = self.key[other]
            between += ti.select(theirs >> 1 == key >> 1, 1, 0)
            found = ti.select(theirs == key ^ 1, other, found)
        return ti.select(between == 2, found, -1)


@ti.func
def _add_edge(net: Template, staging: Template, histogram: int, v: int, key: int) -> Value:
    """Two empty slots: that of the arc with this key in v's row, and its mate."""
    w = key >> 1
    up, down = claim(staging.cursor, histogram + v), claim(staging.cursor, histogram + w)
    net.head[up], net.mate[up], net.residual[up] = w, down, 0
    net.head[down], net.mate[down], net.residual[down] = v, up, 0
    return ti.select(key & 1, down, up), ti.select(key & 1, up, down)


@cpu_kernel
def _link_rows(net: Template, staging: Template, n: int, parts: int) -> None:
    for i in range(parts * n):
        staging.cursor[i] = 0
    for lane in range(lanes(n, parts)):
        part, begin, end = share(lane, n, parts)
        for v in range(begin, end):
            first = staging.offset[v]
            for position in range(first, staging.offset[v + 1]):
                key = staging.key[position]
                opposite = staging.find_opposite(part, first, position, key)
                if opposite >= 0:
                    staging.key[opposite] = (key ^ 1) | _PAIRED
                    staging.key[position] = ~opposite
                else:
                    claim(staging.cursor, part * n + v)
                    claim(staging.cursor, part * n + (key >> 1))
    scan_rows(net.offset, staging.cursor, n, parts)
    for lane in range(lanes(n, parts)):
        part, begin, end = share(lane, n, parts)
        for v in range(begin, end):
            for position in range(staging.offset[v], staging.offset[v + 1]):
                key, capacity = staging.key[position], staging.capacity[position]
                slot = 0
                if key < 0:
                    slot = net.mate[staging.key[~key]]
                else:
                    slot, _ = _add_edge(net, staging, part * n, v, key & (_PAIRED - 1))
                net.residual[slot] = capacity
                staging.key[position] = slot


@gpu_kernel
def _link_arcs(net: Template, staging: Template, n: int, pair_within: int) -> None:
    """A thread for each arc, so that a hub is no thread's burden. The earlier of a pair links both."""
    arcs = staging.offset[n]
    for v in range(n):
        staging.cursor[v] = 0
    for position in range(arcs):
        opposite = staging.only_opposite(position, pair_within)
        staging.opposite[position] = opposite
        if opposite < 0 or position < opposite:
            claim(staging.cursor, staging.owner[position])
            claim(staging.cursor, staging.key[position] >> 1)
    scan_rows(net.offset, staging.cursor, n, 1)
    for position in range(arcs):
        opposite = staging.opposite[position]
        if opposite < 0 or position < opposite:
            v, key = staging.owner[position], staging.key[position]
            slot, back = _add_edge(net, staging, 0, v, key)
            net.residual[slot], staging.key[position] = staging.capacity[position], slot
            if opposite >= 0:
                net.residual[back], staging.key[opposite] = staging.capacity[opposite], back


@kernel
def _note_slots(net: Template, staging: Template, m: int) -> None:
    for arc in range(m):
        position = staging.position[arc]
        net.arc_slot[arc] = staging.key[position] if position >= 0 else -1


@cpu_kernel
def _link_in_order(
    net: Template,
    staging: Template,
    n: int,
    parts: int,
    is_far: int,
    blocks: Input,
    tails: Input,
    heads: Input,
    capacities: Input,
) -> None:
    """Each block has a first arc, an end, and the shift to its arcs' opposite ones, or 0."""
    for i in range(parts * n):
        staging.cursor[i] = 0
    for lane in range(lanes(blocks.shape[0] // 3, parts)):
        part, begin, end = share(lane, blocks.shape[0] // 3, parts)
        source, sink = staging.source[None], staging.sink[None]
        for block in range(begin, end):
            arc, stop, stride = (
                blocks[3 * block],
                blocks[3 * block + 1],
                ti.select(blocks[3 * block + 2] == 1, 2, 1),
            )
            while arc < stop:
                tail, head, arc = tails[arc], heads[arc], arc + stride
                if _is_inner(source, sink, tail, head):
                    claim(staging.cursor, part * n + tail)
                    claim(staging.cursor, part * n + head)
    scan_rows(net.offset, staging.cursor, n, parts)
    for lane in range(lanes(blocks.shape[0] // 3, parts)):
        part, begin, end = share(lane, blocks.shape[0] // 3, parts)
        own, source, sink, is_noted = (
            part * n,
            staging.source[None],
            staging.sink[None],
            staging.notes_positions[None],
        )
        for block in range(begin, end):
            arc, last, shift = blocks[3 * block], blocks[3 * block + 1] - 1, blocks[3 * block + 2]
            while arc <= last:
                if is_far:
                    near, far = ti.min(arc + 16, last), ti.min(arc + 32, last)
                    prefetch(net.hints, 0, staging.cursor, own + tails[far])
                    prefetch(net.hints, 1, staging.cursor, own + heads[far])
                    prefetch(net.hints, 2, net.head, staging.cursor[own + tails[near]] + 1)
                    prefetch(net.hints, 3, net.head, staging.cursor[own + heads[near]] + 1)
                tail, head, slot, back = tails[arc], heads[arc], -1, -1
                capacity, returning = weight_of(capacities, arc), weight_of(capacities, arc + shift)
                if _is_inner(source, sink, tail, head):
                    slot, back = claim(staging.cursor, own + tail), claim(staging.cursor, own + head)
                    net.head[slot], net.mate[slot], net.residual[slot] = head, back, capacity
                    net.head[back], net.mate[back], net.residual[back] = (
                        tail,
                        slot,
                        ti.select(shift, returning, 0),
                    )
                if is_noted:
                    net.arc_slot[arc + shift] = back
                    net.arc_slot[arc] = slot
                arc += ti.select(shift == 1, 2, 1)


def _spans(runs: Vector, m: int) -> Vector:
    """These runs, and with a shift of 0, the arcs that are neither in one nor opposite to one."""
    taken = np.r_[runs[:, :2], (runs[:, :2] + runs[:, 2:])[runs[:, 2] > 1]]
    gaps = np.r_[0, np.sort(taken.ravel()), m].reshape(-1, 2)
    return np.r_[runs, np.c_[gaps, np.zeros(len(gaps), np.int32)]]


def link(
    net: Template, staging: Staging, arcs: Arcs, terminals: tuple[int, int], pair: bool, keep_slots: bool
) -> None:
    staging.write(source=terminals[0], sink=terminals[1], notes_positions=int(keep_slots))
    if device.is_cpu and (runs := mirrored_runs(arcs, terminals) if pair else NO_RUNS) is not None:
        blocks = blocks_of(arcs, _spans(runs, arcs.m) if len(runs) else np.array([[0, arcs.m, 0]], np.int32))
        is_far = int(arcs.m >= 4 * tuning.prefetch_from)
        return _link_in_order(net, staging, arcs.n, staging.parts(arcs), is_far, blocks, *arcs.columns)
    group(staging, arcs)
    if device.is_cpu:
        _link_rows(net, staging, arcs.n, staging.parts(arcs))
    else:
        _link_arcs(net, staging, arcs.n, tuning.pairing_row if pair else 0)
    if keep_slots:
        _note_slots(net, staging, arcs.m)
