"""The lightest cut by one run of push-relabel (Hao and Orlin, 1994).

Vertex 0 is the source. Each other vertex is the sink in turn, and then joins the source; the flow and the
labels carry over. Vertices that cannot reach the sink sleep, on a stack, until no other is left. A turn ends
early once the sink has as much as the best cut. A directed graph takes a second run, with its arcs reversed.
"""

import numpy as np

from tpr.kernels.cuts.links import Lightest, Links, links_of
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.runtime.language import Long, Template, Value, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import Workspace, acquire

_ASLEEP, _IN_SOURCE, _UNREACHED = -1, -2, -3  # in place of a label
_END = -1
_SEARCH_AFTER = 4  # scans of the network


class Turns(Workspace):
    def declare(self) -> None:
        self.residual = self.per_arc(np.int64, times=2)
        self.label, self.excess = self.per_vertex(np.int32), self.per_vertex(np.int64)
        self.current, self.next, self.previous, self.is_queued = self.per_vertex(*[np.int32] * 4)
        self.level = self.per_vertex(np.int32, times=2)  # the first awake vertex of each label
        self.queue, self.found, self.is_outside = (self.per_vertex(np.int32) for _ in range(3))
        self.sleeper, self.set_start = self.per_vertex(np.int32), self.per_vertex(np.int32)
        self.sleepers, self.sets, self.highest, self.sink, self.front, self.queued, self.left = self.scalars(
            7
        )
        self.best, self.work = self.scalars(2, np.int64)

    @ti.func
    def enlist(self, v: int, label: int) -> None:
        first = self.level[label]
        self.label[v], self.next[v], self.previous[v], self.level[label] = label, first, _END, v
        if first != _END:
            self.previous[first] = v
        self.highest[None] = ti.max(self.highest[None], label)

    @ti.func
    def delist(self, v: int) -> None:
        following, previous = self.next[v], self.previous[v]
        if previous == _END:
            self.level[self.label[v]] = following
        else:
            self.next[previous] = following
        if following != _END:
            self.previous[following] = previous

    @ti.func
    def activate(self, v: int, n: int) -> None:
        if (self.is_queued[v] == 0) & (self.label[v] >= 0) & (self.excess[v] > 0):
            self.queue[(self.front[None] + self.queued[None]) % n] = v
            self.is_queued[v], self.queued[None] = 1, self.queued[None] + 1

    @ti.func
    def push(self, links: Template, v: int, slot: int, amount: Value, n: int) -> None:
        w, back = links.head[slot], links.arc[slot]
        self.residual[slot], self.residual[back] = self.residual[slot] - amount, self.residual[back] + amount
        self.excess[v], self.excess[w] = self.excess[v] - amount, self.excess[w] + amount
        self.activate(w, n)

    @ti.func
    def open_set(self) -> None:
        self.set_start[self.sets[None]] = self.sleepers[None]
        self.sets[None] = self.sets[None] + 1

    @ti.func
    def lull(self, v: int) -> None:
        self.sleeper[self.sleepers[None]], self.label[v] = v, _ASLEEP
        self.sleepers[None] = self.sleepers[None] + 1

    @ti.func
    def lull_from(self, lowest: int) -> None:
        self.open_set()
        for label in range(lowest, self.highest[None] + 1):
            v = self.level[label]
            while v != _END:
                self.lull(v)
                v = self.next[v]
            self.level[label] = _END
        self.highest[None] = lowest - 1

    @ti.func
    def wake(self, links: Template, n: int, steps: Template) -> None:
        """The last set, with exact labels for the sink, which is in it. Any that cannot reach it sleep on."""
        start, stop, count, done = self.set_start[self.sets[None] - 1], self.sleepers[None], 1, 0
        self.sleepers[None], self.highest[None], self.work[None] = start, 0, 0
        for place in range(start, stop):
            self.label[self.sleeper[place]] = _UNREACHED
        self.enlist(self.sink[None], 0)
        self.found[0] = self.sink[None]
        while done < count:
            v, done = self.found[done], done + 1
            self.current[v] = links.first[v]
            self.activate(v, n)
            for slot in range(links.first[v], links.end[v]):
                w = links.head[slot]
                if self.label[w] == _UNREACHED and self.residual[links.arc[slot]] > 0:
                    self.enlist(w, self.label[v] + 1)
                    self.found[count], count = w, count + 1
            steps += links.end[v] - links.first[v] + 1
        for place in range(start, stop):
            if self.label[self.sleeper[place]] == _UNREACHED:
                self.lull(self.sleeper[place])
        self.sets[None] = self.sets[None] - ti.select(self.sleepers[None] == start, 1, 0)
        steps += stop - start

    @ti.func
    def discharge(self, links: Template, v: int, n: int, steps: Template) -> None:
        label, slot, last = self.label[v], self.current[v], links.end[v]
        while slot < last:
            if (self.residual[slot] > 0) & (self.label[links.head[slot]] == label - 1) & (label > 0):
                self.push(links, v, slot, ti.min(self.excess[v], self.residual[slot]), n)
                if self.excess[v] == 0:
                    break
            slot += 1
        steps += slot - self.current[v] + 4
        self.current[v] = ti.select(slot < last, slot, links.first[v])
        if slot == last:
            lowest = 2 * n
            for each in range(links.first[v], last):
                other = self.label[links.head[each]]
                lowest = ti.select((self.residual[each] > 0) & (other >= 0), ti.min(lowest, other), lowest)
            self.work[None] = self.work[None] + last - links.first[v] + 4
            if (self.next[v] == _END) & (self.previous[v] == _END):
                self.lull_from(label)
            else:
                self.delist(v)
                if lowest == 2 * n:
                    self.open_set()
                    self.lull(v)
                else:
                    self.enlist(v, lowest + 1)
                    self.activate(v, n)


