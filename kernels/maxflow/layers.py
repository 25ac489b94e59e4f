"""Two breadth-first forests, one rooted at the excesses and one at the deficits, kept between augmentations.

A forest grows a level at a time until it touches the other, flow takes that path, and the vertices that it
cuts off look for new parents. A label is above its parent's, so no tree has a cycle. A vertex that is not
queued has no residual arc that leads out of its forest; so once either queue is empty, the flow is maximal.
"""

import numpy as np

from tpr.kernels.primitives.prefetch import prefetch
from tpr.kernels.runtime.language import Template, Value, ti
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import Workspace

ROOT, ORPHAN = -1, -2  # in place of a parent
END = -1  # of a chain
_EXCESS_QUEUED, _DEFICIT_QUEUED = 1, 2  # marks
_FREE_RISES = 32


@ti.func
def half_of(side: int) -> int:
    """A side is 1 for the excesses' forest and -1 for the deficits'; a half is its index."""
    return ti.select(side > 0, 0, 1)


@ti.func
def queued_mark(side: int) -> int:
    return ti.select(side > 0, _EXCESS_QUEUED, _DEFICIT_QUEUED)


@ti.func
def is_below(level: int, top: int) -> Value:
    """And in the forest at all."""
    return ti.u32(level - 1) < ti.u32(top - 1)


