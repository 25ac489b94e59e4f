"""Augmenting paths from two search forests, region by region on all threads: the method for images.

Where most vertices have a terminal arc, paths are short and push-relabel's searches are the waste. Ranges
of vertices that fit the cache are solved alone, then merged in pairs, keeping their forests; only the
vertices near a seam are looked at again (after Liu and Sun, 2010). Long paths have no good bound here, so
push-relabel takes over from the flow so far if the work passes a multiple of the network's size, or much
sooner if long paths carry little.
"""

import math
from typing import Any

import numpy as np

from kernels.maxflow import push_relabel
from kernels.maxflow.bcsr import Preflow
from kernels.maxflow.forest import END, MOST_CLOCK, MOST_REGIONS, ORPHAN, ROOT, UNQUEUED, Forest
from kernels.primitives.parallel import LANES_PER_PART, is_worker, lanes, parts_for, share
from kernels.runtime.language import Template, Value, ti
from kernels.runtime.launch import cpu_kernel
from kernels.runtime.run import Run
from kernels.runtime.tuning import tuning
from kernels.runtime.workspace import Workspace, acquire

_REGION_REACHES = 2
_PLANT, _RESUME = -1, -2  # in place of the reach of a seam


class Survey(Workspace):
    def declare(self) -> None:
        self.terminals = self.scalar()  # vertices with an excess or a deficit
        self.reach = self.scalar()  # the most by which the numbers of an arc's ends differ
        self.slots, self.inner_arcs = self.scalars(2)
        self.deficit, self.excess = self.scalar(np.int64), self.scalar(np.float64)


@cpu_kernel
def _survey(net: Template, found: Template, n: int, parts: int, with_reach: int) -> None:
    found.terminals[None], found.reach[None], found.deficit[None] = 0, 0, 0
    found.slots[None], found.inner_arcs[None], found.excess[None] = net.slots(), net.inner_arcs[None], 0.0
    for lane in range(lanes(n, parts)):
        _, begin, end = share(lane, n, parts)
        terminals, deficit, excess, reach = 0, ti.i64(0), 0.0, 0
        for v in range(begin, end):
            terminals += ti.select(net.excess[v] != 0, 1, 0)
            deficit, excess = deficit + net.lack(v), excess + ti.max(net.excess[v], 0)
            slot, last = net.row(v)
            while with_reach and slot < last:
                reach = ti.max(reach, net.head_of(slot) - v)
                slot += 1
        if begin < end:
            found.terminals[None] += terminals
            found.deficit[None] += deficit
            found.excess[None] += excess
            ti.atomic_max(found.reach[None], reach)


def survey(net: Preflow, n: int, with_reach: bool) -> Any:
    """The scalars of a Survey."""
    _survey(net, found := acquire(Survey, 0), n, parts_for(n), int(with_reach))
    return found.read()


