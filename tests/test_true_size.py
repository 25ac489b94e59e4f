"""Paths that switch on at a size, on both sides of that size as it ships."""

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

import tpr


@pytest.mark.cpu_only
@pytest.mark.parametrize("n", [349_999, 350_000])
def test_unweighted_arcs_in_no_order(n):
    tails, heads = np.random.default_rng(0).integers(0, n, (2, 3 * n))
    graph = tpr.Graph.from_edges(tails, heads, n=n)
    hops = dijkstra(coo_array((np.ones(3 * n), (tails, heads)), (n, n)), indices=tails[0], unweighted=True)
    paths = tpr.shortest_paths(graph, tails[0])
    assert np.array_equal(np.where(paths.reached, paths.distances, np.inf), hops)

    forward = tails < heads
    dag = tpr.Graph.from_edges(tails[forward], heads[forward], n=n)
    weighted = tpr.critical_path(dag.with_weights(np.ones(dag.m, int)), verify=True)
    assert np.array_equal(tpr.critical_path(dag).earliest, weighted.earliest)
    place = np.argsort(tpr.strong_components(dag).order)
    assert (place[dag.tails] < place[dag.heads]).all()
