"""Tarjan's depth-first search, on one thread and with an explicit stack, in Pearce's one-number form.

A vertex's record holds its first successor, so that a step down a chain costs one cache miss. What no cycle
leads to is peeled off first, in Kahn's order, whose cache misses overlap as a depth-first search's cannot.
"""

import numpy as np

from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.csr import Rows, count_ends, group
from tpr.kernels.runtime.keeping import rows_of
from tpr.kernels.runtime.language import Output, Template, Vector, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning

_DONE = 1 << 30  # plus its representative: the number of a vertex whose component is known


class Search(Rows):
    def declare(self) -> None:
        self.offset, self.number, self.first_head = self.per_vertex(np.int32, np.int32, np.int32)
        self.declare_cursors()
        self.head = self.per_arc(np.int32)
        # The search path: each vertex, its next and last slot, the number it got and the lowest it reaches.
        self.vertex, self.slot, self.last, self.own, self.low = self.per_vertex(*[np.int32] * 5)
        self.waiting = self.per_vertex(np.int32)
        self.root, self.depth, self.waiting_count, self.visited = self.scalars(4)
        self.batch = self.constant(tuning.path_batch)

    @ti.func
    def note_ends(self, v: int, count: int) -> None:
        self.cursor[v] = count


@cpu_kernel
def _peel(graph: Template, n: int) -> None:
    """With the in-degrees in `cursor`."""
    v, peeled, scanned, loaded = 0, 0, 0, 0
    while v < n:
        graph.waiting[peeled] = v
        peeled += ti.select(graph.cursor[v] == 0, 1, 0)
        v += 1
    while scanned < peeled:
        stop = ti.min(scanned + graph.batch[None], peeled)
        for i in range(scanned, stop):
            first, last = graph.row(graph.waiting[i])
            loaded += graph.head[first] + graph.head[last]
        for i in range(scanned, stop):
            for slot in range(graph.offset[graph.waiting[i]], graph.offset[graph.waiting[i] + 1]):
                loaded += graph.cursor[graph.head[slot]]
        for i in range(scanned, stop):
            v = graph.waiting[i]
            graph.number[v] = _DONE + v
            for slot in range(graph.offset[v], graph.offset[v + 1]):
                w = graph.head[slot]
                graph.cursor[w], graph.waiting[peeled] = graph.cursor[w] - 1, w
                peeled += ti.select(graph.cursor[w] == 0, 1, 0)
        scanned = stop
    graph.visited[None], graph.waiting[n] = peeled, loaded


@cpu_kernel
def _prepare(graph: Template, n: int) -> None:
    graph.root[None] = graph.depth[None] = graph.waiting_count[None] = graph.visited[None] = 0
    for v in range(n):
        graph.number[v] = 0
        graph.first_head[v] = graph.head[graph.offset[v]] if graph.degree(v) > 0 else v


@cpu_kernel
def _search(graph: Template, n: int, budget: int) -> None:
    root, depth, waiting, visited = (
        graph.root[None],
        graph.depth[None],
        graph.waiting_count[None],
        graph.visited[None],
    )
    steps = 0
    while root < n and steps < budget:
        w = root
        if depth > 0:
            top = depth - 1
            slot, low, w = graph.slot[top], graph.low[top], -1
            steps -= slot
            while slot < graph.last[top]:
                number = graph.number[graph.head[slot]]
                slot += 1
                if number == 0:
                    w = graph.head[slot - 1]
                    break
                low = ti.min(low, number)
            steps += slot
            graph.slot[top], graph.low[top] = slot, low
            if w < 0:
                v, depth = graph.vertex[top], top
                if low == graph.own[top]:
                    while waiting > 0 and graph.number[graph.waiting[waiting - 1]] >= low:
                        waiting -= 1
                        graph.number[graph.waiting[waiting]] = _DONE + v
                    graph.number[v] = _DONE + v
                else:
                    graph.waiting[waiting] = v
                    waiting += 1
                    graph.low[top - 1] = ti.min(graph.low[top - 1], low)
        elif graph.number[root] != 0:
            root, w = root + 1, -1
        while w >= 0:
            visited += 1
            graph.number[w] = visited
            graph.vertex[depth], graph.own[depth] = w, visited
            graph.slot[depth], graph.last[depth] = graph.offset[w] + 1, graph.offset[w + 1]
            w = graph.first_head[w]
            number = graph.number[w]
            graph.low[depth] = ti.select(number == 0, visited, ti.min(visited, number))
            w = ti.select(number == 0, w, -1)
            depth += 1
            steps += 1
    graph.root[None], graph.depth[None], graph.waiting_count[None], graph.visited[None] = (
        root,
        depth,
        waiting,
        visited,
    )


@cpu_kernel
def _read(graph: Template, n: int, representative: Output) -> None:
    for v in range(n):
        representative[v] = graph.number[v] - _DONE


def rows(arcs: Arcs) -> Search:
    return rows_of(Search, arcs, lambda graph: group(graph, arcs))


def representatives(arcs: Arcs, run: Run, graph: Search | None = None, peel: bool = False) -> Vector:
    """`graph` has the arcs' rows, if they are built."""
    _prepare(graph := graph or rows(arcs), arcs.n)
    if peel:
        count_ends(graph, arcs, arcs.heads)
        _peel(graph, arcs.n)
    while (state := graph.read()).root < arcs.n:
        run.tick(remaining=arcs.n - state.visited)
        _search(graph, arcs.n, tuning.slice // 4)
        run.count(rounds=1)
    run.tick(remaining=0)
    found = np.empty(arcs.n, np.int32)
    _read(graph, arcs.n, found)
    return found
