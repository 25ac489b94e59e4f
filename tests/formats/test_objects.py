"""Python objects in: arrays, matrices, NetworkX graphs, images; and the generators."""

import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from support import arcs

import tpr

MATRIX = np.array([[0, 3, 2], [0, 0, 4], [0, 0, 0]])
ARCS = [(0, 1, 3), (0, 2, 2), (1, 2, 4)]


@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", ">i4", "u4", "i8", "u8", "f2", "f4", "f8", object])
def test_any_dtype_and_stride(dtype):
    table = np.array(ARCS).astype(dtype)
    assert tpr.max_flow(tpr.Graph.from_edges(*table.T), 0, 2).value == 5
    assert arcs(tpr.Graph.from_dense(np.asfortranarray(MATRIX.astype(dtype)))) == ARCS


@pytest.mark.parametrize("storage", ["csr", "csc", "coo", "bsr", "dia", "dok", "lil"])
@pytest.mark.parametrize("kind", [scipy.sparse.coo_array, scipy.sparse.coo_matrix])
def test_from_scipy(kind, storage):
    assert arcs(tpr.Graph.from_scipy(kind(MATRIX).asformat(storage))) == ARCS


def test_from_networkx_keeps_labels_and_missing_capacity_is_unlimited():
    digraph = nx.DiGraph([("s", (1, 2)), ((1, 2), 0, {"capacity": 3}), (0, "t")])
    graph = tpr.Graph.from_networkx(digraph)
    assert tpr.max_flow(graph, "s", "t").value == tpr.max_flow(graph, (1, 2), [0, "t"]).value == 3
    bare = tpr.Graph.from_networkx(nx.path_graph("abc"))
    assert tpr.shortest_paths(bare, "c", "a").path.tolist() == ["c", "b", "a"]
    with pytest.raises(tpr.UnboundedFlowError):
        tpr.max_flow(bare, "a", "c")


@pytest.mark.parametrize("kind", [list, tuple, np.array, lambda names: np.array(names, object), pd.Series])
def test_from_edges_takes_names(kind):
    graph = tpr.Graph.from_edges(kind(["007", "7"]), kind(["7", "b"]), [2, 3])
    assert (graph.names.tolist(), arcs(graph)) == (["007", "7", "b"], [("007", "7", 2), ("7", "b", 3)])


def test_named_vertices_take_durations_by_name():
    graph = tpr.Graph.from_edges(["dig"], ["pour"], durations={"pour": 2, "dig": 3, "rest": 4})
    assert tpr.critical_path(graph).length == 5


def test_masked_entries_and_nan_are_no_arcs():
    hidden = np.ma.masked_equal([[0, 3, 2], [9, 0, 4], [9, 9, 0]], 9)
    assert arcs(tpr.Graph.from_dense(hidden)) == ARCS
    assert arcs(tpr.Graph.from_dense(hidden.astype(float).filled(np.nan))) == ARCS
    for column in range(3):
        columns = list(np.array([*ARCS, (2, 0, 7)]).T)
        columns[column] = np.ma.array(columns[column], mask=[0, 0, 0, 1])
        assert arcs(tpr.Graph.from_edges(*columns)) == ARCS


