"""Push-relabel over a compacted queue of active vertices: the method for GPUs.

A vertex of high degree gets a tile of threads, which read its row together, find the lowest neighbour by
reduction, and share out its excess. Any other vertex gets one thread, since a tile would sit idle. Rounds
stop on the device when they have cost as much as the last global relabel; the host only reads that flag.
"""

from kernels.maxflow import lock_free
from kernels.maxflow.bcsr import Network
from kernels.primitives import frontier as frontiers
from kernels.primitives.atomics import peek
from kernels.runtime.device import device
from kernels.runtime.language import Template, ti
from kernels.runtime.launch import kernel
from kernels.runtime.run import Run

_HALVES = {32: (16, 8, 4, 2, 1), 8: (4, 2, 1), 4: (2, 1)}
_TURNS = 4  # that a thread gives its vertex in a round


@ti.func
def _discharge(net: Template, frontier: Template, v: int) -> None:
    tiled = False
    if ti.static(not device.is_cpu):
        tiled = net.degree(v) > frontier.small[None]  # so a round that one thread runs has no tiles
    if tiled:
        frontier.side_list[ti.atomic_add(frontier.set_aside[None], 1)] = v
    else:
        turns = 0
        while turns < _TURNS and lock_free.is_active(net, v):
            lock_free.step(net, frontier, v)
            turns += 1
        if lock_free.is_active(net, v):
            frontier.push_once(v)


@ti.func
def _discharge_tiles(net: Template, frontier: Template) -> None:
    tile = ti.static(device.tile)
    ti.loop_config(block_dim=tile)
    for thread in range(frontier.set_aside[None] * tile):
        heights = ti.simt.block.SharedArray((tile,), ti.i32)
        rooms = ti.simt.block.SharedArray((tile + 1,), ti.i64)
        v, lane = frontier.side_list[thread // tile], thread % tile
        heights[lane] = lock_free.lowest_neighbour(net, v, lane, tile)
        if lane == 0:
            rooms[tile] = ti.max(peek(net.excess, v), 0) if net.height[v] < net.size() else 0
        ti.simt.block.sync()
        for half in ti.static(_HALVES[tile]):
            if lane < half:
                heights[lane] = ti.min(heights[lane], heights[lane + half])
            ti.simt.block.sync()
        lowest, excess = heights[0], rooms[tile]
        room = ti.i64(0)
        slot, last = net.row(v)
        slot += lane
        while slot < last and room < excess and lowest + 1 < net.size():
            if net.height[net.head[slot]] <= lowest:
                room += peek(net.residual, slot)
            slot += tile
        rooms[lane] = room
        ti.simt.block.sync()
        left = excess  # after the lanes before this one have taken what they have room for
        for earlier in range(lane):
            left = ti.max(left - rooms[earlier], 0)
        lock_free.push_down(net, frontier, v, lowest, ti.min(left, room), lane, tile)
        if lane == 0 and excess > 0:
            lock_free.rise_above(net, v, lowest)
            frontier.push_once(v)
        ti.simt.block.sync()
    frontier.set_aside[None] = 0


@kernel
def _advance(frontier: Template, net: Template, steps: Template, budget: int) -> None:
    frontier.run_small_rounds(net, steps, budget)
    frontier.run_steps(net, steps, budget)
    if ti.static(not device.is_cpu):
        _discharge_tiles(net, frontier)
    frontier.end_round(budget)


def solve(net: Network, n: int, run: Run) -> None:
    def discharge(search: frontiers.Progress) -> None:
        period, endless = run.relabel_period, frontiers.UNLIMITED
        cost = search.cost + n // 4 + 256 if period is None else endless
        frontier = frontiers.seed(net, lock_free.seed_active, n, period or endless, cost)
        for progress in frontiers.batches(frontier, net, (_discharge,), _advance):
            run.tick(active=progress.size, round=run.stats["rounds"])

    lock_free.alternate(net, n, run, discharge)
