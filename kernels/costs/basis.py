"""A first tree for the network simplex that is better than a star, whose pivots would each walk a long path.

It is grown best first: along the cheapest ways to the demands, or over the arcs that a given flow leaves
neither empty nor full. The supplies then settle each arc's flow. Where that does not fit, a subtree hangs
from the root instead.
"""

import numpy as np

from tpr.kernels.costs.problem import Answer, Problem
from tpr.kernels.costs.tree import BOUNDLESS, FROM_ROOT, TO_ROOT, Tree
from tpr.kernels.primitives.heap import UNSEEN, Heap
from tpr.kernels.runtime.language import Input, Long, Template, Value, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.workspace import acquire


class Growth(Heap):
    def declare(self) -> None:
        # A list for each vertex, of twice the slots of the arcs that it can grow over; plus 1 at a tail.
        self.first, self.next = self.per_vertex(np.int32), self.per_arc(np.int32, times=2)
        self.key, self.place = self.per_vertex(np.int64, np.int32)
        self.heap, self.order = self.per_vertex(np.int32), self.per_vertex(np.int32)
        self.balance = self.per_vertex(np.int64)
        self.heaped = self.scalar()

    @ti.func
    def add(self, v: int, entry: int) -> None:
        self.next[entry] = self.first[v]
        self.first[v] = entry

    @ti.func
    def precedes(self, v: int, w: int) -> Value:
        return self.key[v] < self.key[w]


@ti.func
def _flow_in(flows: Template, slot: int, ways: int) -> Value:
    """The slots are dealt out as in `simplex`."""
    arc = slot % ways * ((flows.shape[0] + ways - 1) // ways) + slot // ways
    return ti.select(arc < flows.shape[0], flows[ti.min(arc, flows.shape[0] - 1)], 0)


@cpu_kernel
def _grow(
    tree: Template, work: Template, n: int, slots: int, ways: int, supplies: Input, flows: Input
) -> None:
    """Sets each vertex's parent and arc, and lists the vertices with the parents first."""
    has_flow = flows.shape[0] > 0
    if n > 0:
        work.heaped[None] = 0
        for v in range(n):
            work.first[v], work.place[v], work.balance[v], tree.parent[v] = -1, UNSEEN, supplies[v], n
            work.key[v] = 0
        for slot in range(slots):
            tail, head, capacity, flow = tree.tail[slot], tree.head[slot], tree.capacity[slot], ti.i64(0)
            if has_flow:
                flow = _flow_in(flows, slot, ways)
            if (flow < capacity) & ((flow > 0) | (not has_flow)):
                work.add(head, 2 * slot)
                if has_flow:
                    work.add(tail, 2 * slot + 1)
            if 2 * flow > capacity:  # as if it were full, unless it joins the tree
                work.balance[tail] = work.balance[tail] - capacity
                work.balance[head] += capacity
                tree.turn(slot)
        for v in range(ti.select(has_flow, 0, n)):
            if supplies[v] < 0:
                work.offer(v)
        unseen = 0
        for count in range(n):
            while work.heaped[None] == 0:
                if work.place[unseen] == UNSEEN:
                    work.offer(unseen)
                unseen += 1
            v = work.take()
            work.order[count], entry = v, work.first[v]
            while entry >= 0:
                slot, entry = entry >> 1, work.next[entry]
                w, key = tree.tail[slot] + tree.head[slot] - v, work.key[v] + ti.max(tree.cost[slot], 0)
                if has_flow:
                    flow = _flow_in(flows, slot, ways)
                    key = -ti.min(flow, ti.abs(tree.capacity[slot]) - flow)
                if (work.place[w] == UNSEEN) | (work.place[w] >= 0) & (key < work.key[w]):
                    tree.parent[w], tree.arc[w], work.key[w] = v, slot, key
                    work.offer(w)


@cpu_kernel
def _hang(tree: Template, work: Template, n: int, penalty: Long, prices: Input) -> None:
    """A subtree that is in balance keeps its top's price, if there are any. They must be zero or less."""
    if n > 0:
        for v in range(n + 1):
            tree.size[v] = 1
        for i in range(n):
            v = work.order[n - 1 - i]
            balance, parent, slot = work.balance[v], tree.parent[v], tree.arc[v]
            if parent < n:
                capacity = ti.abs(tree.capacity[slot])
                up = ti.select(tree.tail[slot] == v, capacity, 0) - balance
                if (up > 0) & (up <= capacity):  # so the tree is strongly feasible
                    tree.up[v], tree.down[v] = up, capacity - up
                    work.balance[parent] = work.balance[parent] + balance
                else:
                    parent = n
            if parent == n:
                tree.parent[v], tree.arc[v] = n, ti.select(balance < 0, FROM_ROOT, TO_ROOT)
                tree.up[v] = ti.select(balance < 0, -balance, ti.i64(BOUNDLESS) - balance)
                tree.down[v], tree.price[v] = (
                    ti.i64(BOUNDLESS) - tree.up[v],
                    ti.select(balance < 0, penalty, 0),
                )
                if (balance == 0) & (prices.shape[0] > 0):
                    tree.price[v] = prices[v]
            tree.size[parent] = tree.size[parent] + tree.size[v]
        # `first` now has the next free place below each vertex, and `heap` the preorder.
        work.first[n], work.heap[0] = 1, n
        for i in range(n):
            v = work.order[i]
            parent, slot = tree.parent[v], tree.arc[v]
            place = work.first[parent]
            work.first[parent], work.first[v] = place + tree.size[v], place + 1
            work.heap[place] = v
            if parent < n:
                tree.price[v] = tree.price[parent] + ti.select(tree.tail[slot] == v, -1, 1) * tree.cost[slot]
        for place in range(n + 1):
            v = work.heap[place]
            tree.link(v, work.heap[ti.select(place == n, 0, place + 1)])
            tree.last[v] = work.heap[place + tree.size[v] - 1]


def improve(tree: Tree, problem: Problem, slots: int, ways: int, near: Answer) -> None:
    """Of a tree that is planted and loaded. `near` may have a flow and prices that are nearly the best."""
    n, penalty = problem.arcs.n, problem.steepest * problem.arcs.n + 1
    flows, prices = np.empty(0, tree.value_type), np.empty(0, np.int64)
    if near.flows is not None and near.prices is not None:
        flows, prices = near.flows, np.maximum(near.prices - near.prices.max(), -penalty)
    _grow(tree, work := acquire(Growth, n + 1, slots), n, slots, ways, problem.supplies, flows)
    _hang(tree, work, n, penalty, prices)
