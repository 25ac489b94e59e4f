import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import arc_lists, digraph_of, graph_of
from support import chiefly

import tpr

pytestmark = pytest.mark.kernels
every_method = pytest.mark.methods("critical-path")
WEIGHTS = {
    "signed": st.integers(-3, 9),
    "huge": st.integers(0, 2**56),
    "decimal": st.integers(0, 9).map(lambda tenths: tenths / 10),
    "float": st.floats(0, 100),
}


@every_method
@pytest.mark.parametrize("kind", chiefly(WEIGHTS, "signed", "float"))
@given(data=st.data())
def test_length_agrees_with_networkx(method, kind, data):
    case = data.draw(arc_lists(WEIGHTS[kind], acyclic=True))
    truth = nx.dag_longest_path_length(digraph_of(*case, max))
    result = tpr.critical_path(graph_of(*case), method=method, verify=True)
    assert result.length == (truth if isinstance(result.length, int) else pytest.approx(truth))
    assert not result.slack[result.path].any()


@every_method
@given(case=arc_lists(st.integers(-3, 9), acyclic=True), data=st.data())
def test_times_from_a_source_with_durations(method, case, data):
    n, arcs = case
    own = data.draw(st.lists(st.integers(0, 9), min_size=n, max_size=n))
    negated = [*((u, v, -w - own[u]) for u, v, w in arcs), *((v, n, -own[v]) for v in range(n))]
    digraph = digraph_of(n + 1, negated, min)
    before = nx.single_source_bellman_ford_path_length(digraph, 0)
    after = nx.single_source_bellman_ford_path_length(digraph.reverse(), n)
    length = -before.pop(n)
    result = tpr.critical_path(graph_of(n, arcs, durations=own), 0, method=method, verify=True)
    assert result.length == length
    assert {v: (result.earliest[v], result.latest[v]) for v in np.flatnonzero(result.reached)} == {
        v: (-before[v], length + after[v]) for v in before
    }
    assert np.array_equal(result.path, tpr.critical_path(graph_of(n, arcs, durations=own), 0).path)


@every_method
@given(case=arc_lists(st.integers(-1, 1)))
def test_any_cycle_is_named(method, case):
    digraph = digraph_of(*case, max)
    if nx.is_directed_acyclic_graph(digraph):
        assert tpr.critical_path(graph_of(*case), method=method).length == nx.dag_longest_path_length(digraph)
        return
    with pytest.raises(tpr.CycleError) as caught:
        tpr.critical_path(graph_of(*case), method=method, verify=True)
    assert nx.is_path(digraph, [*caught.value.witness, caught.value.witness[0]])


def test_path_includes_milestones_at_both_ends():
    graph = tpr.Graph.from_edges([3, 3, 0, 1], [0, 1, 2, 2], durations=[2, 5.5, 0, 0])
    result = tpr.critical_path(graph, verify=True)
    assert (result.length, result.path.tolist(), result.slack.tolist()) == (5.5, [3, 1, 2], [3.5, 0, 0, 0])


@pytest.mark.slow_on_vulkan
def test_depth_costs_few_launches(arch):
    n = 500_000 if arch == "cpu" else 4000
    ids = np.random.default_rng(0).permutation(n)
    result = tpr.critical_path(tpr.Graph.from_edges(ids[:-1], ids[1:]))
    assert np.array_equal(result.path, ids)
    assert result.stats["launches"] < n / (100 if arch == "cpu" else 16)


def test_overflow_is_refused_only_where_it_may_happen():
    assert tpr.critical_path(graph_of(3, [(0, 1, 2**62), (0, 2, 2**62 + 1)]), verify=True).length == 2**62 + 1
    with pytest.raises(tpr.InputError, match="64 bits"):
        tpr.critical_path(graph_of(3, [(0, 1, 2**62), (1, 2, 2**62)]))


@pytest.mark.parametrize("weight", [math.nan, math.inf])
def test_bad_weight(weight):
    with pytest.raises(tpr.InputError, match="finite"):
        tpr.critical_path(graph_of(2, [(0, 1, weight)]))


@every_method
@pytest.mark.parametrize("n", [0, 1])
def test_no_arcs(method, n):
    result = tpr.critical_path(graph_of(n, []), method=method, verify=True)
    assert (result.length, result.path.tolist()) == (0, [0] * n)
