"""The lightest cut by augmenting paths that are sought backwards, from each sink in turn.

As in Hao and Orlin's method, a sink joins the source after its turn, and the flow carries over: it is
conserved outside the source, so it changes no cut. The sinks come in random order, so a search in the k-th
turn meets the source after about n / k vertices, whatever the graph's shape.
"""

import numpy as np

from tpr.kernels.primitives.prefetch import HINTS, prefetch
from tpr.kernels.runtime.language import Long, Template, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.workspace import Workspace

# In place of the slot over which it was found.
_UNSEEN, _IN_SOURCE, _SINK = -1, -2, -3


class Searches(Workspace):
    def declare(self) -> None:
        self.head, self.back, self.room = self.per_arc(np.int32, np.int32, np.int64, times=2)  # from the head
        self.hints = self.array(HINTS, np.int32)
        self.onward, self.found, self.sinks, self.is_outside = (self.per_vertex(np.int32) for _ in range(4))
        self.left = self.scalar()
        self.best, self.inflow = self.scalars(2, np.int64)

    @ti.func
    def augment(self, first: int) -> None:
        amount, slot = self.best[None] - self.inflow[None], first
        while slot != _SINK:
            amount, slot = ti.min(amount, self.room[slot]), self.onward[self.head[self.back[slot]]]
        slot, self.inflow[None] = first, self.inflow[None] + amount
        while slot != _SINK:
            back = self.back[slot]
            self.room[slot], self.room[back] = self.room[slot] - amount, self.room[back] + amount
            slot = self.onward[self.head[back]]

    @ti.func
    def search(self, links: Template, sink: int, n: int, steps: Template) -> None:
        """Finds one path from the source, or else a cut that is lighter than the best."""
        count, done, entry = 1, 0, _UNSEEN
        self.found[0], self.onward[sink] = sink, _SINK
        while (done < count) & (entry == _UNSEEN):
            v, done = self.found[done], done + 1
            ahead = links.first[self.found[ti.min(done + 3, count - 1)]]
            prefetch(self.hints, 0, self.head, ahead)
            prefetch(self.hints, 1, self.head, ahead + 4)
            for slot in range(links.first[v], links.end[v]):
                w = self.head[slot]
                onward, is_open = self.onward[w], self.room[slot] > 0
                is_new = is_open & (onward == _UNSEEN)
                entry = ti.select(is_open & (onward == _IN_SOURCE), slot, entry)
                self.onward[w], self.found[count] = ti.select(is_new, slot, onward), w
                count += ti.select(is_new, 1, 0)
            steps += links.end[v] - links.first[v] + 4
        if entry == _UNSEEN:
            self.best[None], steps = self.inflow[None], steps + n // 8
            for v in range(n):
                onward = self.onward[v]
                self.is_outside[v] = ti.select((onward == _UNSEEN) | (onward == _IN_SOURCE), 0, 1)
        else:
            self.augment(entry)
        for place in range(count):
            self.onward[self.found[place]] = _UNSEEN


@cpu_kernel
def begin(links: Template, searches: Template, n: int, is_reversed: int, best: Long) -> None:
    """The first of `sinks` has won its turn. `links.arc` holds each slot's opposite."""
    for v in range(n):
        searches.onward[v] = _UNSEEN
        for slot in range(links.first[v], links.end[v]):
            searches.head[slot], searches.back[slot] = links.head[slot], links.arc[slot]
            searches.room[slot] = ti.select(is_reversed, links.forward[slot], links.backward[slot])
    searches.left[None] = n
    searches.best[None] = searches.inflow[None] = best


@cpu_kernel
def take_turns(links: Template, searches: Template, n: int, budget: int) -> None:
    steps = 0
    while (searches.left[None] > 0) & (steps < budget):
        turn = n - searches.left[None]
        if searches.inflow[None] < searches.best[None]:
            searches.search(links, searches.sinks[turn], n, steps)
        else:
            sink = searches.sinks[turn]
            searches.onward[sink], searches.inflow[None], searches.left[None] = _IN_SOURCE, 0, n - turn - 1
            steps += 4
