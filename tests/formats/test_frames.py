"""Answers as tables, and messages in the caller's own terms."""

import io
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SAMPLES, batch

import tpr
from tpr import Graph
from tpr.core import shell

pytestmark = pytest.mark.cpu_only


@given(seed=st.integers(0, 10**9), kind=st.sampled_from(["directed", "undirected", "oneway", "reverse"]))
def test_a_flow_lines_up_with_the_rows(seed, kind):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.choice(list("stabc"), (12, 2)), rng.permutation(12) * 10, ["from", "to"])
    frame.iloc[0], frame["capacity"] = ["s", "t"], rng.integers(1, 9, 12)
    ways = rng.choice([1, 0, -1], 12) if kind == "oneway" else np.full(12, kind != "undirected")
    forward, back = frame.capacity * (ways >= 0), frame.capacity * (ways <= 0)
    if kind == "oneway":
        frame["oneway"] = ways
    elif kind == "reverse":
        frame["reverse_capacity"] = rng.integers(-1, 5, 12)
        back = frame.reverse_capacity.clip(0)
    result = tpr.max_flow(Graph.from_table(frame, undirected=kind == "undirected" or None), "s", "t")
    table = result.to_frame()
    assert table.index.equals(frame.index) and (
        table[["tail", "head"]].to_numpy() == frame[["from", "to"]]
    ).all(axis=None)
    assert ((-back <= table.flow) & (table.flow <= forward)).all()
    gain = table.flow.groupby(frame.to).sum().sub(table.flow.groupby(frame["from"]).sum(), fill_value=0)
    oracle = nx.DiGraph()
    for tail, head, room in (
        *zip(frame["from"], frame.to, forward, strict=True),
        *zip(frame.to, frame["from"], back, strict=True),
    ):
        oracle.add_edge(
            tail, head, capacity=room + oracle.get_edge_data(tail, head, {"capacity": 0})["capacity"]
        )
    value = nx.maximum_flow_value(oracle, "s", "t")
    assert gain[gain != 0].to_dict() == ({"s": -value, "t": value} if value else {})
    assert table.flow[table.in_cut].abs().sum() == value


def test_rows_that_are_no_edges_keep_their_places():
    frame = pd.DataFrame(
        {"from": ["a", "z", "b"], "to": ["b", None, "c"], "capacity": [5, None, 3]}, list("xyz")
    )
    table = tpr.max_flow(
        Graph.from_table(frame, lone_vertices=True), "a", "c", vertex_capacities=2
    ).to_frame()
    assert table.flow.to_dict() == {"x": 2, "y": 0, "z": 2} and table.capacity.isna().tolist() == [
        False,
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("task", "name", "solve"),
    [
        ("maxflow", "pipeline.max", tpr.max_flow),
        ("min-cost-flow", "deliveries.min", tpr.min_cost_flow),
        ("assignment", "rota.csv", tpr.assignment),
        ("matching", "mentors.csv", tpr.bipartite_matching),
        ("min-cut", "villages.csv", tpr.min_cut),
        ("triangles", "social.mtx", tpr.triangles),
        ("scc", "imports.txt", tpr.strong_components),
        ("shortest-path", "ferries.csv", lambda graph: tpr.shortest_paths(graph, "Aldport")),
        ("critical-path", "house.csv", tpr.critical_path),
    ],
)
def test_a_frame_is_the_csv(task, name, solve, tmp_path):
    assert batch(task, SAMPLES / name, "--output", tmp_path / "out.csv")[0] == 0
    result = pickle.loads(pickle.dumps(solve(tpr.read(SAMPLES / name, task=task))))
    written = pd.read_csv(io.StringIO((result.to_frame() * 1).to_csv(index=False)))
    pd.testing.assert_frame_equal(written, pd.read_csv(tmp_path / "out.csv"))
    assert "<table>" in result._repr_html_()


def test_the_other_results():
    costs = pd.DataFrame([[0, 1], [1, 0]], ["<mill>", "farm"], ["shop", "inn"])
    moved = tpr.transport([2, 2], [1, 3], costs)
    assert moved.to_frame().to_numpy().tolist() == [
        ["<mill>", "shop", 1],
        ["<mill>", "inn", 1],
        ["farm", "inn", 2],
    ]
    assert "&lt;mill&gt;" in moved._repr_html_()
    line = Graph.from_edges(["a", "b"], ["b", "c"], [2, 3])
    assert tpr.route(line, "a", "c").to_frame().leg.tolist() == [0, 2, 3]
    assert tpr.shortest_paths(line, "b").to_frame().distance.sum() == 3
    assert tpr.grid_cut([[0, 9]], [[9, 0]], 1).to_frame().to_numpy().tolist() == [[0, 0, 1], [0, 1, 0]]


def test_the_command_prints_the_cut():
    assert "2 -> 4 (9), 5 -> 6 (6), 5 -> 4 (5)" in batch("maxflow", SAMPLES / "pipeline.max")[1]


@pytest.mark.parametrize(
    ("text", "in_python", "in_a_command"),
    [
        (
            "from,to,a b,c\nx,y,1,2",
            "use weight='a b', weight='c', or weight='none'",
            f"use --weight {shell.join(['a b'])}, --weight c",
        ),
        ("from,to\nx,y\ny,NULL", "use lone_vertices=True if", "use --lone-vertices if"),
        ("from,to\nx,y", "give one (source=)", "give one (--source)"),
    ],
)
def test_an_error_names_the_callers_own_options(text, in_python, in_a_command, tmp_path):
    (path := tmp_path / "--weight.csv").write_text(text)
    with pytest.raises(tpr.InputError) as error:
        tpr.max_flow(tpr.read(path))
    assert in_python in str(error.value) and "--" not in str(error.value).replace(str(path), "")
    assert in_a_command in batch("maxflow", path)[2]


