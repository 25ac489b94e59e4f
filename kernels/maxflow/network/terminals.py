"""Folds the arcs of the source and the sink into excesses and deficits."""

from typing import Any

import numpy as np

from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.parallel import add_up, lanes, parts_for, share, weight_of
from tpr.kernels.primitives.vectors import vectorised
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.language import Array, Input, Template, Value, ti
from tpr.kernels.runtime.launch import cpu_kernel, gpu_kernel
from tpr.kernels.runtime.tuning import tuning


@ti.func
def _folded(source: int, sink: int, tail: int, head: int, capacity: Value) -> Value:
    """Of an arc that leaves the source or enters the sink: its vertex, what that gains, and the demand."""
    counted, drains = ti.select((tail != sink) & (head != source), ti.i64(capacity), 0), head == sink
    gain = ti.select(drains, ti.select(tail == source, 0, -counted), counted)
    return ti.select(drains, tail, head), gain, ti.select(drains, counted, 0)


@gpu_kernel
def _fold_arcs(
    net: Template, source: int, sink: int, n: int, m: int, tails: Input, heads: Input, capacities: Input
) -> None:
    net.vertices[None], net.deficit[None] = n, 0
    for v in range(n):
        net.excess[v] = 0
    for arc in range(lanes(m, 1)):
        demand = ti.i64(0)
        if arc < m and (tails[arc] == source) | (heads[arc] == sink):
            v, gain, demand = _folded(source, sink, tails[arc], heads[arc], weight_of(capacities, arc))
            net.excess[v] += gain
        add_up(net.deficit, arc, demand)


@cpu_kernel
def _fold_blocks(
    net: Template,
    source: int,
    sink: int,
    n: int,
    parts: int,
    size: int,
    tails: Input,
    heads: Input,
    capacities: Input,
    spans: Array,
) -> None:
    """Each thread owns a range of vertices, and reads the blocks of arcs whose span of them meets it."""
    net.vertices[None], net.deficit[None], net.terminal_arcs[None] = n, 0, 0
    for lane in range(lanes(spans.shape[0] // 2, parts)):
        _, begin, end = share(lane, spans.shape[0] // 2, parts)
        for block in range(begin, end):
            least, greatest = n, -1
            for arc in range(block * size, ti.min(block * size + size, tails.shape[0])):
                vectorised()
                tail, head = tails[arc], heads[arc]
                v, is_terminal = ti.select(head == sink, tail, head), (tail == source) | (head == sink)
                least = ti.min(least, ti.select(is_terminal, v, n))
                greatest = ti.max(greatest, ti.select(is_terminal, v, -1))
            spans[2 * block], spans[2 * block + 1] = least, greatest
    for lane in range(lanes(n, parts)):
        _, begin, end = share(lane, n, parts)
        all_demand, count = ti.i64(0), 0
        for v in range(begin, end):
            net.excess[v] = 0
        for block in range(ti.select(begin < end, spans.shape[0] // 2, 0)):
            if (spans[2 * block] < end) & (spans[2 * block + 1] >= begin):
                for arc in range(block * size, ti.min(block * size + size, tails.shape[0])):
                    tail, head = tails[arc], heads[arc]
                    if (tail == source) | (head == sink):
                        v, gain, demand = _folded(source, sink, tail, head, weight_of(capacities, arc))
                        is_own = (v >= begin) & (v < end)
                        own = ti.select(is_own, v, begin)
                        net.excess[own] = net.excess[own] + ti.select(is_own, gain, 0)
                        all_demand += ti.select(is_own, demand, 0)
                        count += ti.select(is_own, 1, 0)
        add_up(net.deficit, lane, all_demand)
        add_up(net.terminal_arcs, lane, count)


def fold_terminals(net: Any, arcs: Arcs, source: int, sink: int) -> None:
    if device.is_cpu:
        spans = np.empty(2 * -(-arcs.m // tuning.arc_block), np.int32)
        _fold_blocks(net, source, sink, arcs.n, parts_for(arcs.m), tuning.arc_block, *arcs.columns, spans)
    else:
        _fold_arcs(net, source, sink, arcs.n, arcs.m, *arcs.columns)
    net.note_terminals(arcs.m)
