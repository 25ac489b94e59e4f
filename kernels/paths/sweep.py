"""Textbook parallel Bellman-Ford: every round relaxes all the arcs, a thread each, with an atomic min."""

import numpy as np

from tpr.kernels.paths.links import find_cycle
from tpr.kernels.paths.rounds import Offers
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.parallel import add_up, lanes, parts_for, share
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.language import Template, Value, ti
from tpr.kernels.runtime.launch import kernel
from tpr.kernels.runtime.run import Run


class ArcList(Offers):
    def declare(self) -> None:
        super().declare()
        self.tail = self.per_arc(np.int32)
        self.changed = self.scalar()

    @ti.func
    def store(self, slot: int, tail: int, head: int, weight: Value) -> None:
        self.tail[slot], self.head[slot], self.weight[slot] = tail, head, weight * self.sign[None]


GRAPH = ArcList


@kernel
def _sweep(graph: Template, n: int, m: int, parts: int) -> None:
    for v in range(n):
        graph.key[v] = graph.to_key(graph.distance[v])
    for slot in range(m):
        if graph.distance[graph.tail[slot]] < graph.infinity():
            graph.offer(graph.distance[graph.tail[slot]], slot)
    for slot in range(m):
        if graph.distance[graph.tail[slot]] < graph.infinity():
            graph.adopt(graph.tail[slot], graph.distance[graph.tail[slot]], slot)
    graph.changed[None] = 0
    for lane in range(lanes(n, parts)):
        _, begin, end = share(lane, n, parts)
        changed = 0
        for v in range(begin, end):
            if graph.key[v] < graph.to_key(graph.distance[v]):
                graph.commit(v)
                changed += 1
        add_up(graph.changed, lane, changed)


def solve(graph: ArcList, arcs: Arcs, run: Run) -> int | None:
    may_cycle, changed, rounds, next_check = arcs.has_negative_weight(), 1, 0, 4
    batch = 1 if device.is_cpu else 4
    while changed:
        for _ in range(batch):
            _sweep(graph, arcs.n, arcs.m, parts_for(arcs.n))
        changed, rounds = graph.read().changed, rounds + batch
        run.count(rounds=batch)
        run.tick(frontier=changed)
        if may_cycle and (rounds >= next_check or not changed):
            next_check *= 2
            if (on_cycle := find_cycle(graph.predecessor, arcs.n)) is not None:
                return on_cycle
    return None