def test_values_for_a_two_way_row_hold_for_both_its_arcs():
    roads = pd.DataFrame({"from": ["b", "a"], "to": ["a", "b"], "capacity": [5, 2]})
    graph = tpr.Graph.from_table(roads, undirected=True)
    assert tpr.max_flow(graph.with_weights(roads.capacity * 2), "a", "b").value == 14
    assert tpr.min_cost_flow(graph, supplies={"a": 6, "b": -6}, costs=[1, 10]).cost == 15
    solver = tpr.FlowSolver(graph, "a", "b")
    solver.update(roads.capacity == 5, 0)
    assert solver.solve().value == 2
    uneven = tpr.Graph.from_table(roads.assign(reverse_capacity=[7, 1]))
    assert tpr.max_flow(uneven, "a", "b").to_frame()[["capacity", "flow"]].to_numpy().tolist() == [
        [7, -7],
        [2, 2],
    ]


INDEXES = {
    "default": lambda rng: None,
    "shuffled": lambda rng: rng.permutation(14) * 10,
    "repeated": lambda rng: rng.integers(0, 4, 14),
    "named": lambda rng: pd.Index(rng.permutation(14), name="id"),
    "dates": lambda rng: pd.date_range("2024-01-01", periods=14)[rng.permutation(14)],
}


@given(seed=st.integers(0, 10**9), index=st.sampled_from(list(INDEXES)), are_words=st.booleans())
def test_a_matching_lines_up_with_the_rows(seed, index, are_words):
    rng = np.random.default_rng(seed)
    cells = rng.integers(2, 7, (14, 2))  # the sides share their names, and pairs repeat
    cells = np.array(list("abcdefg"))[cells] if are_words or index == "dates" else cells
    table = pd.DataFrame(cells, INDEXES[index](rng), ["mentor", "pupil"])
    result, listed = tpr.bipartite_matching(table), cells.tolist()
    oracle = nx.Graph(((0, mentor), (1, pupil)) for mentor, pupil in listed)
    firsts = sorted(listed.index(pair) for pair in result.pairs.tolist())
    frame = pickle.loads(pickle.dumps(result)).to_frame()
    pd.testing.assert_frame_equal(frame, table.iloc[firsts])
    assert frame.mentor.is_unique and frame.pupil.is_unique
    assert len(frame) == len(nx.max_weight_matching(oracle, maxcardinality=True))
    if table.index.is_unique:
        pd.testing.assert_frame_equal(table.loc[frame.index], frame)


CAN_DO = pd.DataFrame({"from": ["Bo", "Ann", "Ann"], "to": ["bar", "bar", "till"]}, [7, 5, 6])


@pytest.mark.parametrize(
    ("table", "columns"),
    [
        (CAN_DO.assign(pay=[3, 1, 2])[["pay", "to", "from"]], ["from", "to"]),
        (CAN_DO.set_axis(list("xyz")), ["from", "to"]),
        (CAN_DO.set_axis([0, 1], axis=1), [0, 1]),
        (CAN_DO.set_axis(["name", "name"], axis=1), ["name", "name"]),
        (CAN_DO.astype("category"), ["from", "to"]),
        (CAN_DO.assign(directed=False), ["from", "to"]),
        (CAN_DO.set_index("from"), ["from", "to"]),
        (CAN_DO.assign(pay=[3, 1, 2], note="x").set_index(["from", "to"]), ["from", "to"]),
    ],
)
def test_a_matching_keeps_the_tables_own_names(table, columns):
    table = table.copy()
    result, index = tpr.bipartite_matching(table), table.index[[0, 2]]
    for each in (table, result.to_frame()):
        each.iloc[0, 0] = each.iloc[-1, 0]  # neither reaches the result
    frame = result.to_frame()
    assert list(frame.columns) == columns and frame.index.equals(index)
    assert frame.to_numpy().tolist() == [["Bo", "bar"], ["Ann", "till"]]
    assert "<td>till</td>" in result._repr_html_()


@pytest.mark.parametrize(
    "pairs", [CAN_DO.to_dict("list"), Graph.from_table(CAN_DO), pd.crosstab(CAN_DO["from"], CAN_DO.to)]
)
def test_other_matchings_have_rows_and_columns(pairs):
    frame = tpr.bipartite_matching(pairs).to_frame()
    assert list(frame.columns) == ["row", "column"] and list(frame.index) == [0, 1]
    assert sorted(frame.to_numpy().tolist()) == [["Ann", "till"], ["Bo", "bar"]]


def test_a_matching_says_what_it_took_for_allowed():
    assert "two columns" in tpr.bipartite_matching([(1, 7), (2, 8), (3, 9)]).notes[0]
    assert not tpr.bipartite_matching([(1, 0), (0, 1)]).notes
    named_rows = pd.DataFrame({"a": [1, 2], "b": [7, 0]}, ["x", "y"])
    assert "two columns" in tpr.bipartite_matching(named_rows).notes[0]
    assert not tpr.bipartite_matching(named_rows > 0).notes
    assert "weight of 0" in tpr.bipartite_matching(tpr.Graph.from_edges([0, 0], [1, 2], [1, 0])).notes[0]
    with pytest.raises(tpr.InputError, match="a dict of two columns"):
        tpr.bipartite_matching([("a", "x")])
