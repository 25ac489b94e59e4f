"""Numbers the pieces of a mask: true cells that are joined along an axis are one piece."""

import numpy as np

from tpr.kernels.runtime.language import Array, Input, Vector
from tpr.kernels.runtime.launch import cpu_kernel


@cpu_kernel
def _flood(steps: Input, piece: Array, stack: Array) -> None:
    """Cells that are -1 get their numbers. None lies on the edge."""
    start, count = 0, 0
    while start < piece.shape[0]:
        if piece[start] < 0:
            count += 1
            piece[start], stack[0], depth = count, start, 1
            while depth > 0:
                depth -= 1
                v = stack[depth]
                for index in range(steps.shape[0]):
                    w = v + steps[index]
                    if piece[w] < 0:
                        piece[w], stack[depth], depth = count, w, depth + 1
        start += 1


def pieces_of(mask: Vector) -> Vector:
    """From 1, and 0 where it is false."""
    piece = np.ascontiguousarray(-np.pad(mask, 1).astype(np.int32))
    steps = np.array(piece.strides, np.int32) // piece.itemsize
    _flood(np.r_[steps, -steps], piece.reshape(-1), np.empty(np.count_nonzero(mask) + 1, np.int32))
    return piece[(slice(1, -1),) * mask.ndim]
