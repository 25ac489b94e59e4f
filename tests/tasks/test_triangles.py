import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from scipy.sparse import coo_array
from strategies import arc_lists, graph_of

import tpr

pytestmark = pytest.mark.kernels
every_method = pytest.mark.methods("triangles")


@every_method
@given(case=arc_lists())
def test_agrees_with_networkx(method, case):
    n, arcs = case
    simple = nx.empty_graph(n)
    simple.add_edges_from((u, v) for u, v, _ in arcs if u != v)
    result = tpr.triangles(graph_of(*case), method=method, verify=True)
    assert result.per_vertex.tolist() == list(nx.triangles(simple).values())
    assert result.count == result.per_vertex.sum() // 3
    assert result.clustering == pytest.approx(list(nx.clustering(simple).values()))
    assert result.transitivity == pytest.approx(nx.transitivity(simple))


@every_method
def test_agrees_with_the_masked_product(method, arch):
    graph = tpr.generate("rmat", scale=12 if arch == "cpu" else 8, degree=8)
    proper = graph.tails != graph.heads
    pattern = coo_array((np.ones(proper.sum()), (graph.tails[proper], graph.heads[proper])), (graph.n,) * 2)
    pattern = ((pattern + pattern.T) > 0).astype(np.int64)
    closed = (pattern @ pattern) * pattern
    result = tpr.triangles(graph, method=method)
    assert result.count == closed.sum() // 6
    assert np.array_equal(result.per_vertex, closed.sum(axis=1) // 2)


@every_method
def test_rows_longer_than_a_tile(method):
    result = tpr.triangles(tpr.Graph.from_dense(np.triu(np.ones((150, 150)))), True, method=method)
    assert result.count == 150 * 149 * 148 // 6
    assert set(result.per_vertex) == {149 * 148 // 2}


def test_a_wheel_with_a_huge_hub(arch):
    rim = np.arange(1, 1_000_001 if arch == "cpu" else 30_001)
    wheel = tpr.Graph.from_edges(np.r_[0 * rim, rim], np.r_[rim, np.roll(rim, 1)])
    assert tpr.triangles(wheel).count == len(rim)


@pytest.mark.cpu_only
def test_count_beyond_32_bits():
    assert tpr.triangles(tpr.Graph.from_edges(*np.triu_indices(3000, 1))).count == 3000 * 2999 * 2998 // 6


@every_method
def test_empty_graph(method):
    result = tpr.triangles(graph_of(0, []), method=method, verify=True)
    assert (result.count, result.transitivity, len(result.clustering)) == (0, 0, 0)
