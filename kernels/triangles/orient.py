"""The graph with each edge pointing to its end of higher degree, and what a count returns.

Every triangle then has one corner from which both edges leave, and no row is longer than about the square
root of twice the edges, however large the hubs are. Vertices are renumbered by that order.
"""

from typing import NamedTuple, TypeVar

import numpy as np
import taichi as ti

from kernels.primitives.csr import Arcs, Rows, count_ends, group
from kernels.primitives.parallel import download, fill, upload
from kernels.runtime.pool import acquire
from kernels.runtime.types import Template, Value, Vector

TALLIES = 1024
_EVEN_DEGREE = 48  # up to here any orientation is cheap, and the input's own numbering keeps its locality


class Count(NamedTuple):
    triangles: int
    degrees: Vector  # in the simple graph
    per_vertex: Vector | None


class Oriented(Rows):
    rank_of: Vector | None = None  # None: vertices keep their numbers

    def declare(self) -> None:
        # A row is offset[v]..end[v] once its repeats are gone.
        self.offset, self.end = self.per_vertex(ti.i32, ti.i32)
        self.declare_cursors()
        self.head = self.per_arc(ti.i32)
        self.rank = self.per_vertex(ti.i32)
        self.is_ranked = self.scalars()
        self.simple_degree = self.per_vertex(ti.i32)
        self.corners = self.per_vertex(ti.i64)
        self.tally = self.array(TALLIES, ti.i64)

    @ti.func
    def _ranked(self, v: int) -> int:
        return self.rank[v] if self.is_ranked[0] else v

    @ti.func
    def row_of(self, tail: int, head: int) -> int:
        return ti.select(tail == head, -1, ti.min(self._ranked(tail), self._ranked(head)))

    @ti.func
    def store(self, slot: int, tail: int, head: int, weight: Value) -> None:
        self.head[slot] = ti.max(self._ranked(tail), self._ranked(head))

    @ti.func
    def record(self, u: int, v: int, triangles: Value, per_vertex: Template) -> None:
        """Note the triangles on the edge u-v. Their third corners are the caller's to note."""
        if triangles > 0:
            self.tally[v & (TALLIES - 1)] += triangles
            if ti.static(per_vertex):
                self.corners[u] += triangles
                self.corners[v] += triangles

    def result(self, n: int, per_vertex: bool) -> Count:
        order = slice(None) if self.rank_of is None else self.rank_of
        self.rank_of = None
        corners = download(self.corners, n)[order] if per_vertex else None
        return Count(
            int(download(self.tally, TALLIES).sum()), download(self.simple_degree, n)[order], corners
        )


class _ByDegree(Rows):
    def declare(self) -> None:
        self.offset = self.per_vertex(ti.i32)
        self.declare_cursors()

    @ti.func
    def store(self, slot: int, tail: int, head: int, weight: Value) -> None:
        pass  # the slot itself is the rank


AnyOriented = TypeVar("AnyOriented", bound=Oriented)


def orient(kind: type[AnyOriented], arcs: Arcs, per_vertex: bool) -> AnyOriented:
    """Rows are unsorted and may hold repeats."""
    graph = acquire(kind, arcs.n, arcs.m)
    degrees = count_ends(graph, arcs, arcs.tails, arcs.heads)
    graph.rank_of = None
    if (highest := min(int(degrees.max(initial=0)), arcs.n - 1)) > _EVEN_DEGREE:
        graph.rank_of = np.empty(arcs.n, np.int32)
        classes = np.minimum(degrees, highest)
        group(acquire(_ByDegree, arcs.n), Arcs(highest + 1, classes, classes), graph.rank_of)
        upload(graph.rank, graph.rank_of)
    fill(graph.is_ranked, 1, int(graph.rank_of is not None))
    fill(graph.tally, TALLIES, 0)
    if per_vertex:
        fill(graph.corners, arcs.n, 0)
    group(graph, Arcs(arcs.n, arcs.tails, arcs.heads))
    return graph
