"""Prefix sums that turn per-part histograms into row offsets and write cursors."""

from tpr.kernels.primitives.block import SCRATCH, running_total, whole_blocks
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.language import Template, ti

_MOST = 2**31 - 1


@ti.func
def scan_rows(offset: Template, cursor: Template, n: int, parts: int) -> None:
    """From counts in `cursor[part * n + v]`, set `offset[0..n]` and each part's first slot in each row.

    Call it at the top level of a kernel. A GPU has one part.
    """
    if ti.static(device.is_cpu):
        position, v = 0, 0
        while v < n:  # too little work to share
            offset[v] = position
            for part in range(parts):
                count = cursor[part * n + v]
                cursor[part * n + v] = position
                position += count
            v += 1
        offset[n] = position
    else:
        _scan_blocks(offset, cursor, n)


@ti.func
def _scan_blocks(offset: Template, cursor: Template, n: int) -> None:
    """Each block's first offset holds the block's total, and then what comes before the block."""
    block = ti.static(device.block)
    for v in range(whole_blocks(n)):
        scratch = ti.simt.block.SharedArray((SCRATCH,), ti.i32)
        before, total = running_total(scratch, cursor[v] if v < n else 0, _MOST, v % block, block)
        if v < n:
            offset[v] = ti.i32(total if v % block == 0 else before)
    for thread in range(block):
        scratch = ti.simt.block.SharedArray((SCRATCH,), ti.i32)
        blocks, carried = (n + block - 1) // block, 0
        each = (blocks + block - 1) // block
        begin, end = ti.min(thread * each, blocks), ti.min(thread * each + each, blocks)
        for i in range(begin, end):
            carried += offset[i * block]
        position, total = running_total(scratch, carried, _MOST, thread, block)
        for i in range(begin, end):
            count = offset[i * block]
            offset[i * block] = ti.i32(position)
            position += count
        if thread == 0:
            offset[n] = ti.i32(total)
    for v in range(n):
        position = offset[v - v % block]
        if v % block:
            position += offset[v]
            offset[v] = position
        cursor[v] = position
