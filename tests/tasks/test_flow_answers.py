"""What a max-flow gives beside its value: the source side, flows with no circulation, and paths."""

import itertools
import operator
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import arc_lists, digraph_of, graph_of
from support import chiefly
from test_maxflow import HUGE, check_against_scipy, oracle

import tpr
from benchmarks import networks
from tpr.kernels.runtime.tuning import tuning

pytestmark = pytest.mark.kernels
CAPACITIES = {"small": st.integers(0, 9), "decimal": st.integers(0, 30).map(lambda k: k / 10), "huge": HUGE}


@pytest.mark.methods("maxflow")
def test_the_flow_does_not_circulate(method):
    graph = graph_of(8, [(5, 2, 4), (1, 7, 2), (3, 1, 3), (0, 5, 6), (3, 5, 7), (2, 3, 8)])
    result = tpr.max_flow(graph, 0, 7, True, method=method)
    assert result.flows.tolist() == [2, 2, 2, 2, 0, 2]
    assert [(path.tolist(), amount) for path, amount in result.paths] == [([0, 5, 2, 3, 1, 7], 2)]


@pytest.mark.parametrize("kind", chiefly(CAPACITIES, "small"))
@given(data=st.data(), flows=st.booleans())
def test_sides_and_paths_agree_with_networkx(kind, data, flows):
    n, arcs = data.draw(arc_lists(CAPACITIES[kind], least_vertices=2))
    value, source_side = oracle(n, [(v, u, w) for u, v, w in arcs], 1, 0)
    if value >= 2**63:
        return
    result = tpr.max_flow(graph_of(n, arcs), 0, 1, flows, verify=True)
    assert np.flatnonzero(result.source_side).tolist() == source_side
    carried = Counter()
    for index, (path, amount) in enumerate(result.paths):
        assert (path[0], path[-1], len(set(path))) == (0, 1, len(path)) and amount > 0
        assert [arcs[arc][:2] for arc in result.paths.arcs(index)] == list(itertools.pairwise(path))
        carried.update(dict.fromkeys(result.paths.arcs(index).tolist(), amount))
    same = pytest.approx if kind == "decimal" else lambda exact: exact
    assert sum(result.paths.amounts.tolist()) == same(result.value)
    assert nx.is_directed_acyclic_graph(digraph_of(n, [arcs[arc] for arc in carried], operator.add))
    if flows:
        assert [carried[arc] for arc in range(len(arcs))] == same(result.flows.tolist())


def test_paths_join_any_source_to_any_sink_by_name():
    graph = tpr.Graph.from_edges(["a", "b", "m", "m"], ["m", "m", "x", "y"], [3, 1, 3, 1])
    paths = tpr.max_flow(graph, ["a", "b"], ["x", "y"], verify=True).paths
    assert [("".join(path), amount) for path, amount in paths[:]] == [("amx", 3), ("bmy", 1)]


@pytest.mark.cpu_only
def test_some_paths_stop_early():
    result = tpr.max_flow(tpr.generate("washington", rows=20, columns=50), verify=True)
    assert 0 < len(result.some_paths(500)) < 12 < len(result.paths)


@pytest.mark.cpu_only
def test_stranded_excess_returns_without_a_second_solve():
    graph = networks.line_of_wells(0.2)
    plain, full = (
        tpr.max_flow(graph, flows=each, verify=each, method="push-relabel") for each in (False, True)
    )
    assert (full.value, full.stats["relabels"]) == (7, plain.stats["relabels"])


@pytest.mark.cpu_only
@given(seed=st.integers(0, 10**6), extra=st.integers(0, 3))
def test_trees_and_near_trees(seed, extra):
    rng, n = np.random.default_rng(seed), 2000 if tuning.threads_from else 60
    v = np.arange(1, n)
    ends = rng.permuted(
        [np.r_[v, rng.integers(0, n, extra)], np.r_[v - rng.integers(0, 4, n - 1) % v - 1, v[:extra]]], axis=0
    )
    terminals = [(rng.integers(0, n, n // 6), rng.integers(1, 9, n // 6)) for _ in range(2)]
    result = check_against_scipy(networks.joined(n, (*ends, rng.integers(0, 20, n - 1 + extra)), *terminals))
    assert extra or "pushes" not in result.stats


@pytest.mark.cpu_only
@pytest.mark.parametrize("width", [1, 3])
def test_many_consumers_take_few_global_relabels(width):
    result = check_against_scipy(networks.consumers(0.1, width), method="push-relabel")
    assert result.stats["turns"] and result.stats["global_relabels"] < 20


@pytest.mark.cpu_only
@given(seed=st.integers(0, 10**6), span=st.integers(1, 4), wells=st.integers(1, 9))
def test_turning_the_network_round(seed, span, wells):
    rng, n = np.random.default_rng(seed), 5000 if tuning.windows_from else 200
    tails = np.repeat(np.arange(n), 4)
    arcs = tails, np.clip(tails + rng.integers(-span, span + 1, 4 * n), 0, n - 1), rng.integers(1, 400, 4 * n)
    graph = networks.joined(n, arcs, (rng.integers(0, n, wells), 300), (rng.integers(0, n, n // 10), 2))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tuning, "least_allowance", 50)
        check_against_scipy(graph, method="push-relabel")


@pytest.mark.cpu_only
@given(seed=st.integers(0, 10**6), side=st.integers(1, 12), capacity=st.integers(0, 2))
def test_unit_bipartite_networks_and_near_misses(seed, side, capacity):
    rng = np.random.default_rng(seed)
    graph = networks.assignment(1, n=side * (400 if tuning.threads_from else 1), degree=2)
    weights = graph.weights.copy()
    weights[rng.integers(graph.m)] = capacity
    check_against_scipy(tpr.Graph(**{**vars(graph), "weights": weights, "weight_range": (0, 2)}))


@pytest.mark.cpu_only
@pytest.mark.regimes
@pytest.mark.parametrize("depth", [1, 5])
@pytest.mark.parametrize("stray", [None, (7, 8), (7, 1333)])
def test_an_image_in_a_list_of_arcs(depth, stray, launched):
    """A parallel arc, or one that fits no step, must send it the general way."""
    image = tpr.generate("segmentation", width=50, height=50 // depth, depth=depth, smoothing=40)
    if stray:
        arrays = map(np.insert, (image.tails, image.heads, image.weights), [1] * 3, (*stray, 500))
        image = tpr.Graph(
            **{**vars(tpr.Graph.from_edges(*arrays)), "source": image.source, "sink": image.sink}
        )
    check_against_scipy(image)
    assert (
        launched()["tpr.kernels.maxflow.network.staging._link_in_order"]
        + launched()["tpr.kernels.maxflow.network.staging._link_rows"]
    ) == bool(stray)