class Layers(Workspace):
    def declare(self) -> None:
        self.label = self.per_vertex(np.int32)  # the side times the level, from 1 at a root; 0 if free
        # link: the slot between a vertex and its parent, in the direction of the flow.
        self.link, self.parent, self.next = self.per_vertex(np.int32, np.int32, np.int32)
        self.marks = self.per_vertex(np.uint8)
        # Each half has a ring of `room` places in the queue. Of its `count` entries, `left` are for the pass
        # in hand, which labels up to `top`. All that have that label are queued.
        self.queue, self.room = self.per_vertex(np.int32, times=2), self.scalar()
        self.front, self.count, self.left, self.top, self.orphans = self.array(2, *[np.int32] * 5)
        self.lost, self.regained = self.per_vertex(np.int32), self.per_vertex(np.int32)  # of one adoption
        self.bucket = self.per_vertex(np.int32)
        self.wide_pass = self.constant(tuning.wide_pass)
        self.side, self.is_wide, self.ticket = self.scalars(3)  # `side` has the pass in hand; 0 at the end
        self.queued = self.scalar()  # in both queues
        self.paths, self.joined = self.scalars(2)  # these five count from the start of a slice
        self.steps, self.walked = self.scalars(2, np.int64)
        self.gained = self.scalar(np.float64)

    @ti.func
    def mark(self, v: int, bits: int) -> None:
        self.marks[v] = ti.u8(self.marks[v] | bits)

    @ti.func
    def unmark(self, v: int, bits: int) -> None:
        self.marks[v] = ti.u8(self.marks[v] & ~bits)

    @ti.func
    def place(self, half: int, index: int) -> int:
        """In the queue, of an entry counted from the front."""
        place, room = self.front[half] + index, self.room[None]
        return half * room + place - ti.select(place >= room, room, 0)

    @ti.func
    def enqueue(self, side: int, v: int) -> None:
        if self.marks[v] & queued_mark(side) == 0:
            self.mark(v, queued_mark(side))
            count = self.count[half_of(side)]
            self.queue[self.place(half_of(side), count)], self.count[half_of(side)] = v, count + 1

    @ti.func
    def drop_front(self, half: int, entries: int) -> None:
        self.front[half] = self.place(half, entries) - half * self.room[None]
        self.count[half], self.left[half] = self.count[half] - entries, self.left[half] - entries

    @ti.func
    def look_ahead(self, net: Template, side: int, index: int, length: int) -> None:
        """Prefetch for the entries that follow this one, among the first `length` of the queue."""
        if index + 12 < length:
            half = half_of(side)
            far = self.queue[self.place(half, index + 12)]
            net.expect(far)
            prefetch(net.hints, 5, self.label, far)
            net.expect_row(self.queue[self.place(half, index + 7)])
            net.expect_neighbours(self.queue[self.place(half, index + 3)], self.label, side < 0)

    @ti.func
    def grow(self, net: Template, side: int, v: int, index: Template, joined: Template) -> Value:
        """Claim v's free neighbours, from its `index`-th on. Stops at a residual arc to the other forest.

        Returns that arc, or -1, and its far end.
        """
        bridge, other, label = -1, -1, self.label[v] + side
        start, degree = net.row(v)[0], net.degree(v)
        while index < degree:
            w, back = net.neighbour(v, start + index, index)
            theirs, link = self.label[w] * side, ti.select(side > 0, start + index, back)
            if theirs <= 0 and net.residual[net.at(link)] > 0:
                if theirs < 0:
                    bridge, other = link, w
                    break
                self.label[w], self.link[w], self.parent[w] = label, link, v
                self.enqueue(side, w)
                joined += 1
            index += 1
        return bridge, other

    @ti.func
    def bottleneck(self, net: Template, start: int, most: Value, walked: Template) -> Value:
        """What the path from a vertex can carry, and its root has to give or take."""
        v, room = start, ti.i64(most)
        while self.parent[v] != ROOT:
            room = ti.min(room, net.residual[net.at(self.link[v])])
            v, walked = self.parent[v], walked + 1
        return ti.min(room, ti.abs(net.excess[v]))

    @ti.func
    def carry(self, net: Template, start: int, side: int, amount: Value) -> Value:
        """Between a vertex and its root. Returns the ends of a chain of orphans, the lowest first."""
        v, first, last = start, END, END
        while v != ROOT:
            parent, is_exhausted = self.parent[v], False
            if parent == ROOT:
                excess = net.excess[v] - side * amount
                net.excess[v], is_exhausted = excess, excess == 0
            else:
                is_exhausted = net.residual[net.at(self.link[v])] == amount
                net.send(self.link[v], amount)
            if is_exhausted:
                self.parent[v], self.next[v] = ORPHAN, first
                last, first = ti.select(first == END, v, last), v
            v = parent
        return first, last

    @ti.func
    def _take_lower_parent(self, net: Template, side: int, v: int, steps: Template) -> Value:
        """The search goes round the row from the last parent, so that a hub reads it about once a level."""
        level, start, degree, tried = self.label[v] * side, net.row(v)[0], net.degree(v), 0
        is_found = False
        if level > 1:
            index = self.link[v]
            if side > 0:
                index = net.mate_of(index)
            index -= start
            while tried < degree:
                index = ti.select(index + 1 == degree, 0, index + 1)
                w, back = net.neighbour(v, start + index, index)
                link, tried = ti.select(side > 0, back, start + index), tried + 1
                if is_below(self.label[w] * side, level) and net.residual[net.at(link)] > 0:
                    self.link[v], self.parent[v], is_found = link, w, True
                    break
        steps += tried + 2
        return is_found

    @ti.func
    def _disown(self, net: Template, side: int, v: int, last: Template) -> Value:
        """Chain v's children after `last`. Returns a possible parent on v's level, or -1, and the link."""
        level, start, peer, peer_link = self.label[v] * side, net.row(v)[0], -1, 0
        for index in range(net.degree(v)):
            w, back = net.neighbour(v, start + index, index)
            if self.label[w] * side >= level:
                parent, link = self.parent[w], ti.select(side > 0, back, start + index)
                if parent == v:
                    self.parent[w], self.next[w] = ORPHAN, END
                    self.next[last] = w
                    last = w
                    net.expect(w)
                elif (peer < 0) & (parent != ORPHAN) & (self.label[w] * side == level):
                    if net.residual[net.at(link)] > 0:
                        peer, peer_link = w, link
        return peer, peer_link

    @ti.func
    def adopt(
        self, net: Template, side: int, first: int, youngest: int, steps: Template, joined: Template
    ) -> None:
        """Find a chain of orphans new parents.

        An orphan keeps its level, or rises by one, or else is lost for now. Orphans that rise in turn can
        lift each other for ever, so beyond the first few, no more may rise than are lost.
        """
        v, last, top = first, youngest, self.top[half_of(side)]
        orphans, rises, lost = 0, 0, 0
        while v != END:
            orphans += 1
            following = self.next[v]
            if following != END:
                net.expect_neighbours(following, self.label, side > 0)
                following = self.next[following]
                if following != END:
                    net.expect_row(following)
            if not self._take_lower_parent(net, side, v, steps):
                level = self.label[v] * side
                if level == top:
                    self.label[v], joined = 0, joined - 1
                else:
                    peer, link = self._disown(net, side, v, last)
                    steps += net.degree(v)
                    if (peer >= 0) & (rises < lost + _FREE_RISES):
                        self.label[v], self.link[v], self.parent[v] = (level + 1) * side, link, peer
                        rises += 1
                        if level + 1 == top:
                            self.enqueue(side, v)
                    else:
                        self.label[v], self.lost[lost], lost = 0, v, lost + 1
            v = self.next[v]
        self.orphans[half_of(side)] = ti.min(self.orphans[half_of(side)] + orphans, 1 << 29)
        if lost > 0:
            joined += self._regain(net, side, lost, steps) - lost

    @ti.func
    def _sort_lost(self, net: Template, side: int, lost: int, steps: Template) -> Value:
        """Into buckets, by the lowest parent that the forest offers. Returns those levels' range."""
        top, lowest, highest = self.top[half_of(side)], 2**31 - 1, 0
        for i in range(lost):
            v = self.lost[i]
            start, best, parent, best_link = net.row(v)[0], top, ORPHAN, 0
            for index in range(net.degree(v)):
                w, back = net.neighbour(v, start + index, index)
                link = ti.select(side > 0, back, start + index)
                if is_below(self.label[w] * side, best) and net.residual[net.at(link)] > 0:
                    best, parent, best_link = self.label[w] * side, w, link
            self.parent[v], self.link[v] = parent, best_link
            steps += net.degree(v) + 2
            if parent >= 0:
                lowest, highest = ti.min(lowest, best), ti.max(highest, best)
        buckets = ti.max(highest - lowest, -1) + 1
        for i in range(buckets):
            self.bucket[i] = END
        for i in range(lost):
            v = self.lost[i]
            if self.parent[v] >= 0:
                bucket = self.label[self.parent[v]] * side - lowest
                self.next[v] = self.bucket[bucket]
                self.bucket[bucket] = v
        steps += buckets
        return lowest, buckets

    @ti.func
    def _regain(self, net: Template, side: int, lost: int, steps: Template) -> int:
        """A breadth-first search among the lost, from what is left of the forest. The rest go free.

        Labels are exact distances, and only rise; so it meets no free vertex but a lost one.
        """
        lowest, buckets = self._sort_lost(net, side, lost, steps)
        opened, scanned, regained = 0, 0, 0
        while (opened < buckets) | (scanned < regained):
            v, level = 0, 2**31 - 1
            if scanned < regained:
                v = self.regained[scanned]
                level = self.label[v] * side
            if (opened < buckets) & (level > lowest + opened):
                w = self.bucket[opened]
                while w != END:
                    if self.label[w] == 0:
                        self.label[w], self.regained[regained] = self.label[self.parent[w]] + side, w
                        regained += 1
                    w = self.next[w]
                opened += 1
            elif level == self.top[half_of(side)]:
                self.enqueue(side, v)
                scanned += 1
            else:
                start = net.row(v)[0]
                for index in range(net.degree(v)):
                    w, back = net.neighbour(v, start + index, index)
                    link = ti.select(side > 0, start + index, back)
                    if self.label[w] == 0 and net.residual[net.at(link)] > 0:
                        self.label[w], self.link[w], self.parent[w] = (level + 1) * side, link, v
                        self.regained[regained], regained = w, regained + 1
                steps, scanned = steps + net.degree(v) + 2, scanned + 1
        return regained
