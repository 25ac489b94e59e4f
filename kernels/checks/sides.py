"""On which sides of a cut each arc's ends lie, on all threads."""

import numpy as np

from tpr.kernels.runtime.language import Input, Output, Vector, ti
from tpr.kernels.runtime.launch import cpu_kernel

HEAD_INSIDE, TAIL_INSIDE = 1, 2


@cpu_kernel
def _look_up(m: int, tails: Input, heads: Input, is_inside: Input, ends: Output) -> None:
    for arc in range(m):
        ends[arc] = ti.u8(TAIL_INSIDE * is_inside[tails[arc]] + HEAD_INSIDE * is_inside[heads[arc]])


def ends_inside(tails: Vector, heads: Vector, is_inside: Vector) -> Vector:
    _look_up(len(tails), tails, heads, is_inside.astype(np.uint8), ends := np.empty(len(tails), np.uint8))
    return ends
