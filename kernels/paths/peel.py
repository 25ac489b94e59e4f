"""Relaxes a DAG level by level in parallel, each arc once: the critical-path method for GPUs."""

import numpy as np

from kernels.paths.links import find_cycle
from kernels.paths.rounds import Offers
from kernels.primitives import frontier as frontiers
from kernels.primitives.arcs import Arcs
from kernels.primitives.csr import count_ends
from kernels.runtime.language import Template, ti
from kernels.runtime.launch import kernel
from kernels.runtime.run import Run


class Peeling(Offers):
    def declare(self) -> None:
        super().declare()
        self.waiting = self.per_vertex(np.int32)  # arcs into a vertex that are still to be relaxed

    @ti.func
    def note_ends(self, v: int, count: int) -> None:
        self.waiting[v] = count


GRAPH = Peeling


@ti.func
def _seed(graph: Template, frontier: Template, v: int) -> None:
    graph.key[v] = graph.to_key(graph.distance[v])
    if graph.waiting[v] == 0:
        frontier.push(v)


@ti.func
def _release(graph: Template, frontier: Template, v: int) -> None:
    graph.commit(v)
    first, last = graph.row(v)
    for slot in range(first, last):
        if graph.distance[v] < graph.infinity():
            graph.offer(v, slot)
        if ti.atomic_sub(graph.waiting[graph.head[slot]], 1) == 1:
            frontier.push(graph.head[slot])


@kernel
def _link_stuck(graph: Template, n: int) -> None:
    for v in range(n):
        if graph.waiting[v] > 0:
            first, last = graph.row(v)
            for slot in range(first, last):
                graph.predecessor[graph.head[slot]] = v


def find_blocking_cycle(graph: Template, n: int) -> int | None:
    """Every vertex that still waits has a predecessor that does, so these lead back to a cycle."""
    _link_stuck(graph, n)
    return find_cycle(graph.predecessor, n)


def solve(graph: Peeling, arcs: Arcs, run: Run) -> int | None:
    """Returns a vertex on any cycle, whatever its weight."""
    count_ends(graph, arcs, arcs.heads)
    for progress in frontiers.batches(frontiers.seed(graph, _seed, arcs.n), graph, (_release,)):
        run.tick(remaining=arcs.n - progress.visited)
    return None if progress.visited == arcs.n else find_blocking_cycle(graph, arcs.n)
