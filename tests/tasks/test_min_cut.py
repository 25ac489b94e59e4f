import itertools
import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import arc_lists, graph_of

import tpr
from tests.differential import oracles

pytestmark = pytest.mark.kernels
SMALL = st.integers(0, 9)
WEIGHTS = st.sampled_from(
    [
        SMALL,
        SMALL | st.sampled_from([2**40, 2**63 - 1]),
        SMALL.map(lambda k: k / 10) | st.just(math.inf),
        st.builds(math.ldexp, st.floats(0.5, 1), st.integers(-60, 60)),
    ]
)


@pytest.mark.cpu_only
@pytest.mark.methods("min-cut")
@given(data=st.data(), is_undirected=st.booleans())
def test_agrees_with_every_cut(method, data, is_undirected):
    weights = data.draw(WEIGHTS)
    n, arcs = data.draw(arc_lists(weights, least_vertices=2, most_vertices=7))
    arcs += [(v, (v + 1) % n, data.draw(weights)) for v in range(n)]
    graph = graph_of(n, arcs).undirected() if is_undirected else graph_of(n, arcs)
    arcs += [(v, u, w) for u, v, w in arcs] * is_undirected
    least = min(
        sum(w if w == math.inf else Fraction(w) for u, v, w in arcs if side[u] > side[v])
        for side in itertools.product([0, 1], repeat=n)
        if 0 < sum(side) < n
    )
    if least == math.inf or least >= 2**63 - 1:
        with pytest.raises((tpr.UnboundedFlowError, tpr.InputError)):
            tpr.min_cut(graph, method=method)
    else:
        assert tpr.min_cut(graph, method=method, verify=True).value == pytest.approx(
            float(least), rel=1e-9, abs=0
        )


@pytest.mark.cpu_only
@pytest.mark.regimes
@pytest.mark.methods("min-cut")
@pytest.mark.parametrize("is_undirected", [False, True])
def test_clusters_agree_with_a_flow_to_each_vertex(method, is_undirected):
    for seed in range(12):
        rng, n = np.random.default_rng(seed), 40
        tails, heads = rng.integers(0, n, (2, 900))
        kept = (tails % (1 + seed % 4) == heads % (1 + seed % 4)) | (rng.random(900) < 0.03)
        graph = tpr.Graph.from_edges(
            tails[kept], heads[kept], rng.integers(1, 2 + 9 * (seed % 3), kept.sum()), n
        )
        graph = graph.undirected() if is_undirected else graph
        ends = [pair for v in range(1, n) for pair in (([0], [v]), ([v], [0]))]
        least = min(
            oracles.minimum_cut(n, graph.tails, graph.heads, graph.weights, *each)[0] for each in ends
        )
        assert tpr.min_cut(graph, method=method, verify=True).value == least


@pytest.mark.cpu_only
@pytest.mark.parametrize("idle", ["hao_orlin._take_turns", "nearest_paths.take_turns"])
def test_labels_and_searches_are_each_right_alone(idle, monkeypatch):
    monkeypatch.setattr(f"tpr.kernels.cuts.{idle}", lambda *_: None)
    for seed in range(60):
        rng, n, clusters = np.random.default_rng(seed), 24, 1 + seed % 4
        tails, heads = rng.integers(0, n, (2, 600))
        kept = (tails % clusters == heads % clusters) | (rng.random(600) < 0.02 * (seed % 5))
        graph = tpr.Graph.from_edges(tails[kept], heads[kept], rng.integers(0, 9, kept.sum()), n)
        ends = [pair for v in range(1, n) for pair in (([0], [v]), ([v], [0]))]
        least = min(
            oracles.minimum_cut(n, graph.tails, graph.heads, graph.weights, *each)[0] for each in ends
        )
        assert tpr.min_cut(graph, method="hao-orlin", verify=True).value == least


def test_a_networkx_graph_counts_its_edges():
    barbell = tpr.min_cut(tpr.Graph.from_networkx(nx.barbell_graph(6, 0)), verify=True)
    assert (barbell.value, barbell.side.sum(), len(barbell.cut), barbell.arch) == (1, 6, 1, "cpu")
    assert barbell.verified
    torus = tpr.min_cut(tpr.Graph.from_networkx(nx.grid_2d_graph(12, 12, periodic=True)))
    assert (torus.value, torus.stats["left_for_flows"] > 0) == (4, True)
    with pytest.raises(tpr.InputError, match="two vertices"):
        tpr.min_cut(tpr.Graph.from_edges([0], [0]))
