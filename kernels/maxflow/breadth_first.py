"""Incremental breadth-first search: the method for short paths in a network whose arcs lead far and wide.

It follows Goldberg, Hed, Kaplan, Tarjan and Werneck (2011), with the many roots and the three-pass adoption
of their version for excesses (2015, with Kohli). Paths are shortest ones, which bounds the work by a
polynomial. All threads share the wide levels.
"""

import numpy as np

from tpr.kernels.maxflow import labels, wide_pass
from tpr.kernels.maxflow.layers import END, ROOT, Layers, half_of, queued_mark
from tpr.kernels.maxflow.network.bcsr import Preflow
from tpr.kernels.maxflow.planting import can_grow, take_single_arcs
from tpr.kernels.maxflow.progress import Gain, PathCost, Slices, leave, slice_for
from tpr.kernels.primitives.parallel import parts_for
from tpr.kernels.runtime.language import Long, Template, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.workspace import acquire

_ORPHAN_COST = 1024  # in queued vertices


@cpu_kernel
def _plant(net: Template, forest: Template, n: int) -> None:
    if n > 0:
        forest.gained[None] = take_single_arcs(net, 0, n)
    for v in range(n):
        side, marks = ti.select(net.excess[v] > 0, 1, 0) - ti.select(net.excess[v] < 0, 1, 0), 0
        if side != 0:
            forest.parent[v], marks = ROOT, ti.select(can_grow(net, v, 0, n), queued_mark(side), 0)
        forest.label[v], forest.marks[v] = side, ti.u8(marks)
    v, excesses, deficits, roots = 0, 0, 0, 0
    while v < n:
        if forest.marks[v] == queued_mark(1):
            forest.queue[excesses], excesses = v, excesses + 1
        elif forest.marks[v] != 0:
            forest.queue[n + deficits], deficits = v, deficits + 1
        v, roots = v + 1, roots + ti.abs(forest.label[v])
    forest.count[0], forest.count[1], forest.joined[None] = excesses, deficits, roots
    forest.room[None], forest.side[None] = n, 0
    forest.left[0], forest.left[1] = excesses, deficits
    for half in ti.static(range(2)):
        forest.front[half], forest.orphans[half], forest.top[half] = 0, 0, 2


@ti.func
def _next_side(forest: Template, is_finishing: int) -> int:
    """The one that has cost less to keep. 0 once either is complete; if `is_finishing`, the deficits'."""
    more_orphans = ti.i64(forest.orphans[0] - forest.orphans[1])
    side = ti.select(more_orphans * _ORPHAN_COST + forest.count[0] <= forest.count[1], 1, -1)
    if forest.count[0] == 0:
        side = -is_finishing
    return ti.select(forest.count[1] == 0, 0, side)


@cpu_kernel
def _search(net: Template, forest: Template, is_finishing: int, is_shared: int, budget: Long) -> None:
    """For a slice of time. If `is_shared`, it stops before a wide level."""
    steps, walked, paths, joined, gained = ti.i64(0), 0, 0, 0, 0.0
    side, is_wide, index = forest.side[None], False, 0
    while (steps < budget) & (not is_wide):
        half = half_of(side)
        if (side == 0) | (forest.left[half] == 0):
            side = _next_side(forest, is_finishing)
            if side == 0:
                break
            half = half_of(side)
            if forest.left[half] == 0:
                forest.left[half], forest.top[half] = forest.count[half], forest.top[half] + 1
            is_wide = (is_shared != 0) & (forest.left[half] >= forest.wide_pass[None])
            continue
        v = forest.queue[forest.place(half, 0)]
        if index == 0:
            forest.look_ahead(net, side, 0, forest.count[half])
        level, bridge, w = forest.label[v] * side, -1, -1
        if 0 < level < forest.top[half]:
            bridge, w = forest.grow(net, side, v, index, joined)
        if bridge < 0:
            steps, index = steps + index + 2, 0
            forest.drop_front(half, 1)
            forest.unmark(v, queued_mark(side))
            if level == forest.top[half]:
                forest.enqueue(side, v)
        else:
            length = 1
            amount = forest.bottleneck(net, v, net.residual[net.at(bridge)], length)
            amount = forest.bottleneck(net, w, amount, length)
            net.send(bridge, amount)
            steps, walked, paths, gained = steps + 2 * length, walked + length, paths + 1, gained + amount
            for turn in range(2):
                own = ti.select(turn == 0, side, -side)
                first, last = forest.carry(net, ti.select(turn == 0, v, w), own, amount)
                if first != END:
                    forest.adopt(net, own, first, last, steps, joined)
    forest.side[None], forest.is_wide[None] = side, ti.i32(is_wide)
    forest.queued[None] = forest.count[0] + forest.count[1]
    forest.steps[None], forest.walked[None], forest.paths[None] = steps, walked, paths
    forest.joined[None], forest.gained[None] = joined, gained


@cpu_kernel
def _set_heights(net: Template, forest: Template, n: int) -> None:
    for v in range(n):
        net.height[v] = ti.select(forest.label[v] < 0, 0, n)


def slices(net: Preflow, n: int, run: Run) -> Slices:
    forest, budget, threads = acquire(Layers, n), slice_for(net.slot_count(n) + n), parts_for(n)
    _plant(net, forest, n)
    members, flow, is_finishing = forest.read().joined, forest.read().gained, False
    cost = PathCost()
    run.sides = lambda vertices: -np.sign(forest.label.at(vertices))
    while True:
        _search(net, forest, is_finishing, threads > 1, budget)
        state = forest.read()
        work = cost.of(state.steps, state.walked, state.paths)
        if state.is_wide:
            steps = state.steps
            wide_pass.grow(net, forest, threads)
            work += cost.of(((state := forest.read()).steps - steps) / threads)
        run.count(rounds=1, paths=state.paths)
        members += state.joined
        if not state.side:
            if not forest.count.at(1):
                _set_heights(net, forest, n)
                return net
            if members < n // 2:  # a search that only has to reach is faster
                labels.find_sink_side(net, n, run)
                return net
            is_finishing = True
        if is_finishing:  # the flow is maximal, so no other method could gain anything
            run.tick()
        elif not (yield Gain(work, flow + state.gained, state.joined, state.queued, is_front=True)):
            leave(forest, run)
            return None
        flow = 0
