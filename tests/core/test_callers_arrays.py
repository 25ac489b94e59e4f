"""What a caller does to its own arrays, or to a result's, never reaches an answer. Nor is a mask misread."""

import copy
import dataclasses
import itertools
import math
import pickle
from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from hypothesis import example, given
from hypothesis import strategies as st
from support import SAMPLES, needs_polars

import tpr

pytestmark = pytest.mark.cpu_only
GRAPH = tpr.generate("erdos-renyi", n=40, edges=110, seed=3)
CALLS = {
    "max_flow": lambda: tpr.max_flow(GRAPH, 0, 1, flows=True, verify=True),
    "float flow": lambda: tpr.max_flow(GRAPH.with_weights(GRAPH.weights * math.pi), 0, 1, flows=True),
    "solver": lambda: tpr.FlowSolver(GRAPH, 0, 1).solve(flows=True),
    "components": lambda: tpr.strong_components(GRAPH, verify=True),
    "triangles": lambda: tpr.triangles(GRAPH),
    "corners": lambda: tpr.triangles(GRAPH, per_vertex=True),
    "distances": lambda: tpr.shortest_paths(GRAPH, 0, 5),
}


def parts(result):
    """All that is public and no function, one at a time: the fields first."""
    names = [each.name for each in dataclasses.fields(result)]
    for name in [*names, *(each for each in dir(result) if each not in names and each[0] != "_")]:
        if name not in ("timings", "stats") and not callable(value := getattr(result, name)):
            yield name, value


def plain(value):
    if hasattr(value, "amounts"):
        return [(path.tolist(), amount, value.arcs(i).tolist()) for i, (path, amount) in enumerate(value)]
    return value.tolist() if isinstance(value, np.ndarray) else value


def spoil(value):
    if hasattr(value, "amounts"):
        for each in (value.amounts, value.lengths, value.arcs(0)):
            spoil(each)
    elif isinstance(value, np.ndarray):
        value[...] = ~value if value.dtype == bool else 10**9


@pytest.mark.parametrize("call", CALLS)
def test_a_result_does_not_read_its_own_arrays(call):
    tpr.init("cpu", 1)  # so that both calls find one flow
    expected = {name: plain(value) for name, value in parts(CALLS[call]())}
    for name, value in parts(CALLS[call]()):
        assert plain(value) == expected[name], name
        spoil(value)
        assert name != "paths" or plain(value) == expected[name]


def test_a_solver_does_not_read_its_results():
    flow, grid = tpr.FlowSolver(GRAPH, 0, 1), tpr.GridSolver([0, 9, 1], [9, 0, 2], 3)
    for solve in (lambda: flow.solve(flows=True), grid.solve):
        seen = []
        for result in (solve() for _ in range(3)):
            seen.append(
                [plain(getattr(result, name, None)) for name in ("value", "cut", "sink_side", "labels")]
            )
            for each in dataclasses.fields(result):
                spoil(getattr(result, each.name))
        assert seen[0] == seen[1] == seen[2]


def test_a_graph_owns_its_arrays_however_it_was_made():
    tails, heads, weights = np.array([[0, 1], [1, 2], [5, 3]], np.int32)
    view = heads.view()
    view.flags.writeable = False
    direct = tpr.Graph(3, tails, view, weights)
    replaced = dataclasses.replace(direct, tails=tails, weights=weights - 4)
    tails[:] = heads[:] = weights[:] = 10**9
    assert (tpr.max_flow(direct, 0, 2).value, tpr.shortest_paths(replaced, 0, 2).length) == (3, 0)
    with pytest.raises(ValueError, match="WRITEABLE"):
        direct.heads.flags.writeable = True
    for change in ({"n": 2}, {"tails": [0, -1]}, {"heads": [1]}, {"weights": [1]}):
        with pytest.raises(tpr.InputError):
            dataclasses.replace(direct, **change)


@pytest.mark.parametrize("layout", ["csr", "csc", "coo"])
def test_a_matrix_may_change_during_its_matching(layout):
    matrix = scipy.sparse.eye_array(50).asformat(layout)

    def overwrite(_):
        for each in matrix.coords if layout == "coo" else (matrix.indices, matrix.indptr):
            each[:] = 2**30

    assert tpr.bipartite_matching(matrix, progress=overwrite, verify=True).size == 50


@pytest.mark.parametrize(
    "copied",
    [
        copy.copy,
        copy.deepcopy,
        *(lambda each, way=way: pickle.loads(pickle.dumps(each, way)) for way in (4, 5)),
    ],
)
def test_a_copied_graph_keeps_its_rows(copied):
    roads = copied(tpr.generate("road", width=110, height=110))
    first, second = (tpr.route(roads, 0, 10) for _ in range(2))
    assert (second.length, second.stats["reused_rows"], roads.weights.flags.writeable) == (
        first.length,
        1,
        False,
    )


@pytest.mark.parametrize("form", [np.array, list, tuple, pd.Series, lambda each: [*np.array(each)]])
@pytest.mark.parametrize(
    "graph",
    [
        tpr.Graph.from_networkx(nx.path_graph(4, nx.DiGraph), default=1),
        tpr.Graph.from_edges([0, 1, 2], [1, 2, 3]),
        tpr.Graph.from_edges([*"abc"], [*"bcd"]),
    ],
)
def test_a_mask_chooses_vertices(graph, form):
    mask = form([False, False, True, False])
    assert tpr.shortest_paths(graph, mask).reached.tolist() == [False, False, True, True]
    assert tpr.max_flow(graph, graph.name_of(0), mask).sink == graph.name_of(2)
    for wrong in (form([True, False]), form([False] * 4), True, [True, 3], np.ma.array([1, 2], mask=[1, 0])):
        with pytest.raises(tpr.InputError):
            tpr.shortest_paths(graph, wrong)


