"""Bellman-Ford on one thread: a queue of changed vertices, with Tarjan's subtree disassembly.

When a vertex improves, the distances below it in the tree are out of date, so its subtree is taken apart and
not scanned. That saves most of the rounds, and shows a negative cycle the moment it closes: the improving
vertex is in that subtree. The tree is a list in preorder, with depths. Where that is not enough, and the
queue has cost several scans of the graph, `ordering` sorts it.
"""

import numpy as np

from tpr.kernels.paths.graph import Paths
from tpr.kernels.paths.ordering import CHANGED, EXPECTED, IDLE, reorder
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.runtime.language import Template, Value, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning

_OUTSIDE = -1  # the depth of a vertex that is not in the tree


class Preorder(Paths):
    def declare(self) -> None:
        super().declare()
        self.queue = self.per_vertex(np.int32)  # a ring
        self.front, self.queued, self.on_cycle, self.scans, self.steps = self.scalars(5)
        self.batch = self.constant(max(tuning.path_batch // 2, 2))

    def declare_vertices(self) -> None:
        self.distance = self.per_vertex(self.distance_type)
        records = self.per_vertex(*[np.int32] * 6)
        self.offset, self.predecessor, self.depth, self.before, self.after, self.state = records

    @ti.func
    def attach(self, v: int, parent: int) -> None:
        following = self.after[parent]
        self.before[v], self.after[v], self.depth[v] = parent, following, self.depth[parent] + 1
        self.after[parent], self.before[following] = v, v

    @ti.func
    def detach(self, v: int) -> None:
        """Take v and its subtree out of the tree."""
        depth, below = self.depth[v], self.after[v]
        while self.depth[below] > depth:
            self.depth[below] = _OUTSIDE
            below = self.after[below]
        self.depth[v] = _OUTSIDE
        self.after[self.before[v]], self.before[below] = below, self.before[v]

    @ti.func
    def improves(self, w: int, distance: Value) -> Value:
        better = distance < self.distance[w]
        if ti.static(self.is_float):  # rounding may swallow the gain that w was taken out to wait for
            if distance == self.distance[w] and distance < self.infinity():
                better = self.depth[w] == _OUTSIDE
        return better


GRAPH = Preorder


@ti.func
def _wrap(index: int, n: int) -> int:
    return ti.select(index >= n, index - n, index)


@cpu_kernel
def _plant(graph: Template, n: int) -> None:
    graph.depth[n], graph.before[n], graph.after[n] = 0, n, n  # above all the starting vertices
    v, queued = 0, 0
    while v < n:
        graph.depth[v], graph.state[v] = _OUTSIDE, IDLE
        if graph.distance[v] < graph.infinity():
            graph.attach(v, n)
            graph.queue[queued], graph.state[v] = v, CHANGED
            queued += 1
        v += 1
    graph.front[None], graph.queued[None] = 0, queued


@cpu_kernel
def _scan(graph: Template, n: int, budget: int) -> None:
    front, queued, on_cycle, scans, steps, touched = graph.front[None], graph.queued[None], -1, 0, 0, 0
    while queued > 0 and steps < budget and on_cycle < 0:
        batch = ti.min(queued, graph.batch[None])
        for i in range(batch):  # overlaps the cache misses of the rows to come
            first, last = graph.row(graph.queue[_wrap(front + i, n)])
            touched += graph.head[first] + graph.head[last]
        while batch > 0 and on_cycle < 0:
            v = graph.queue[front]
            front, queued, batch = _wrap(front + 1, n), queued - 1, batch - 1
            state, graph.state[v] = graph.state[v], IDLE
            if (state == EXPECTED) | (graph.depth[v] == _OUTSIDE):
                continue
            first, last = graph.row(v)
            steps, scans, here = steps + last - first + 4, scans + 1, graph.distance[v]
            for slot in range(first, last):
                w, distance = graph.head[slot], graph.extend(here, slot)
                if graph.improves(w, distance):
                    graph.distance[w], graph.predecessor[w] = distance, v
                    if graph.depth[w] != _OUTSIDE:
                        graph.detach(w)
                    if graph.depth[v] == _OUTSIDE:
                        on_cycle = w
                        break
                    graph.attach(w, v)
                    if graph.state[w] == IDLE:
                        graph.queue[_wrap(front + queued, n)], queued = w, queued + 1
                    graph.state[w] = CHANGED
    graph.front[None], graph.queued[None], graph.on_cycle[None], graph.scans[None] = (
        front,
        queued,
        on_cycle,
        scans,
    )
    graph.queue[n], graph.steps[None] = touched, steps


def solve(graph: Preorder, arcs: Arcs, run: Run) -> int | None:
    _plant(graph, arcs.n)
    left = interval = tuning.reorder_after * (arcs.m + 4 * arcs.n)
    while True:
        if left <= 0:
            reorder(graph, arcs.n)
            run.count(reorders=1)
            left = interval
        _scan(graph, arcs.n, min(tuning.slice // 2, left))
        state = graph.read()
        left -= state.steps
        run.count(rounds=1, scans=state.scans)
        run.tick(frontier=state.queued)
        if state.on_cycle >= 0 or not state.queued:
            return int(state.on_cycle) if state.on_cycle >= 0 else None
