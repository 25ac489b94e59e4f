"""Two search forests, one rooted at the excesses and one at the deficits, kept between augmentations.

The steps are Boykov and Kolmogorov's: grow a tree until it touches the other forest, augment along the
path, and find the orphans new parents. Each step stays inside a range of vertices, so that threads can
work on disjoint ranges.
"""

import numpy as np

from tpr.kernels.runtime.language import Template, Value, ti
from tpr.kernels.runtime.workspace import Workspace

ROOT, ORPHAN = -1, -2  # in place of a link
END, UNQUEUED = -1, -2  # in place of a next vertex
MOST_REGIONS = 1 << 12
MOST_CLOCK = 1 << 30  # after which the forests are given up, long before a stamp could wrap
_UNROOTED = 1 << 30


class Forest(Workspace):
    def declare(self) -> None:
        # link: the slot between a vertex and the one above it, in the direction of the flow.
        # depth: positive under an excess, negative under a deficit, 0 if free; it held at time `stamp`.
        # An orphan has nothing above it, so `above` chains the orphans.
        self.link, self.above, self.depth, self.stamp, self.next = self.per_vertex(*[np.int32] * 5)
        self.first, self.last, self.clock = self.array(MOST_REGIONS, *[np.int32] * 3)  # of each region
        self.ticket, self.active_regions, self.latest_clock = self.scalars(3)
        self.most_steps, self.is_spoilt = self.scalars(2)  # of one adoption, and whether one took more
        self.paths, self.joined = self.scalars(2)  # these five are of the last launch
        self.steps, self.walked = self.scalars(2, np.int64)
        self.gained = self.scalar(np.float64)

    @ti.func
    def reaches_sink(self, v: int) -> Value:
        """Once the flow is maximal."""
        return self.depth[v] < 0

    @ti.func
    def note_change(self, v: int) -> None:
        """Hears of each vertex that joins or leaves a forest."""

    @ti.func
    def enqueue(self, v: int, first: Template, last: Template) -> None:
        if self.next[v] == UNQUEUED:
            self.next[v] = END
            if first == END:
                first = v
            else:
                self.next[last] = v
            last = v

    @ti.func
    def grow(
        self, net: Template, v: int, begin: int, end: int, first: Template, last: Template, joined: Template
    ) -> Value:
        """Claim v's free neighbours. Returns a residual arc between the forests and its ends, or -1."""
        depth, stamp = self.depth[v], self.stamp[v]
        side = ti.select(depth > 0, 1, -1)
        bridge, other = -1, -1
        start, _ = net.row(v)
        for index in range(net.degree(v)):
            w, back = net.arc(v, start + index, index)
            if (w >= begin) & (w < end):
                link = ti.select(side > 0, start + index, back)
                theirs = self.depth[w] * side
                if (theirs <= 0) | ((theirs > depth * side + 1) & (self.stamp[w] <= stamp)):
                    if net.residual[net.at(link)] > 0:
                        if theirs < 0:
                            bridge, other = link, w
                            break
                        self.link[w], self.above[w] = link, v
                        self.depth[w], self.stamp[w] = depth + side, stamp
                        if theirs == 0:
                            self.enqueue(w, first, last)
                            self.note_change(w)
                            joined += 1
        return bridge, ti.select(side > 0, v, other), ti.select(side > 0, other, v)

    @ti.func
    def _bottleneck(self, net: Template, start: int, room: Template, length: Template) -> Value:
        """Returns what the root has to give or take."""
        v = start
        while self.link[v] != ROOT:
            room = ti.min(room, net.residual[net.at(self.link[v])])
            v = self.above[v]
            length += 1
        return ti.abs(net.excess[v])

    @ti.func
    def _carry(self, net: Template, start: int, amount: Value, side: int, orphans: Template) -> None:
        v = start
        while v >= 0:
            link, above, exhausted = self.link[v], -1, False
            if link == ROOT:
                net.excess[v] = net.excess[v] - side * amount
                exhausted = net.excess[v] == 0
            else:
                above = self.above[v]
                net.send(link, amount)
                exhausted = net.residual[net.at(link)] == 0
            if exhausted:
                self.link[v], self.above[v] = ORPHAN, orphans
                orphans = v
            v = above

    @ti.func
    def augment(
        self,
        net: Template,
        bridge: int,
        tail: int,
        head: int,
        length: Template,
        walked: Template,
        gained: Template,
    ) -> int:
        """Push all that fits from tail's root to head's. Returns the first of a chain of orphans.

        A path that could have carried 16 times as much counts fourfold in `walked`: others will follow it.
        """
        room = ti.i64(net.residual[net.at(bridge)])
        given = self._bottleneck(net, tail, room, length)
        taken = self._bottleneck(net, head, room, length)
        amount = ti.min(room, given, taken)
        gained += amount
        walked += ti.i64(length) * ti.select(amount < room >> 4, 4, 1)
        net.send(bridge, amount)
        orphans = END
        self._carry(net, tail, amount, 1, orphans)
        self._carry(net, head, amount, -1, orphans)
        return orphans

    @ti.func
    def _rooted_depth(self, start: int, side: int, now: int, steps: Template) -> int:
        """The true depth of a vertex, noted along its path; _UNROOTED if it hangs from an orphan."""
        v, depth = start, 0
        while self.stamp[v] != now and self.link[v] >= 0:
            v = self.above[v]
            depth += 1
        steps += depth
        if self.link[v] == ORPHAN:
            depth = _UNROOTED
        else:
            depth += ti.abs(self.depth[v])
            self.stamp[v] = now
            v, noted = start, depth
            while self.stamp[v] != now:
                self.stamp[v], self.depth[v] = now, noted * side
                noted -= 1
                v = self.above[v]
        return depth

    @ti.func
    def adopt_all(
        self,
        net: Template,
        orphans: int,
        begin: int,
        end: int,
        now: int,
        first: Template,
        last: Template,
        steps: Template,
        joined: Template,
    ) -> None:
        """A chain of them. If it takes too long, it spoils the forests: one root may hold most of a graph."""
        orphan, spent = orphans, 0
        while (orphan != END) & (spent < self.most_steps[None]):
            following = self.above[orphan]
            self._adopt(net, orphan, begin, end, now, first, last, spent, joined)
            orphan = following
        if spent >= self.most_steps[None]:
            self.is_spoilt[None], first = 1, END
        steps += spent

    @ti.func
    def _adopt(
        self,
        net: Template,
        orphan: int,
        begin: int,
        end: int,
        now: int,
        first: Template,
        last: Template,
        steps: Template,
        joined: Template,
    ) -> None:
        """Give an orphan the shallowest parent, or free it and do the same for its children."""
        v, youngest = orphan, orphan
        self.above[v] = END
        while (v != END) & (steps < self.most_steps[None]):
            side = ti.select(self.depth[v] > 0, 1, -1)
            best_depth, best_link, best = _UNROOTED, ORPHAN, END
            start, _ = net.row(v)
            steps += net.degree(v)
            for index in range(net.degree(v)):
                w, back = net.arc(v, start + index, index)
                if (w >= begin) & (w < end) and self.depth[w] * side > 0:
                    link = ti.select(side > 0, back, start + index)
                    if net.residual[net.at(link)] > 0:
                        depth = self._rooted_depth(w, side, now, steps)
                        if depth < best_depth:
                            best_depth, best_link, best = depth, link, w
            if best == END:
                self.depth[v], joined = 0, joined - 1
                self.note_change(v)
                for index in range(net.degree(v)):
                    w, back = net.arc(v, start + index, index)
                    if (w >= begin) & (w < end) and self.depth[w] * side > 0:
                        if net.residual[net.at(ti.select(side > 0, back, start + index))] > 0:
                            self.enqueue(w, first, last)
                        if (self.above[w] == v) & (self.link[w] >= 0):
                            self.link[w], self.above[w] = ORPHAN, END
                            self.above[youngest] = w
                            youngest = w
            else:
                self.depth[v], self.stamp[v] = (best_depth + 1) * side, now
            following = self.above[v]
            self.link[v], self.above[v] = best_link, best
            v = following
