"""Calls on one graph reuse its rows, and nothing of an earlier call shows in a later one."""

import contextlib
import gc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import arc_lists, graph_of
from test_maxflow import oracle

import tpr
from tpr.kernels.runtime import cpu, keeping
from tpr.kernels.runtime.tuning import tuning

pytestmark = [pytest.mark.kernels, pytest.mark.cpu_only]
CALLS = {
    "distances": lambda graph, v, **options: tpr.shortest_paths(graph, v, **options).distances,
    "near": lambda graph, v, **options: tpr.shortest_paths(graph, v, limit=70, **options).distances,
    "route": lambda graph, v, **options: tpr.route(graph, v, 1, **options).length,
    "flow": lambda graph, v, **options: tpr.max_flow(graph, v + 2, 1, **options).sink_side,
    "triangles": lambda graph, v, **options: tpr.triangles(graph, v % 2, **options).count,
    "components": lambda graph, v, **options: tpr.strong_components(graph, **options).labels,
    "schedule": lambda graph, v, **options: tpr.critical_path(graph, v, **options).latest,
}


def copy_of(graph):
    return tpr.Graph.from_edges(graph.tails, graph.heads, graph.weights, graph.n)


def stop_at(count):
    def listen(_, left=iter(range(count))):  # noqa: B008
        if next(left, None) is None:
            raise KeyboardInterrupt

    return listen


@pytest.mark.regimes
def test_any_order_of_calls_threads_and_interruptions():
    n = 9000 if tuning.kept_from else 150
    graph, rng = tpr.generate("layered-dag", n=n, layers=8), np.random.default_rng(0)
    turns = [(name, int(rng.integers(n - 2)), rng.integers(12)) for name in rng.choice(list(CALLS), 50)]

    def take(turn):
        name, v, patience = turn
        with contextlib.suppress(KeyboardInterrupt):
            CALLS[name](graph, v + 1 - v % 2 if v < n - 3 else 0, progress=stop_at(patience))
        return np.array_equal(CALLS[name](graph, v, verify=True), CALLS[name](copy_of(graph), v))

    assert all(map(take, turns))
    with ThreadPoolExecutor(3) as pool:
        assert all(pool.map(take, turns[:20]))


@given(case=arc_lists(st.integers(0, 9), least_vertices=4))
def test_flows_between_any_terminals(case):
    n, arcs = case
    arcs += [(n, n + 1, 1)] * 900  # so that the terminals have a small share of the arcs
    graph = graph_of(n + 2, arcs)
    for source, sink in [(0, 1), (1, 0), (2, 3), (0, 1)]:
        result = tpr.max_flow(graph, source, sink, verify=True)
        assert (result.value, np.flatnonzero(result.sink_side).tolist()) == oracle(n + 2, arcs, source, sink)
    assert ("reused_rows" in result.stats) == (not tuning.kept_from and not cpu.refusal)


@pytest.mark.parametrize(("n", "is_kept"), [(1000, False), (9000, True)])
def test_rows_live_as_long_as_their_graph(n, is_kept):
    tpr.release()
    graph, other = (tpr.generate("erdos-renyi", n=n, edges=4 * n, seed=seed) for seed in range(2))
    reused = ["reused_rows" in tpr.shortest_paths(each, 0).stats for each in (graph, other, graph, other)]
    assert reused == [False, False, is_kept, is_kept]
    assert "reused_rows" not in tpr.shortest_paths(graph.with_weights(graph.weights + 1), 0).stats
    assert len(keeping._shelves) == 2 * is_kept
    del graph
    gc.collect()
    assert len(keeping._shelves) == is_kept
    tpr.release()
    assert not keeping._shelves


def test_rows_give_way_when_memory_is_short(monkeypatch):
    tpr.release()
    monkeypatch.setattr(keeping, "_UNWATCHED_BYTES", 0)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: type("Memory", (), {"available": 3 << 20}))
    graphs = [tpr.generate("erdos-renyi", n=9000, edges=36_000, seed=seed) for seed in range(8)]
    for graph in graphs:
        tpr.shortest_paths(graph, 0)
    assert 0 < len(keeping._shelves) < 5 and "reused_rows" in tpr.shortest_paths(graphs[-1], 0).stats