def test_repeated_coo_entries_stay_parallel_with_a_note():
    repeated = scipy.sparse.coo_array(([2, 3], ([0, 0], [1, 1])), shape=(2, 2))
    graph = tpr.Graph.from_scipy(repeated)
    assert (arcs(graph), "SciPy would add" in graph.notes[0]) == ([(0, 1, 2), (0, 1, 3)], True)
    assert not tpr.Graph.from_scipy(scipy.sparse.coo_array(([2, 3], ([1, 0], [0, 1])))).notes


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: tpr.Graph.from_edges([0, 1], [1]), "2 tails but 1 heads"),
        (lambda: tpr.Graph.from_edges([[0]], [[1]]), "one-dimensional"),
        (lambda: tpr.Graph.from_edges([0], [-1]), "numbered from 0"),
        (lambda: tpr.Graph.from_edges([0], [2**32 + 1]), "limit"),
        (lambda: tpr.Graph.from_edges([0], [1.5]), "whole"),
        (lambda: tpr.Graph.from_edges([0], [math.nan]), "whole"),
        (lambda: tpr.Graph.from_edges([0], [5], n=3), "n is 3"),
        (lambda: tpr.Graph.from_edges([0], [1], ["a"]), "real numbers"),
        (lambda: tpr.Graph.from_edges(["a", None], ["b", "c"]), "name is missing"),
        (lambda: tpr.Graph.from_edges(["a"], ["b", "c"]), "1 tails but 2 heads"),
        (lambda: tpr.Graph.from_edges(["a"], ["b"], n=3), "n is 3"),
        (lambda: tpr.Graph.from_edges(["a"], ["b"], durations=[1, 2]), "mapping"),
        (lambda: tpr.Graph.from_edges(["a"], ["b"], durations={"a": 1}), "'b' has no duration"),
        (lambda: tpr.Graph.from_edges([0], [1], durations=np.ma.array([1, 2], mask=[0, 1])), "masked"),
        (lambda: tpr.Graph.from_edges([0], [1], [1, 2]), "2 weights"),
        (lambda: tpr.Graph.from_edges([0], [1], [2**63]), "64 bits"),
        (lambda: tpr.Graph.from_edges([0], [1], [2**70]), "64 bits"),
        (lambda: tpr.Graph.from_edges([0], [1], [1j]), "real numbers"),
        (lambda: tpr.Graph.from_dense(np.ones((2, 3))), "square"),
        (lambda: tpr.Graph.from_dense([[1, 2], [3]]), "equal length"),
        (lambda: tpr.Graph.from_scipy(MATRIX), "from_dense"),
        (lambda: tpr.triangles(MATRIX), "tpr.Graph"),
        (lambda: tpr.grid_cut(np.ones((2, 3)), np.ones((3, 2)), 1), "one shape"),
        (lambda: tpr.grid_cut(np.ones((2, 3)), np.ones((2, 3)), [np.ones((2, 3))] * 2), r"shape \(1, 3\)"),
        (lambda: tpr.grid_cut(np.ones((2, 3)), np.ones((2, 3)), -1), "zero or more"),
        (lambda: tpr.generate("rmat", size=3), "no parameter"),
        (lambda: tpr.generate("erdos-renyi", n=3, edges=7), "between 0 and 6"),
        (lambda: tpr.init("abacus"), "unknown arch"),
    ],
)
def test_wrong_input_gets_a_clear_error(make, message):
    with pytest.raises(tpr.InputError, match=message):
        make()


@given(
    shape=st.lists(st.integers(1, 4), min_size=2, max_size=3), seed=st.integers(0, 999), scalar=st.booleans()
)
def test_grid_cut_agrees_with_networkx(shape, seed, scalar):
    rng = np.random.default_rng(seed)
    supply, demand = rng.integers(0, 9, (2, *shape))
    links = [rng.integers(0, 5, np.diff(supply, axis=axis).shape) for axis in range(len(shape))]
    oracle = nx.DiGraph()
    for cell in np.ndindex(*shape):
        oracle.add_weighted_edges_from([("s", cell, supply[cell]), (cell, "t", demand[cell])])
    for axis, link in enumerate(links):
        for cell in np.ndindex(link.shape):
            other = tuple(index + (each == axis) for each, index in enumerate(cell))
            capacity = 2 if scalar else link[cell]
            oracle.add_weighted_edges_from([(cell, other, capacity), (other, cell, capacity)])
    value, (_, sink_side) = nx.minimum_cut(oracle, "s", "t", "weight")
    cut = tpr.grid_cut(supply, demand, 2 if scalar else links, verify=True)
    assert (cut.value, set(map(tuple, np.argwhere(cut.labels).tolist()))) == (value, sink_side - {"t"})


@pytest.mark.parametrize("n", [6, 7])
@pytest.mark.parametrize("undirected", [False, True])
def test_erdos_renyi_can_draw_every_pair_once(n, undirected):
    graph = tpr.generate("erdos-renyi", n=n, p=1, high=1, undirected=undirected)
    assert arcs(graph) == [(u, v, 1) for u in range(n) for v in range(n) if u != v]


def test_generated_shapes():
    assert tpr.generate("erdos-renyi", n=2000).m == pytest.approx(2 * 2000 * math.log(2000), rel=0.03)
    assert tpr.generate("genrmf", side=3, frames=4).m == 4 * 24 + 3 * 9
    assert tpr.generate("washington", rows=4, columns=5).m == 3 * 16 + 8
    assert tpr.generate("segmentation", width=3, height=3, depth=3).m == 27 + 108
    assert tpr.critical_path(tpr.generate("layered-dag", n=400, layers=9, span=1, high=1)).length == 8
    degrees = np.bincount(tpr.generate("rmat", scale=10).tails)
    assert degrees.max() == pytest.approx(16 * 1024 * 0.76**10, rel=0.1)
