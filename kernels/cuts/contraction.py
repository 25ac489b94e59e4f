"""Contracts the pairs that no cut lighter than the best so far can part (Nagamochi and Ibaraki, 1992).

One scan takes, each time, the vertex that is most tightly tied to those before it. That tie is a lower bound
on what it costs to part the vertex from the last neighbour that added to it. Ties count only up to the best
cut, which spares most of the heap's work (Henzinger, Noe and Schulz, 2019). Of two opposite arcs, a tie
counts the lighter.

On meshes and on directed graphs a scan may contract little. Then `hao_orlin` takes what is left.
"""

import numpy as np

from tpr.kernels.cuts import hao_orlin
from tpr.kernels.cuts.links import Lightest, Links, links_of
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.heap import TAKEN, UNSEEN, Heap
from tpr.kernels.runtime.language import Long, Output, Template, Value, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import acquire

_LEAST_CONTRACTED = 0.1  # of the vertices, for another scan to pay


class Scan(Heap):
    def declare(self) -> None:
        self.tie, self.place, self.group = self.per_vertex(
            np.int64, np.int32, np.int32
        )  # a place in the heap
        self.heap, self.order = self.per_vertex(np.int32), self.per_vertex(np.int32)
        self.heaped, self.scanned, self.unseen, self.groups, self.arcs = self.scalars(5)
        # The weights that leave and enter the scanned vertices; the best cut; its size, negative for
        # entering.
        self.leaving, self.entering, self.best = self.scalars(3, np.int64)
        self.best_size = self.scalar()

    @ti.func
    def root(self, start: int) -> int:
        v = start
        while self.group[v] != v:
            self.group[v] = self.group[self.group[v]]
            v = self.group[v]
        return v

    @ti.func
    def precedes(self, v: int, w: int) -> Value:
        return self.tie[v] > self.tie[w]


@cpu_kernel
def _begin(scan: Template, n: int, best: Long) -> None:
    for v in range(n):
        scan.tie[v], scan.place[v], scan.group[v] = 0, UNSEEN, v
    scan.heaped[None] = scan.scanned[None] = scan.unseen[None] = scan.best_size[None] = 0
    scan.leaving[None], scan.entering[None], scan.best[None] = 0, 0, best


@cpu_kernel
def _scan(links: Template, scan: Template, n: int, budget: int) -> None:
    steps, count, best = 0, scan.scanned[None], scan.best[None]
    while (count < n) & (steps < budget):
        v = scan.unseen[None]
        if scan.heaped[None] > 0:
            v = scan.take()
        else:
            while scan.place[v] != UNSEEN:
                v += 1
            scan.unseen[None] = v
        scan.place[v], scan.order[count], count, inside = TAKEN, v, count + 1, ti.i64(0)
        for slot in range(links.first[v], links.end[v]):
            w, weight = links.head[slot], ti.min(links.forward[slot], links.backward[slot])
            place, tie = scan.place[w], scan.tie[w]
            if place == TAKEN:
                inside += links.forward[slot] + links.backward[slot]
            elif weight > 0:
                if tie + weight >= best:
                    scan.group[scan.root(w)] = scan.root(v)
                if tie < best:
                    scan.tie[w] = ti.min(tie + weight, best)
                    scan.offer(w)
        leaving, entering = (
            scan.leaving[None] + links.leaving[v] - inside,
            scan.entering[None] + links.entering[v] - inside,
        )
        scan.leaving[None], scan.entering[None] = leaving, entering
        if (count < n) & (ti.min(leaving, entering) < best):
            best, scan.best_size[None] = (
                ti.min(leaving, entering),
                ti.select(leaving <= entering, count, -count),
            )
        steps += links.end[v] - links.first[v] + 16
    scan.scanned[None], scan.best[None] = count, best


@cpu_kernel
def _contract(
    links: Template, scan: Template, n: int, groups: Output, tails: Output, heads: Output, weights: Output
) -> None:
    if n > 0:
        count, arcs = 0, 0
        for v in range(n):
            if scan.group[v] == v:
                scan.place[v], count = count, count + 1
        for v in range(n):
            groups[v] = scan.place[scan.root(v)]
        for v in range(n):
            for slot in range(links.first[v], links.end[v]):
                if (groups[links.head[slot]] != groups[v]) & (links.forward[slot] > 0):
                    tails[arcs], heads[arcs], weights[arcs] = (
                        groups[v],
                        groups[links.head[slot]],
                        links.forward[slot],
                    )
                    arcs += 1
        scan.groups[None], scan.arcs[None] = count, arcs


def _scanned(links: Links, n: int, best: int, run: Run) -> Scan:
    _begin(scan := acquire(Scan, n), n, best)
    while scan.read().scanned < n:
        _scan(links, scan, n, tuning.slice // 4)
        run.tick(remaining=n)
    run.count(rounds=1)
    return scan


def lightest(arcs: Arcs, run: Run) -> Lightest:
    best, groups, is_paying = Lightest(2**63 - 1, np.empty(0, bool)), np.arange(arcs.n, dtype=np.int32), True

    def lighter(found: Lightest) -> Lightest:
        return Lightest(found.value, found.side[groups]) if found.value < best.value else best

    while arcs.n > 1:
        links, trivial = links_of(arcs, run)
        best, n = lighter(trivial), arcs.n
        if not is_paying:
            run.count(left_for_flows=n)
            return lighter(hao_orlin.improve(links, n, best, run))
        if size := (state := (scan := _scanned(links, n, best.value, run)).read()).best_size:
            side = np.full(n, size < 0)
            side[scan.order.download(abs(size))] = size > 0
            best = lighter(Lightest(state.best, side))
        merged, *columns = np.empty(n, np.int32), *(np.empty(arcs.m, each.dtype) for each in arcs.columns)
        _contract(links, scan, n, merged, *columns)
        state = scan.read()
        arcs, groups = Arcs(state.groups, *(each[: state.arcs] for each in columns)), merged[groups]
        is_paying = arcs.n <= (1 - _LEAST_CONTRACTED) * n
    return best
