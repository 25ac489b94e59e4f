"""Oriented rows that are sorted and free of repeats, for the methods that intersect lists."""

import numpy as np

from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.csr import check_rows
from tpr.kernels.primitives.scan import scan_rows
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.language import Template, Value, ti
from tpr.kernels.runtime.launch import cpu_kernel, gpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.workspace import acquire
from tpr.kernels.triangles.orient import Oriented, orient


class SortedRows(Oriented):
    def declare(self) -> None:
        super().declare()
        self.tail = self.per_arc(np.int32)  # -1 in the slots that repeats left empty
        if not device.is_cpu:
            self.spare, self.is_new, self.new_before = self.per_arc(np.int32, np.int32, np.int32)
            self.longest = self.scalar()

    @ti.func
    def store(self, slot: int, tail: int, head: int, weight: Value) -> None:
        self.tail[slot], self.head[slot] = (
            self.row_of(tail, head),
            ti.max(self.ranked(tail), self.ranked(head)),
        )

    @ti.func
    def sift(self, first: int, root: int, length: int) -> None:
        value, child = self.head[first + root], 2 * root + 1
        while child < length:
            if child + 1 < length and self.head[first + child + 1] > self.head[first + child]:
                child += 1
            if self.head[first + child] <= value:
                break
            self.head[first + root] = self.head[first + child]
            root, child = child, 2 * child + 1
        self.head[first + root] = value


@cpu_kernel
def _sort(graph: Template, n: int, slots: int) -> None:
    for v in range(n):
        graph.simple_degree[v] = 0
    for slot in range(slots):
        graph.tail[slot] = -1
    for v in range(n):
        first, last = graph.row(v)
        length = last - first
        root = length // 2
        while length > 1:  # heapsort: in place, and with no bad case
            if root > 0:
                root -= 1
            else:
                length -= 1
                largest = graph.head[first]
                graph.head[first] = graph.head[first + length]
                graph.head[first + length] = largest
            graph.sift(first, root, length)
        end, previous = first, -1
        for slot in range(first, last):
            w = graph.head[slot]
            if w != previous:
                graph.head[end], graph.tail[end] = w, v
                graph.simple_degree[w] += 1
                end += 1
                previous = w
        graph.end[v] = end
        graph.simple_degree[v] += end - first


@gpu_kernel
def _measure(graph: Template, n: int) -> None:
    graph.longest[None] = 0
    for v in range(n):
        if graph.degree(v) > graph.longest[None]:
            ti.atomic_max(graph.longest[None], graph.degree(v))


@gpu_kernel
def _exchange(graph: Template, n: int, mask: int) -> None:
    """One stage of a bitonic sort of all rows at once. Places beyond a row's end count as infinite."""
    for slot in range(graph.offset[n]):
        first, last = graph.row(graph.tail[slot])
        other = first + ((slot - first) ^ mask)
        if slot < other < last:
            mine, theirs = graph.head[slot], graph.head[other]
            if theirs < mine:
                graph.head[slot], graph.head[other] = theirs, mine


@gpu_kernel
def _drop_repeats(graph: Template, n: int, m: int) -> None:
    slots = graph.offset[n]
    for slot in range(slots):
        graph.spare[slot] = graph.head[slot]
        is_first = slot == graph.offset[graph.tail[slot]]
        graph.is_new[slot] = ti.select(is_first | (graph.head[slot] != graph.head[ti.max(slot - 1, 0)]), 1, 0)
    scan_rows(graph.new_before, graph.is_new, slots, 1)
    for v in range(n):
        first, last = graph.row(v)
        graph.simple_degree[v] = graph.new_before[last] - graph.new_before[first]
        graph.end[v] = first + graph.simple_degree[v]
    for slot in range(m):
        if slot >= slots:
            graph.tail[slot] = -1
        else:
            v = graph.tail[slot]
            first, place = graph.offset[v], graph.new_before[slot]
            if graph.new_before[slot + 1] > place:
                graph.head[first + place - graph.new_before[first]] = graph.spare[slot]
                graph.simple_degree[graph.spare[slot]] += 1
            if slot >= graph.end[v]:
                graph.tail[slot] = -1


def _sort_on_gpu(graph: SortedRows, arcs: Arcs) -> None:
    """A thread for each arc, so that no thread has a whole row."""
    _measure(graph, arcs.n)
    for level in range(1, max(graph.read().longest - 1, 0).bit_length() + 1):
        for mask in ((1 << level) - 1, *(1 << below for below in reversed(range(level - 1)))):
            _exchange(graph, arcs.n, mask)
    _drop_repeats(graph, arcs.n, arcs.m)


def build(arcs: Arcs, per_vertex: bool, run: Run) -> SortedRows:
    with run.phase("build"):
        orient(graph := acquire(SortedRows, arcs.n, arcs.m), arcs)
        graph.reset(arcs.n, per_vertex)
        check_rows(graph.offset, arcs.n)
        if device.is_cpu:
            _sort(graph, arcs.n, arcs.m)
        else:
            _sort_on_gpu(graph, arcs)
    return graph
