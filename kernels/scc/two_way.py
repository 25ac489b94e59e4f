"""The parallel steps of a search for strong components, on out- and in-arcs at once.

Row v holds the successors of v and row n + v its predecessors, so one frontier spreads labels both ways.
Two vertices can share a component only if all earlier spreads gave them the same pair of labels, their
`group`. Arcs between groups are ignored, which splits a chain of components as quicksort would.
"""

import numpy as np

from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.csr import Rows, check_rows
from tpr.kernels.primitives.frontier import rounds as frontiers
from tpr.kernels.primitives.parallel import add_up, claim, lanes, parts_for, share
from tpr.kernels.primitives.scan import scan_rows
from tpr.kernels.runtime.language import Input, Template, Value, ti
from tpr.kernels.runtime.launch import kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.workspace import acquire

EVERY_VERTEX = -1
_NO_LABEL = 2**31 - 1
# Labels are scrambled numbers: in their own order, a chain would lose one component in each spread.
_SCRAMBLE = 1327217885
_UNSCRAMBLE = pow(_SCRAMBLE, -1, 2**31)


class TwoWay(Rows):
    def declare(self) -> None:
        super().declare()
        self.label, self.group = self.per_vertex(np.int32, np.int32)  # of each row
        self.representative = self.per_vertex(np.int32)  # of each vertex; -1 while it is open
        self.vertices, self.pivot, self.open = self.scalars(3)

    @ti.func
    def side(self, row: int) -> int:
        """What to add to a vertex for its row in the same direction as this one."""
        return ti.select(row < self.vertices[None], 0, self.vertices[None])

    @ti.func
    def joins(self, v: int, w: int) -> Value:
        """Whether w is another open vertex of v's group."""
        n = self.vertices[None]
        same = (self.group[v] == self.group[w]) & (self.group[n + v] == self.group[n + w])
        return same & (v != w) & (self.representative[w] < 0)


@kernel
def _build(graph: Template, n: int, m: int, parts: int, tails: Input, heads: Input) -> None:
    graph.vertices[None] = n
    for v in range(n):
        graph.representative[v], graph.group[v], graph.group[n + v] = -1, 0, 0
    for i in range(parts * 2 * n):
        graph.cursor[i] = 0
    for lane in range(lanes(m, parts)):
        part, begin, end = share(lane, m, parts)
        for arc in range(begin, end):
            claim(graph.cursor, 2 * part * n + tails[arc])
            claim(graph.cursor, 2 * part * n + n + heads[arc])
    scan_rows(graph.offset, graph.cursor, 2 * n, parts)
    for lane in range(lanes(m, parts)):
        part, begin, end = share(lane, m, parts)
        for arc in range(begin, end):
            tail, head = tails[arc], heads[arc]
            graph.head[claim(graph.cursor, 2 * part * n + tail)] = head
            graph.head[claim(graph.cursor, 2 * part * n + n + head)] = tail


def build(arcs: Arcs, run: Run) -> TwoWay:
    with run.phase("build"):
        graph = acquire(TwoWay, 2 * arcs.n, 2 * arcs.m)
        _build(
            graph,
            arcs.n,
            arcs.m,
            graph.parts(Arcs(2 * arcs.n, arcs.tails, arcs.heads)),
            arcs.tails,
            arcs.heads,
        )
        check_rows(graph.offset, 2 * arcs.n)
    return graph


@ti.func
def _seed_open(graph: Template, crew: Template, row: int) -> None:
    graph.label[row] = 0
    if graph.representative[row - graph.side(row)] < 0:
        crew.push(row)


@ti.func
def _count_open_arcs(graph: Template, crew: Template, row: int) -> None:
    v, count = row - graph.side(row), 0
    slot, last = crew.row(graph, row)
    while slot < last:
        count += ti.select(graph.joins(v, graph.head[slot]), 1, 0)
        slot += crew.width
    if count > 0:
        graph.label[row] += count


@ti.func
def _close_alone(graph: Template, crew: Template, v: int) -> None:
    if graph.representative[v] < 0:
        if ti.atomic_max(graph.representative[v], v) < 0:
            crew.push(v)
            crew.push(graph.vertices[None] + v)


@ti.func
def _seed_dead_end(graph: Template, crew: Template, row: int) -> None:
    if graph.label[row] == 0:
        _close_alone(graph, crew, row - graph.side(row))


@ti.func
def _withdraw(graph: Template, crew: Template, row: int) -> None:
    slot, last = crew.row(graph, row)
    opposite = graph.vertices[None] - graph.side(row)
    while slot < last:
        w = graph.head[slot]
        if graph.joins(row - graph.side(row), w):
            if ti.atomic_sub(graph.label[opposite + w], 1) == 1:
                _close_alone(graph, crew, w)
        slot += crew.width


def trim(graph: TwoWay, n: int) -> None:
    """A vertex with no open predecessor, or no open successor, is a component; repeatedly."""
    frontiers.drain(frontiers.seed(graph, _seed_open, 2 * n), graph, (_count_open_arcs,))
    frontiers.drain(frontiers.seed(graph, _seed_dead_end, 2 * n), graph, (_withdraw,))


@ti.func
def _times(value: int, factor: int) -> int:
    return ti.i32(ti.u32(value) * ti.u32(factor) & ti.u32(_NO_LABEL))


@ti.func
def _seed_label(graph: Template, crew: Template, row: int) -> None:
    v, pivot = row - graph.side(row), graph.pivot[None]
    graph.label[row] = _NO_LABEL
    if graph.representative[v] < 0 and (pivot == EVERY_VERTEX or pivot == v):
        graph.label[row] = _times(v, _SCRAMBLE)
        crew.push(row)


@ti.func
def _pass_label(graph: Template, crew: Template, row: int) -> None:
    side, label = graph.side(row), graph.label[row]
    slot, last = crew.row(graph, row)
    while slot < last:
        w = graph.head[slot]
        if label < graph.label[side + w] and graph.joins(row - side, w):
            if label < ti.atomic_min(graph.label[side + w], label):
                crew.push_once(side + w)
        slot += crew.width


@kernel
def _close_matches(graph: Template, n: int, parts: int) -> None:
    graph.open[None] = 0
    for lane in range(lanes(n, parts)):
        _, begin, end = share(lane, n, parts)
        still_open = 0
        for v in range(begin, end):
            if graph.representative[v] < 0:
                forward, backward = graph.label[v], graph.label[n + v]
                graph.group[v], graph.group[n + v] = forward, backward
                if forward == backward and forward != _NO_LABEL:
                    graph.representative[v] = _times(forward, _UNSCRAMBLE)
                else:
                    still_open += 1
        add_up(graph.open, lane, still_open)


def spread(graph: TwoWay, n: int, pivot: int, run: Run) -> int:
    """Spread least labels both ways; a vertex that gets the same one twice is in its owner's component.

    Returns how many vertices remain open.
    """
    graph.write(pivot=pivot)
    frontiers.drain(frontiers.seed(graph, _seed_label, 2 * n), graph, (_pass_label,))
    _close_matches(graph, n, parts_for(n))
    remaining = int(graph.read().open)
    run.count(spreads=1)
    run.tick(remaining=remaining)
    return remaining
