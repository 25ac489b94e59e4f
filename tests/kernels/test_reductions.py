"""Vertices that need no search leave the network, and their flows and sides come back."""

import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from test_kept_rows import stop_at
from test_maxflow import check_against_scipy

import tpr
from benchmarks import networks
from tpr.kernels.maxflow import policy
from tpr.kernels.runtime.tuning import tuning

pytestmark = [pytest.mark.kernels, pytest.mark.cpu_only]


def sparse(seed, n, density, most, crowding):
    """With chains, loops of two arcs, parallel arcs, shut arcs and vertices that fill their arcs exactly."""
    rng = np.random.default_rng(seed)
    tails, heads = rng.integers(0, n, (2, int(n * density)))
    again, back = rng.integers(0, len(tails), (2, len(tails) // 6))
    tails, heads = np.r_[tails, tails[again], heads[back]], np.r_[heads, heads[again], tails[back]]
    fed, drained = (
        (rng.integers(0, n, n // crowding), rng.integers(1, 2 * most, n // crowding)) for _ in range(2)
    )
    return networks.joined(n, (tails, heads, rng.integers(0, most + 1, len(tails))), fed, drained)


@given(
    seed=st.integers(0, 10**6),
    density=st.sampled_from([0.6, 0.9, 1.05]),
    most=st.sampled_from([1, 3, 1000]),
    crowding=st.sampled_from([1, 2, 3]),
)
def test_flows_and_sides_come_back(seed, density, most, crowding):
    result = check_against_scipy(sparse(seed, 4000 if tuning.threads_from else 300, density, most, crowding))
    assert result.stats["vertices_removed"] > len(result.sink_side) // 2


@pytest.mark.parametrize("density", [1.5, 2, 3])
@pytest.mark.parametrize("factor", [1, 2**40])
def test_a_method_solves_what_is_left(density, factor, monkeypatch):
    monkeypatch.setattr(tuning, "reduce_from", 0)
    truth = check_against_scipy(graph := sparse(5, 6000, density, 9, 1), method="push-relabel")
    result = tpr.max_flow(graph.with_weights(graph.weights.astype(np.int64) * factor), verify=True)
    assert (result.value, result.sink_side.tolist()) == (truth.value * factor, truth.sink_side.tolist())
    assert 0 < result.stats["vertices_removed"] < graph.n and result.method != "reductions"


@pytest.mark.parametrize("make", [networks.wells_and_consumers, networks.tree_of_consumers])
def test_a_line_or_a_tree_needs_no_method(make):
    assert check_against_scipy(make(0.2)).method == "reductions"


def test_it_only_looks_at_a_sample_where_nothing_can_go(launched, monkeypatch):
    monkeypatch.setattr(tuning, "reduce_from", 0)
    monkeypatch.setattr(policy, "BETWEEN_FEW", ())
    assert (
        "vertices_removed" not in check_against_scipy(tpr.generate("washington", rows=40, columns=90)).stats
    )
    assert {
        name.rpartition(".")[2]: count for name, count in launched().items() if ".reduction." in name
    } == {"find_first": 1}


def test_kept_rows_survive_a_stop_while_arcs_are_joined(monkeypatch):
    monkeypatch.setattr(tuning, "kept_from", 0)
    monkeypatch.setattr(tuning, "report_ms", 0)
    rng, n = np.random.default_rng(0), 6000
    chords = rng.integers(0, n, (2, n // 4))
    arcs = np.r_[np.arange(n), chords[0]], np.r_[(np.arange(n) + 1) % n, chords[1]]
    graph = tpr.Graph(
        **{
            **vars(tpr.Graph.from_edges(*arcs, rng.integers(50, 99, len(arcs[0])))),
            "source": 0,
            "sink": n // 2,
        }
    )
    monkeypatch.setattr(policy, "NEARBY", policy.Contender("none", lambda *_: iter(()), 0))
    monkeypatch.setattr(policy, "BETWEEN_FEW", ())
    monkeypatch.setattr(tuning, "slice", 300)
    for count in range(12):
        with contextlib.suppress(KeyboardInterrupt):
            tpr.max_flow(graph, progress=stop_at(count))
        assert check_against_scipy(graph).stats["vertices_removed"]


def test_progress_speaks_of_the_whole_network(monkeypatch):
    monkeypatch.setattr(tuning, "reduce_from", 0)
    monkeypatch.setattr(tuning, "report_ms", 0)
    monkeypatch.setattr(tuning, "slice", 500)
    graph, seen = sparse(5, 6000, 2, 9, 1), []
    every = np.arange(graph.n)
    result = tpr.max_flow(
        graph, progress=lambda now: now.sides and seen.append((now.figures["flow"], now.sides(every)))
    )
    flow, sides = seen[-1]
    assert 0.98 * result.value <= flow <= result.value
    assert ((sides > 0) == result.sink_side)[sides != 0].mean() > 0.8
