"""Paths that switch on at a size, on both sides of that size as it ships."""

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from support import a_run

import tpr
from tpr.kernels.paths.links import follow
from tpr.kernels.runtime.language import Array
from tpr.kernels.runtime.launch import kernel
from tpr.kernels.runtime.tuning import tuning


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


@pytest.mark.kernels
@pytest.mark.parametrize("n", [32_768, 32_769, 70_000])
def test_a_walk_of_several_launches(n, monkeypatch):
    monkeypatch.setattr(tuning, "slice", 32_768)
    order = np.random.default_rng(n).permutation(n).astype(np.int32)
    links = np.full(n, -1, np.int32)
    links[order[:-1]] = order[1:]
    with a_run():
        assert np.array_equal(follow(links, int(order[0])), order)


@kernel
def write_one(values: Array, index: int):
    values[index] = index


@pytest.mark.kernels
def test_an_array_written_in_part_keeps_the_rest():
    values = np.full(100_000, -1, np.int32)
    with a_run():
        for index in (5, 70_000):
            write_one(values, index)
    assert np.flatnonzero(values != -1).tolist() == [5, 70_000]
