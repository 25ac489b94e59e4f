"""Many flows, the cut tree and critical links, against a loop of NetworkX in exact arithmetic."""

import itertools
import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from ortools.graph.python.max_flow import SimpleMaxFlow

import tpr
from tpr.kernels.many import flows
from tpr.kernels.runtime.tuning import tuning

pytestmark = [pytest.mark.kernels, pytest.mark.cpu_only]
CAPACITIES = {
    "small": st.integers(0, 6),
    "decimals": st.sampled_from([0.1, 0.2, 0.3, 1.5, math.inf]),
    "huge": st.sampled_from([1, 3, 2**31, 2**55 + 1, math.inf]),
    "floats": st.sampled_from([math.pi, math.e, 1 / 3, 1e5]),
}
KINDS = pytest.mark.parametrize("kind", CAPACITIES)


def pipes(data, kind, is_plain=False):
    n = data.draw(st.integers(2, 7))
    row = st.tuples(
        *[st.integers(0, n - 1)] * 2, CAPACITIES[kind], st.just(True) if is_plain else st.booleans()
    )
    tails, heads, capacities, both = zip(
        *(rows := data.draw(st.lists(row, min_size=1, max_size=16))), strict=True
    )
    graph = tpr.Graph.from_edges(tails, heads, list(capacities), n=n).mirrored(np.array(both))

    def column(values):
        return (
            None
            if is_plain
            else data.draw(st.none() | st.lists(values, min_size=n, max_size=n).map(np.array))
        )

    return graph.with_columns(
        zones=column(st.booleans()), vertex_capacities=column(st.sampled_from([2.0, 5.0, math.inf]))
    ), rows


def oracle(graph, rows, sources, sinks):
    network = nx.DiGraph()
    is_zone = graph.zones if graph.zones is not None else [False] * graph.n

    def add(a, b, capacity):
        known = network.edges[a, b]["capacity"] if network.has_edge(a, b) else 0
        network.add_edge(
            a, b, capacity=known + (10**40 if capacity == math.inf else Fraction(repr(capacity)))
        )

    for v in range(graph.n):
        add(
            (v, 0), (v, 1), math.inf if graph.vertex_capacities is None else float(graph.vertex_capacities[v])
        )
    for a, b, capacity, both in rows:
        for tail, head in [(a, b), (b, a)][: 1 + both]:
            if (tail in sources or not is_zone[tail]) and (head in sinks or not is_zone[head]):
                add((tail, 1), (head, 0), capacity)
    for ends in [*(("s", (v, 0)) for v in sources), *(((v, 1), "t") for v in sinks)]:
        add(*ends, math.inf)
    value = nx.maximum_flow_value(network, "s", "t")
    return math.inf if value >= 10**40 else value


def agreeing(values, kind, size=0):
    if kind == "huge":
        return values
    return pytest.approx(
        list(map(float, values)), rel=1e-9 * (kind == "floats"), abs=1e-9 * float(size) * (kind == "floats")
    )


@pytest.fixture(params=[False, True], ids=["", "handed over"])
def patience(request, monkeypatch):
    if request.param:
        monkeypatch.setattr(tuning, "pair_scans", 0)


@KINDS
@pytest.mark.usefixtures("patience")
@given(data=st.data(), verify=st.booleans())
def test_max_flows(kind, data, verify):
    graph, rows = pipes(data, kind)
    pairs = data.draw(st.lists(st.sampled_from(list(itertools.permutations(range(graph.n), 2))), max_size=8))
    result = tpr.max_flows(graph, pairs, verify=verify)
    assert result.values.tolist() == agreeing([oracle(graph, rows, [a], [b]) for a, b in pairs], kind)
    assert result.verified == verify


@KINDS
@pytest.mark.usefixtures("patience")
@given(data=st.data(), verify=st.booleans())
def test_cut_tree(kind, data, verify):
    graph, rows = pipes(data, kind, is_plain=True)
    tree, pairs = tpr.cut_tree(graph, verify=verify), list(itertools.combinations(range(graph.n), 2))
    assert [tree.value(a, b) for a, b in pairs] == agreeing(
        [oracle(graph, rows, [a], [b]) for a, b in pairs], kind
    )
    assert (tree.verified, len(tree.weights), nx.is_tree(nx.Graph(tree.edges.tolist()))) == (
        verify,
        graph.n - 1,
        True,
    )


@KINDS
@pytest.mark.usefixtures("patience")
@given(data=st.data(), verify=st.booleans())
def test_critical_links(kind, data, verify):
    graph, rows = pipes(data, kind)
    ends = ([0, 2], [1, 3]) if graph.n > 5 and data.draw(st.booleans()) else ([0], [1])
    if (value := oracle(graph, rows, *ends)) == math.inf:
        with pytest.raises(tpr.UnboundedFlowError):
            tpr.critical_links(graph, *ends)
        return

    def each_with(capacity):
        changed = (
            [*rows[:at], (a, b, capacity, both), *rows[at + 1 :]] for at, (a, b, _, both) in enumerate(rows)
        )
        return [abs(oracle(graph, each, *ends) - value) for each in changed]

    result, gains = tpr.critical_links(graph, *ends, verify=verify), each_with(math.inf)
    assert [result.value, *result.losses.tolist(), *result.gains.tolist()] == agreeing(
        [value, *each_with(0), *gains], kind, value
    )
    if kind != "floats":
        assert result.in_every_cut.tolist() == [
            gain > 0 and row[2] > 0 for gain, row in zip(gains, rows, strict=True)
        ]


