"""Sorts a DAG in Kahn's order, then relaxes it forward and backward at once: the method for CPUs.

With shuffled numbers the time is all cache misses. So the sort touches only a small record for each vertex,
and copies the rows into its order on the way. The two passes then read that copy as a stream, on a thread
each. No reversed graph is built.
"""

import numpy as np

from tpr.kernels.paths.graph import Paths
from tpr.kernels.paths.peel import find_blocking_cycle
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.csr import count_ends
from tpr.kernels.primitives.parallel import LANES_PER_PART
from tpr.kernels.runtime.language import Array, Template, Vector, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning


class Dag(Paths):
    def declare(self) -> None:
        super().declare()
        self.ordered_head, self.ordered_weight = self.per_arc(np.int32, self.value_type)
        self.ordered_offset = self.per_vertex(np.int32)
        self.order = self.per_vertex(np.int32)
        self.loaded = self.array(32, self.distance_type)  # keeps those loads; a cache line for each thread
        self.scanned, self.ordered = self.scalars(2)
        self.batch = self.constant(tuning.path_batch)

    def declare_vertices(self) -> None:
        self.offset, self.waiting = self.per_vertex(np.int32, np.int32)
        self.distance = self.per_vertex(self.distance_type)
        self.predecessor = self.per_vertex(np.int32)

    @ti.func
    def note_ends(self, v: int, count: int) -> None:
        self.waiting[v] = count


GRAPH = Dag


@cpu_kernel
def _list_sources(graph: Template, n: int) -> None:
    v, ordered = 0, 0
    while v < n:
        graph.order[ordered] = v
        ordered += ti.select(graph.waiting[v] == 0, 1, 0)
        v += 1
    graph.scanned[None], graph.ordered[None], graph.ordered_offset[0] = 0, ordered, 0


@cpu_kernel
def _sort(graph: Template, budget: int) -> None:
    scanned, ordered = graph.scanned[None], graph.ordered[None]
    copied = graph.ordered_offset[scanned]
    last_copied = copied + budget
    while scanned < ordered and copied < last_copied:
        stop, released, loaded = ti.min(scanned + graph.batch[None], ordered), copied, 0
        for i in range(scanned, stop):
            first, last = graph.row(graph.order[i])
            loaded += graph.head[first] + graph.head[last]
        graph.loaded[0] = loaded
        for i in range(scanned, stop):
            first, last = graph.row(graph.order[i])
            for slot in range(first, last):
                graph.ordered_head[copied] = graph.head[slot]
                graph.ordered_weight[copied] = graph.weight[slot]
                copied += 1
            graph.ordered_offset[i + 1] = copied
        for slot in range(released, copied):
            w = graph.ordered_head[slot]
            waiting = graph.waiting[w] - 1
            graph.waiting[w], graph.order[ordered] = waiting, w
            ordered += ti.select(waiting == 0, 1, 0)
        scanned = stop
    graph.scanned[None], graph.ordered[None] = scanned, ordered


@ti.func
def _preload(graph: Template, distances: Template, begin: int, end: int, thread: int) -> None:
    loaded = distances[0]
    for slot in range(graph.ordered_offset[begin], graph.ordered_offset[end]):
        loaded += distances[graph.ordered_head[slot]]
    for i in range(begin, end):
        loaded += distances[graph.order[i]]
    graph.loaded[16 * thread] = loaded


@ti.func
def _forward(graph: Template, begin: int, end: int) -> None:
    _preload(graph, graph.distance, begin, end, 0)
    for i in range(begin, end):
        here = graph.distance[graph.order[i]]
        if here < graph.infinity():
            for slot in range(graph.ordered_offset[i], graph.ordered_offset[i + 1]):
                w = graph.ordered_head[slot]
                graph.distance[w] = ti.min(graph.distance[w], here + graph.ordered_weight[slot])


@ti.func
def _backward(graph: Template, n: int, begin: int, end: int, onward: Template, successors: Template) -> None:
    _preload(graph, onward, begin, end, 1)
    for step in range(end - begin):
        i = end - 1 - step
        v = graph.order[i]
        best, successor = onward[v], n
        for slot in range(graph.ordered_offset[i], graph.ordered_offset[i + 1]):
            w = graph.ordered_head[slot]
            offer = onward[w] + graph.ordered_weight[slot]
            successor = ti.select((offer < best) | ((offer == best) & (w < successor)), w, successor)
            best = ti.min(best, offer)
        onward[v], successors[v] = best, ti.select(successor < n, successor, -1)


@cpu_kernel
def _relax(
    graph: Template, n: int, begin: int, end: int, ways: int, onward: Array, successors: Array
) -> None:
    """This stretch of the order, counted from its start going forward, and from its end going back."""
    for lane in range(ways * LANES_PER_PART):
        start = begin
        while start < end and (lane == 0 or lane == LANES_PER_PART):
            stop = ti.min(start + graph.batch[None], end)
            if lane == 0:
                _forward(graph, start, stop)
            else:
                _backward(graph, n, n - stop, n - start, onward, successors)
            start = stop


def solve(graph: Dag, arcs: Arcs, run: Run, backward: tuple[Vector, Vector] | None = None) -> int | None:
    """Returns a vertex on any cycle, whatever its weight.

    `backward` holds distances onward from each vertex, to be lowered too, and room for their successors.
    """
    n, stretch = arcs.n, tuning.slice // 16
    count_ends(graph, arcs, arcs.heads)
    _list_sources(graph, n)
    while (state := graph.read()).scanned < state.ordered:
        run.tick(remaining=n - state.scanned)
        _sort(graph, tuning.slice)
        run.count(rounds=1)
    run.tick(remaining=n - state.scanned)
    if state.ordered < n:
        return find_blocking_cycle(graph, n)
    arrays = backward or (np.zeros(1, np.float64 if graph.is_float else np.int64), np.zeros(1, np.int32))
    for begin in range(0, n, stretch):
        _relax(graph, n, begin, min(begin + stretch, n), 2 if backward else 1, *arrays)
        run.tick()
    return None
