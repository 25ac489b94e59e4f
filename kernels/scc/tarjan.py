"""Tarjan's depth-first search, on one thread and with an explicit stack, in Pearce's one-number form.

A vertex's record holds its first successor, so that a step down a chain costs one cache miss. What no cycle
leads to is peeled off first, in Kahn's order, whose cache misses overlap as a depth-first search's cannot.
"""

import numpy as np

from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.csr import Rows, count_ends, group
from tpr.kernels.primitives.prefetch import HINTS, prefetch
from tpr.kernels.runtime.keeping import rows_of
from tpr.kernels.runtime.language import Input, Output, Template, Vector, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.scc.one_search import close_giant

_DONE = 1 << 30  # plus its representative: the number of a vertex whose component is known
_LEAST_DEGREE = 2  # from which peeling pays


class Search(Rows):
    def declare(self) -> None:
        self.offset, self.number, self.first_head = self.per_vertex(np.int32, np.int32, np.int32)
        self.declare_cursors()
        self.head = self.per_arc(np.int32)
        # The search path: each vertex, its next and last slot, the number it got and the lowest it reaches.
        self.vertex, self.slot, self.last, self.own, self.low = self.per_vertex(*[np.int32] * 5)
        self.waiting = self.per_vertex(np.int32)
        self.between, self.next_between = self.per_arc(np.int32, np.int32)  # see `one_search`
        self.root, self.depth, self.waiting_count, self.visited = self.scalars(4)
        self.batch, self.pivot_trial = self.constant(tuning.path_batch), self.constant(tuning.pivot_trial)
        self.hints = self.array(HINTS, np.int32)

    @ti.func
    def expect_row(self, v: int) -> None:
        prefetch(self.hints, 0, self.head, self.offset[v])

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
    graph.waiting[n] = loaded
    graph.visited[None] = ti.max(graph.visited[None], peeled)


@cpu_kernel
def _prepare(graph: Template, n: int, seeks_giant: int, tails: Input, heads: Input) -> None:
    graph.root[None] = graph.depth[None] = graph.waiting_count[None] = graph.visited[None] = 0
    for v in range(n):
        graph.number[v], graph.first_head[v] = (
            0,
            ti.select(graph.degree(v) > 0, graph.head[graph.offset[v]], v),
        )
    if seeks_giant:
        graph.visited[None] = close_giant(graph, n, tails, heads, _DONE)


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
        else:
            while (root < n) & (graph.number[root] != 0):
                root += 1
            w = ti.select(root < n, root, -1)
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


def representatives(arcs: Arcs, run: Run, takes_short_cuts: bool = False) -> Vector:
    graph = rows_of(Search, arcs, lambda rows: group(rows, arcs))
    _prepare(graph, arcs.n, int(takes_short_cuts), arcs.tails, arcs.heads)
    is_large = arcs.m >= max(_LEAST_DEGREE * arcs.n, tuning.sweeps_from)
    if takes_short_cuts and is_large and graph.read().visited < arcs.n // 16:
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
