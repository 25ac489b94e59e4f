"""Each task sees its own weights and arcs in one graph."""

import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tpr


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_flows_use_capacity_and_paths_use_weight(kind):
    graph = tpr.Graph.from_networkx(
        kind([("s", "a", {"weight": 1}), ("a", "t", {"weight": 2, "capacity": 7})])
    )
    assert tpr.max_flow(graph, "s", "t", verify=True).value == 7
    assert tpr.shortest_paths(graph, "s", "t", verify=True).length == 3
    assert kind is nx.Graph or tpr.critical_path(graph, verify=True).length == 3


def test_infinity_in_a_dense_matrix_is_only_a_capacity():
    inf, nan = math.inf, math.nan
    graph = tpr.Graph.from_dense([[0, 2, nan, inf], [inf, 0, 3, 0], [0, 0, 0, 0], [0, inf, 0, 0]])
    assert tpr.max_flow(graph, 0, 2, verify=True).value == 3
    assert (tpr.strong_components(graph).count, tpr.triangles(graph).count) == (4, 0)
    assert tpr.critical_path(graph).length == tpr.shortest_paths(graph, 0, 2).length == 5
    assert tpr.bipartite_matching(np.ma.array([[nan, 1], [1, 1]], mask=[[0, 1], [0, 0]])).size == 1


@given(seed=st.integers(0, 999), n=st.integers(2, 12), spread=st.sampled_from([1e-9, 1e-3, 1, 9]))
def test_consistent_rates_have_no_negative_cycle(seed, n, spread):
    for prices in (np.array([1, 1.001]), np.exp(np.random.default_rng(seed).normal(0, spread, n))):
        weights = -np.log(prices[:, None] / prices)
        result = tpr.shortest_paths(tpr.Graph.from_dense(weights), 0, verify=True)
        assert result.distances == pytest.approx(weights[0], abs=1e-13)
        weights[0, 1] -= 1e-12  # a profit, however slight
        with pytest.raises(tpr.NegativeCycleError):
            tpr.shortest_paths(tpr.Graph.from_dense(weights), 0, verify=True)


def test_tiny_weights_keep_their_negative_cycle():
    with pytest.raises(tpr.NegativeCycleError):
        tpr.shortest_paths(tpr.Graph.from_edges([0, 1, 0], [1, 0, 2], [1e-30, -1.01e-30, 1]), 0, verify=True)
