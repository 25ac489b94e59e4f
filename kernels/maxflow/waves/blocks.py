"""The state of the waves, and what a visit does to one block of cells.

A push lowers a cell's excess by as much as its residuals, and raises both alike at the far end. So the waves
keep only the difference, `base`, which never changes. A push then writes two planes, and no excess.

Heights stay valid: none is more than one above a cell that it has room to. A deficit has the height 0.
"""

import numpy as np

from tpr.kernels.primitives.prefetch import prefetch
from tpr.kernels.primitives.vectors import WIDTH, bundle, vectorised
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.language import Template, Value, ti
from tpr.kernels.runtime.workspace import Workspace

BLOCK_BITS, WORD_BITS = WIDTH.bit_length() - 1, 5
WORD = 1 << WORD_BITS  # blocks that share a word of flags
BYTE = 8  # slots that share a plane of `open`


class Waves(Workspace):
    """Its values can hold any excess, and its arcs are the entries of `open`.

    A cell's place here is its number plus `margin`, so that a step out of the grid needs no test.
    """

    def declare(self) -> None:
        self.base, self.height = self.per_vertex(self.value_type), self.per_vertex(np.int32)
        self.open = self.per_arc(np.uint8)  # planes with a bit for each slot that has room; with no margin
        blocks = self.vertex_room // WIDTH + 1
        self.lack = self.array(blocks, np.int64)  # the sum of a block's deficits, at the last search
        # A bit for each block: due for pushes; due in the search; not ruled out; changed since the last one.
        flags = (self.array(blocks // WORD + 2, np.uint32) for _ in range(4))
        self.active, self.due, self.live, self.stale = flags
        self.bound = self.array(2 * device.threads, np.int32)  # each thread's first word, and its end
        self.margin, self.along = self.scalars(2)  # `along`: the slot with a step of 1, or -1
        self.nearby = self.scalar(np.int64)  # bit WORD + d: a block's heights matter to the d-th after it
        self.rise = self.scalar()  # for each arc, in a search. With 0, it only finds what reaches a deficit
        self.workers, self.waiting, self.visits, self.busiest = self.scalars(4)  # of the last sweeps
        self.live_blocks, self.died, self.depth = self.scalars(3)  # as the last search began
        # Bounds on the room out of a cell, and on what one holds; the sum of the excesses, if each is narrow.
        self.most_room, self.most_held, self.all_excess = self.scalars(3, np.int64)
        self.fed = self.scalar(np.int64)  # by how much the deficits have shrunk between two searches

    @ti.func
    def activate(self, place: int, is_due: Value) -> None:
        block = place >> BLOCK_BITS
        word, bit = block >> WORD_BITS, ti.u32(block & WORD - 1)
        self.active[word] = self.active[word] | ti.u32(ti.select(is_due, 1, 0)) << bit


@ti.func
def sum_residuals(grid: Template, v: int, held: Template) -> None:
    """Add those of a block's cells to a bundle."""
    for index in range(grid.degree(v)):
        out = grid.start_of(index) + v
        for i in range(WIDTH):
            vectorised()
            held[i] = held[i] + grid.residual[out + i]


@ti.func
def discharge(grid: Template, waves: Template, here: int) -> None:
    """Each cell rises above its lowest neighbour, pushes, and rises again. Idle cells rise too, for free."""
    v, n = here - waves.margin[None], grid.size()
    left, lowest = bundle(waves.value_type), bundle(ti.i32)
    for i in range(WIDTH):
        vectorised()
        left[i], lowest[i] = waves.base[here + i], n - 1
    for index in range(grid.degree(v)):
        out, there = grid.start_of(index) + v, here + grid.step[index]
        for i in range(WIDTH):
            vectorised()
            room = grid.residual[out + i]
            left[i] = left[i] + room
            lowest[i] = ti.min(lowest[i], _unless(room == 0, waves.height[there + i]))
    height, has_excess = bundle(ti.i32), False
    for i in range(WIDTH):
        vectorised()
        height[i] = ti.select(left[i] < 0, 0, ti.max(waves.height[here + i], lowest[i] + 1))
        # A cell may yet get room to one of this block that is just above it.
        lowest[i] = ti.select(left[i] < 0, -1, ti.min(height[i] + 1, n - 1))
        left[i] = ti.select(height[i] < n, ti.max(left[i], 0), 0)
        waves.height[here + i], has_excess = height[i], has_excess | (left[i] != 0)
    if has_excess:
        for index in range(grid.degree(v)):
            _push(grid, waves, v, here, index, height, left, lowest)
        is_left = False
        for i in range(WIDTH):
            vectorised()
            waves.height[here + i], is_left = ti.max(height[i], lowest[i] + 1), is_left | (left[i] != 0)
        waves.activate(here, is_left)


@ti.func
def expect(grid: Template, waves: Template, here: int) -> None:
    """Prefetch for a discharge: the planes are too many for the processor to follow by itself."""
    v, last = here - waves.margin[None], grid.start_of(grid.degree(0)) - WIDTH
    _expect_block(grid.hints, 0, waves.base, here)
    for index in range(grid.degree(v)):
        out = grid.start_of(index) + v
        _expect_block(grid.hints, 2, grid.residual, out)
        _expect_block(grid.hints, 4, grid.residual, ti.min(ti.max(out + grid.to_mate[index], 0), last))
        _expect_block(grid.hints, 6, waves.height, here + grid.step[index])


@ti.func
def _expect_block(hints: Template, site: Template, field: Template, first: int) -> None:
    for line in ti.static(range(1 + (field.dtype == ti.i64))):
        prefetch(hints, site + line, field, first + line * WIDTH // 2)


@ti.func
def _unless(is_shut: Value, height: int) -> int:
    """Above any height if the way there is shut. A mask is cheaper than a choice."""
    return height | ti.select(is_shut, 1 << 30, 0)


@ti.func
def _push(
    grid: Template,
    waves: Template,
    v: int,
    here: int,
    index: int,
    height: Template,
    left: Template,
    lowest: Template,
) -> None:
    out, there = grid.start_of(index) + v, here + grid.step[index]
    sent, has_sent = bundle(grid.value_type), False
    for i in range(WIDTH):
        vectorised()
        room, theirs = grid.residual[out + i], waves.height[there + i]
        sent[i] = ti.cast(ti.select(theirs < height[i], ti.min(left[i], room), 0), grid.value_type)
        left[i], has_sent = left[i] - sent[i], has_sent | (sent[i] != 0)
        lowest[i] = ti.min(lowest[i], _unless(room == sent[i], theirs))
    if has_sent:
        back, to_first, to_second = out + grid.to_mate[index], False, False
        for i in range(WIDTH):
            vectorised()
            grid.residual[out + i] = grid.residual[out + i] - sent[i]
            grid.residual[back + i] = grid.residual[back + i] + sent[i]
            is_second = (there ^ there + i) & WIDTH != 0
            to_first |= ti.select(is_second, 0, sent[i]) != 0
            to_second |= ti.select(is_second, sent[i], 0) != 0
        waves.activate(there, to_first)
        waves.activate(there + WIDTH, to_second)


@ti.func
def reread(grid: Template, waves: Template, here: int) -> Value:
    """Note which slots have room, and which cells a deficit or an excess. Returns how the deficits shrank."""
    v, held, has_excess, lack = here - waves.margin[None], bundle(waves.value_type), False, ti.i64(0)
    for i in range(WIDTH):
        vectorised()
        held[i] = waves.base[here + i]
    for byte in range((grid.degree(v) + BYTE - 1) >> 3):
        bits, first, place = bundle(ti.i32), byte * BYTE, byte * grid.plane[None] + v
        for index in range(first, ti.min(first + BYTE, grid.degree(v))):
            out, bit = grid.start_of(index) + v, 1 << index - first
            for i in range(WIDTH):
                vectorised()
                room = grid.residual[out + i]
                held[i], bits[i] = held[i] + room, bits[i] | ti.select(room == 0, 0, bit)
        for i in range(WIDTH):
            vectorised()
            waves.open[place + i] = ti.u8(bits[i])
    coarseness, n = grid.dropped_bits(), grid.size()
    for i in range(WIDTH):
        vectorised()
        height = waves.height[here + i]
        waves.height[here + i] = ti.select(held[i] < 0, 0, ti.max(height, 1))
        lack += ti.i64(ti.max(-held[i], 0)) >> coarseness
        has_excess |= (held[i] > 0) & (height < n)  # one that is cut off would keep its block active for ever
    waves.activate(here, has_excess)
    fed, waves.lack[here >> BLOCK_BITS] = waves.lack[here >> BLOCK_BITS] - lack, lack
    return fed


@ti.func
def forget_heights(waves: Template, here: int, n: int, depth: Template) -> Value:
    """All but the deficits'. Returns whether any cell could still reach one, and whether any has none."""
    lives, is_unknown = False, False
    for i in range(WIDTH):
        vectorised()
        height = waves.height[here + i]
        waves.height[here + i] = ti.select(height == 0, 0, n)
        depth[i] = ti.max(depth[i], ti.select(height < n, height, 0))
        lives, is_unknown = lives | (height < n), is_unknown | (height != 0)
    return lives, is_unknown


@ti.func
def relax(grid: Template, waves: Template, here: int) -> Value:
    """A step of Bellman and Ford's search: each cell sinks to just above its lowest neighbour. Did any?"""
    v, rise, best, has_sunk = here - waves.margin[None], waves.rise[None], bundle(ti.i32), False
    for i in range(WIDTH):
        vectorised()
        best[i] = 1 << 30
    for index in range(grid.degree(v)):
        place, there = (index >> 3) * grid.plane[None] + v, here + grid.step[index]
        bit = 1 << (index & BYTE - 1)
        for i in range(WIDTH):
            vectorised()
            best[i] = ti.min(best[i], _unless(waves.open[place + i] & bit == 0, waves.height[there + i]))
    for i in range(WIDTH):
        vectorised()
        height, offered = waves.height[here + i], best[i] + rise
        best[i], has_sunk = ti.min(offered, height), has_sunk | (offered < height)
    if has_sunk:
        if waves.along[None] >= 0:
            _spread_along(grid, waves, v, waves.along[None], rise, best)
        for i in range(WIDTH):
            vectorised()
            waves.height[here + i] = best[i]
    return has_sunk


@ti.func
def _shifted(values: Template, by: Template) -> Value:
    """The lanes that have no source keep a value of their own."""
    moved = bundle(ti.i32)
    for i in ti.static(range(WIDTH)):
        moved[i] = values[ti.static(min(max(i + by, 0), WIDTH - 1))]
    return moved


@ti.func
def _spread_along(grid: Template, waves: Template, v: int, index: int, rise: int, best: Template) -> None:
    """Between the lanes themselves, by doubling: a step at a time would take a visit for each lane."""
    place = (index >> 3) * grid.plane[None] + v
    for way in ti.static(range(2)):
        bit, shut = 1 << (index + way & BYTE - 1), bundle(ti.i32)
        for i in range(WIDTH):
            vectorised()
            shut[i] = _unless(waves.open[place + i] & bit == 0, 0)
        for power in ti.static(range(BLOCK_BITS)):
            by = ti.static(1 - 2 * way << power)
            theirs, onward = _shifted(best, by), _shifted(shut, by)
            for i in range(WIDTH):
                vectorised()
                best[i], shut[i] = ti.min(best[i], theirs[i] + (rise << power) | shut[i]), shut[i] | onward[i]
