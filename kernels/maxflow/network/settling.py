"""Turns what a method leaves on the arcs into a flow with no circulation.

One depth-first search, against the arcs that carry flow, cancels each cycle that it closes, and leaves the
vertices in topological order. In that order every deficit goes on to the sink; in the reverse order every
stranded excess goes back to the source. Apart from the cycles, all of it takes linear time.
"""

import numpy as np

from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.csr import Rows, group
from tpr.kernels.runtime.language import Array, Input, Template, Value, Vector, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import acquire

_NEW, _DONE = -1, -2  # in place of a place on the path


class Carried(Rows):
    """The arcs that carry flow."""

    may_copy_arcs = False

    def declare(self) -> None:
        self.offset, self.current, self.place = self.per_vertex(np.int32, np.int32, np.int32)
        self.declare_cursors()
        self.head, self.index, self.flow = self.per_arc(np.int32, np.int32, np.int64)
        self.path, self.order = self.per_vertex(np.int32), self.per_vertex(np.int32)
        self.root, self.depth, self.ordered, self.cycles = self.scalars(4)

    @ti.func
    def store(self, slot: int, tail: int, head: int, weight: Value) -> None:
        self.head[slot], self.flow[slot] = head, weight

    @ti.func
    def note_slot(self, arc: int, slot: int) -> None:
        self.index[slot] = arc


@cpu_kernel
def _start(rows: Template, n: int) -> None:
    rows.root[None] = rows.depth[None] = rows.ordered[None] = rows.cycles[None] = 0
    for v in range(n):
        rows.current[v], rows.place[v] = rows.offset[v], _NEW


def carried(arcs: Arcs, flows: Vector) -> tuple[Carried, Vector]:
    """Rows by tail, and the arc that each `index` stands for."""
    carrying = np.flatnonzero(flows != 0)
    rows = acquire(Carried, arcs.n, len(carrying))
    group(rows, Arcs(arcs.n, *(each.take(carrying) for each in (arcs.tails, arcs.heads, flows))))
    _start(rows, arcs.n)
    return rows, carrying


@ti.func
def _cancel(rows: Template, begin: int, end: int) -> int:
    """The cycle path[begin:end]. Returns the length of the path up to its first arc that is now empty."""
    amount, emptied = rows.flow[rows.current[rows.path[begin]]], begin
    for i in range(begin + 1, end):
        flow = rows.flow[rows.current[rows.path[i]]]
        emptied = ti.select(flow < amount, i, emptied)
        amount = ti.min(amount, flow)
    for i in range(begin, end):
        v = rows.path[i]
        rows.flow[rows.current[v]] = rows.flow[rows.current[v]] - amount
        rows.place[v] = ti.select(i > emptied, _NEW, i)
    return emptied + 1


@cpu_kernel
def _sort(rows: Template, n: int, budget: int) -> None:
    root, depth, ordered, cycles, steps = rows.root[None], rows.depth[None], rows.ordered[None], 0, 0
    while ordered < n and steps < budget:
        w = root
        if depth > 0:
            v = rows.path[depth - 1]
            slot, last = rows.current[v], rows.offset[v + 1]
            while slot < last and (rows.flow[slot] == 0) | (rows.place[rows.head[slot]] == _DONE):
                slot += 1
            steps += slot - rows.current[v] + 1
            rows.current[v] = slot
            if slot == last:
                rows.place[v], rows.order[ordered] = _DONE, v
                depth, ordered = depth - 1, ordered + 1
                continue
            w = rows.head[slot]
        place = rows.place[w]
        if place == _NEW:
            rows.path[depth], rows.place[w] = w, depth
            depth += 1
        elif place == _DONE:
            root += 1
        else:
            steps, cycles = steps + depth - place, cycles + 1
            depth = _cancel(rows, place, depth)
    rows.root[None], rows.depth[None], rows.ordered[None], rows.cycles[None] = root, depth, ordered, cycles


@ti.func
def _take_back(rows: Template, excess: Template, v: int, slot: int, most: Value) -> None:
    amount, tail = ti.min(rows.flow[slot], most), rows.head[slot]
    rows.flow[slot] = rows.flow[slot] - amount
    excess[tail], excess[v] = excess[tail] + amount, excess[v] - amount


@cpu_kernel
def _balance(rows: Template, n: int, excess: Array, carrying: Input, flows: Array) -> None:
    if n > 0:
        for i in range(n):
            v = rows.order[i]
            for slot in range(rows.offset[v], rows.offset[v + 1]):
                if excess[rows.head[slot]] < 0:
                    _take_back(rows, excess, v, slot, -excess[rows.head[slot]])
        for i in range(n):
            v = rows.order[n - 1 - i]
            if excess[v] > 0:
                for slot in range(rows.offset[v], rows.offset[v + 1]):
                    _take_back(rows, excess, v, slot, excess[v])
    for slot in range(rows.offset[n]):
        flows[carrying[rows.index[slot]]] = rows.flow[slot]


def settle(arcs: Arcs, flows: Vector, excess: Vector, run: Run) -> None:
    """Changes both arrays. `excess` is what enters each vertex less what leaves it; 0 at a terminal."""
    with run.on_cpu():
        rows, carrying = carried(arcs.reversed(), flows)
        while rows.read().ordered < arcs.n:
            _sort(rows, arcs.n, tuning.slice)
            run.count(cycles_cancelled=rows.read().cycles)
            run.tick()
        _balance(rows, arcs.n, excess, carrying, flows)
