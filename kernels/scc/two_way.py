"""The parallel steps of a search for strong components, on out- and in-arcs at once.

Row v holds the successors of v and row n + v its predecessors, so one frontier spreads labels both ways.
Two vertices can share a component only if all earlier spreads gave them the same pair of labels, their
`group`. Arcs between groups are ignored, which splits a chain of components as quicksort would.
"""

import numpy as np

from kernels.primitives import frontier as frontiers
from kernels.primitives.arcs import Arcs
from kernels.primitives.csr import Rows, check_rows, group
from kernels.runtime.language import Template, Value, Vector, ti
from kernels.runtime.launch import kernel
from kernels.runtime.run import Run
from kernels.runtime.workspace import acquire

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
def _reset(graph: Template, n: int) -> None:
    graph.vertices[None] = n
    for v in range(n):
        graph.representative[v], graph.group[v], graph.group[n + v] = -1, 0, 0


def build(arcs: Arcs, run: Run) -> TwoWay:
    with run.phase("build"):
        rows = np.concatenate([arcs.tails, arcs.heads + np.int32(arcs.n)])
        graph = acquire(TwoWay, 2 * arcs.n, 2 * arcs.m)
        group(graph, Arcs(2 * arcs.n, rows, np.concatenate([arcs.heads, arcs.tails])))
        check_rows(graph.offset, 2 * arcs.n)
        _reset(graph, arcs.n)
    return graph


@kernel
def _count_open_arcs(graph: Template, rows: int) -> None:
    for row in range(rows):
        v, count = row - graph.side(row), 0
        if graph.representative[v] < 0:
            first, last = graph.row(row)
            for slot in range(first, last):
                count += ti.select(graph.joins(v, graph.head[slot]), 1, 0)
        graph.label[row] = count


@ti.func
def _close_alone(graph: Template, frontier: Template, v: int) -> None:
    if graph.representative[v] < 0:
        if ti.atomic_max(graph.representative[v], v) < 0:
            frontier.push(v)
            frontier.push(graph.vertices[None] + v)


@ti.func
def _seed_dead_end(graph: Template, frontier: Template, row: int) -> None:
    if graph.label[row] == 0:
        _close_alone(graph, frontier, row - graph.side(row))


@ti.func
def _withdraw(graph: Template, frontier: Template, row: int) -> None:
    first, last = graph.row(row)
    opposite = graph.vertices[None] - graph.side(row)
    for slot in range(first, last):
        w = graph.head[slot]
        if graph.joins(row - graph.side(row), w):
            if ti.atomic_sub(graph.label[opposite + w], 1) == 1:
                _close_alone(graph, frontier, w)


def trim(graph: TwoWay, n: int) -> None:
    """A vertex with no open predecessor, or no open successor, is a component; repeatedly."""
    _count_open_arcs(graph, 2 * n)
    frontiers.drain(frontiers.seed(graph, _seed_dead_end, 2 * n), graph, (_withdraw,))


@ti.func
def _times(value: int, factor: int) -> int:
    return ti.i32(ti.u32(value) * ti.u32(factor) & ti.u32(_NO_LABEL))


@ti.func
def _seed_label(graph: Template, frontier: Template, row: int) -> None:
    v, pivot = row - graph.side(row), graph.pivot[None]
    graph.label[row] = _NO_LABEL
    if graph.representative[v] < 0 and (pivot == EVERY_VERTEX or pivot == v):
        graph.label[row] = _times(v, _SCRAMBLE)
        frontier.push(row)


@ti.func
def _pass_label(graph: Template, frontier: Template, row: int) -> None:
    side, label = graph.side(row), graph.label[row]
    first, last = graph.row(row)
    for slot in range(first, last):
        w = graph.head[slot]
        if label < graph.label[side + w] and graph.joins(row - side, w):
            if label < ti.atomic_min(graph.label[side + w], label):
                frontier.push_once(side + w)


@kernel
def _close_matches(graph: Template, n: int) -> None:
    graph.open[None] = 0
    for v in range(n):
        if graph.representative[v] < 0:
            forward, backward = graph.label[v], graph.label[n + v]
            graph.group[v], graph.group[n + v] = forward, backward
            if forward == backward and forward != _NO_LABEL:
                graph.representative[v] = _times(forward, _UNSCRAMBLE)
            else:
                graph.open[None] += 1


def spread(graph: TwoWay, n: int, pivot: int, run: Run) -> int:
    """Spread least labels both ways; a vertex that gets the same one twice is in its owner's component.

    Returns how many vertices remain open.
    """
    graph.write(pivot=pivot)
    frontiers.drain(frontiers.seed(graph, _seed_label, 2 * n), graph, (_pass_label,))
    _close_matches(graph, n)
    remaining = int(graph.read().open)
    run.count(spreads=1)
    run.tick(remaining=remaining)
    return remaining


@ti.func
def _seed_root(graph: Template, frontier: Template, row: int) -> None:
    v = row - graph.side(row)
    graph.label[row] = -1
    if graph.group[v] == v:
        graph.label[row] = v
        frontier.push(row)


@ti.func
def _adopt(graph: Template, frontier: Template, row: int) -> None:
    side = graph.side(row)
    first, last = graph.row(row)
    for slot in range(first, last):
        w = graph.head[slot]
        if graph.label[side + w] < 0 and graph.joins(row - side, w):
            graph.label[side + w] = row - side  # any of the racing parents will do: all are a round older
            frontier.push_once(side + w)


def spanning_trees(arcs: Arcs, roots: Vector, run: Run) -> tuple[Vector, Vector]:
    """Parents in a tree out of each vertex's root, and in a tree into it, within its class: a certificate."""
    graph = build(arcs, run)
    graph.group.upload(roots)
    frontiers.drain(frontiers.seed(graph, _seed_root, 2 * arcs.n), graph, (_adopt,))
    parents = graph.label.download(2 * arcs.n)
    return parents[: arcs.n], parents[arcs.n :]
