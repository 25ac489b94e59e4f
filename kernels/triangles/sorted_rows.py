"""Oriented rows that are sorted and free of repeats, for the methods that intersect lists."""

import numpy as np

from kernels.primitives.arcs import Arcs
from kernels.primitives.csr import check_rows
from kernels.runtime.language import Template, ti
from kernels.runtime.launch import kernel
from kernels.runtime.run import Run
from kernels.triangles.orient import Oriented, orient


class SortedRows(Oriented):
    def declare(self) -> None:
        super().declare()
        self.tail = self.per_arc(np.int32)  # -1 in the slots that repeats left empty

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


@kernel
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


def build(arcs: Arcs, per_vertex: bool, run: Run) -> SortedRows:
    with run.phase("build"):
        graph = orient(SortedRows, arcs, per_vertex)
        check_rows(graph.offset, arcs.n, 2_000)
        _sort(graph, arcs.n, arcs.m)
    return graph