def test_a_labelled_mask_and_vertices_called_true():
    named = tpr.Graph.from_edges([*"abc"], [*"bcd"])
    assert tpr.shortest_paths(named, pd.Series([True, False, False, False], [*"dcba"])).source == "d"
    truths = tpr.Graph.from_networkx(nx.DiGraph([(True, False)]))
    assert [tpr.shortest_paths(truths, each).reached.tolist() for each in (True, [False])] == [
        [True, True],
        [False, True],
    ]


def test_a_masked_cost_is_never_taken_for_zero():
    costs, potts = np.ma.array([[5.0, 9], [5, 9]], mask=[[0, 1], [0, 1]]), 1 - np.eye(2)
    for call in (
        lambda: tpr.grid_labels(costs, potts),
        lambda: tpr.grid_labels(list(costs), potts),
        lambda: tpr.grid_labels(costs.data, np.ma.array(potts, mask=potts)),
        lambda: tpr.grid_cut(list(costs), costs.data, 1),
        lambda: tpr.Graph.from_dense(list(costs)),
        lambda: tpr.Graph.from_edges([0, 1], [1, 2], [1, np.ma.masked]),
    ):
        with pytest.raises(tpr.InputError, match="masked"):
            call()


@pytest.mark.parametrize("method", ["auto", "coloring"])
@given(
    st.lists(st.tuples(*[st.sampled_from([0.25, 0.5, 3, math.pi])] * 2), min_size=1, max_size=3),
    st.sampled_from([1e16, 2.0**54, 1e17, 1e100]),
    st.sampled_from([-4.0, 0, 2]),
)
def test_large_costs_that_cancel_swallow_nothing(method, small, large, gap):
    source, sink = np.array([(large, large + gap), *small, (-large, -large)]).T

    def cost(labels):
        return sum(map(Fraction, np.where(labels, source, sink))) + Fraction(5, 4) * np.diff(labels).sum()

    least = min(map(cost, map(np.array, itertools.product([False, True], repeat=len(source)))))
    found = tpr.grid_cut(source, sink, 1.25, method=method, verify=True)
    assert [found.value, float(cost(found.labels))] == pytest.approx([float(least)] * 2, rel=1e-9)
    if method == "auto":
        labelled = tpr.grid_labels(np.column_stack([sink, source]), 1 - np.eye(2), 1.25, verify=True)
        assert labelled.energy == pytest.approx(float(cost(labelled.labels == 1)), rel=1e-9)


def test_distances_that_cancel():
    star = tpr.Graph.from_edges([0, 0, 0], [1, 2, 3], [1e16, 0.25, -1e16])
    assert tpr.shortest_paths(star, 0).distance_sum == 0.25


def test_some_paths_takes_any_budget():
    flow = tpr.max_flow(tpr.Graph.from_edges([0, 0, 1, 2], [1, 2, 3, 3], [4, 2, 3, 5]), 0, 3, verify=True)
    assert [len(flow.some_paths(each)) for each in (0, 0.4, np.float32(2), 2.5, 10**30)] == [0, 1, 1, 2, 2]
    for wrong in (-1, math.nan, "3", None):
        with pytest.raises(tpr.InputError, match="most_arcs"):
            flow.some_paths(wrong)


@given(
    st.lists(
        st.tuples(*[st.sampled_from([2**63 - 1, 2**60, -(2**60), math.inf, -12, 0, 5])] * 2),
        min_size=1,
        max_size=3,
    ),
    st.sampled_from([1, 0.5]),
)
@example([(2**60, 2**60), (-(2**60), 1.5), (-12, 2**60)], 20)
@example([(2**63 - 1, 0), (math.inf, 0), (-1, 2)], 0.5)
@example([(2**63 - 1, -1), (math.inf, 5)], 1)
def test_huge_integers_beside_floats(cells, link):
    def cost(labels):
        paid = [cell[not label] for cell, label in zip(cells, labels, strict=True)]
        return (
            math.inf if math.inf in paid else sum(map(Fraction, [*paid, link * int(np.diff(labels).sum())]))
        )

    least = min(map(cost, itertools.product([False, True], repeat=len(cells))))
    if abs(least) < 2**62:
        found = tpr.grid_cut(*map(list, zip(*cells, strict=True)), link, verify=True)
        assert found.value == pytest.approx(float(least), rel=1e-9)


@needs_polars
def test_masks_of_other_libraries_and_lookalike_names():
    import polars as pl

    numbered, chosen = tpr.read(SAMPLES / "pipeline.max"), np.arange(6) == 2
    for mask in (pd.Series(chosen, np.arange(6)), pd.Series(chosen, dtype=object), pl.Series(chosen)):
        assert tpr.shortest_paths(numbered, mask).source == 3
    assert tpr.shortest_paths(numbered, pd.Series([False, True], pd.RangeIndex(2, 6, 2))).source == 4
    assert (
        tpr.shortest_paths(tpr.Graph.from_edges(["True", "False"], ["False", "c"]), chosen[:3]).source == "c"
    )


def test_a_graph_shares_no_buffer_of_its_pickle():
    buffers, graph = [], tpr.Graph.from_table({"from": [10, 20], "to": [20, 30], "km": [1, 2]})
    stored = pickle.dumps(graph, 5, buffer_callback=buffers.append)
    loaded = pickle.loads(stored, buffers=(buffers := [bytearray(each.raw()) for each in buffers]))
    for each in buffers:
        each[:] = bytes(len(each))
    assert tpr.route(loaded, 10, 30).length == 3
