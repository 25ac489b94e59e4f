"""Weighted rows with a distance and a predecessor for each vertex."""

import math
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from tpr.kernels.paths.links import follow
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.csr import Rows, check_rows, group
from tpr.kernels.primitives.parallel import weight_of
from tpr.kernels.runtime.keeping import rows_of
from tpr.kernels.runtime.language import Double, Input, Template, Value, Vector, ti
from tpr.kernels.runtime.launch import kernel
from tpr.kernels.runtime.run import Run

UNREACHED_INTEGER = 2**63 - 1
# Rounding every sum up by this share of its terms means that rounding never makes a cycle negative.
ROUNDING_MARGIN = 2.0**-51
_NO_SOURCES = np.zeros(0, np.int32)


def unreached(value_type: Any) -> Any:
    return np.float64(math.inf) if np.dtype(value_type).kind == "f" else np.int64(UNREACHED_INTEGER)


class Paths(Rows):
    is_weighted = True

    def declare(self) -> None:
        self.is_float = self.value_type.kind == "f"
        self.distance_type = unreached(self.value_type).dtype
        self.declare_vertices()
        self.declare_cursors()
        self.head, self.weight = self.per_arc(np.int32, self.value_type)
        self.sign = self.scalar()
        self.margin = self.scalar(np.float64)

    def declare_vertices(self) -> None:
        self.offset = self.per_vertex(np.int32)
        self.distance = self.per_vertex(self.distance_type)
        self.predecessor = self.per_vertex(np.int32)

    def fill(self, arcs: Arcs, sign: int) -> None:
        self.write(sign=sign)
        group(self, arcs)
        check_rows(self.offset, arcs.n)

    def begin(self, n: int, start: "Start") -> None:
        distances = start.distances.astype(self.distance_type, copy=False)
        _start(self, n, start.margin, distances, len(start.sources), start.sources)

    def tree(self, n: int) -> tuple[Vector, Vector]:
        """The distances and the predecessors."""
        return self.distance.download(n), self.predecessor.download(n)

    @ti.func
    def store(self, slot: int, tail: int, head: int, weight: Value) -> None:
        self.head[slot], self.weight[slot] = head, weight * self.sign[None]

    @ti.func
    def infinity(self) -> Value:
        return math.inf if ti.static(self.is_float) else ti.i64(UNREACHED_INTEGER)

    @ti.func
    def extend(self, distance: Value, slot: int) -> Value:
        """The distance beyond an arc. A sum that would wrap counts as infinite; the host checks for those."""
        weight = self.weight[slot]
        total = distance + weight
        if ti.static(self.is_float):
            total += ti.abs(total) * self.margin[None] + ti.abs(weight) * self.margin[None]
        elif ti.static(self.value_type == ti.i64):
            total = ti.select((weight < 0) == (total < distance), total, self.infinity())
        return total


class Tree(NamedTuple):
    distances: Vector
    predecessors: Vector
    cycle: Vector | None  # in the direction of its arcs


class Start(NamedTuple):
    """Distances before any arc is relaxed. One entry of `distances` stands for all vertices."""

    distances: Vector
    sources: Vector = _NO_SOURCES  # these are at 0
    limit: Any = None  # a method may leave out what lies beyond this, if no weight is negative
    margin: float = 0.0  # see ROUNDING_MARGIN

    @classmethod
    def at(cls, sources: Any, value_type: Any, limit: Any = None) -> "Start":
        return cls(np.array([unreached(value_type)]), np.array(sources, np.int32), limit)


@kernel
def _start(graph: Template, n: int, margin: Double, distances: Input, count: int, sources: Input) -> None:
    graph.margin[None] = margin
    for v in range(n):
        graph.distance[v], graph.predecessor[v] = weight_of(distances, v), -1
    for i in range(count):
        graph.distance[sources[i]] = 0


def relax(
    method: ModuleType, arcs: Arcs, start: Start, run: Run, sign: int = 1, **options: Any
) -> tuple[Paths, Vector | None]:
    """The graph with its final distances, for the weights times `sign`; and a cycle, if one stopped it."""
    graph: Paths = rows_of(method.GRAPH, arcs, lambda rows: rows.fill(arcs, sign), sign)
    graph.begin(arcs.n, start)
    on_cycle = method.solve(graph, arcs, run, **options)
    return graph, None if on_cycle is None else follow(graph.predecessor.download(arcs.n), on_cycle)[::-1]


def shortest_tree(method: ModuleType, arcs: Arcs, start: Start, run: Run, sign: int = 1) -> Tree:
    graph, cycle = relax(method, arcs, start, run, sign)
    return Tree(*graph.tree(arcs.n), cycle)
