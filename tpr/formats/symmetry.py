"""An undirected edge may be listed once or both ways, and is two arcs in either case."""

from dataclasses import replace
from typing import Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.graph import Graph
from tpr.formats.source import Origin

_SHARE = 1 << 16


def is_symmetric(tails: Vector, heads: Vector) -> bool:
    """Whether each arc has a reverse of its own, by a 64-bit fingerprint that needs no sorting."""

    def fingerprint(high: Vector, low: Vector) -> int:
        mixed = (high.astype(np.uint64) << 32 | low.astype(np.uint64)) * 0x9E3779B97F4A7C15
        return int(((mixed ^ mixed >> 29) * (mixed | 1)).sum())

    if tails.sum(dtype=np.int64) != heads.sum(dtype=np.int64):
        return False
    shares = [slice(begin, begin + _SHARE) for begin in range(0, len(tails), _SHARE)]
    return sum(fingerprint(tails[s], heads[s]) - fingerprint(heads[s], tails[s]) for s in shares) % 2**64 == 0


def lacking_reverse(graph: Graph) -> Any:
    """For each arc, whether no arc of its weight runs the other way."""
    rising, falling = graph.tails < graph.heads, graph.tails > graph.heads
    if not rising.any() or not falling.any():
        return rising | falling
    if graph.weights is None and is_symmetric(graph.tails, graph.heads):
        return np.zeros(graph.m, bool)
    low, high = np.minimum(graph.tails, graph.heads), np.maximum(graph.tails, graph.heads)
    edges = low.astype(np.int64) * graph.n + high
    if graph.weights is not None:
        distinct_weights, ranks = np.unique(graph.weights, return_inverse=True)
        edges = np.unique(edges, return_inverse=True)[1] * len(distinct_weights) + ranks
    marked = np.sort(edges << 1 | rising)  # an edge that runs both ways is now an even number and the next
    both_ways = marked[:-1][marked[:-1] ^ marked[1:] == 1] >> 1
    # Few ever do, and a table of vertices narrows the search to them.
    suspects = np.isin(low, both_ways // graph.n, kind="table") if graph.weights is None else slice(None)
    lacking = rising | falling
    lacking[suspects] &= ~np.isin(edges[suspects], both_ways)
    return lacking


def with_missing_reverses(graph: Graph, origin: Origin) -> Graph:
    """For formats that have no parallel edges, so that `1 2` and `2 1` are one."""
    lacking = lacking_reverse(graph)
    if (~lacking & (graph.tails != graph.heads)).any():
        origin.note("an edge that is listed both ways was taken once")
    return replace(graph.mirrored(lacking), read_as={**graph.read_as, "direction": "undirected"})
