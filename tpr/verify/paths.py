"""Distances are shortest if no arc improves one, and a tree of tight arcs reaches each from the source."""

import math

import numpy as np

from tpr.arrays import Vector
from tpr.graph import Graph
from tpr.verify import require
from tpr.verify.walks import arcs_along, exactly, roots_of

_TOLERANCE = 1e-9
_FLUSHED = 1e-307  # kernels may take a subnormal weight for zero
_RATE_ERROR, _MOST_RATE_SHARE = 1e-15, 1e-3


def check_distances(
    graph: Graph,
    source: int,
    distances: Vector,
    reached: Vector,
    predecessors: Vector,
    path: Vector | None,
    target: int | None,
) -> None:
    require(reached[source] and distances[source] == 0, "the source is at distance 0")
    live = reached[graph.tails] & ~graph.infinite_arcs()
    tails, heads = graph.tails[live], graph.heads[live]
    require(reached[heads].all(), "no arc leaves the reached vertices")
    weights, known = graph.weights_of(live), np.where(reached, distances, 0)
    known = exactly(known, weights)
    with np.errstate(over="ignore"):
        gap = known[tails] + weights - known[heads]
    tolerance: Vector | float = 0
    if distances.dtype.kind == "f":  # with cancellation, a small distance inherits the rounding of large ones
        tolerance = _TOLERANCE * (np.abs(known).max() if weights.min(initial=0) < 0 else known[heads])
        tolerance = tolerance + _FLUSHED
        if weights.min(initial=0) < 0:  # each arc of a path may be the logarithm of a rounded rate
            tolerance += graph.n * min(_RATE_ERROR, _MOST_RATE_SHARE * np.abs(weights).max())
    require((gap >= -tolerance).all(), "no arc offers a shorter way")

    has_parent = np.zeros(graph.n, bool)
    has_parent[heads[(predecessors[heads] == tails) & (gap <= tolerance)]] = True
    require(np.array_equal(has_parent, predecessors >= 0), "each predecessor is the tail of a tight arc")
    roots = roots_of(np.where(has_parent, predecessors, np.arange(graph.n)))
    require(
        np.array_equal(roots == source, reached),
        "the predecessors lead from every reached vertex to the source",
    )
    if path is not None:
        joined = path[0] == source and path[-1] == target and (predecessors[path[1:]] == path[:-1]).all()
        require(joined, "the path follows the tree to the target")


def check_negative_cycle(graph: Graph, source: int, approach: Vector | None, cycle: Vector) -> None:
    usable = ~graph.infinite_arcs()
    require(
        approach is not None and approach[0] == source and approach[-1] in cycle,
        "the source reaches the cycle",
    )
    assert approach is not None
    arcs_along(graph, approach, closed=False, usable=usable)
    arcs = arcs_along(graph, cycle, closed=True, usable=usable)
    weights = graph.weights_of(arcs)
    cheapest = np.full(graph.n, weights.max())
    np.minimum.at(cheapest, graph.tails[arcs], weights)
    total = math.fsum if weights.dtype.kind == "f" else sum
    require(total(cheapest[cycle].tolist()) < 0, "the cycle's weight is negative")
