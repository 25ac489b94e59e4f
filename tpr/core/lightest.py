"""From an answer's vertices to the arcs between them."""

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.graph import Graph


def lightest_arcs(graph: Graph, tails: Vector, heads: Vector) -> Vector:
    """For each of these pairs, the first of the lightest arcs between them. No head may come twice."""
    before = np.full(graph.n, -1)
    before[heads] = tails
    arcs = np.flatnonzero(before[graph.heads] == graph.tails)
    arcs = arcs[np.argsort(graph.weights_of(arcs), kind="stable")]
    entered, firsts = np.unique(graph.heads[arcs], return_index=True)
    return np.asarray(arcs[firsts[np.searchsorted(entered, heads)]])
