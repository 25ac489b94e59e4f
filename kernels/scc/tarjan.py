"""Tarjan's depth-first search, on one thread and with an explicit stack, in Pearce's one-number form.

A vertex's record holds its first successor, so that a step down a chain costs one cache miss.
"""

import numpy as np

from kernels.primitives.arcs import Arcs
from kernels.primitives.csr import Rows, group
from kernels.runtime.language import Output, Template, Vector, ti
from kernels.runtime.launch import cpu_kernel
from kernels.runtime.run import Run
from kernels.runtime.tuning import tuning
from kernels.runtime.workspace import acquire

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


def representatives(arcs: Arcs, run: Run) -> Vector:
    with run.phase("build"):
        graph = acquire(Search, arcs.n, arcs.m)
        group(graph, arcs)
        _prepare(graph, arcs.n)
    while (state := graph.read()).root < arcs.n:
        run.tick(remaining=arcs.n - state.visited)
        _search(graph, arcs.n, tuning.slice // 4)
        run.count(rounds=1)
    run.tick(remaining=0)
    found = np.empty(arcs.n, np.int32)
    _read(graph, arcs.n, found)
    return found
