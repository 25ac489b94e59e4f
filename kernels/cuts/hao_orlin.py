"""The lightest cut by one run of push-relabel (Hao and Orlin, 1994).

Vertex 0 is the source. Each other vertex is the sink in turn, and then joins the source; the flow and the
labels carry over. Vertices that cannot reach the sink sleep, on a stack, until no other is left. A turn ends
early once the sink has as much as the best cut. A directed graph takes a second run, with its arcs reversed.
"""

import time
from functools import partial

import numpy as np

from tpr.kernels.cuts import nearest_paths
from tpr.kernels.cuts.links import Lightest, Links, links_of
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.runtime.language import Long, Template, Value, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import Workspace, acquire

# In place of a label. The sets of sleepers count down from the second.
_IN_SOURCE, _FIRST_SET = -1, -2
_END = -1
_LEAD = 4
_SEARCH_AFTER = 4  # scans of the network


class Turns(Workspace):
    def declare(self) -> None:
        self.residual = self.per_arc(np.int64, times=2)
        self.label, self.excess = self.per_vertex(np.int32), self.per_vertex(np.int64)
        self.current, self.next, self.previous, self.is_queued = self.per_vertex(*[np.int32] * 4)
        self.listed = self.per_vertex(np.int32, times=3)  # the first vertex of each label and each set
        self.zero = self.constant(self.vertex_room + 1)  # the place of label 0 among those
        self.queue, self.found, self.is_outside = (self.per_vertex(np.int32) for _ in range(3))
        self.last_set, self.highest, self.sink, self.front, self.queued, self.left = self.scalars(6)
        self.best, self.work = self.scalars(2, np.int64)

    @ti.func
    def first(self, label: int) -> int:
        return self.listed[self.zero[None] + label]

    @ti.func
    def enlist(self, v: int, label: int) -> None:
        first = self.first(label)
        self.label[v], self.next[v], self.previous[v] = label, first, _END
        self.listed[self.zero[None] + label] = v
        if first != _END:
            self.previous[first] = v
        self.highest[None] = ti.max(self.highest[None], label)

    @ti.func
    def delist(self, v: int) -> None:
        following, previous = self.next[v], self.previous[v]
        if previous == _END:
            self.listed[self.zero[None] + self.label[v]] = following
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
    def open_set(self) -> int:
        label = self.last_set[None] - 1
        self.last_set[None] = label
        return label

    @ti.func
    def lull_from(self, lowest: int) -> None:
        """The lowest come first in their set."""
        asleep, label = self.open_set(), self.highest[None]
        while label >= lowest:
            v = self.first(label)
            self.listed[self.zero[None] + label], label = _END, label - 1
            while v != _END:
                following = self.next[v]
                self.enlist(v, asleep)
                v = following
        self.highest[None] = lowest - 1

    @ti.func
    def wake(self, links: Template, n: int, steps: Template) -> None:
        """The sink is in the last set. All of that set that can reach it wake, with exact labels."""
        asleep, count, done = self.last_set[None], 1, 0
        self.highest[None], self.work[None], self.found[0] = 0, 0, self.sink[None]
        self.delist(self.sink[None])
        self.enlist(self.sink[None], 0)
        while done < count:
            v, done = self.found[done], done + 1
            self.current[v] = links.first[v]
            self.activate(v, n)
            for slot in range(links.first[v], links.end[v]):
                w = links.head[slot]
                if self.label[w] == asleep and self.residual[links.arc[slot]] > 0:
                    self.delist(w)
                    self.enlist(w, self.label[v] + 1)
                    self.found[count], count = w, count + 1
            steps += links.end[v] - links.first[v] + 1
        if self.first(asleep) == _END:
            self.last_set[None] = asleep + 1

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
                    self.enlist(v, self.open_set())
                else:
                    self.enlist(v, lowest + 1)
                    self.activate(v, n)


@cpu_kernel
def _begin(links: Template, turns: Template, n: int, is_reversed: int, best: Long) -> None:
    """Vertex 0 is the first sink, and has won its turn."""
    for v in range(n):
        turns.current[v], turns.excess[v], turns.is_queued[v] = links.first[v], 0, 0
    for label in range(-n - 1, 2 * n + 1):
        turns.listed[turns.zero[None] + label] = _END
    if n > 0:
        for v in range(n):  # the rows are sorted
            for slot in range(links.first[v], links.end[v]):
                w = links.head[slot]
                links.arc[slot], turns.current[w] = turns.current[w], turns.current[w] + 1
                turns.residual[slot] = ti.select(is_reversed, links.backward[slot], links.forward[slot])
        turns.sink[None] = turns.front[None] = turns.queued[None] = turns.highest[None] = 0
        turns.last_set[None], turns.left[None], turns.work[None] = _FIRST_SET, n, 0
        for v in range(1, n):
            turns.enlist(v, _FIRST_SET)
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
            while (label < turns.highest[None]) & (turns.first(label) == _END):
                label += 1
            turns.sink[None] = turns.first(label)
            is_waking = (turns.first(label) == _END) & (turns.left[None] > 0)
            if is_waking:
                turns.sink[None] = turns.first(turns.last_set[None])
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
    turns, searches = acquire(Turns, n + 1, slots // 2), acquire(nearest_paths.Searches, n + 1, slots // 2)
    searches.sinks.upload(np.r_[0, 1 + np.random.default_rng(0).permutation(n - 1)].astype(np.int32))
    for is_reversed in range(1 + links.read().is_uneven):
        _begin(links, turns, n, is_reversed, best.value)
        nearest_paths.begin(links, searches, n, is_reversed, best.value)
        # Labels win where paths are many, and searches where they are few. The one ahead gets more time.
        turn_of = (
            partial(_take_turns, links, turns, n, _SEARCH_AFTER * (slots + n)),
            partial(nearest_paths.take_turns, links, searches, n),
        )
        spent = [0.0, 0.0]
        while min(left := (turns.read().left, searches.read().left)):
            run.tick(remaining=min(left))
            due, began = int(spent[1] <= spent[0]), time.perf_counter()
            turn_of[due](tuning.slice // 32)
            spent[due] += (time.perf_counter() - began) * (_LEAD if left[due] > min(left) else 1)
            run.count(rounds=1)
        winner = searches if turns.read().left else turns
        if (value := winner.read().best) < best.value:
            best = Lightest(value, winner.is_outside.download(n) == is_reversed)
    return best


def lightest(arcs: Arcs, run: Run) -> Lightest:
    links, trivial = links_of(arcs, run)
    return improve(links, arcs.n, trivial, run)
