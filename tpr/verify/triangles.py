"""Triangles have no short certificate, so count again another way: look for each wedge's third edge."""

import numpy as np

from tpr.core.arrays import Vector, distinct
from tpr.core.graph import Graph
from tpr.kernels.checks import wedges
from tpr.kernels.runtime.run import current
from tpr.verify import require


def check_triangles(graph: Graph, count: int, degrees: Vector, per_vertex: Vector | None) -> None:
    # Any order of the vertices would do, so wrong degrees cannot mislead the count.
    place = np.empty(graph.n, np.int32)
    place[np.argsort(np.minimum(degrees >> 4, 2**15).astype(np.uint16), kind="stable")] = np.arange(graph.n)
    one, other = place.take(graph.tails), place.take(graph.heads)
    edges = np.empty((graph.m, 2), np.int32)
    np.maximum(one, other, out=edges[:, 0])
    np.minimum(one, other, out=edges[:, 1])
    later, earlier = distinct(edges.view("<i8").ravel()[one != other]).view("<i4").reshape(-1, 2).T
    lengths = np.bincount(earlier, minlength=graph.n)
    true_degrees = (lengths + np.bincount(later, minlength=graph.n))[place]
    require(np.array_equal(degrees, true_degrees), "the degrees are those of the simple graph")
    with current.run.on_cpu():
        offset = np.append(0, np.cumsum(lengths)).astype(np.int32)
        corners = wedges.corners(offset, np.ascontiguousarray(later), per_vertex is not None)
    require(
        per_vertex is None or np.array_equal(per_vertex, corners[place]),
        "each vertex has that many triangles",
    )
    require(3 * count == corners.sum(), "the graph has that many triangles")
