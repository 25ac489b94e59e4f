import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from strategies import arc_lists, digraph_of, graph_of
from support import chiefly

import tpr
from tpr.kernels.runtime.tuning import tuning

pytestmark = pytest.mark.kernels
every_method = pytest.mark.methods("shortest-path")
WEIGHTS = {
    "natural": st.integers(0, 9),
    "mostly zero": st.sampled_from([0, 0, 0, 0, 0, 1, 1, -1]),
    "signed": st.integers(-2, 12),
    "uneven": st.sampled_from([0, 1, 3, 10**6, 2**40 + 1, 2**55 + 1]),
    "decimal": st.integers(-2, 12).map(lambda tenths: tenths / 10),
    "float": st.floats(0, 1e6),
    "signed float": st.integers(-2, 12).map(lambda k: k * math.pi + 1e-3),
}


@every_method
@pytest.mark.parametrize("kind", chiefly(WEIGHTS, "natural", "signed", "uneven", "signed float"))
@given(data=st.data())
def test_agrees_with_networkx(method, kind, data):
    n, arcs = data.draw(arc_lists(WEIGHTS[kind]))
    if method == "buckets":
        arcs = [(u, v, abs(w)) for u, v, w in arcs]
    digraph = digraph_of(n, [(u, v, Fraction(str(w))) for u, v, w in arcs], min)
    reachable = digraph.subgraph(nx.descendants(digraph, 0) | {0}).copy()
    if nx.negative_edge_cycle(reachable):
        with pytest.raises(tpr.NegativeCycleError) as caught:
            tpr.shortest_paths(graph_of(n, arcs), 0, method=method, verify=True)
        cycle = caught.value.witness
        assert nx.path_weight(reachable, [*cycle, cycle[0]], "weight") < 0
        return
    truth = nx.single_source_bellman_ford_path_length(reachable, 0)
    result = tpr.shortest_paths(graph_of(n, arcs), 0, n - 1, method=method, verify=True)
    found = dict(
        zip(np.flatnonzero(result.reached).tolist(), result.distances[result.reached].tolist(), strict=True)
    )
    assert found == (
        truth
        if result.distances.dtype.kind == "i"
        else pytest.approx({v: float(d) for v, d in truth.items()})
    )
    assert result.length == found.get(n - 1)


@every_method
@pytest.mark.parametrize("spread", [1, 40])
def test_agrees_with_scipy_on_a_road_grid(method, spread, arch):
    side = 150 if arch == "cpu" else 20
    road = tpr.generate("road", width=side, height=side)
    road = road.with_weights(2.0 ** np.random.default_rng(0).uniform(0, spread, road.m))
    truth = dijkstra(coo_array((road.weights, (road.tails, road.heads)), (road.n, road.n)), indices=0)
    assert tpr.shortest_paths(road, 0, method=method, verify=True).distances == pytest.approx(truth)


@pytest.mark.cpu_only
def test_buckets_start_over_as_dijkstra(monkeypatch):
    graph = tpr.generate("erdos-renyi", n=2000)
    truth = tpr.shortest_paths(graph, 0, method="serial").distances
    monkeypatch.setattr(tuning, "slice", 100)
    monkeypatch.setattr(tuning, "bucket_patience", 0.2)
    result = tpr.shortest_paths(graph, 0, method="buckets", verify=True)
    assert result.stats["restarts"] == 1
    assert np.array_equal(result.distances, truth)


@pytest.mark.parametrize("method", ["auto", "frontier", "sweep"])
def test_rounding_makes_no_negative_cycle(method):
    height = np.random.default_rng(1).normal(size=30)
    tails, heads = np.arange(30), np.roll(np.arange(30), -1)
    ring = tpr.Graph.from_edges(tails, heads, height[heads] - height[tails])
    result = tpr.shortest_paths(ring, 0, method=method, verify=True)
    assert result.distances == pytest.approx(height - height[0])


@pytest.mark.parametrize("method", ["auto", "frontier", "sweep"])
def test_negative_cycle_is_found_early(method):
    n = 200_000
    graph = tpr.Graph.from_edges(np.r_[: n - 1, 2], np.r_[1:n, 1], np.r_[np.zeros(n - 1, int), -1])
    with pytest.raises(tpr.NegativeCycleError) as caught:
        tpr.shortest_paths(graph, 0, method=method)
    assert caught.value.witness == [1, 2]
    assert caught.value.report.stats["rounds"] < n / 50


@every_method
def test_overflow_is_refused_only_where_it_matters(method):
    arcs = [(0, 1, 2**62), (1, 2, 2**62)]
    with pytest.raises(tpr.InputError, match="64 bits"):
        tpr.shortest_paths(graph_of(3, arcs), 0, method=method)
    result = tpr.shortest_paths(graph_of(3, [*arcs, (0, 2, 2**62 + 1)]), 0, method=method, verify=True)
    assert result.distance_sum == 2**63 + 1


def test_underflow_is_refused():
    with pytest.raises(tpr.InputError, match="64 bits"):
        tpr.shortest_paths(graph_of(4, [(0, 3, 1), *((v, v + 1, -(2**62)) for v in range(3))]), 0)


def test_infinite_weight_is_no_arc():
    result = tpr.shortest_paths(graph_of(3, [(0, 1, 2), (1, 2, math.inf)]), 0, 2, verify=True)
    assert (result.reached.tolist(), result.path, result.length) == ([True, True, False], None, None)


@pytest.mark.parametrize("weight", [math.nan, -math.inf])
def test_bad_weight(weight):
    with pytest.raises(tpr.InputError, match="from 0 to 1"):
        tpr.shortest_paths(graph_of(2, [(0, 1, weight)]), 0)


@pytest.mark.cpu_only
@pytest.mark.parametrize(("most", "deadlines"), [(0, 0), (3000, 0), (0, 500)])
def test_a_negative_dag_takes_a_few_scans(most, deadlines):
    """Also with some positive arcs, and with arcs that lead back but are too long to help."""
    n, rng = 4000, np.random.default_rng(0)
    ends = np.sort(rng.integers(0, n, (2, 4 * n)), axis=0)
    tails, heads = np.c_[ends[:, ends[0] < ends[1]], [np.arange(n - 1), np.arange(1, n)]]
    lengths, expected = rng.integers(-10_000, most, len(tails)), np.r_[0, np.full(n - 1, 10**9)]
    for arc in np.argsort(tails):
        expected[heads[arc]] = min(expected[heads[arc]], expected[tails[arc]] + lengths[arc])
    back = (
        np.r_[tails, heads[:deadlines]],
        np.r_[heads, tails[:deadlines]],
        np.r_[lengths, [10**9] * deadlines],
    )
    found = tpr.shortest_paths(tpr.Graph.from_edges(*back[:2], back[2].astype(int)), 0, verify=True)
    assert np.array_equal(found.distances, expected)
    assert found.stats["scans"] < 20 * n
