"""What a GPU's block does to a tile: several sweeps in shared memory, with a thread for each cell.

An inner slot leads to a cell of the same tile. Its residual lies in shared memory for the whole visit, and
needs no atomic. Over an outer slot a thread pushes at once, with atomics, as in `lock_free`.

The other tile may be at work meanwhile, and may push to a height that is out of date. So in one visit a cell
rises by at most 2, or to just above its lowest outer neighbour. That keeps the heights valid: none is more
than one above a cell that it has room to.
"""

from typing import Any

from tpr.kernels.maxflow.waves.tiling import MOST_INNER
from tpr.kernels.primitives.atomics import peek
from tpr.kernels.primitives.block import at
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.language import Template, Value, ti

# Shared memory has planes with an entry for each thread. The flags have a short one at the end.
_CELLS, _HEIGHTS, _ROOMS = range(3)


def _inner_count(grid: Any) -> int:
    return int(grid.known_arcs or (MOST_INNER if grid.value_type == ti.i32 else 12))


@ti.func
def _place(plane: int, thread: int) -> int:
    return plane * device.block + thread


@ti.func
def _is_among(index: int, slots: int) -> Value:
    return slots >> ti.min(index, MOST_INNER) & 1 != 0


@ti.func
def _enter(
    grid: Template, tiles: Template, shared: Template, flags: Template, tile: int, thread: int
) -> Value:
    """A thread's cell, which is negative if it has none, and that one's height. Call it after a barrier."""
    v, height = tiles.cell_of(tile, thread, grid.size()), grid.size()
    if v >= 0:
        height = grid.height[v]
    shared[_place(_CELLS, thread)], shared[_place(_HEIGHTS, thread)] = v, height
    if thread < 2:
        shared[flags + thread] = 0
    ti.simt.block.sync()
    return v, height


@ti.func
def _does_any(shared: Template, flags: Template, thread: int, sweep: int, does: Value) -> Value:
    """A barrier with a vote. `sweep` counts from 1."""
    if does:
        shared[at(flags + (sweep & 1), thread)] = sweep
    ti.simt.block.sync()
    return shared[at(flags + (sweep & 1), thread)] == sweep


@ti.func
def relax(grid: Template, tiles: Template, frontier: Template, tile: int, thread: int, sweeps: int) -> None:
    """Bellman and Ford's search, until the tile is at rest: each cell sinks to above its lowest neighbour."""
    flags = ti.static(_ROOMS * device.block)
    shared = ti.simt.block.SharedArray((ti.static(flags + 2),), ti.i32)
    v, before = _enter(grid, tiles, shared, flags, tile, thread)
    inner, opened, height = tiles.inner_slots(grid, shared, thread, MOST_INNER), 0, before
    for index in range(ti.select((v >= 0) & (before > 1), grid.degree(0), 0)):
        if grid.residual[grid.start_of(index) + v] > 0:
            if _is_among(index, inner):
                opened |= 1 << index
            else:
                height = ti.min(height, grid.height[v + grid.step[index]] + 1)
    sweep, is_busy = 1, True
    while is_busy:
        for index in range(ti.min(MOST_INNER, grid.degree(0))):
            if _is_among(index, opened):
                height = ti.min(height, shared[_place(_HEIGHTS, thread + tiles.near[index])] + 1)
        sinks = height < shared[_place(_HEIGHTS, thread)]
        shared[_place(_HEIGHTS, thread)] = height
        is_busy, sweep = _does_any(shared, flags, thread, sweep, sinks), sweep + 1
    if height < before:
        grid.height[v] = height
        for index in range(grid.degree(0)):
            w = v + grid.step[index]
            if (ti.u32(w) < ti.u32(grid.size())) & (not _is_among(index, inner)):
                if grid.height[w] > height + 1 and grid.residual[grid.start_of(index ^ 1) + w] > 0:
                    frontier.wake(tiles.tile_of(w))
    ti.simt.block.sync()


