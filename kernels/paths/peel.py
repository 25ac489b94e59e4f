"""Relaxes a DAG level by level in parallel, each arc once: the critical-path method for GPUs."""

import numpy as np

from tpr.kernels.paths.links import find_cycle
from tpr.kernels.paths.rounds import Offers
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.csr import count_ends
from tpr.kernels.primitives.frontier import rounds as frontiers
from tpr.kernels.runtime.language import Template, ti
from tpr.kernels.runtime.run import Run


class Peeling(Offers):
    def declare(self) -> None:
        super().declare()
        self.waiting = self.per_vertex(np.int32)  # arcs into a vertex that are still to be relaxed

    @ti.func
    def note_ends(self, v: int, count: int) -> None:
        self.waiting[v] = count


GRAPH = Peeling


@ti.func
def _seed(graph: Template, crew: Template, v: int) -> None:
    graph.key[v] = graph.to_key(graph.distance[v])
    if graph.waiting[v] == 0:
        crew.push(v)


@ti.func
def _release(graph: Template, crew: Template, v: int) -> None:
    here = graph.best_offer(v)
    if crew.lane() == 0:
        graph.distance[v] = here
    slot, last = crew.row(graph, v)
    while slot < last:
        if here < graph.infinity():
            graph.offer(here, slot)
        w = graph.head[slot]
        if ti.atomic_sub(graph.waiting[w], 1) == 1:
            crew.push(w)
        slot += crew.width


@ti.func
def _seed_stuck(graph: Template, crew: Template, v: int) -> None:
    if graph.waiting[v] > 0:
        crew.push(v)


@ti.func
def _link_stuck(graph: Template, crew: Template, v: int) -> None:
    slot, last = crew.row(graph, v)
    while slot < last:
        graph.predecessor[graph.head[slot]] = v
        slot += crew.width


def find_blocking_cycle(graph: Template, n: int) -> int | None:
    """Every vertex that still waits has a predecessor that does, so these lead back to a cycle."""
    frontiers.drain(frontiers.seed(graph, _seed_stuck, n), graph, (_link_stuck,))
    return find_cycle(graph.predecessor, n)


def solve(graph: Peeling, arcs: Arcs, run: Run) -> int | None:
    """Returns a vertex on any cycle, whatever its weight."""
    count_ends(graph, arcs, arcs.heads)
    for progress in frontiers.batches(frontiers.seed(graph, _seed, arcs.n), graph, (_release,)):
        run.tick(remaining=arcs.n - progress.visited)
    return None if progress.visited == arcs.n else find_blocking_cycle(graph, arcs.n)
