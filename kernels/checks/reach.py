"""Who is reached, and who is left on or behind a cycle: one queue over rows that are built here."""

import numpy as np

from tpr.kernels.runtime.language import Array, Input, Template, Value, Vector, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import current

_MOST_SWEEPS = 6


@cpu_kernel
def _sweep(m: int, tails: Input, heads: Input, labels: Input, marks: Array) -> None:
    for chunk in range((m + 63) // 64):
        for arc in range(64 * chunk, ti.min(64 * chunk + 64, m)):
            if marks[tails[arc]] > marks[heads[arc]] and labels[tails[arc]] == labels[heads[arc]]:
                marks[heads[arc]] = ti.u8(1)


@ti.func
def _counts(tail: int, head: int, labels: Template, marks: Template) -> Value:
    counts = False
    if not marks[head]:
        counts = labels[tail] == labels[head]
    return counts


@cpu_kernel
def _release(
    n: int,
    m: int,
    waits: int,
    tails: Input,
    heads: Input,
    labels: Input,
    marks: Array,
    offset: Array,
    row: Array,
    queue: Array,
    need: Array,
) -> None:
    """Marks a vertex once one marked tail of its label leads to it; if it `waits`, once all its tails do."""
    if n > 0:
        for arc in range(m):
            if _counts(tails[arc], heads[arc], labels, marks):
                offset[tails[arc]] = offset[tails[arc]] + 1
                if waits:
                    need[heads[arc]] = need[heads[arc]] + 1
        for v in range(n):
            offset[v + 1] = offset[v + 1] + offset[v]
        for arc in range(m):
            if _counts(tails[arc], heads[arc], labels, marks):
                offset[tails[arc]] = offset[tails[arc]] - 1
                row[offset[tails[arc]]] = heads[arc]
        queued, i = 0, 0
        for v in range(n):
            if waits:
                marks[v] = ti.u8(need[v] == 0)
            else:
                need[v] = 1 - marks[v]
            queue[queued] = v
            queued += ti.select(marks[v], 1, 0)
        while i < queued:
            for slot in range(offset[queue[i]], offset[queue[i] + 1]):
                w = row[slot]
                need[w], queue[queued] = need[w] - 1, w
                queued += ti.select(need[w] == 0, 1, 0)
            i += 1
        for j in range(queued):
            marks[queue[j]] = ti.u8(1)


def _released(tails: Vector, heads: Vector, labels: Vector, marks: Vector, waits: bool) -> Vector:
    n, m = len(marks), len(tails)
    rooms = np.zeros(n + 1, np.int32), np.empty(m, np.int32), np.empty(n + 1, np.int32), np.zeros(n, np.int32)
    _release(n, m, int(waits), tails, heads, labels, marks, *rooms)
    current.run.tick()
    return marks.view(bool)


def reached(tails: Vector, heads: Vector, labels: Vector, starts: Vector) -> Vector:
    """Along arcs whose ends have one label."""
    marks = np.zeros(len(labels), np.uint8)
    marks[starts], before = 1, len(starts)
    for _ in range(_MOST_SWEEPS):  # in a shallow graph they leave few arcs to sort into rows
        _sweep(len(tails), tails, heads, labels, marks)
        if (marked := int(np.count_nonzero(marks))) == len(marks):
            return marks.view(bool)
        if marked < 2 * before:
            break
        before = marked
    return _released(tails, heads, labels, marks, False)


def before_any_cycle(n: int, tails: Vector, heads: Vector) -> Vector:
    return _released(tails, heads, np.zeros(n, np.int32), np.zeros(n, np.uint8), True)
