"""Routes, several sources and limits."""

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
from support import SAMPLES, chiefly, records
from test_shortest_paths import WEIGHTS

import tpr

pytestmark = pytest.mark.kernels


def distances_from(n, arcs, sources):
    """Exact; None at a negative cycle."""
    exact = [(u, v, Fraction(str(w))) for u, v, w in arcs] + [(n, source, 0) for source in sources]
    try:
        lengths = nx.single_source_bellman_ford_path_length(digraph_of(n + 1, exact, min), n)
    except nx.NetworkXUnbounded:
        return None
    return {v: length for v, length in lengths.items() if v < n}


@pytest.mark.parametrize("kind", chiefly(WEIGHTS, "natural"))
@given(data=st.data())
def test_routes_agree_with_networkx(kind, data):
    n, arcs = data.draw(arc_lists(WEIGHTS[kind]))
    graph, vertex = graph_of(n, arcs), st.integers(0, n - 1)
    for source, target in data.draw(st.lists(st.tuples(vertex, vertex), min_size=5, max_size=5)):
        if (truth := distances_from(n, arcs, [source])) is None:
            with pytest.raises(tpr.NegativeCycleError):
                tpr.route(graph, source, target, verify=True)
            continue
        found = tpr.route(graph, source, target, verify=True)
        if target not in truth:
            assert found.length is found.path is found.distances is None
            continue
        assert (found.path[0], found.path[-1], found.length) == (source, target, found.distances[-1])
        expected = [truth[v] for v in found.path]
        assert found.distances.tolist() == (expected if kind == "uneven" else pytest.approx(expected))


@pytest.mark.methods("shortest-path")
@pytest.mark.parametrize("kind", chiefly(["natural", "signed"], "natural"))
@given(data=st.data(), limit=st.sampled_from([None, 0, 2.5, 7, math.inf, 10**30]))
def test_several_sources_and_a_limit(method, kind, data, limit):
    n, arcs = data.draw(arc_lists(WEIGHTS["natural" if method == "buckets" else kind]))
    sources = data.draw(st.lists(st.integers(0, n - 1), min_size=1, max_size=3))
    options = {"limit": limit, "method": method, "verify": True}
    if (truth := distances_from(n, arcs, sources)) is None:
        with pytest.raises(tpr.NegativeCycleError):
            tpr.shortest_paths(graph_of(n, arcs), sources, **options)
        return
    near = {v: length for v, length in truth.items() if limit is None or length <= limit}
    result = tpr.shortest_paths(graph_of(n, arcs), sources, n - 1, **options)
    assert result.distances.tolist() == [near.get(v, 2**63 - 1) for v in range(n)]
    assert (np.flatnonzero(result.reached).tolist(), result.length) == (sorted(near), near.get(n - 1))
    on_the_way = set()
    for v in near:
        while result.predecessors[v] >= 0:
            on_the_way.add(v)
            v = result.predecessors[v]
        assert v in sources
    assert set(np.flatnonzero(result.predecessors >= 0)) == on_the_way


@pytest.mark.cpu_only
@pytest.mark.parametrize("factor", [1, math.pi])
def test_a_route_costs_what_it_explores(factor, launched):
    road = tpr.generate("road", width=150, height=150)
    road = road.with_weights(road.weights * factor)
    truth = dijkstra(coo_array((road.weights, (road.tails, road.heads)), (road.n, road.n)), indices=5000)
    for target in (5005, road.n - 1, 0, 5005, 5000, 9999):
        found = tpr.route(road, 5000, target, verify=True)
        assert found.length == pytest.approx(truth[target])
        assert target != 5005 or found.stats["scans"] < 400
    assert launched()["tpr.kernels.primitives.csr._group"] == 2
    assert launched()["tpr.kernels.paths.bidirectional._grow"] == 3
    near = tpr.shortest_paths(road, 5000, limit=900 * factor, verify=True)
    assert np.array_equal(near.reached, truth <= 900 * factor) and near.stats["scans"] < 99


def test_a_route_too_long_for_64_bits_is_refused():
    graph = graph_of(4, [(0, 1, 2**62), (1, 2, 2**62), (3, 0, math.inf), (1, 3, math.inf)])
    assert tpr.route(graph, 0, 1, verify=True).length == 2**62
    assert tpr.route(graph, 3, 0, verify=True).path is tpr.route(graph, 0, 3, verify=True).path is None
    assert tpr.shortest_paths(graph, 0, limit=2**62, verify=True).reached.sum() == 2
    with pytest.raises(tpr.InputError, match="64 bits"):
        tpr.route(graph, 0, 2)


@pytest.mark.parametrize("limit", [-1, math.nan, "5"])
def test_bad_limit(limit):
    with pytest.raises(tpr.InputError, match="the limit"):
        tpr.shortest_paths(graph_of(2, [(0, 1, 1)]), 0, limit=limit)


@pytest.mark.cpu_only
def test_the_command_line_has_all_three():
    ferries = SAMPLES / "ferries.csv"
    _, (line,) = records("route", ferries, "--source", "Aldport", "--target", "Eelness", "--full", "--verify")
    assert (line["result"]["length"], line["result"]["distances"][-1]) == (44, 44)
    _, (line,) = records("shortest-path", ferries, "--source", "Aldport,Eelness", "--limit", 0, "--verify")
    assert (line["result"]["reached"], line["result"]["source"]) == (2, ["Aldport", "Eelness"])
    status, (line,) = records("route", ferries, "--source", "Aldport")
    assert status == 2 and "--target" in line["error"]
    _, (line,) = records("maxflow", SAMPLES / "pipeline.max", "--paths", "--full", "--verify")
    assert (
        sum(each["amount"] for each in line["result"]["paths"]) == 20 and 1 in line["result"]["source_side"]
    )
