"""The passes over all blocks: to take a grid over, to begin a search, and to give the grid back."""

from tpr.kernels.maxflow.waves import blocks
from tpr.kernels.maxflow.waves.blocks import BLOCK_BITS, WORD, WORD_BITS
from tpr.kernels.maxflow.waves.sweeps import lowest_bit
from tpr.kernels.primitives.parallel import lanes, share
from tpr.kernels.primitives.vectors import WIDTH, bundle, vectorised
from tpr.kernels.runtime.language import Template, ti
from tpr.kernels.runtime.launch import cpu_kernel

NARROW = 2**31 - 1


@cpu_kernel
def enter(grid: Template, waves: Template, n: int, words: int, parts: int) -> None:
    """It also notes how large the numbers are. Sums that wrap do no harm while each true excess fits."""
    waves.most_room[None] = waves.most_held[None] = waves.all_excess[None] = 0
    if words > 0:  # the sweeps look one word ahead
        before = (waves.margin[None] >> WORD_BITS + BLOCK_BITS) - 1
        waves.live[before] = waves.live[before + 1 + words] = ti.u32(0)
    for i in ti.static(range(WIDTH)):
        grid.excess[n + i] = 0
    for i in range(
        ti.select(words > 0, waves.margin[None], 0)
    ):  # any height will do there, but no negative one
        waves.height[i] = waves.height[waves.margin[None] + n + i] = 0
    for lane in range(lanes(words, parts)):
        _, begin, end = share(lane, words, parts)
        margin, most_room, most_held, all_excess = (
            waves.margin[None],
            bundle(ti.i64),
            bundle(ti.i64),
            bundle(ti.i64),
        )
        for word in range(begin, end):
            first, live = word * WORD * WIDTH, ti.u32(0)
            for block in range(ti.min(WORD, (n - first + WIDTH - 1) >> BLOCK_BITS)):
                v, rooms = first + block * WIDTH, bundle(ti.i64)
                blocks.sum_residuals(grid, v, rooms)
                for i in range(WIDTH):
                    vectorised()
                    held = grid.excess[v + i]
                    waves.base[margin + v + i] = ti.cast(held - rooms[i], waves.value_type)
                    waves.height[margin + v + i] = 0
                    if ti.static(waves.value_type == ti.i32):
                        most_room[i], most_held[i] = most_room[i] | rooms[i], most_held[i] | ti.abs(held)
                        all_excess[i] = all_excess[i] + (ti.select(held > 0, held, 0) & NARROW)
                waves.lack[margin + v >> BLOCK_BITS], live = 0, live | ti.u32(1) << ti.u32(block)
            own = word + (margin >> WORD_BITS + BLOCK_BITS)
            waves.active[own], waves.stale[own], waves.live[own] = ti.u32(0), live, live
        if begin < end:
            ti.atomic_max(waves.most_room[None], most_room.max())
            ti.atomic_max(waves.most_held[None], most_held.max())
            waves.all_excess[None] += all_excess.sum()


@cpu_kernel
def leave(grid: Template, waves: Template, n: int, parts: int) -> None:
    for lane in range(lanes((n + WIDTH - 1) // WIDTH, parts)):
        _, begin, end = share(lane, (n + WIDTH - 1) // WIDTH, parts)
        for block in range(begin, end):
            v, here, held = block * WIDTH, block * WIDTH + waves.margin[None], bundle(waves.value_type)
            blocks.sum_residuals(grid, v, held)
            for i in range(WIDTH):
                vectorised()
                grid.excess[v + i], grid.height[v + i] = (
                    waves.base[here + i] + held[i],
                    waves.height[here + i],
                )


@cpu_kernel
def begin_search(grid: Template, waves: Template, words: int, parts: int) -> None:
    waves.fed[None] = 0
    waves.live_blocks[None] = waves.died[None] = waves.depth[None] = 0
    for lane in range(lanes(words, parts)):
        _, begin, end = share(lane, words, parts)
        fed, live_blocks, died, depth = ti.i64(0), 0, 0, bundle(ti.i32)
        margin = waves.margin[None] >> WORD_BITS + BLOCK_BITS
        for word in range(margin + begin, margin + end):
            live, due, stale = waves.live[word], ti.u32(0), waves.stale[word] | waves.active[word]
            left, waves.active[word], waves.stale[word] = live, ti.u32(0), ti.u32(0)
            while left != 0:
                bit = lowest_bit(left)
                own, here = ti.u32(1) << ti.u32(bit), (word << WORD_BITS) + bit << BLOCK_BITS
                if stale & own:
                    fed += blocks.reread(grid, waves, here)
                lives, is_unknown = blocks.forget_heights(waves, here, grid.size(), depth)
                live, due = (
                    live ^ ti.select(lives, ti.u32(0), own),
                    due | ti.select(is_unknown, own, ti.u32(0)),
                )
                left, died = left ^ own, died + ti.select(lives, 0, 1)
            waves.live[word], waves.due[word] = live, due & live
            live_blocks += ti.i32(ti.math.popcnt(live))
        if begin < end:
            waves.fed[None] += fed
            waves.live_blocks[None] += live_blocks
            waves.died[None] += died
            ti.atomic_max(waves.depth[None], depth.max())
