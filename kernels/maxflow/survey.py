"""Counts a network's excesses and deficits, and says which of the two a method should move."""

from typing import Any

import numpy as np

from tpr.kernels.maxflow.network.bcsr import Preflow
from tpr.kernels.maxflow.network.turning import turn
from tpr.kernels.primitives.parallel import lanes, parts_for, share
from tpr.kernels.primitives.sampling import scattered
from tpr.kernels.primitives.vectors import WIDTH, vectorised
from tpr.kernels.runtime.language import Template, Value, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.workspace import Workspace, acquire

_SAMPLE = 1024  # vertices of each sign, whose rows it reads
_MOST_SLOTS = 16  # of a row; they stand for the rest
_CLEARLY = 1.15  # well beyond the sample's usual error


class Survey(Workspace):
    def declare(self) -> None:
        self.excesses, self.deficits = self.scalars(2)  # how many vertices have one
        self.excess, self.deficit = self.scalars(2, np.int64)  # their sums, in the units of `lack`
        # As much of them as their vertices' arcs could move: a hard seed counts for what it can do.
        self.supply, self.demand = self.scalars(2, np.float64)
        self.excesses_read, self.deficits_read = self.scalars(2)
        self.front = self.scalar(np.float64)  # how many have a neighbour that is not of their sign
        self.excess_front, self.deficit_front = self.scalars(2)  # among those read


@ti.func
def _read_row(net: Template, v: int, sign: Template, front: Template) -> Value:
    """How much of what it holds could move. Counts it if it lies on the front."""
    start, degree, room, is_front = net.row(v)[0], net.degree(v), 0.0, False
    stride = (degree + _MOST_SLOTS - 1) // _MOST_SLOTS
    index = 0
    while index < degree:
        w, back = net.neighbour(v, start + index, index)
        room += net.residual[net.at(start + index if ti.static(sign > 0) else back)]
        index, is_front = index + stride, is_front | (net.excess[w] * sign <= 0)
    front += ti.select(is_front, 1, 0)
    return ti.min(ti.f64(net.excess[v] * sign), room * stride)


@ti.func
def _read_sample(net: Template, sign: Template, count: int, begin: int, end: int) -> Value:
    """Whole blocks, chosen so that they hold about _SAMPLE of the `count` vertices of this sign."""
    movable, read, front, chosen_below = 0.0, 0, 0, ti.u32(0xFFFFFFFF) // ti.u32(count // _SAMPLE + 1)
    for block in range(begin, end):
        if scattered(block) <= chosen_below:
            has_one = False
            for i in range(WIDTH):
                vectorised()
                has_one |= net.excess[block * WIDTH + i] * sign > 0
            if has_one:
                for v in range(block * WIDTH, ti.min(block * WIDTH + WIDTH, net.size())):
                    if net.excess[v] * sign > 0:
                        movable, read = movable + _read_row(net, v, sign, front), read + 1
    return movable, read, front


@cpu_kernel
def _survey(net: Template, found: Template, n: int, parts: int) -> None:
    found.excesses[None] = found.deficits[None] = found.excesses_read[None] = found.deficits_read[None] = 0
    found.excess_front[None] = found.deficit_front[None] = 0
    found.excess[None], found.deficit[None], found.supply[None], found.demand[None] = 0, 0, 0.0, 0.0
    for lane in range(lanes(n, parts)):
        _, begin, end = share(lane, n, parts)
        if begin < end:
            excesses, deficits, excess, deficit, coarseness = 0, 0, ti.i64(0), ti.i64(0), net.dropped_bits()
            for v in range(begin, end):
                vectorised()
                held = net.excess[v]
                excesses, deficits = (
                    excesses + ti.select(held > 0, 1, 0),
                    deficits + ti.select(held < 0, 1, 0),
                )
                excess += ti.max(held, 0) >> coarseness
                deficit += ti.max(-held, 0) >> coarseness
            found.excesses[None] += excesses
            found.deficits[None] += deficits
            found.excess[None] += excess
            found.deficit[None] += deficit
    for lane in range(lanes(n, parts)):
        _, begin, end = share(lane, (n + WIDTH - 1) // WIDTH, parts)
        if begin < end:
            supply, excesses, excess_front = _read_sample(net, 1, found.excesses[None], begin, end)
            demand, deficits, deficit_front = _read_sample(net, -1, found.deficits[None], begin, end)
            found.supply[None] += supply
            found.demand[None] += demand
            found.excesses_read[None] += excesses
            found.deficits_read[None] += deficits
            found.excess_front[None] += excess_front
            found.deficit_front[None] += deficit_front
    for_excess = found.excesses[None] / ti.max(found.excesses_read[None], 1)
    for_deficit = found.deficits[None] / ti.max(found.deficits_read[None], 1)
    found.supply[None], found.demand[None] = found.supply[None] * for_excess, found.demand[None] * for_deficit
    found.front[None] = found.excess_front[None] * for_excess + found.deficit_front[None] * for_deficit


def survey(net: Preflow, n: int) -> Any:
    """The scalars of a Survey."""
    _survey(net, found := acquire(Survey, 0), n, parts_for(n))
    return found.read()


def face_scarcer(net: Preflow, n: int, run: Run, ends: Any, is_contrary: bool = False) -> bool:
    """Turn the network round if its deficits are the scarcer side, and say whether it did.

    All that a method moves and cannot place wanders until it is proved to be cut off. Where the amounts
    are close, the side with fewer vertices goes. If `is_contrary`, it faces the other way: both can mislead.
    """
    is_close = max(ends.supply, ends.demand) < _CLEARLY * min(ends.supply, ends.demand)
    ours, theirs = (ends.excesses, ends.deficits) if is_close else (ends.supply, ends.demand)
    if is_turned := run.may_move_deficits and (ours >= _CLEARLY * theirs) != is_contrary:
        turn(net, n)
    return bool(is_turned)