@cpu_kernel
def _begin(links: Template, turns: Template, n: int, is_reversed: int, best: Long) -> None:
    """Vertex 0 is the first sink, and has won its turn."""
    for v in range(n):
        turns.current[v], turns.excess[v], turns.is_queued[v] = links.first[v], 0, 0
        turns.label[v], turns.sleeper[v], turns.level[2 * v], turns.level[2 * v + 1] = (
            _ASLEEP,
            n - 1 - v,
            _END,
            _END,
        )
    if n > 0:
        for v in range(n):  # the rows are sorted
            for slot in range(links.first[v], links.end[v]):
                w = links.head[slot]
                links.arc[slot], turns.current[w] = turns.current[w], turns.current[w] + 1
                turns.residual[slot] = ti.select(is_reversed, links.backward[slot], links.forward[slot])
        turns.sink[None] = turns.front[None] = turns.queued[None] = turns.highest[None] = turns.set_start[
            0
        ] = 0
        turns.sleepers[None], turns.sets[None], turns.left[None], turns.work[None] = n - 1, 1, n, 0
        turns.best[None], turns.excess[0] = best, best
        turns.enlist(0, 0)


@cpu_kernel
def _take_turns(links: Template, turns: Template, n: int, most_work: Long, budget: int) -> None:
    steps = 0
    while (turns.left[None] > 0) & (steps < budget):
        sink, is_waking = turns.sink[None], False
        if (turns.queued[None] == 0) | (turns.excess[sink] >= turns.best[None]):
            if turns.excess[sink] < turns.best[None]:
                turns.best[None], steps = turns.excess[sink], steps + n // 8
                for v in range(n):
                    turns.is_outside[v] = ti.select(turns.label[v] >= 0, 1, 0)
            label = turns.label[sink]
            turns.delist(sink)
            turns.label[sink], turns.left[None] = _IN_SOURCE, turns.left[None] - 1
            for slot in range(links.first[sink], links.end[sink]):
                if turns.label[links.head[slot]] != _IN_SOURCE:
                    turns.push(links, sink, slot, turns.residual[slot], n)
            steps += links.end[sink] - links.first[sink] + 4
            while (label < turns.highest[None]) & (turns.level[label] == _END):
                label += 1
            turns.sink[None] = turns.level[label]
            is_waking = (turns.level[label] == _END) & (turns.left[None] > 0)
            if is_waking:
                turns.sink[None] = turns.sleeper[turns.set_start[turns.sets[None] - 1]]
        elif turns.work[None] > most_work:
            turns.lull_from(turns.label[sink])
            is_waking = True
        else:
            v = turns.queue[turns.front[None]]
            turns.front[None], turns.queued[None] = (turns.front[None] + 1) % n, turns.queued[None] - 1
            turns.is_queued[v], steps = 0, steps + 1
            if (v != sink) & (turns.label[v] >= 0) & (turns.excess[v] > 0):
                turns.discharge(links, v, n, steps)
        if is_waking:
            turns.wake(links, n, steps)


def improve(links: Links, n: int, best: Lightest, run: Run) -> Lightest:
    """Returns `best` itself, if no cut is lighter."""
    slots = int(links.first.at(n))
    turns = acquire(Turns, n + 1, slots // 2)
    for is_reversed in range(1 + links.read().is_uneven):
        _begin(links, turns, n, is_reversed, best.value)
        while (state := turns.read()).left:
            run.tick(remaining=state.left)
            _take_turns(links, turns, n, _SEARCH_AFTER * (slots + n), tuning.slice // 4)
            run.count(rounds=1)
        if state.best < best.value:
            best = Lightest(state.best, turns.is_outside.download(n) == is_reversed)
    return best


def lightest(arcs: Arcs, run: Run) -> Lightest:
    links, trivial = links_of(arcs, run)
    return improve(links, arcs.n, trivial, run)