@pytest.mark.regimes
@pytest.mark.parametrize(
    ("family", "sizes"), [("road", {"width": 14, "height": 14}), ("rmat", {"scale": 7, "degree": 5})]
)
def test_larger_networks_agree_with_ortools(family, sizes):
    graph, theirs = tpr.generate(family, **sizes).undirected(), SimpleMaxFlow()
    theirs.add_arcs_with_capacity(graph.tails, graph.heads, graph.weights)
    pairs = [(a, b) for a, b in np.random.default_rng(0).integers(0, graph.n, (80, 2)).tolist() if a != b]
    values, tree = [(theirs.solve(*pair), theirs.optimal_flow())[1] for pair in pairs], tpr.cut_tree(graph)
    assert tpr.max_flows(graph, pairs).values.tolist() == [tree.value(*pair) for pair in pairs] == values
    assert tpr.critical_links(graph, *pairs[int(np.argmax(values))], verify=True).value == max(values)


PIPES = pd.DataFrame(
    {"from": ["well", "well", "pump"], "to": ["pump", "town", "town"], "capacity": [5, 1, 3]}, [7, 8, 9]
)


def test_pairs_as_people_have_them(tmp_path):
    graph, pairs = tpr.Graph.from_table(PIPES), [("well", "town"), ("town", "pump"), ("well", "town")]
    (frame := pd.DataFrame(pairs, columns=["source", "sink"])).to_csv(tmp_path / "pairs.csv", index=False)
    for each in (pairs, iter(pairs), np.array(pairs), frame, frame.to_dict("list"), tmp_path / "pairs.csv"):
        result = tpr.max_flows(graph, each)
        assert result.to_frame().values.tolist() == [
            [*pair, flow] for pair, flow in zip(pairs, (4, 0, 4), strict=True)
        ]
        assert "undirected" in result.notes[0]
    for bad, cause in (
        ([("well", "well")], "both the source"),
        (["well", "town"], "2 items"),
        ([("a", "b")], "unknown"),
    ):
        with pytest.raises(tpr.InputError, match=cause):
            tpr.max_flows(graph, bad)


def test_lower_bounds_are_obeyed_or_refused():
    graph = tpr.Graph.from_edges([0, 1, 2, 1], [1, 2, 1, 3], [5, 5, 5, 5]).with_columns(
        lower=np.array([0, 2, 0, 0])
    )
    assert tpr.max_flows(graph, [(0, 3), (2, 3)], verify=True).values.tolist() == [5, 3]
    with pytest.raises(tpr.InputError, match="cannot obey lower bounds"):
        tpr.critical_links(graph, 0, 3)
    with pytest.raises(tpr.InputError, match="undirected"):
        tpr.cut_tree(graph)


def test_a_huge_float_is_right_or_refused():
    graph = tpr.Graph.from_edges([0, 1, 2], [1, 2, 3], [math.pi, 1e15, math.e]).undirected()
    assert tpr.max_flows(graph, [(0, 3), (1, 2)]).values.tolist() == pytest.approx([math.e, 1e15], rel=1e-9)
    assert tpr.critical_links(graph, 0, 3).gains.tolist() == pytest.approx([0, 0, math.pi - math.e], rel=1e-9)
    with pytest.raises(tpr.InputError, match="too far apart"):
        tpr.cut_tree(graph)


def test_links_go_by_the_tables_rows():
    frame = tpr.critical_links(tpr.Graph.from_table(PIPES, undirected=True), "town", "well").to_frame()
    assert frame.loc[9].tolist() == ["pump", "town", 3, 2, True]


@pytest.mark.parametrize(
    "task",
    [
        lambda g, **o: tpr.max_flows(g, [(0, 8)], **o),
        tpr.cut_tree,
        lambda g, **o: tpr.critical_links(g, 0, 8, **o),
    ],
)
def test_the_verifiers_find_a_wrong_flow(task, monkeypatch):
    solve = flows.Network.solve
    monkeypatch.setattr(flows.Network, "solve", lambda *given: np.maximum(solve(*given) - 1, 0))
    with pytest.raises(tpr.VerificationError):
        task(tpr.generate("road", width=3, height=3).undirected(), verify=True)


def test_a_huge_flow_stays_exact_beside_none_and_no_limit(monkeypatch):
    monkeypatch.setattr(tuning, "pair_scans", 0)
    graph = tpr.Graph.from_edges([2, 3, 3], [0, 0, 0], [math.inf, 1, 2**55 + 1])
    assert tpr.max_flows(graph, [(0, 1), (2, 0), (3, 0)]).values.tolist() == [0, math.inf, 2**55 + 2]


@pytest.mark.parametrize("seed", range(6))
def test_links_in_chains(seed):
    random = np.random.default_rng(seed)
    rows, n = [], 4
    for tail, head in [(0, 2), (0, 3), (2, 3), (3, 2), (2, 1), (3, 1), (0, 1)]:
        inner = range(n, n := n + int(random.integers(0, 3)))
        for a, b in itertools.pairwise([tail, *inner, head]):
            rows.append((a, b, int(random.integers(1, 9)), bool(random.integers(2))))
    tails, heads, capacities, both = map(np.array, zip(*rows, strict=True))
    graph = tpr.Graph.from_edges(tails, heads, capacities).mirrored(both)
    left = [oracle(graph, rows[:row] + rows[row + 1 :], [0], [1]) for row in range(len(rows))]
    links = tpr.critical_links(graph, 0, 1, verify=True)
    assert (links.value - links.losses).tolist() == left
