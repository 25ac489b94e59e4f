"""The graph with each edge pointing to its end of higher degree, and what a count returns.

Every triangle then has one corner from which both edges leave, and no row is longer than about the square
root of twice the edges, however large the hubs are. Vertices are renumbered by that order.
"""

from typing import NamedTuple

import numpy as np

from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.csr import Rows, count_ends, group
from tpr.kernels.primitives.parallel import claim, lanes, share
from tpr.kernels.primitives.scan import scan_rows
from tpr.kernels.runtime.language import Output, Template, Value, Vector, ti
from tpr.kernels.runtime.launch import kernel
from tpr.kernels.runtime.tuning import tuning

TALLIES = 1024


class Count(NamedTuple):
    triangles: int
    degrees: Vector  # in the simple graph
    per_vertex: Vector | None


class Oriented(Rows):
    def declare(self) -> None:
        # A row is offset[v]..end[v] once its repeats are gone.
        self.offset, self.end = self.per_vertex(np.int32, np.int32)
        self.declare_cursors()
        self.head = self.per_arc(np.int32)
        self.rank = self.per_vertex(np.int32)
        self.is_ranked = self.scalar()  # else vertices keep their numbers
        self.most_ends = self.scalar()
        self.simple_degree = self.per_vertex(np.int32)
        self.corners = self.per_vertex(np.int64)
        self.tally = self.array(TALLIES, np.int64)

    @ti.func
    def ranked(self, v: int) -> int:
        return self.rank[v] if self.is_ranked[None] else v

    @ti.func
    def note_ends(self, v: int, count: int) -> None:
        self.simple_degree[v] = count  # with repeats, for now
        if count > self.most_ends[None]:
            ti.atomic_max(self.most_ends[None], count)

    @ti.func
    def row_of(self, tail: int, head: int) -> int:
        return ti.select(tail == head, -1, ti.min(self.ranked(tail), self.ranked(head)))

    @ti.func
    def store(self, slot: int, tail: int, head: int, weight: Value) -> None:
        self.head[slot] = ti.max(self.ranked(tail), self.ranked(head))

    @ti.func
    def record(self, u: int, v: int, triangles: Value, per_vertex: Template) -> None:
        """Note the triangles on the edge u-v. Their third corners are the caller's to note."""
        if triangles > 0:
            self.tally[v & (TALLIES - 1)] += triangles
            if ti.static(per_vertex):
                self.corners[u] += triangles
                self.corners[v] += triangles

    def reset(self, n: int, per_vertex: bool) -> None:
        self.tally.fill(TALLIES, 0)
        if per_vertex:
            self.corners.fill(n, 0)

    def result(self, n: int, per_vertex: bool) -> Count:
        _read_by_vertex(self, False, n, degrees := np.empty(n, np.int32))
        if per_vertex:
            _read_by_vertex(self, True, n, corners := np.empty(n, np.int64))
        return Count(int(self.tally.download(TALLIES).sum()), degrees, corners if per_vertex else None)


@kernel
def _read_by_vertex(graph: Template, corners: Template, n: int, values: Output) -> None:
    for v in range(n):
        values[v] = (
            graph.corners[graph.ranked(v)] if ti.static(corners) else graph.simple_degree[graph.ranked(v)]
        )


@kernel
def _rank_by_degree(graph: Template, n: int, parts: int, classes: int) -> None:
    """A counting sort of the vertices. It borrows the cursors and the offsets."""
    for i in range(parts * classes):
        graph.cursor[i] = 0
    for lane in range(lanes(n, parts)):
        part, begin, end = share(lane, n, parts)
        for v in range(begin, end):
            claim(graph.cursor, part * classes + ti.min(graph.simple_degree[v], classes - 1))
    scan_rows(graph.offset, graph.cursor, classes, parts)
    for lane in range(lanes(n, parts)):
        part, begin, end = share(lane, n, parts)
        for v in range(begin, end):
            graph.rank[v] = claim(graph.cursor, part * classes + ti.min(graph.simple_degree[v], classes - 1))


def orient(graph: Oriented, arcs: Arcs) -> None:
    """Rows are unsorted and may hold repeats."""
    graph.write(most_ends=0)
    count_ends(graph, arcs, arcs.tails, arcs.heads)
    highest = min(graph.read().most_ends, arcs.n - 1)
    if is_ranked := highest > tuning.ranked_from:
        _rank_by_degree(graph, arcs.n, graph.parts(arcs), highest + 1)
    graph.write(is_ranked=int(is_ranked))
    group(graph, Arcs(arcs.n, arcs.tails, arcs.heads))
