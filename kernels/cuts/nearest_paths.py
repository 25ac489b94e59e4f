"""The lightest cut by augmenting paths that are sought backwards, from each sink in turn.

As in Hao and Orlin's method, a sink joins the source after its turn, and the flow carries over: it is
conserved outside the source, so it changes no cut. Sinks are taken next to the source, so most searches stay
near.
"""

import numpy as np

from tpr.kernels.runtime.language import Long, Template, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.workspace import Workspace

# In place of the slot that leads on to the sink.
_UNSEEN, _IN_SOURCE, _SINK = -1, -2, -3


class Searches(Workspace):
    def declare(self) -> None:
        self.residual = self.per_arc(np.int64, times=2)
        self.onward, self.found, self.sinks = self.per_vertex(*[np.int32] * 3)
        self.is_listed, self.is_outside = self.per_vertex(*[np.int32] * 2)
        self.listed, self.left = self.scalars(2)
        self.best, self.inflow = self.scalars(2, np.int64)

    @ti.func
    def augment(self, links: Template, first: int) -> None:
        amount, slot = self.best[None] - self.inflow[None], first
        while slot != _SINK:
            amount, slot = ti.min(amount, self.residual[slot]), self.onward[links.head[slot]]
        slot, self.inflow[None] = first, self.inflow[None] + amount
        while slot != _SINK:
            back = links.arc[slot]
            self.residual[slot], self.residual[back] = (
                self.residual[slot] - amount,
                self.residual[back] + amount,
            )
            slot = self.onward[links.head[slot]]

    @ti.func
    def search(self, links: Template, sink: int, n: int, steps: Template) -> None:
        """Finds one path from the source, or else a cut that is lighter than the best."""
        count, done, entry = 1, 0, _UNSEEN
        self.found[0], self.onward[sink] = sink, _SINK
        while (done < count) & (entry == _UNSEEN):
            v, done = self.found[done], done + 1
            for slot in range(links.first[v], links.end[v]):
                w, back = links.head[slot], links.arc[slot]
                if self.residual[back] > 0:
                    if self.onward[w] == _IN_SOURCE:
                        entry = back
                    elif self.onward[w] == _UNSEEN:
                        self.onward[w], self.found[count], count = back, w, count + 1
            steps += links.end[v] - links.first[v] + 4
        if entry == _UNSEEN:
            self.best[None], steps = self.inflow[None], steps + n // 8
            for v in range(n):
                onward = self.onward[v]
                self.is_outside[v] = ti.select((onward == _UNSEEN) | (onward == _IN_SOURCE), 0, 1)
        else:
            self.augment(links, entry)
        for place in range(count):
            self.onward[self.found[place]] = _UNSEEN


@cpu_kernel
def begin(links: Template, searches: Template, n: int, is_reversed: int, best: Long) -> None:
    """Vertex 0 is the first sink, and has won its turn. `links.arc` holds each slot's opposite."""
    for v in range(n):
        searches.onward[v], searches.is_listed[v] = _UNSEEN, ti.select(v == 0, 1, 0)
        for slot in range(links.first[v], links.end[v]):
            searches.residual[slot] = ti.select(is_reversed, links.backward[slot], links.forward[slot])
    searches.sinks[0], searches.listed[None], searches.left[None] = 0, 1, n
    searches.best[None] = searches.inflow[None] = best


@cpu_kernel
def take_turns(links: Template, searches: Template, n: int, budget: int) -> None:
    steps = 0
    while (searches.left[None] > 0) & (steps < budget):
        turn = n - searches.left[None]
        if turn == searches.listed[None]:  # nothing joins the rest to the source
            searches.best[None], searches.left[None] = 0, 0
            for v in range(n):
                searches.is_outside[v] = 1 - searches.is_listed[v]
        elif searches.inflow[None] < searches.best[None]:
            searches.search(links, searches.sinks[turn], n, steps)
        else:
            sink = searches.sinks[turn]
            searches.onward[sink], searches.inflow[None], searches.left[None] = _IN_SOURCE, 0, n - turn - 1
            for slot in range(links.first[sink], links.end[sink]):
                w, listed = links.head[slot], searches.listed[None]
                if searches.is_listed[w] == 0:
                    searches.sinks[listed], searches.is_listed[w], searches.listed[None] = w, 1, listed + 1
            steps += links.end[sink] - links.first[sink] + 4
