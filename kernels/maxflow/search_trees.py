"""Augmenting paths from two search forests, region by region on all threads: the method for images.

Ranges of vertices that fit the cache are solved alone, then merged in pairs, keeping their forests; only the
vertices near a seam are looked at again (after Liu and Sun, 2010). Each path is walked alone, so long ones
that overlap are slow here.
"""

import numpy as np

from tpr.kernels.maxflow.forest import END, MOST_CLOCK, MOST_REGIONS, ORPHAN, ROOT, UNQUEUED, Forest
from tpr.kernels.maxflow.network.bcsr import Preflow
from tpr.kernels.maxflow.planting import can_grow, take_single_arcs
from tpr.kernels.maxflow.progress import Gain, PathCost, Slices, leave, slice_for
from tpr.kernels.primitives.parallel import LANES_PER_PART, is_worker, parts_for
from tpr.kernels.runtime.language import Template, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import acquire

_REGION_REACHES = 2
_PLANT, _RESUME = -1, -2  # in place of the reach of a seam


def _count_regions(n: int, reach: int) -> int:
    most = n // max(tuning.region_vertices, _REGION_REACHES * reach)
    most = min(most, max(n // (4 * tuning.region_vertices), 2 * parts_for(n)))
    return min(1 << max(most.bit_length() - 1, 0), MOST_REGIONS)


@ti.func
def _plant(net: Template, forest: Template, begin: int, end: int, first: Template, last: Template) -> None:
    for v in range(begin, end):
        excess = net.excess[v]
        forest.link[v] = ti.select(excess == 0, ORPHAN, ROOT)
        forest.depth[v] = ti.select(excess > 0, 1, 0) - ti.select(excess < 0, 1, 0)
        forest.stamp[v], forest.next[v] = 0, UNQUEUED
        if excess != 0:
            if can_grow(net, v, begin, end):
                forest.enqueue(v, first, last)


@cpu_kernel
def _search(net: Template, forest: Template, n: int, workers: int, size: int, seam: int, budget: int) -> None:
    """Work on regions of `size` vertices for a slice of time. `seam` says how they are to be entered."""
    forest.ticket[None] = forest.active_regions[None] = forest.paths[None] = forest.joined[None] = 0
    forest.steps[None], forest.walked[None], forest.gained[None] = 0, 0, 0.0
    for lane in range(workers * LANES_PER_PART):
        steps, walked, paths, joined, gained = 0, ti.i64(0), 0, 0, 0.0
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
                    gained += take_single_arcs(net, begin, end)
                    _plant(net, forest, begin, end, first, last)
                middle = begin + size // 2
                for v in range(ti.max(middle - seam, begin), ti.min(middle + seam, end)):
                    if forest.depth[v] != 0:
                        forest.enqueue(v, first, last)
            while first != END and steps < budget:
                v = first
                bridge, tail, head = -1, 0, 0
                if ti.static(net.has_lists):  # a grid's next row is nearly always in the cache
                    net.expect_row(ti.max(forest.next[v], 0))
                if forest.depth[v] != 0:
                    bridge, tail, head = forest.grow(net, v, begin, end, first, last, joined)
                    steps += net.degree(v)
                if bridge < 0:
                    first = forest.next[v]
                    forest.next[v] = UNQUEUED
                else:
                    length, now, paths = 1, now + 1, paths + 1
                    orphan = forest.augment(net, bridge, tail, head, length, walked, gained)
                    steps += 2 * length
                    forest.adopt_all(net, orphan, begin, end, now, first, last, steps, joined)
            forest.first[region], forest.last[region], forest.clock[region] = first, last, now
            ti.atomic_max(forest.latest_clock[None], now)
            if first != END:
                forest.active_regions[None] += 1
        if is_worker(lane):
            forest.steps[None] += steps
            forest.walked[None] += walked
            forest.paths[None] += paths
            forest.joined[None] += joined
            forest.gained[None] += gained


def slices(net: Preflow, n: int, run: Run, kept: Forest | None = None, is_mended: bool = False) -> Slices:
    """Afresh, or if the forests are mended, from the active vertices of their single region."""
    forest, whole = kept or acquire(Forest, n), net.slot_count(n) + n
    budget, reach = slice_for(whole), 0 if is_mended else net.reach(n)
    regions, seam = (1, _RESUME) if is_mended else (_count_regions(n, reach), _PLANT)
    size, cost = -(-n // regions), PathCost()
    if not is_mended:
        forest.write(is_spoilt=0, latest_clock=0, most_steps=min(whole + tuning.least_allowance, 1 << 30))
    run.sides = lambda vertices: -np.sign(forest.depth.at(vertices))
    while True:
        _search(net, forest, n, workers := min(regions, parts_for(n)), size, seam, budget)
        state, seam = forest.read(), _RESUME
        run.count(rounds=1, paths=state.paths)
        if not state.active_regions:
            regions, size, seam = regions // 2, size * 2, reach
        if not regions and not state.is_spoilt:
            return forest
        work = cost.of(state.steps / workers, state.walked, state.paths)
        goes_on = yield Gain(work, state.gained, state.joined, state.active_regions)
        if not goes_on or state.is_spoilt or state.latest_clock >= MOST_CLOCK:
            if kept is None:
                leave(forest, run)
            return None
