"""Sweeps up and down over the blocks that are flagged, with a stretch of the grid for each thread.

A visit writes up to one step away, so a band that is two steps wide stays idle between two stretches. The
stretches are drawn anew for each launch, to share the flags evenly, and the bands change places. No thread
waits for another, and none needs an atomic.
"""

from tpr.kernels.maxflow.waves.blocks import BLOCK_BITS, WORD, WORD_BITS, discharge, expect, relax
from tpr.kernels.primitives.parallel import LANES_PER_PART, is_worker
from tpr.kernels.primitives.vectors import WIDTH, vectorised
from tpr.kernels.runtime.language import Template, Value, ti
from tpr.kernels.runtime.launch import cpu_kernel


@ti.func
def lowest_bit(bits: Value) -> int:
    return ti.i32(ti.math.popcnt((bits & (ti.u32(0) - bits)) - ti.u32(1)))


@ti.func
def _next_bit(due: Value, is_up: Value, ahead: Template) -> int:
    """The first in the sweep's direction. Only those beyond it stay `ahead`."""
    bit = ti.select(is_up, lowest_bit(due), WORD - 1 - ti.i32(ti.math.clz(due)))
    ahead &= ti.select(is_up, ti.u32(0xFFFFFFFE) << ti.u32(bit), (ti.u32(1) << ti.u32(bit)) - ti.u32(1))
    return bit


@ti.func
def push_from(grid: Template, waves: Template, word: int, is_up: Value) -> int:
    """Visit the active blocks of a word. Returns how many."""
    ahead, visited = waves.live[word], ti.u32(0)
    waves.active[word] = waves.active[word] & ahead
    following = word + ti.select(is_up, 1, -1)
    coming, onward = waves.active[following] & waves.live[following], ti.u32(0xFFFFFFFF)
    while waves.active[word] & ahead != 0:
        if coming & onward != 0:
            expect(
                grid,
                waves,
                (following << WORD_BITS) + _next_bit(coming & onward, is_up, onward) << BLOCK_BITS,
            )
        bit = _next_bit(waves.active[word] & ahead, is_up, ahead)
        own = ti.u32(1) << ti.u32(bit)
        waves.active[word], visited = waves.active[word] ^ own, visited | own
        discharge(grid, waves, (word << WORD_BITS) + bit << BLOCK_BITS)
    waves.stale[word] = waves.stale[word] | visited
    return ti.i32(ti.math.popcnt(visited))


@ti.func
def search_from(grid: Template, waves: Template, word: int, is_up: Value) -> int:
    """Relax the due blocks of a word. Returns how many. Other words hear of it once, at the end."""
    ahead, nearby, sunk, visits = waves.live[word], ti.u64(waves.nearby[None]), ti.u64(0), 0
    due = waves.due[word] & ahead
    while due & ahead != 0:
        bit = _next_bit(due & ahead, is_up, ahead)
        due, visits = due ^ ti.u32(1) << ti.u32(bit), visits + 1
        if relax(grid, waves, (word << WORD_BITS) + bit << BLOCK_BITS):
            due, sunk = due | ti.u32(nearby >> ti.u64(WORD - bit)), sunk | ti.u64(1) << ti.u64(bit)
    if sunk != 0:
        for index in range(grid.degree(0)):
            step = grid.step[index]
            first = (word << WORD_BITS) + (step >> BLOCK_BITS)
            reached = (sunk | sunk << ti.u64(ti.min(step & WIDTH - 1, 1))) << ti.u64(first & WORD - 1)
            first >>= WORD_BITS
            waves.due[first] = waves.due[first] | ti.u32(reached)
            waves.due[first + 1] = waves.due[first + 1] | ti.u32(reached >> ti.u64(WORD))
    waves.due[word] = due
    return visits


@ti.func
def _draw_stretches(
    waves: Template, flags: Template, begin: int, end: int, most: int, least_flags: int, is_odd: int
) -> None:
    waiting, band = 0, 2 * begin
    for word in range(begin, end):
        vectorised()
        waiting += ti.i32(ti.math.popcnt(flags[word]))
    wanted, workers, seen, last_cut = ti.max(ti.min(most, waiting // least_flags), 1), 1, 0, begin - band
    waves.bound[0], cut = begin, begin
    while (workers < wanted) & (cut < end - band):
        seen, cut = seen + ti.i32(ti.math.popcnt(flags[cut])), cut + 1
        if (ti.i64(seen) * wanted >= ti.i64(waiting) * workers) & (cut >= last_cut + 2 * band):
            waves.bound[2 * workers - 1] = cut - is_odd * band
            waves.bound[2 * workers] = cut - is_odd * band + band
            workers, last_cut = workers + 1, cut
    waves.bound[2 * workers - 1] = end
    waves.workers[None], waves.waiting[None] = ti.select(waiting > 0, workers, 0), waiting


@cpu_kernel
def sweep(
    grid: Template, waves: Template, is_search: Template, words: int, threads: int, budget: int, launches: int
) -> None:
    """Each thread sweeps until it has made `budget` visits, or finds no flag."""
    flags = ti.static((waves.active, waves.due)[is_search])
    waves.visits[None] = waves.busiest[None] = 0
    if words > 0:
        margin = waves.margin[None] >> WORD_BITS + BLOCK_BITS
        _draw_stretches(waves, flags, margin, margin + words, threads, budget // 8 + 1, launches >> 1 & 1)
    for lane in range(waves.workers[None] * LANES_PER_PART):
        if is_worker(lane):
            begin, end = waves.bound[lane // LANES_PER_PART * 2], waves.bound[lane // LANES_PER_PART * 2 + 1]
            spent, visits, is_up = 0, 1, launches & 1 == 0
            while (visits > 0) & (spent < budget):
                visits = 0
                for place in range(begin, end):
                    word = ti.select(is_up, place, begin + end - 1 - place)
                    if flags[word] != 0:
                        if ti.static(is_search):
                            visits += search_from(grid, waves, word, is_up)
                        else:
                            visits += push_from(grid, waves, word, is_up)
                spent, is_up = spent + visits + (end - begin >> 6), not is_up
            waves.visits[None] += spent
            ti.atomic_max(waves.busiest[None], spent)
