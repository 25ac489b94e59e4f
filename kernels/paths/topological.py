"""Relaxes a DAG in Kahn's order, then again in the reverse of that order: the critical-path method for CPUs.

No reversed graph is built, and depth costs nothing. With shuffled numbers the time is all cache
misses, so a vertex's record is one piece, and each pass first loads what a batch of vertices will need.
"""

import numpy as np
import taichi as ti

from kernels.csr import Arcs, count_ends
from kernels.launch import kernel
from kernels.parallel import upload
from kernels.paths.graph import Paths
from kernels.paths.peel import find_blocking_cycle
from kernels.run import SLICE, Run
from kernels.types import Array, Template, Vector

SCANNED, ORDERED = range(2)
_BATCH = 32


class Dag(Paths):
    def declare(self) -> None:
        super().declare()
        # The rows again, in topological order, so that the way back reads them as a stream.
        self.ordered_head, self.ordered_weight = self.per_arc(ti.i32, self.value_type)
        self.ordered_offset = self.per_vertex(ti.i32)

    def declare_vertices(self) -> None:
        self.offset, self.waiting, self.distance = self.per_vertex(ti.i32, ti.i32, self.distance_type)
        self.predecessor = self.per_vertex(ti.i32)
        self.order = self.per_vertex(ti.i32)


GRAPH = Dag


@kernel
def _list_sources(graph: Template, n: int, state: Array) -> None:
    v, ordered = 0, 0
    while v < n:
        graph.order[ordered] = v
        ordered += ti.select(graph.waiting[v] == 0, 1, 0)
        v += 1
    state[ORDERED], graph.ordered_offset[0] = ordered, 0


@kernel
def _forward(graph: Template, budget: int, state: Array) -> None:
    scanned, ordered, steps = state[SCANNED], state[ORDERED], 0
    while scanned < ordered and steps < budget:
        stop, touched = ti.min(scanned + _BATCH, ordered), 0
        for i in range(scanned, stop):
            first, last = graph.row(graph.order[i])
            touched += graph.head[first] + graph.head[last]
        copied = graph.ordered_offset[scanned]
        for i in range(scanned, stop):
            first, last = graph.row(graph.order[i])
            for slot in range(first, last):
                graph.ordered_head[copied], graph.ordered_weight[copied] = (
                    graph.head[slot],
                    graph.weight[slot],
                )
                copied += 1
            graph.ordered_offset[i + 1] = copied
        for slot in range(graph.ordered_offset[scanned], copied):
            touched += graph.waiting[graph.ordered_head[slot]]
        graph.waiting[graph.vertex_room] = touched  # keeps the loads above, which stand in for a prefetch
        for i in range(scanned, stop):
            first, last = graph.ordered_offset[i], graph.ordered_offset[i + 1]
            here = graph.distance[graph.order[i]]
            for slot in range(first, last):
                w, weight = graph.ordered_head[slot], graph.ordered_weight[slot]
                offer, waiting = ti.select(here < graph.infinity(), here + weight, here), graph.waiting[w] - 1
                graph.distance[w], graph.waiting[w] = ti.min(graph.distance[w], offer), waiting
                graph.order[ordered] = w
                ordered += ti.select(waiting == 0, 1, 0)
            steps += last - first + 4
        scanned = stop
    state[SCANNED], state[ORDERED] = scanned, ordered


@kernel
def _backward(graph: Template, n: int, begin: int, end: int, onward: Array, successors: Array) -> None:
    stop = end
    while stop > begin:
        start, touched = ti.max(stop - _BATCH, begin), onward[0]
        for i in range(start, stop):
            touched += onward[graph.order[i]]
        graph.distance[graph.vertex_room] = touched
        for i in range(stop - start):
            v = graph.order[stop - 1 - i]
            best, successor = onward[v], n
            for slot in range(graph.ordered_offset[stop - 1 - i], graph.ordered_offset[stop - i]):
                w = graph.ordered_head[slot]
                offer = onward[w] + graph.ordered_weight[slot]
                successor = ti.select((offer < best) | ((offer == best) & (w < successor)), w, successor)
                best = ti.min(best, offer)
            onward[v], successors[v] = best, ti.select(successor < n, successor, -1)
        stop = start


def solve(graph: Dag, arcs: Arcs, run: Run) -> int | None:
    """Returns a vertex on any cycle, whatever its weight."""
    upload(graph.waiting, count_ends(graph, arcs, arcs.heads))
    state = np.zeros(2, np.int32)
    _list_sources(graph, arcs.n, state)
    while state[SCANNED] < state[ORDERED]:
        _forward(graph, SLICE, state)
        run.count(rounds=1)
        run.tick(remaining=arcs.n - int(state[SCANNED]))
    return None if state[ORDERED] == arcs.n else find_blocking_cycle(graph, arcs.n)


def solve_backward(graph: Dag, n: int, onward: Vector, run: Run) -> Vector:
    """After `solve`, lower `onward` to the distances onward from each vertex; return the successors."""
    successors = np.empty(n, np.int32)
    for end in range(n, 0, -(1 << 19)):
        _backward(graph, n, max(end - (1 << 19), 0), end, onward, successors)
        run.tick()
    return successors
