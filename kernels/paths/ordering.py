"""Puts Bellman-Ford's queue in topological order, as far as there is one (after Goldberg and Radzik, 1993).

One depth-first search lists all that the queued vertices reach. A second starts from them in that order, and
follows only the arcs that are likely to carry a gain. So one pass finishes a DAG, and in a graph with cycles,
such as a schedule with deadlines, those arcs still lead forward.
"""

import numpy as np

from tpr.kernels.runtime.language import Template, Value, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.workspace import Workspace, acquire

IDLE, CHANGED, EXPECTED = range(3)  # an expected vertex has a place in the queue, in case it changes


class Ordering(Workspace):
    def declare(self) -> None:
        self.vertex, self.slot = self.per_vertex(np.int32, np.int32)  # the stack
        self.finished, self.visits = self.per_vertex(np.int32), self.per_vertex(np.uint8)


@ti.func
def _is_promising(graph: Template, v: int, slot: int) -> Value:
    here, is_promising = graph.distance[v], graph.weight[slot] < 0
    if here < graph.infinity():
        is_promising |= graph.extend(here, slot) <= graph.distance[graph.head[slot]]
    return is_promising


@ti.func
def _visit(
    graph: Template, order: Template, root: int, visit: Template, out: Template, done: Template
) -> None:
    """Append to `out` the vertices that this search finishes."""
    if order.visits[root] < visit:
        depth, v, slot = 0, root, graph.offset[root]
        order.visits[root] = ti.u8(visit)
        while depth >= 0:
            if slot < graph.offset[v + 1]:
                w = graph.head[slot]
                follows = order.visits[w] < visit
                if ti.static(visit == 2):
                    if follows:
                        follows = _is_promising(graph, v, slot)
                slot += 1
                if follows:
                    order.vertex[depth], order.slot[depth], order.visits[w] = v, slot, ti.u8(visit)
                    depth, v, slot = depth + 1, w, graph.offset[w]
            else:
                out[done], done, depth = v, done + 1, depth - 1
                if depth >= 0:
                    v, slot = order.vertex[depth], order.slot[depth]


@cpu_kernel
def _reorder(graph: Template, order: Template, n: int) -> None:
    for v in range(n):
        order.visits[v] = ti.u8(0)
    if n > 0:
        reached, done = 0, 0
        for i in range(graph.queued[None]):
            _visit(graph, order, graph.queue[(graph.front[None] + i) % n], 1, order.finished, reached)
        for i in range(reached):
            _visit(graph, order, order.finished[i], 2, graph.queue, done)
        for i in range(done // 2):
            graph.queue[i], graph.queue[done - 1 - i] = graph.queue[done - 1 - i], graph.queue[i]
        for i in range(done):
            if graph.state[graph.queue[i]] == IDLE:
                graph.state[graph.queue[i]] = EXPECTED
        graph.front[None], graph.queued[None] = 0, done


def reorder(graph: Workspace, n: int) -> None:
    _reorder(graph, acquire(Ordering, n), n)
