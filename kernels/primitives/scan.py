"""Prefix sums that turn per-part histograms into row offsets and write cursors."""

from kernels.runtime.device import device
from kernels.runtime.language import Template, ti

BLOCK = 256


@ti.func
def _lay_out(offset: Template, cursor: Template, begin: int, end: int, n: int, parts: int, first: int) -> int:
    position = first
    for v in range(begin, end):
        offset[v] = position
        for part in range(parts):
            count = cursor[part * n + v]
            cursor[part * n + v] = position
            position += count
    return position


@ti.func
def scan_rows(offset: Template, cursor: Template, n: int, parts: int) -> None:
    """From counts in `cursor[part * n + v]`, set `offset[0..n]` and each part's first slot in each row.

    Call it at the top level of a kernel.
    """
    if ti.static(device.is_cpu):
        if n > 0:  # nested in a branch, the loop is serial: this is too little work to share
            offset[n] = _lay_out(offset, cursor, 0, n, n, parts, 0)
    else:
        blocks = (n + BLOCK - 1) // BLOCK
        for block in range(blocks):
            total = 0
            for v in range(block * BLOCK, ti.min(block * BLOCK + BLOCK, n)):
                total += cursor[v]
            offset[block * BLOCK] = total
        if n > 0:
            position = 0
            for block in range(blocks):
                total = offset[block * BLOCK]
                offset[block * BLOCK] = position
                position += total
            offset[n] = position
        for block in range(blocks):
            begin = block * BLOCK
            _lay_out(offset, cursor, begin, ti.min(begin + BLOCK, n), n, 1, offset[begin])
