"""Rows with one slot for each pair of neighbours, which has the weights of both ways."""

from types import ModuleType
from typing import NamedTuple

import numpy as np

from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.runtime.language import Input, Template, Vector, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.workspace import Workspace, acquire


class Lightest(NamedTuple):
    value: int
    side: Vector


class Links(Workspace):
    def declare(self) -> None:
        self.first, self.end = (
            self.per_vertex(np.int32),
            self.per_vertex(np.int32),
        )  # a row may leave slots unused
        self.leaving, self.entering = self.per_vertex(np.int64), self.per_vertex(np.int64)
        self.arc = self.per_arc(np.int32, times=2)  # at each of its ends; later each slot's mate
        self.head, self.forward, self.backward = self.per_arc(np.int32, np.int64, np.int64, times=2)
        self.is_uneven = self.scalar()  # some pair weighs more one way than the other


@cpu_kernel
def _fill(links: Template, n: int, m: int, tails: Input, heads: Input, weights: Input) -> None:
    """Each vertex in turn enters itself in its neighbours' rows, so those are sorted, and repeats meet."""
    for v in range(n):
        links.end[v], links.leaving[v], links.entering[v] = 0, 0, 0
    if n > 0:
        for arc in range(m):
            if tails[arc] != heads[arc]:
                links.end[tails[arc]] = links.end[tails[arc]] + 1
                links.end[heads[arc]] = links.end[heads[arc]] + 1
        links.first[0] = 0
        for v in range(n):
            links.first[v + 1] = links.first[v] + links.end[v]
            links.end[v] = links.first[v]
        for arc in range(m):
            tail, head = tails[arc], heads[arc]
            if tail != head:
                links.arc[links.end[tail]], links.arc[links.end[head]] = arc, arc
                links.end[tail], links.end[head] = links.end[tail] + 1, links.end[head] + 1
                links.leaving[tail] = links.leaving[tail] + weights[arc]
                links.entering[head] = links.entering[head] + weights[arc]
        for v in range(n):
            links.end[v] = links.first[v]
        for v in range(n):
            for place in range(links.first[v], links.first[v + 1]):
                arc = links.arc[place]
                w = tails[arc] + heads[arc] - v
                slot = links.end[w] - 1
                if slot < links.first[w] or links.head[ti.max(slot, 0)] != v:
                    slot += 1
                    links.head[slot], links.forward[slot], links.backward[slot], links.end[w] = (
                        v,
                        0,
                        0,
                        slot + 1,
                    )
                if tails[arc] == w:
                    links.forward[slot] = links.forward[slot] + weights[arc]
                else:
                    links.backward[slot] = links.backward[slot] + weights[arc]
    links.is_uneven[None] = 0
    for v in range(n):
        for slot in range(links.first[v], links.end[v]):
            if links.forward[slot] != links.backward[slot]:
                links.is_uneven[None] = 1


def links_of(arcs: Arcs, run: Run) -> tuple[Links, Lightest]:
    """And the lightest cut that parts one vertex from the rest."""
    with run.phase("build"):
        _fill(links := acquire(Links, arcs.n + 1, arcs.m), arcs.n, arcs.m, *arcs.columns)
    weights = np.concatenate([links.leaving.download(arcs.n), links.entering.download(arcs.n)])
    is_entering, v = divmod(int(weights.argmin()), arcs.n)
    return links, Lightest(int(weights.min()), (np.arange(arcs.n) == v) != is_entering)


def lightest_cut(method: ModuleType, arcs: Arcs, run: Run) -> Lightest:
    found: Lightest = method.lightest(arcs, run)
    return found
