"""Cost scaling on one thread: the best on large sparse problems.

Excesses move along paths of up to four arcs (Goldberg's partial augmentation, 2008). Now and then a search
from the deficits lowers all prices at once, so that every excess has a way of negative reduced costs
(Goldberg, 1997).
"""

from collections.abc import Iterator

import numpy as np

from tpr.kernels.costs import scaling, simplex
from tpr.kernels.costs.network import LOWEST_PRICE, NO_OFFER, Network
from tpr.kernels.costs.problem import Answer, Problem, Slices, finish
from tpr.kernels.runtime.language import Template, Value, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import Workspace, acquire

_PATH = 4
_BUCKETS = 256
_FAR = 2**31 - 1


class Queues(Workspace):
    def declare(self) -> None:
        self.queue, self.is_queued = self.per_vertex(np.int32), self.per_vertex(np.int32)
        self.front, self.length, self.relabels, self.steps = self.scalars(4)
        self.path = self.array(_PATH + 1, np.int32)
        self.rank, self.next, self.previous = self.array(
            self.vertex_room + _BUCKETS, np.int32, np.int32, np.int32
        )

    @ti.func
    def put(self, v: int, n: int, front: int, length: Template) -> None:
        self.queue[front + length - ti.select(front + length > n, n + 1, 0)] = v
        length += 1

    @ti.func
    def enlist(self, v: int, bucket: int) -> None:
        """Each bucket is a ring, through an entry of its own beyond the vertices."""
        first = self.next[bucket]
        self.next[v], self.previous[v], self.next[bucket] = first, bucket, v
        self.previous[first] = v

    @ti.func
    def delist(self, v: int) -> None:
        following, previous = self.next[v], self.previous[v]
        self.next[previous], self.previous[following] = following, previous


@cpu_kernel
def _update_prices(net: Template, work: Template, n: int) -> None:
    """Dial's search. It ends at the last excess, and queues them all."""
    epsilon, factor, active, listed, v = net.epsilon[None], net.factor[None], 0, 0, 0
    while v < _BUCKETS:
        work.next[n + v], work.previous[n + v] = n + v, n + v
        v += 1
    v = 0
    while v < n:
        work.rank[v], net.cursor[v], work.is_queued[v] = (
            _FAR,
            net.offset[v],
            ti.select(net.excess[v] > 0, 1, 0),
        )
        if net.excess[v] > 0:
            work.put(v, n, 0, active)
        elif net.excess[v] < 0:
            work.rank[v], listed = 0, listed + 1
            work.enlist(v, n)
        v += 1
    work.front[None], work.length[None], work.relabels[None] = 0, active, 0
    rank, inverse = 0, (1 - 1e-12) / epsilon  # a length that is too short by one does no harm
    while (active > 0) & (listed > 0) & (rank < _FAR - 2 * _BUCKETS):
        bucket = n + rank % _BUCKETS
        v = work.next[bucket]
        if v == bucket:
            rank += 1
            continue
        work.delist(v)
        listed, active, price = listed - 1, active - ti.select(net.excess[v] > 0, 1, 0), net.price[v]
        for slot in range(net.offset[v], net.offset[v + 1]):
            w = net.head[slot]
            known = work.rank[w]
            if known > rank:
                reduced = net.offer(slot, factor) - price  # of the way back
                further = rank + ti.i32(ti.min(ti.f64(reduced + epsilon) * inverse, _BUCKETS - 1))
                further = ti.max(further, rank + ti.select(reduced < 0, 0, 1))
                if further < known and net.residual[net.mate[slot]] > 0:
                    if known == _FAR:
                        listed += 1
                    else:
                        work.delist(w)
                    work.rank[w] = further
                    work.enlist(w, n + further % _BUCKETS)
    if (active > 0) & (listed == 0):
        net.is_stuck[None] = 1
    v, lowest = 0, ti.i64(0)
    while v < n:
        lowest = ti.min(lowest, net.price[v])
        net.price[v] = net.price[v] - ti.min(work.rank[v], rank) * epsilon
        v += 1
    if ti.f64(lowest) - ti.f64(rank) * epsilon < LOWEST_PRICE * 1.0:
        net.is_spoilt[None] = 1


