import itertools
import operator
import os
import re
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import arc_lists, digraph_of
from support import python

pytestmark = pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs")
CALLS = {
    "maximum_flow_value": (0, 1, "weight"),
    "minimum_cut": (0, 1, "weight"),
    "minimum_cut_value": (0, 1, "weight"),
    "triangles": (),
    "transitivity": (),
    "strongly_connected_components": (),
    "number_strongly_connected_components": (),
    "single_source_bellman_ford_path_length": (0,),
    "dag_longest_path_length": (),
}


def outcome(name, graph, **options):
    try:
        value = getattr(nx, name)(graph, *CALLS[name], **options)
    except nx.NetworkXException as error:
        return type(error)
    return sorted(map(sorted, value)) if name == "strongly_connected_components" else (value, type(value))


@given(case=arc_lists(st.integers(1, 4)), directed=st.booleans(), normalized=st.booleans())
def test_many_questions_have_the_same_answers(case, directed, normalized):
    graph = digraph_of(*case, min) if directed else digraph_of(*case, min).to_undirected()

    def both(function, *arguments, **options):
        return (function(graph, *arguments, **options, backend=each) for each in ("networkx", "tpr"))

    for function, weight in itertools.product(
        (nx.betweenness_centrality, nx.edge_betweenness_centrality), (None, "weight")
    ):
        theirs, ours = both(function, normalized=normalized, weight=weight)
        assert ours == pytest.approx(theirs)
    assert operator.eq(*map(dict, both(nx.all_pairs_dijkstra_path_length, 5 if normalized else None)))
    assert operator.eq(*map(dict, both(nx.all_pairs_bellman_ford_path_length)))
    assert operator.eq(*(each.tolist() for each in both(nx.floyd_warshall_numpy, list(graph)[::-1])))
    if not directed:
        trees = both(nx.gomory_hu_tree, "weight")
        assert operator.eq(*(sorted(weight for *_, weight in each.edges(data="weight")) for each in trees))


@pytest.mark.parametrize("name", CALLS)
@given(
    case=arc_lists(st.integers(-1, 9)) | arc_lists(st.integers(0, 9), acyclic=True), directed=st.booleans()
)
def test_same_values_types_and_exceptions(name, case, directed):
    graph = digraph_of(*case, operator.add)
    graph = graph if directed and name != "transitivity" else graph.to_undirected()
    assert outcome(name, graph, backend="tpr") == outcome(name, graph)


@given(case=arc_lists(st.integers(0, 9), least_vertices=2), directed=st.booleans())
def test_maximum_flow_is_feasible(case, directed):
    graph = digraph_of(*case, operator.add)
    graph = graph if directed else graph.to_undirected()
    value, flows = nx.maximum_flow(graph, 0, 1, "weight", backend="tpr")
    assert value == nx.maximum_flow_value(graph, 0, 1, "weight")
    assert {u: set(row) for u, row in flows.items()} == {u: set(graph[u]) for u in graph}
    assert all(0 <= flow <= graph[u][v]["weight"] for u in flows for v, flow in flows[u].items())
    surplus = [sum(row.get(v, 0) for row in flows.values()) - sum(flows[v].values()) for v in graph]
    assert surplus == [-value, value, *[0] * (len(graph) - 2)]


@pytest.mark.parametrize("name", [name for name in CALLS if re.search("flow|cut|length", name)])
@pytest.mark.parametrize("value", [Fraction(1, 3), Decimal("0.1")])
def test_exact_numbers_are_declined_and_not_rounded(name, value):
    with pytest.raises(NotImplementedError):
        outcome(name, nx.DiGraph([(0, 1, {"weight": value})]), backend="tpr")


@pytest.mark.cpu_only
@pytest.mark.extra
def test_networkx_own_tests(tmp_path):
    """Counts the calls too: with a fallback, these tests would pass without the backend.

    The one that is left out has two cheapest flows, and asks for the other.
    """
    modules = ["flow.tests.test_maxflow", "tests.test_cluster", "components.tests.test_strongly_connected"]
    modules += ["shortest_paths.tests.test_weighted", "tests.test_dag"]
    modules += ["flow.tests.test_mincost", "connectivity.tests.test_stoer_wagner"]
    script = """
import sys, pytest, functools
from tpr.networkx_backend import backend
used = set()
def counted(name, function):
    return functools.wraps(function)(lambda *a, **k: (function(*a, **k), used.add(name))[0])
vars(backend).update({name: counted(name, function) for name, function in vars(backend).items()})
kept = "not test_digraph1 or not MinCost"
status = pytest.main(["-q", "-p", "no:cacheprovider", "-k", kept, "--pyargs", *sys.argv[1:]])
print("used:", *sorted(used))
sys.exit(status)
"""
    environment = {**os.environ, "NETWORKX_TEST_BACKEND": "tpr", "NETWORKX_FALLBACK_TO_NX": "True"}
    done = python(
        "-c", script, *(f"networkx.algorithms.{each}" for each in modules), env=environment, cwd=tmp_path
    )
    assert done.returncode == 0, done.stdout[-3000:]
    assert set(re.findall("used: (.*)", done.stdout)[0].split()) >= {
        *CALLS,
        "maximum_flow",
        "network_simplex",
        "min_cost_flow",
        "min_cost_flow_cost",
        "max_flow_min_cost",
        "stoer_wagner",
    }


def test_a_graph_is_converted_once_and_never_goes_stale(monkeypatch):
    from tpr import networkx_backend

    convert, conversions = networkx_backend.arcs_of_networkx, []
    monkeypatch.setattr(
        networkx_backend, "arcs_of_networkx", lambda graph: conversions.append(1) or convert(graph)
    )
    graph = nx.DiGraph([(0, 2, {"weight": 4}), (2, 1, {"weight": 3})])
    view = graph.subgraph([0, 1, 2])

    def values():
        return [nx.maximum_flow_value(each, 0, 1, "weight", backend="tpr") for each in (graph, graph, view)]

    assert (values(), len(conversions)) == ([3] * 3, 2)
    graph[2][1]["weight"] = 2
    assert (values(), len(conversions)) == ([2] * 3, 3)
    graph.add_edge(0, 1, weight=5)
    assert values() == [7] * 3


@given(
    case=arc_lists(st.integers(-1, 9), least_vertices=2), kind=st.sampled_from([nx.DiGraph, nx.MultiDiGraph])
)
def test_the_cheapest_flow_and_the_global_cut(case, kind):
    graph = kind(
        [(u, v, {"weight": w, **({"capacity": 2 + w % 3} if w < 2 or w % 4 else {})}) for u, v, w in case[1]]
    )
    graph.add_nodes_from([(0, {"demand": -2}), (1, {"demand": 2})])

    def answers(**backend):
        for call, network in ((nx.network_simplex, graph), (nx.stoer_wagner, nx.Graph(graph))):
            try:
                yield call(network, **backend)[0]
            except nx.NetworkXException as error:
                yield type(error)

    assert list(answers(backend="tpr")) == list(answers())
