"""The spanning tree of the network simplex, and one exchange of an arc in it.

The tree is a parent for each vertex, and a ring of all vertices in preorder (Barr, Glover and Klingman,
1979), so a subtree is a stretch of the ring. It stays strongly feasible (Cunningham, 1976): each vertex can
send some flow up to the root. That rules out cycling.

An arc outside the tree is empty or full. A full one is stored turned round, so that any arc is worth entering
just if its reduced cost is negative, and the search for one reads no state.
"""

import numpy as np

from tpr.kernels.runtime.language import Input, Long, Template, Value, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.workspace import Workspace

# In place of an arc: the artificial one that takes a supply up to the root, or brings a demand down from it.
TO_ROOT, FROM_ROOT = -1, -2
BOUNDLESS = 2**62


class Tree(Workspace):
    def declare(self) -> None:
        self.tail, self.head, self.cost = self.per_arc(np.int32, np.int32, self.value_type)
        self.capacity = self.per_arc(self.value_type)  # negative while the arc is turned
        # `up` and `down`: how much more can go to the parent, and come from it.
        self.parent, self.size, self.up, self.down = self.per_vertex(np.int32, np.int32, np.int64, np.int64)
        self.arc, self.last = (
            self.per_vertex(np.int32),
            self.per_vertex(np.int32),
        )  # to the parent; of the subtree
        self.after, self.before = self.per_vertex(np.int32), self.per_vertex(np.int32)
        self.price = self.per_vertex(np.int64)  # they drift and may wrap: only differences mean anything
        self.next_arc, self.pivots, self.is_optimal = self.scalars(3)
        self.unmet, self.usual_work = self.scalar(np.int64), self.scalar(np.float64)  # of a pivot, lately

    @ti.func
    def reduced(self, arc: int) -> Value:
        return self.price[self.tail[arc]] - self.price[self.head[arc]] + self.cost[arc]

    @ti.func
    def turn(self, arc: int) -> None:
        tail, head = self.tail[arc], self.head[arc]
        self.tail[arc], self.head[arc] = head, tail
        self.cost[arc], self.capacity[arc] = -self.cost[arc], -self.capacity[arc]

    @ti.func
    def link(self, v: int, w: int) -> None:
        self.after[v], self.before[w] = w, v

    @ti.func
    def pivot(self, arc: int, reduced: Value, root: int, steps: Template) -> None:
        """Send all that fits round the arc's cycle, and exchange it for the last arc that blocks."""
        tail, head, room = self.tail[arc], self.head[arc], ti.i64(ti.abs(self.capacity[arc]))
        u, w, falling, rising, below, above = tail, head, room, ti.i64(BOUNDLESS), -1, -1
        while u != w:
            if self.size[u] < self.size[w]:
                below = ti.select(self.down[u] < falling, u, below)
                falling, u = ti.min(falling, self.down[u]), self.parent[u]
            else:
                above = ti.select(self.up[w] <= rising, w, above)
                rising, w = ti.min(rising, self.up[w]), self.parent[w]
            steps += 8
        is_above, amount, apex = rising <= falling, ti.min(rising, falling), u
        if amount > 0:
            self._send(tail, apex, -amount)
            self._send(head, apex, amount)
        out = ti.select(is_above, above, below)
        if out < 0:
            self.turn(arc)
        else:
            old, size = self.arc[out], self.size[out]
            if old >= 0 and (self.tail[old] == out) == is_above:
                self.turn(old)
            inner, outer = ti.select(is_above, head, tail), ti.select(is_above, tail, head)
            self._detach(out, apex)
            up = ti.select(is_above, amount, room - amount)
            end = self._hang(inner, out, outer, arc, up, room - up)
            self._attach(inner, end, outer, apex)
            shift = ti.select(is_above, reduced, -reduced)
            first, count = inner, size
            if 2 * size > root:  # the rest of the ring is shorter
                first, end, count, shift = self.after[end], self.before[inner], root + 1 - size, -shift
            self._reprice(first, end, count, shift)
            steps += count

    @ti.func
    def _send(self, start: int, apex: int, upwards: Value) -> None:
        v = start
        while v != apex:
            self.up[v], self.down[v] = self.up[v] - upwards, self.down[v] + upwards
            v = self.parent[v]

    @ti.func
    def _grow(self, start: int, apex: int, more: int, old_last: int, new_last: int) -> None:
        """Tell a vertex and its ancestors of a subtree that has come or gone."""
        v = start
        while v != apex:
            self.size[v], v = self.size[v] + more, self.parent[v]
        v = start
        while v >= 0:
            if self.last[v] != old_last:
                break
            self.last[v], v = new_last, self.parent[v]

    @ti.func
    def _detach(self, top: int, apex: int) -> None:
        before, last = self.before[top], self.last[top]
        self.link(before, self.after[last])
        self._grow(self.parent[top], apex, -self.size[top], last, before)

    @ti.func
    def _attach(self, top: int, last: int, parent: int, apex: int) -> None:
        self.link(last, self.after[parent])
        self.link(parent, top)
        self._grow(parent, apex, self.size[top], parent, last)

    @ti.func
    def _hang(self, top: int, old_top: int, parent: int, arc: int, up: Value, down: Value) -> int:
        """Make `top` the root of the detached subtree, under this parent and arc. Returns the last in it."""
        whole, end, last = self.size[old_top], self.last[top], self.last[top]
        before, beyond, v = self.before[top], self.after[last], top
        while v != old_top:  # each parent follows, with what lay before its child and what lay beyond
            v = self.parent[v]
            earlier, own_last = self.before[v], self.last[v]
            self.link(end, v)
            end, before = before, earlier
            if own_last != last:
                further = self.after[own_last]
                self.link(end, beyond)
                end, last, beyond = own_last, own_last, further
        v, new_parent, new_arc, new_up, new_down, size = top, parent, arc, up, down, whole
        while new_parent != old_top:
            following, own_arc, own_up, own_down = self.parent[v], self.arc[v], self.up[v], self.down[v]
            rest = whole - self.size[v]
            self.parent[v], self.arc[v], self.up[v], self.down[v] = new_parent, new_arc, new_up, new_down
            self.size[v], self.last[v] = size, end
            new_parent, new_arc, new_up, new_down, size = v, own_arc, own_down, own_up, rest
            v = following
        return end

    @ti.func
    def _reprice(self, first: int, last: int, count: int, shift: Value) -> None:
        """From both ends, so that the processor has two chains to follow."""
        v, w = first, last
        for _ in range(count >> 1):
            self.price[v] = self.price[v] + shift
            self.price[w] = self.price[w] + shift
            v, w = self.after[v], self.before[w]
        if count & 1:
            self.price[v] = self.price[v] + shift