@ti.func
def _way_on(net: Template, v: int, entry: int, epsilon: Value, factor: Value, steps: Template) -> int:
    """A slot of negative reduced cost; or -1, after lowering the price. `entry` is the slot that led here."""
    price, slot, last, found = net.price[v], net.cursor[v], net.offset[v + 1], -1
    best, best_slot, current = ti.i64(NO_OFFER), slot, slot
    while slot < last:
        offer = ti.select(net.residual[slot] > 0, net.offer(slot, factor), ti.i64(NO_OFFER))
        if offer > price:
            found = slot
            break
        best_slot, best = ti.select(offer > best, slot, best_slot), ti.max(offer, best)
        slot += 1
    steps += slot - current + 4
    if found >= 0:
        net.cursor[v] = found
    else:
        for earlier in range(net.offset[v], current):
            offer = ti.select(net.residual[earlier] > 0, net.offer(earlier, factor), ti.i64(NO_OFFER))
            best = ti.max(offer, best)
        if entry >= 0:  # it may have no way out but back
            best = ti.max(best, net.offer(net.mate[entry], factor))
        if best < ti.i64(LOWEST_PRICE):
            net.is_stuck[None], net.is_spoilt[None] = 1, ti.select(best == ti.i64(NO_OFFER), 0, 1)
            steps += 2**30
        else:
            net.price[v], net.cursor[v] = ti.min(best, price) - epsilon, net.offset[v]
    return found


@cpu_kernel
def _discharge(net: Template, work: Template, n: int, most_relabels: int, budget: int) -> None:
    epsilon, factor, front, length = net.epsilon[None], net.factor[None], work.front[None], work.length[None]
    steps, relabels = 0, work.relabels[None]
    while (length > 0) & (steps < budget) & (relabels < most_relabels):
        start = work.queue[front]
        v, depth = start, 0
        while (depth < _PATH) & (net.excess[v] >= 0) & (steps < 2**30):
            entry = ti.select(depth > 0, work.path[ti.max(depth - 1, 0)], -1)
            slot = _way_on(net, v, entry, epsilon, factor, steps)
            if slot >= 0:
                work.path[depth], v, depth = slot, net.head[slot], depth + 1
            else:
                relabels += 1
                if depth > 0:
                    v, depth = net.head[net.mate[entry]], depth - 1
                elif relabels >= most_relabels:
                    break
        v = start
        for index in range(depth):
            slot = work.path[index]
            w, amount = net.head[slot], ti.min(net.excess[v], net.residual[slot])
            net.send(slot, amount)
            net.excess[v] = net.excess[v] - amount
            net.excess[w] = net.excess[w] + amount
            if (index > 0) & (net.excess[v] > 0) & (work.is_queued[v] == 0):
                work.is_queued[v] = 1
                work.put(v, n, front, length)
            v = w
        if (net.excess[v] > 0) & (work.is_queued[v] == 0):
            work.is_queued[v] = 1
            work.put(v, n, front, length)
        while length > 0:
            v = work.queue[front]
            if net.excess[v] > 0:
                break
            work.is_queued[v], front, length = 0, ti.select(front == n, 0, front + 1), length - 1
    work.front[None], work.length[None], work.relabels[None] = front, length, relabels


def _refine(net: Network, n: int, run: Run) -> Iterator[None]:
    work, most_relabels = acquire(Queues, n + 1), n + n // 2 + 16
    while True:
        _update_prices(net, work, n)
        run.count(global_relabels=1)
        while True:
            yield
            state, ends = work.read(), net.read()
            if not state.length or ends.is_stuck or ends.is_spoilt:
                return
            if state.relabels >= most_relabels:
                break
            _discharge(net, work, n, most_relabels, tuning.slice // 16)
            run.count(rounds=1, relabels=work.read().relabels - state.relabels)


@cpu_kernel
def _queue_all(work: Template, n: int) -> None:
    for v in range(n):
        work.queue[v], work.is_queued[v] = v, 1
    work.front[None], work.length[None] = 0, n


@cpu_kernel
def _relax(net: Template, work: Template, n: int, budget: int) -> None:
    front, length, steps = work.front[None], work.length[None], 0
    while (length > 0) & (steps < budget):
        v = work.queue[front]
        work.is_queued[v], front, length = 0, ti.select(front == n, 0, front + 1), length - 1
        for slot in range(net.offset[v], net.offset[v + 1]):
            w, price = net.head[slot], net.price[v] + net.cost[slot]
            if (net.residual[slot] > 0) & (price < net.price[w]):
                net.price[w] = price
                if work.is_queued[w] == 0:
                    work.is_queued[w] = 1
                    work.put(w, n, front, length)
        steps += net.degree(v) + 1
    work.front[None], work.length[None], work.steps[None] = front, length, steps


def _lower_prices(net: Network, n: int, scans: float, run: Run) -> Iterator[bool]:
    work, allowance = acquire(Queues, n + 1), scans * (int(net.offset.at(n)) + n)
    _queue_all(work, n)
    while allowance > 0 and work.read().length:
        _relax(net, work, n, int(min(tuning.slice // 16, allowance + 1)))
        allowance -= work.read().steps
        yield False
    yield not work.read().length


def slices(problem: Problem, run: Run) -> Slices:
    return scaling.slices(scaling.Engine(_refine, _lower_prices, simplex.slices), problem, run)


def solve(problem: Problem, run: Run) -> Answer:
    return finish(slices(problem, run), run)
