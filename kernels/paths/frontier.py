"""Parallel Bellman-Ford that relaxes only the arcs of vertices that changed: the method for GPUs."""

from tpr.kernels.paths.links import find_cycle
from tpr.kernels.paths.rounds import Offers
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.frontier import rounds as frontiers
from tpr.kernels.primitives.frontier.crews import rowless
from tpr.kernels.runtime.language import Template, ti
from tpr.kernels.runtime.run import Run

GRAPH = Offers


@ti.func
def _seed(graph: Template, crew: Template, v: int) -> None:
    graph.key[v] = graph.to_key(graph.distance[v])
    if graph.distance[v] < graph.infinity():
        crew.push(v)


@rowless
@ti.func
def _commit(graph: Template, crew: Template, v: int) -> None:
    graph.commit(v)


@ti.func
def _offer(graph: Template, crew: Template, v: int) -> None:
    slot, last = crew.row(graph, v)
    here = graph.distance[v]
    while slot < last:
        if graph.offer(here, slot):
            crew.push_once(graph.head[slot])
        slot += crew.width


@ti.func
def _adopt(graph: Template, crew: Template, v: int) -> None:
    slot, last = crew.row(graph, v)
    here = graph.distance[v]
    while slot < last:
        graph.adopt(v, here, slot)
        slot += crew.width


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
