"""Distances are shortest if no arc improves one, and a tree of tight arcs reaches each from a source."""

from typing import Any

import numpy as np

from tpr.core.arrays import Vector, read_only
from tpr.core.graph import Graph
from tpr.core.problem import Problem
from tpr.verify import require
from tpr.verify.sums import total
from tpr.verify.walks import arcs_along, exactly, roots_of

_TOLERANCE = 1e-9
_FLUSHED = 1e-307  # kernels may take a subnormal weight for zero
_RATE_ERROR, _MOST_RATE_SHARE = 1e-15, 1e-3


def _roads(problem: Problem) -> Graph:
    """The arcs that a path may take."""
    graph = problem.graph
    if problem.zones is None and graph.weight_range[1] < np.inf:
        return graph
    is_open = ~graph.infinite_arcs()
    if problem.zones is not None:
        is_open &= ~problem.zones[graph.tails] | np.isin(graph.tails, problem.sources)
        if graph.weight_range[0] < 0:  # a path may begin at a zone, but not come back to go on from it
            is_open &= ~(problem.zones[graph.heads] & np.isin(graph.heads, problem.sources))
    tails, heads, weights = (
        read_only(each[is_open]) for each in (graph.tails, graph.heads, graph.weights_of())
    )
    return Graph(graph.n, tails, heads, weights)


def check_distances(
    problem: Problem,
    distances: Vector,
    reached: Vector,
    predecessors: Vector,
    path: Vector | None,
    target: int | None,
    limit: Any = None,
) -> None:
    graph, sources = _roads(problem), problem.sources
    require(
        reached[sources].all() and (distances[sources] <= 0).all(), "each source is at distance 0, or less"
    )
    live: Any = slice(None) if reached.all() else np.flatnonzero(reached.take(graph.tails))
    tails, heads, weights = graph.tails[live], graph.heads[live], graph.weights_of(live)
    known = exactly(np.where(reached, distances, 0), weights)
    with np.errstate(over="ignore"):
        offers = known.take(tails) + weights
    if not (stays := reached.take(heads)).all():
        require(limit is not None and (offers[~stays] > limit).all(), "no arc leaves the reached vertices")
        tails, heads, weights, offers = (each[stays] for each in (tails, heads, weights, offers))
    require(limit is None or (known <= limit).all(), "the reached vertices are within the limit")
    gap = offers - known.take(heads)
    tolerance: Vector | float = 0
    if distances.dtype.kind == "f":  # with cancellation, a small distance inherits the rounding of large ones
        tolerance = _TOLERANCE * (np.abs(known).max() if weights.min(initial=0) < 0 else known[heads])
        tolerance = tolerance + _FLUSHED
        if weights.min(initial=0) < 0:  # each arc of a path may be the logarithm of a rounded rate
            tolerance += graph.n * min(_RATE_ERROR, _MOST_RATE_SHARE * np.abs(weights).max())
    require((gap >= -tolerance).all(), "no arc offers a shorter way")

    has_parent = np.zeros(graph.n, bool)
    tight = np.flatnonzero(gap <= tolerance)
    has_parent[heads[tight[predecessors[heads[tight]] == tails[tight]]]] = True
    require(np.array_equal(has_parent, predecessors >= 0), "each predecessor is the tail of a tight arc")
    roots = roots_of(np.where(has_parent, predecessors, np.arange(graph.n)))
    is_start = np.zeros(graph.n, bool)
    is_start[sources] = distances[sources] == 0
    require(
        np.array_equal(is_start[roots], reached),
        "the predecessors lead from every reached vertex to a source",
    )
    if path is not None:
        joined = (
            predecessors[path[0]] < 0 and path[-1] == target and (predecessors[path[1:]] == path[:-1]).all()
        )
        require(joined, "the path follows the tree to the target")


def check_route(
    problem: Problem, target: int, path: Vector | None, distances: Vector | None, potentials: Vector
) -> None:
    """No arc raises the potentials by more than its weight, so their rise is a bound on every route."""
    graph, (source,) = _roads(problem), problem.sources
    before, after = potentials.take(graph.tails), potentials.take(graph.heads)
    if path is None or distances is None:
        return require(
            potentials[source] < potentials[target] and not (before < after).any(),
            "no route leads to the target",
        )
    weights, length = graph.weights_of(), distances[-1]
    tolerance = _TOLERANCE * length + _FLUSHED if distances.dtype.kind == "f" else 0
    require(
        potentials.min() >= 0 and (after - before - tolerance <= weights).all(), "no arc offers a shorter way"
    )
    require(potentials[target] - potentials[source] >= length - tolerance, "no route is shorter")
    require(path[0] == source and path[-1] == target and distances[0] == 0, "the route joins its ends")
    arcs = arcs_along(graph, path, closed=False)
    cheapest = np.full(graph.n, weights[arcs].max(initial=0))
    np.minimum.at(cheapest, graph.tails[arcs], weights[arcs])
    require(
        (np.abs(np.diff(distances) - cheapest[path[:-1]]) <= tolerance).all(), "each leg has its arc's weight"
    )


def check_negative_cycle(problem: Problem, approach: Vector | None, cycle: Vector) -> None:
    graph, sources = _roads(problem), problem.sources
    require(
        approach is not None and approach[0] in sources and approach[-1] in cycle,
        "the source reaches the cycle",
    )
    assert approach is not None
    arcs_along(graph, approach, closed=False)
    arcs = arcs_along(graph, cycle, closed=True)
    weights = graph.weights_of(arcs)
    cheapest = np.full(graph.n, weights.max())
    np.minimum.at(cheapest, graph.tails[arcs], weights)
    require(total(cheapest[cycle]) < 0, "the cycle's weight is negative")