@ti.func
def _look_round(grid: Template, tiles: Template, shared: Template, thread: int, v: int, inner: int) -> Value:
    """The room over v's inner slots; the least height that it has room to; and the least outer height."""
    rooms, lowest, outside = ti.i64(0), grid.size(), grid.size()
    for index in range(grid.degree(0)):
        if _is_among(index, inner):
            room = shared[_place(_ROOMS + index, thread)]
            theirs = ti.i32(shared[_place(_HEIGHTS, thread + tiles.near[index])])
            rooms, lowest = rooms + room, ti.select(room > 0, ti.min(lowest, theirs), lowest)
        elif ti.u32(v + grid.step[index]) < ti.u32(grid.size()):
            theirs = grid.height[v + grid.step[index]]
            if theirs < lowest and peek(grid.residual, grid.start_of(index) + v) > 0:
                lowest = theirs
            outside = ti.min(outside, theirs)
    return rooms, lowest, outside


@ti.func
def _push(
    grid: Template,
    tiles: Template,
    frontier: Template,
    shared: Template,
    thread: int,
    inner: int,
    held: Value,
) -> Value:
    """Returns how much left the tile. Of an inner pair of slots, only the higher cell changes either."""
    v, height = ti.i32(shared[_place(_CELLS, thread)]), shared[_place(_HEIGHTS, thread)]
    left, exported = held, ti.i64(0)
    for index in range(grid.degree(0)):
        out, w = grid.start_of(index) + v, v + grid.step[index]
        if _is_among(index, inner):
            other = thread + tiles.near[index]
            if shared[_place(_HEIGHTS, other)] < height:
                own, back = _place(_ROOMS + index, thread), _place(_ROOMS + (index ^ 1), other)
                sent = ti.cast(ti.min(left, shared[own]), grid.value_type)
                shared[own], shared[back], left = shared[own] - sent, shared[back] + sent, left - sent
        elif left > 0:
            sent = ti.cast(ti.min(left, peek(grid.residual, out)), grid.value_type)
            if sent > 0 and grid.height[w] < height:
                grid.residual[out] -= sent
                grid.residual[out + grid.to_mate[index]] += sent
                grid.excess[w] += sent
                left, exported = left - sent, exported + sent
                frontier.wake(tiles.tile_of(w))
    return exported


@ti.func
def discharge(
    grid: Template, tiles: Template, frontier: Template, tile: int, thread: int, sweeps: int
) -> None:
    """In each sweep all cells rise, and then push. As on the CPU, an excess is a base and the residuals."""
    most = ti.static(_inner_count(grid))
    flags = ti.static((_ROOMS + most) * device.block)
    shared = ti.simt.block.SharedArray((ti.static(flags + 2),), grid.value_type)
    v, before = _enter(grid, tiles, shared, flags, tile, thread)
    inner, found, height = tiles.inner_slots(grid, shared, thread, most), ti.i64(0), before
    n = grid.size()
    if v >= 0:
        found = peek(grid.excess, v)
    base, held = found, found
    for index in range(ti.min(most, grid.degree(0))):
        if _is_among(index, inner):
            room = grid.residual[grid.start_of(index) + v]
            shared[_place(_ROOMS + index, thread)], base = room, base - room
    sweep, is_busy = 1, True
    while is_busy:
        pushes = False
        if v >= 0:
            rooms, lowest, outside = _look_round(grid, tiles, shared, thread, v, inner)
            held = base + rooms
            if held >= 0:
                height = ti.max(height, ti.min(lowest + 1, ti.max(before + 2, outside + 1), n))
                shared[_place(_HEIGHTS, thread)] = height
            pushes = (held > 0) & (lowest < height) & (height < n) & (sweep <= sweeps)
        is_busy, sweep = _does_any(shared, flags, thread, sweep, pushes), sweep + 1
        if pushes:
            base -= _push(grid, tiles, frontier, shared, thread, inner, held)
        ti.simt.block.sync()
    for index in range(ti.select(sweep > 2, ti.min(most, grid.degree(0)), 0)):
        if _is_among(index, inner):
            grid.residual[grid.start_of(index) + v] = shared[_place(_ROOMS + index, thread)]
    if height != before:
        grid.height[v] = height
    if held != found:
        grid.excess[v] += held - found
    if (held > 0) & (height < n):
        frontier.wake(tiles.tile_of(v))
