"""Copies a caller's integers to 32 bits and finds their range, in one pass on all threads."""

import numpy as np

from tpr.kernels.primitives.parallel import lanes, parts_for, share
from tpr.kernels.primitives.vectors import vectorised
from tpr.kernels.runtime.language import Input, Output, Vector, ti
from tpr.kernels.runtime.launch import cpu_kernel


@cpu_kernel
def _narrow(count: int, parts: int, values: Input, copy: Output, extremes: Output) -> None:
    for lane in range(lanes(count, parts)):
        part, begin, end = share(lane, count, parts)
        if begin < end:
            least, greatest = values[begin], values[begin]
            for i in range(begin, end):
                vectorised()
                copy[i], least, greatest = (
                    ti.i32(values[i]),
                    ti.min(least, values[i]),
                    ti.max(greatest, values[i]),
                )
            extremes[2 * part], extremes[2 * part + 1] = least, greatest


def narrow_into(copy: Vector, values: Vector) -> tuple[int, int]:
    """Returns the least and the greatest. In the current run; there must be some values."""
    extremes = np.full(2 * (parts := parts_for(len(values))), values[0])
    _narrow(len(values), parts, values, copy, extremes)
    return int(extremes.min()), int(extremes.max())
