"""Loops that give each CPU thread a contiguous share, and each GPU thread one item.

    for lane in range(lanes(items, parts)):
        part, begin, end = share(lane, items, parts)
        for item in range(begin, end): ...

On the CPU a part runs on one thread, so it can keep sums in registers and own a histogram.
"""

from tpr.kernels.primitives.block import SCRATCH, running_total, whole_blocks
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.language import Template, Value, ti
from tpr.kernels.runtime.tuning import tuning

# Taichi hands a CPU thread at least 512 iterations; the first of each 512 does a part's work.
LANES_PER_PART = 512


def parts_for(items: int) -> int:
    """How many threads this much work can keep busy."""
    return max(1, min(device.threads, items // tuning.items_per_thread)) if device.is_cpu else 1


@ti.func
def lanes(items: int, parts: int) -> Value:
    return parts * LANES_PER_PART if ti.static(device.is_cpu) else whole_blocks(items)


@ti.func
def share(lane: int, items: int, parts: int) -> Value:
    part, begin, end = 0, lane, ti.min(lane + 1, items)
    if ti.static(device.is_cpu):
        part, begin, end = lane // LANES_PER_PART, 0, 0
        if is_worker(lane):
            size = (items + parts - 1) // parts
            begin = ti.min(part * size, items)
            end = ti.min(begin + size, items)
    return part, begin, end


@ti.func
def is_worker(lane: int) -> Value:
    """In a CPU loop over `workers * LANES_PER_PART` lanes, true for one lane of each thread."""
    return lane % LANES_PER_PART == 0


@ti.func
def add_up(total: Template, lane: int, amount: Value) -> None:
    """Every lane adds its amount, zero or more, to a 0-D field. A GPU takes one atomic for a block."""
    if ti.static(device.is_cpu):
        if amount > 0:
            total[None] += amount
    else:
        scratch = ti.simt.block.SharedArray((SCRATCH,), ti.i32)
        thread = lane % device.block
        _, of_block = running_total(scratch, amount, ti.i64(2**62 - 1), thread, device.block)
        if thread == 0 and of_block > 0:
            total[None] += ti.cast(of_block, total.dtype)


@ti.func
def claim(counters: Template, index: int) -> Value:
    """Increment a counter that one CPU part owns, or that GPU threads share; return its old value."""
    old = 0
    if ti.static(device.is_cpu):
        old = counters[index]
        counters[index] = old + 1
    else:
        old = ti.atomic_add(counters[index], 1)
    return old


@ti.func
def weight_of(weights: Template, arc: int) -> Value:
    """A single weight stands for all."""
    return weights[ti.min(arc, weights.shape[0] - 1)]
