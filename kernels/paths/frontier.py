"""Parallel Bellman-Ford that relaxes only the arcs of vertices that changed: the method for GPUs."""

from kernels.paths.links import find_cycle
from kernels.paths.rounds import Offers
from kernels.primitives import frontier as frontiers
from kernels.primitives.arcs import Arcs
from kernels.runtime.language import Template, ti
from kernels.runtime.run import Run

GRAPH = Offers


@ti.func
def _seed(graph: Template, frontier: Template, v: int) -> None:
    graph.key[v] = graph.to_key(graph.distance[v])
    if graph.distance[v] < graph.infinity():
        frontier.push(v)


@ti.func
def _commit(graph: Template, frontier: Template, v: int) -> None:
    graph.commit(v)


@ti.func
def _offer(graph: Template, frontier: Template, v: int) -> None:
    first, last = graph.row(v)
    for slot in range(first, last):
        if graph.offer(v, slot):
            frontier.push_once(graph.head[slot])


@ti.func
def _adopt(graph: Template, frontier: Template, v: int) -> None:
    first, last = graph.row(v)
    for slot in range(first, last):
        graph.adopt(v, slot)


def solve(graph: Offers, arcs: Arcs, run: Run) -> int | None:
    may_cycle, next_check = arcs.has_negative_weight(), 1
    batches = frontiers.batches(frontiers.seed(graph, _seed, arcs.n), graph, (_commit, _offer, _adopt))
    for batch, progress in enumerate(batches, 1):
        run.tick(frontier=progress.size)
        if may_cycle and (batch == next_check or not progress.running):
            next_check *= 2  # so the checks cost little, and come at most twice as late as they could
            if (on_cycle := find_cycle(graph.predecessor, arcs.n)) is not None:
                return on_cycle
    return None
