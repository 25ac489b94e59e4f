"""Raises the levels of all ports of a volume as far as its boundary alone allows.

Within one connected piece of a core, a port may reach those of its own level or a higher one, and no other.
A search over the boundary that grants them all finds lower bounds, and rules out whatever it cannot reach.
"""

import numpy as np

from tpr.kernels.grids.regions import FAR
from tpr.kernels.runtime.language import Array, Input, Vector
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run


@cpu_kernel
def _cross(
    crossings: int,
    mate: Input,
    room: Input,
    piece: Input,
    level: Input,
    raised: Array,
    highest: Array,
    waiting: Array,
    count: Array,
) -> None:
    """`highest` is the last level of each piece that has been reached. The first `count` ports wait."""
    i, kept = 0, 0
    while i < count[0]:
        port = waiting[i]
        if room[port] > 0 and raised[mate[port]] < crossings and level[port] > highest[piece[port]]:
            highest[piece[port]] = level[port]
        i += 1
    i = 0
    while i < count[0]:
        port = waiting[i]
        if level[port] <= highest[piece[port]]:
            raised[port] = crossings
        else:
            waiting[kept], kept = port, kept + 1
        i += 1
    count[0] = kept


def raised_levels(mate: Vector, room: Vector, piece: Vector, level: Vector, run: Run) -> Vector:
    raised = np.where(level == 0, level, FAR)
    waiting = np.flatnonzero((level > 0) & (level < FAR)).astype(np.int32)
    highest, count = np.zeros(piece.max(initial=0) + 1, np.int32), np.array([len(waiting)])
    before, crossings = 0, 1
    while 0 < count[0] != before:
        before = count[0]
        _cross(crossings, mate, room, piece, level, raised, highest, waiting, count)
        crossings += 1
        run.tick()
    return raised
