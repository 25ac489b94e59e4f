"""Push-relabel for matchings, on the CPU (after Kaya, Langguth, Manne and Uçar, 2013).

A greedy pass matches most rows. Then a free row takes its column of least label, and the row that had that
column queues up in turn. A label is a lower bound on the steps from a column to a free one. Searches make the
labels exact now and then, and only they need the entries by column, so an easy matrix is never transposed.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from tpr.kernels.runtime.language import Template, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import Workspace

FREE = -1  # in place of a partner
_PRELOADED, _CANDIDATES = 16, 1024
DEAD = 1 << 30  # the label of a column that leads to no free one


class Partners(Workspace):
    def declare(self) -> None:
        self.label, self.row_of = self.per_vertex(np.int32, np.int32)  # of each column
        self.column_of = self.per_vertex(np.int32)
        self.queue, self.order = self.per_vertex(np.int32), self.per_vertex(np.int32)
        self.candidate = self.array(_CANDIDATES, np.int32)
        self.batch = self.constant(tuning.search_batch)
        # The queue is a ring of the free rows that still have hope.
        self.front, self.queued, self.free_columns, self.dropped, self.pushes, self.work = self.scalars(6)

    @ti.func
    def reach(self, column: int, label: int, width: int, reached: Template) -> None:
        known = ti.select(column == FREE, width, column)
        had = self.label[known]
        self.label[known], self.order[reached] = ti.min(had, label), known
        reached += ti.select(had == DEAD, 1, 0)


@cpu_kernel
def take_greedily(rows: Template, partners: Template, width: int) -> None:
    """From the queued rows, with labels of 0 for free columns."""
    i, left, free = 0, 0, 0
    while i < partners.queued[None]:
        row = partners.queue[i]
        slot, last = rows.row(row)
        while slot < last and partners.label[rows.head[slot]] != 0:
            slot += 1
        if slot < last:
            column = rows.head[slot]
            partners.label[column], partners.row_of[column], partners.column_of[row] = 1, row, column
        else:
            partners.queue[left], left = row, left + 1
        i += 1
    i = 0
    while i < width and left > 0:
        free += ti.select(partners.label[i] == 0, 1, 0)
        i += 1
    partners.front[None], partners.queued[None] = 0, left
    partners.free_columns[None], partners.dropped[None] = free, 0


@ti.func
def _wrap(index: int, size: int) -> int:
    return ti.select(index >= size, index - size, index)


@cpu_kernel
def _push(rows: Template, partners: Template, height: int, budget: int) -> None:
    front, queued, free = partners.front[None], partners.queued[None], partners.free_columns[None]
    pushes, work, dropped, touched = 0, 0, 0, 0
    while queued > 0 and free > 0 and work < budget:
        batch = ti.min(queued, partners.batch[None])
        for i in range(batch):  # overlaps the cache misses of the rows to come
            touched += rows.head[rows.offset[partners.queue[_wrap(front + i, height)]]]
        for i in range(batch):
            first, last = rows.row(partners.queue[_wrap(front + i, height)])
            for slot in range(first, ti.min(last, first + _PRELOADED)):
                touched += partners.label[rows.head[slot]]
        for _ in range(batch):
            row = partners.queue[front]
            front, queued = _wrap(front + 1, height), queued - 1
            least, second, best = DEAD, DEAD, 0
            first, last = rows.row(row)
            for slot in range(first, last):
                label = partners.label[rows.head[slot]]
                best = ti.select(label < least, rows.head[slot], best)
                second = ti.min(second, ti.max(least, label))
                least = ti.min(least, label)
            work, pushes = work + last - first + 2, pushes + 1
            if least == DEAD:
                dropped += 1
                continue
            ousted = partners.row_of[best]
            partners.label[best], partners.row_of[best] = ti.min(second + 1, DEAD), row
            partners.column_of[row] = best
            if ousted == FREE:
                free -= 1
            else:
                partners.column_of[ousted], partners.queue[_wrap(front + queued, height)] = FREE, ousted
                queued += 1
    partners.front[None], partners.queued[None], partners.free_columns[None] = front, queued, free
    partners.pushes[None], partners.work[None], partners.order[0] = pushes, work, touched
    partners.dropped[None] += dropped


@cpu_kernel
def _relabel(columns: Template, partners: Template, width: int) -> None:
    """A breadth-first search from the free columns."""
    i, reached, work, touched = 0, 0, width // 4, 0
    while i < width:
        is_free = partners.label[i] == 0
        partners.label[i], partners.order[reached] = ti.select(is_free, 0, DEAD), i
        reached += ti.select(is_free, 1, 0)
        i += 1
    i, partners.label[width] = 0, 0  # stands for a free row's column
    while i < reached:
        stop = ti.min(i + partners.batch[None], reached)
        for j in range(i, stop):
            touched += columns.head[columns.offset[partners.order[j]]]
        # Stage by stage, as in max-flow's searches: no store's address then waits for memory.
        onward, count = partners.label[partners.order[i]] + 1, 0
        while i < stop and partners.label[partners.order[i]] < onward:
            first, last = columns.row(partners.order[i])
            if count > 0 and count + last - first > _CANDIDATES:
                break
            for slot in range(first, ti.min(last, first + _CANDIDATES)):
                partners.candidate[count + slot - first] = partners.column_of[columns.head[slot]]
            for slot in range(first + _CANDIDATES, last):
                partners.reach(partners.column_of[columns.head[slot]], onward, width, reached)
            count, work, i = count + ti.min(last - first, _CANDIDATES), work + last - first + 2, i + 1
        for j in range(count):
            touched += partners.label[ti.max(partners.candidate[j], 0)]
        for j in range(count):
            partners.reach(partners.candidate[j], onward, width, reached)
    partners.work[None], partners.order[0] = work, touched


def relabel(columns: Any, partners: Partners, width: int, run: Run) -> int:
    """Returns what it cost."""
    _relabel(columns, partners, width)
    run.count(global_relabels=1)
    return int(partners.read().work)


def match(
    rows: Any,
    by_column: Callable[[], Any],
    partners: Partners,
    height: int,
    width: int,
    entries: int,
    run: Run,
) -> bool:
    """After `take_greedily`. Returns whether it matched all the queued rows."""
    allowance = entries + tuning.least_allowance // 2
    while (state := partners.read()).queued and state.free_columns:
        run.tick(active=state.queued, round=run.stats["rounds"])
        if allowance <= 0:
            allowance = (
                2 * relabel(by_column(), partners, width, run)
                + 2 * state.queued
                + tuning.least_allowance // 2
            )
        _push(rows, partners, height, min(allowance, tuning.slice))
        state = partners.read()
        allowance -= state.work
        run.count(rounds=1, pushes=state.pushes)
    return not state.queued and not state.dropped
