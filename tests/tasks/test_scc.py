import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from strategies import arc_lists, digraph_of, graph_of
from support import chiefly

import tpr

pytestmark = pytest.mark.kernels
every_method = pytest.mark.methods("scc")


@every_method
@given(case=arc_lists(most_vertices=16))
def test_agrees_with_networkx(method, case):
    n, arcs = case[0], case[1][: 2 * case[0]]
    digraph = digraph_of(n, arcs, min)
    components = sorted(nx.strongly_connected_components(digraph), key=min)
    result = tpr.strong_components(graph_of(n, arcs), method=method, verify=True)
    assert [set(np.flatnonzero(result.labels == label)) for label in range(result.count)] == components
    assert result.largest == max(map(len, components))
    assert sorted(map(tuple, result.condensation.tolist())) == sorted(
        nx.condensation(digraph, components).edges
    )
    place = np.argsort(result.order)[result.condensation]
    assert (place[:, 0] < place[:, 1]).all()
    assert (np.diff(place[:, 0]) >= 0).all()


@every_method
@pytest.mark.parametrize("degree", [1, 3, 12])
def test_agrees_with_scipy_on_a_giant_component(method, degree, arch):
    graph = tpr.generate("rmat", scale=14 if arch == "cpu" else 9, degree=degree)
    matrix = coo_array((graph.weights, (graph.tails, graph.heads)), (graph.n, graph.n))
    count, labels = connected_components(matrix, connection="strong")
    result = tpr.strong_components(graph, method=method, verify=True)
    assert result.count == count == len(set(zip(labels.tolist(), result.labels.tolist(), strict=True)))


@pytest.mark.parametrize("method", chiefly(["auto", "forward-backward"], "auto"))
@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.slow_on_vulkan
def test_chain_of_cycles_needs_few_spreads(method, shuffled, arch):
    n = 40_000 if arch == "cpu" else 800
    v, links = np.arange(n), np.arange(0, n - 4, 4)
    ids = np.random.default_rng(0).permutation(n) if shuffled else v
    chain = tpr.Graph.from_edges(ids[np.r_[v, links]], ids[np.r_[v // 4 * 4 + (v + 1) % 4, links + 4]])
    result = tpr.strong_components(chain, method=method, verify=True)
    assert (result.count, result.largest) == (n // 4, 4)
    assert result.stats.get("spreads", 0) < 30


@pytest.mark.cpu_only
def test_one_cycle_of_a_million():
    v = np.arange(1_000_000)
    assert tpr.strong_components(tpr.Graph.from_edges(v, np.roll(v, 1))).largest == len(v)


@every_method
def test_empty_graph(method):
    result = tpr.strong_components(graph_of(0, []), method=method, verify=True)
    assert (result.count, result.largest, result.condensation.shape) == (0, 0, (0, 2))