def _count_regions(n: int, reach: int) -> int:
    most = n // max(tuning.region_vertices, _REGION_REACHES * reach)
    most = min(most, max(n // (4 * tuning.region_vertices), 2 * parts_for(n)))
    return min(1 << max(most.bit_length() - 1, 0), MOST_REGIONS)


@ti.func
def _can_grow(net: Template, v: int, begin: int, end: int) -> Value:
    """Whether a root has a neighbour that is no root of its own forest. In an image, most have none."""
    side, unlike = ti.select(net.excess[v] > 0, 1, -1), False
    start, _ = net.row(v)
    for index in range(net.degree(v)):
        w, _back = net.arc(v, start + index, index)
        unlike |= net.excess[ti.select((w >= begin) & (w < end), w, v)] * side <= 0
    return unlike


@ti.func
def _plant(net: Template, forest: Template, begin: int, end: int, first: Template, last: Template) -> None:
    # Most paths are one arc long. Taking those first needs no trees, and leaves no orphans.
    for v in range(begin, end):
        excess = net.excess[v]
        if excess > 0:
            start, _ = net.row(v)
            for index in range(net.degree(v)):
                w, _back = net.arc(v, start + index, index)
                if (w >= begin) & (w < end) and net.excess[w] < 0:
                    amount = ti.min(excess, -net.excess[w], net.residual[start + index])
                    net.send(start + index, amount)
                    net.excess[w] = net.excess[w] + amount
                    excess -= amount
            net.excess[v] = excess
    for v in range(begin, end):
        excess = net.excess[v]
        forest.link[v] = ti.select(excess == 0, ORPHAN, ROOT)
        forest.depth[v] = ti.select(excess > 0, 1, 0) - ti.select(excess < 0, 1, 0)
        forest.stamp[v], forest.next[v] = 0, UNQUEUED
        if excess != 0 and _can_grow(net, v, begin, end):
            forest.enqueue(v, first, last)


@cpu_kernel
def _search(
    net: Template, forest: Template, n: int, workers: int, size: int, seam: int, budget: int, idle_budget: int
) -> None:
    """Work on regions of `size` vertices for a slice of time. `seam` says how they are to be entered."""
    forest.ticket[None] = forest.active_regions[None] = forest.paths[None] = 0
    for lane in range(workers * LANES_PER_PART):
        steps, idle, paths = 0, 0, 0
        while is_worker(lane):
            region = ti.atomic_add(forest.ticket[None], 1)
            begin = region * size
            if begin >= n:
                break
            end = ti.min(begin + size, n)
            first, last, now = forest.first[region], forest.last[region], forest.clock[region]
            if seam != _RESUME:
                first, now = END, forest.latest_clock[None]
                if seam == _PLANT:
                    _plant(net, forest, begin, end, first, last)
                middle = begin + size // 2
                for v in range(ti.max(middle - seam, begin), ti.min(middle + seam, end)):
                    if forest.depth[v] != 0:
                        forest.enqueue(v, first, last)
            while first != END and (steps < budget) & (idle < idle_budget):
                v = first
                bridge, tail, head = -1, 0, 0
                if forest.depth[v] != 0:
                    bridge, tail, head = forest.grow(net, v, begin, end, first, last)
                    steps += net.degree(v)
                if bridge < 0:
                    first = forest.next[v]
                    forest.next[v] = UNQUEUED
                else:
                    now += 1
                    paths += 1
                    orphan = forest.augment(net, bridge, tail, head, steps, idle)
                    while orphan != END:
                        following = forest.above[orphan]
                        forest.adopt(net, orphan, begin, end, now, first, last, steps)
                        orphan = following
            forest.first[region], forest.last[region], forest.clock[region] = first, last, now
            ti.atomic_max(forest.latest_clock[None], now)
            if first != END:
                forest.active_regions[None] += 1
        if steps > 0:
            forest.steps[None] += steps
            forest.idle_steps[None] += idle
            forest.paths[None] += paths


@cpu_kernel
def _read_sides(net: Template, forest: Template, n: int) -> None:
    for v in range(n):
        net.height[v] = ti.select(forest.depth[v] < 0, 0, n)


def grow_forests(net: Preflow, forest: Forest, n: int, run: Run, patience: float, reach: int | None) -> bool:
    """Afresh, if the arcs have this `reach`; with None, from the active vertices of a single region.

    Returns whether the flow is maximal; if not, they have taken more steps than `patience`, or too many idle.
    """
    regions, seam = (1, _RESUME) if reach is None else (_count_regions(n, reach), _PLANT)
    forest.write(steps=0, idle_steps=0, **({} if reach is None else {"latest_clock": 0}))
    size, budget = (
        -(-n // regions),
        int(tuning.slice if reach is not None else max(min(tuning.slice, patience), 1)),
    )
    most_idle = tuning.idle_patience * n if reach is not None and patience < math.inf else math.inf
    while regions:
        _search(net, forest, n, min(regions, parts_for(n)), size, seam, budget, int(min(most_idle, budget)))
        state = forest.read()
        run.count(rounds=1, paths=state.paths)
        if not state.active_regions:
            regions, size, seam = regions // 2, size * 2, reach or 0
        elif (
            state.steps < patience + (0 if reach is None else tuning.slice)
            and state.idle_steps < most_idle
            and state.latest_clock < MOST_CLOCK
        ):
            seam = _RESUME
        else:
            run.count(handed_over=1)
            return False
        if run.is_due():
            now = survey(net, n, with_reach=False)
            run.sides = lambda vertices: -np.sign(forest.depth.at(vertices))
            figures = {"flow": net.flow(now.deficit), "excess": now.excess * net.excess_unit}
            run.tick(**figures, active=now.terminals, round=run.stats["rounds"])
            run.sides = None
        else:
            run.tick()
    return True


def solve(net: Preflow, n: int, run: Run, shape: Any = None) -> None:
    shape, forest = shape or survey(net, n, with_reach=True), acquire(Forest, n)
    if grow_forests(net, forest, n, run, tuning.tree_patience * (shape.slots + n), shape.reach):
        _read_sides(net, forest, n)
    else:
        push_relabel.solve(net, n, run)