@cpu_kernel
def plant(tree: Template, n: int, supplies: Input, penalty: Long) -> None:
    """Every vertex hangs from the root, which is vertex n. A unit that comes from there costs the penalty."""
    for v in range(n):
        supply = supplies[v]
        tree.parent[v], tree.size[v], tree.last[v] = n, 1, v
        tree.arc[v], tree.price[v] = (
            ti.select(supply < 0, FROM_ROOT, TO_ROOT),
            ti.select(supply < 0, penalty, 0),
        )
        tree.up[v] = ti.select(supply < 0, -supply, ti.i64(BOUNDLESS) - supply)
        tree.down[v] = ti.i64(BOUNDLESS) - tree.up[v]
        tree.after[v], tree.before[v + 1] = v + 1, v
    tree.parent[n], tree.size[n], tree.last[n], tree.price[n] = -1, n + 1, ti.max(n - 1, 0), 0
    tree.after[n], tree.before[0], tree.next_arc[None], tree.usual_work[None] = 0, n, 0, 0


@cpu_kernel
def measure(tree: Template, n: int) -> None:
    v, unmet = 0, ti.i64(0)
    while v < n:
        unmet += ti.select(tree.arc[v] == FROM_ROOT, tree.up[v], 0)
        v += 1
    tree.unmet[None] = unmet
