"""Triangles have no short certificate, so count again another way: look for each wedge's third edge."""

from collections.abc import Callable

import numpy as np

from tpr.arrays import Vector, distinct
from tpr.graph import Graph
from tpr.verify import require

_WEDGES_AT_ONCE = 1 << 20


def check_triangles(
    graph: Graph, count: int, degrees: Vector, per_vertex: Vector, tick: Callable[[], None]
) -> None:
    proper = graph.tails != graph.heads
    low, high = _ends(_edges(graph.tails[proper], graph.heads[proper]))
    true_degrees = np.bincount(np.concatenate([low, high]), minlength=graph.n)
    require(np.array_equal(degrees, true_degrees), "the degrees are those of the simple graph")

    place = np.argsort(np.argsort(true_degrees, kind="stable"))
    edges = _edges(place[low], place[high])
    low, high = _ends(edges)
    later = np.searchsorted(low, low, "right") - np.arange(len(low)) - 1  # edges after each in its row
    wedges_before = np.append(0, np.cumsum(later))
    corners, begin = np.zeros(graph.n, np.int64), 0
    while begin < len(low):
        end = max(int(np.searchsorted(wedges_before, wedges_before[begin] + _WEDGES_AT_ONCE)) - 1, begin + 1)
        first = np.repeat(np.arange(begin, end), later[begin:end])
        second = first + 1 + np.arange(wedges_before[begin], wedges_before[end]) - wedges_before[first]
        closing = high[first] << 32 | high[second]
        closed = edges[np.minimum(np.searchsorted(edges, closing), len(edges) - 1)] == closing
        for corner in (low[first[closed]], high[first[closed]], high[second[closed]]):
            np.add.at(corners, corner, 1)
        begin = end
        tick()
    require(np.array_equal(per_vertex, corners[place]), "each vertex has that many triangles")
    require(3 * count == corners.sum(), "the graph has that many triangles")


def _edges(one: Vector, other: Vector) -> Vector:
    return distinct(np.minimum(one, other).astype(np.int64) << 32 | np.maximum(one, other))


def _ends(edges: Vector) -> tuple[Vector, Vector]:
    return edges >> 32, edges & 0xFFFFFFFF
