"""Contracts the giant component before any rows are built, then runs Tarjan on the rest: for CPUs.

A sweep over the arc list spreads two marks, "reached from the pivot" and "reaches the pivot", on all
threads and at the speed of memory. In a graph of small diameter two or three sweeps mark nearly all of the
giant. Vertices with both marks are in the pivot's component however early the sweeps stop, and a race can
only lose a mark, so nothing here has to converge.
"""

import numpy as np

from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.parallel import lanes, parts_for, share
from tpr.kernels.runtime.language import Array, Input, Vector, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.scc import tarjan
from tpr.kernels.scc.pivot import choose_pivot

FORWARD, BACKWARD, BOTH = 1, 2, 3
_LEAST_DEGREE = 2  # a sparser graph is too deep for sweeps
_MOST_SWEEPS = 12


@cpu_kernel
def _sweep(m: int, parts: int, downwards: int, tails: Input, heads: Input, marks: Array) -> None:
    for lane in range(lanes(m, parts)):
        _, begin, end = share(lane, m, parts)
        for i in range(begin, end):
            arc = ti.select(downwards, m - 1 - i, i)
            tail, head = tails[arc], heads[arc]
            at_tail, at_head = ti.i32(marks[tail]), ti.i32(marks[head])
            if (at_tail & ~at_head & FORWARD) | (at_head & ~at_tail & BACKWARD):
                marks[head] = ti.u8(at_head | (at_tail & FORWARD))
                marks[tail] = ti.u8(at_tail | (at_head & BACKWARD))


@cpu_kernel
def _keep_outer(
    m: int, parts: int, pivot: int, tails: Input, heads: Input, marks: Input, kept: Array, ranges: Array
) -> None:
    """Each part writes the arcs that the contraction leaves to the start of its range, as pairs."""
    for lane in range(lanes(m, parts)):
        part, begin, end = share(lane, m, parts)
        position = begin
        for arc in range(begin, end):
            tail, head = tails[arc], heads[arc]
            if marks[tail] & marks[head] != BOTH:
                tail = ti.select(marks[tail] == BOTH, pivot, tail)
                head = ti.select(marks[head] == BOTH, pivot, head)
                kept[position] = ti.i64(head) << 32 | tail
                position += 1
        if begin < end:
            ranges[2 * part], ranges[2 * part + 1] = begin, position


def _mark_giant(arcs: Arcs, pivot: int, run: Run) -> Vector:
    marks, marked = np.zeros(arcs.n, np.uint8), 0
    marks[pivot] = BOTH
    for sweep in range(_MOST_SWEEPS):
        _sweep(arcs.m, parts_for(arcs.m), sweep % 2, arcs.tails, arcs.heads, marks)
        before, marked = marked, sum(int(np.count_nonzero(marks & way)) for way in (FORWARD, BACKWARD))
        run.count(rounds=1)
        run.tick(remaining=arcs.n - marked // 2)
        spreading = marked > 8 * before or marked - before > arcs.n // 8
        if not spreading or 2 * arcs.n - marked < arcs.n // 50:
            break
    return marks


def _is_numbered_in_order(arcs: Arcs) -> bool:
    """As citations and many schedules are; then there is no cycle."""
    parts = slice(None, None, arcs.m // 61 + 1), slice(None)
    return any(
        all(order(arcs.tails[part], arcs.heads[part]).all() for part in parts)
        for order in (np.less_equal, np.greater_equal)
    )


def representatives(arcs: Arcs, run: Run) -> Vector:
    if arcs.m < tuning.sweeps_from:
        return tarjan.representatives(arcs, run, takes_short_cuts=True)
    if _is_numbered_in_order(arcs):
        return np.arange(arcs.n, dtype=np.int32)
    if arcs.m < _LEAST_DEGREE * arcs.n:
        return tarjan.representatives(arcs, run, takes_short_cuts=True)
    pivot = choose_pivot(arcs)
    marks = _mark_giant(arcs, pivot, run)
    giant = marks == BOTH
    if giant.all():
        return np.full(arcs.n, pivot, np.int32)
    if np.count_nonzero(giant) < arcs.n // 16:
        return tarjan.representatives(arcs, run, takes_short_cuts=True)
    parts = parts_for(arcs.m)
    kept, ranges = np.empty(arcs.m, np.int64), np.zeros(2 * parts, np.int32)
    _keep_outer(arcs.m, parts, pivot, arcs.tails, arcs.heads, marks, kept, ranges)
    pairs = np.concatenate([kept[begin:end] for begin, end in ranges.reshape(-1, 2)])
    found = tarjan.representatives(Arcs(arcs.n, pairs.astype(np.int32), (pairs >> 32).astype(np.int32)), run)
    return np.where(giant, found[pivot], found)
