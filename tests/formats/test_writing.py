"""What is written reads back as the same problem, or is refused. Nothing here uses the writer's own check."""

import csv
import math
from dataclasses import replace

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reading import read, read_lines, shown
from strategies import arc_lists, graph_of
from support import SAMPLES, arcs, batch

import tpr

pytestmark = [pytest.mark.cpu_only, pytest.mark.usefixtures("flags")]
TABLES = ["g.csv", "g.tsv.gz", "g.txt", "g.xlsx", "g.parquet"]
NUMBERED = ["g.max", "g.gr.bz2", "g.dimacs", "g.mtx", "g.npz"]
USUAL = [
    *(
        "007",
        "7",
        "7.0",
        "1e3",
        "-0",
        "-5",
        "p",
        "n",
        "c",
        "a",
        "max",
        "graph",
        "{",
        "NA",
        "null",
        "->",
        "to",
        "from",
    ),
    *(
        "a, b",
        'say "hi"',
        "#tag",
        "% x",
        "// y",
        "=1+1",
        "@a",
        "+44",
        "x;y",
        "a|b",
        "a b",
        "Gate # A",
        "Total",
        "a:",
    ),
    *("K\u00f6ln", "\u6771\u4eac", "TRUE", "2024-01-02", "[tail]", "{'a': 1}", "(1 row)", "9" * 25),
]
ODD = ["a ", " a", "'=1+1", "a\nb", "a\tb", "Ko\u0308ln", "a\rb", "\x01", "\ufeffa"]
AMOUNTS = st.sampled_from([0, 1, 7, 2**62 + 1]) | st.sampled_from(
    [0.1, 1 / 3, 1e300, 2.0**60, 5e-324, math.inf]
)


def problem(graph):
    """By name, and in no order."""
    names = list(map(str, graph.names.tolist()))

    def by_arc(view, values):
        return sorted(
            zip(view.names[view.tails].astype(str), view.names[view.heads].astype(str), values, strict=True)
        )

    found = {"names": sorted(names), "undirected": graph.is_undirected and graph.m > 0}
    for task in (
        "maxflow",
        "shortest-path",
        "critical-path",
        *["min-cost-flow"] * (graph.costs is not None and graph.m > 0),
    ):
        if not isinstance(graph.weights_for(task), str):
            view = graph.for_task(task)
            found[task] = by_arc(
                view, np.where(view.infinite_arcs(), math.inf, view.weights_of().astype(object))
            )
    for role in ("costs", "lower"):
        values = getattr(graph, role)
        found[role] = (
            None
            if values is None or not (values.any() if role == "lower" else graph.m)
            else by_arc(graph, values.tolist())
        )
    for role, usual in (
        ("supplies", 0),
        ("vertex_capacities", math.inf),
        ("zones", False),
        ("durations", None),
    ):
        values = [] if getattr(graph, role) is None else getattr(graph, role).tolist()
        found[role] = {name: each for name, each in zip(names, values, strict=False) if each != usual}
    return found | {role: sorted(map(str, np.ravel(getattr(graph, role)))) for role in ("source", "sink")}


@st.composite
def graphs(draw, names):
    names = draw(st.lists(st.sampled_from(names), min_size=2, max_size=6, unique=True))
    n, m, maybe = len(names), draw(st.integers(0, 6)), lambda: draw(st.integers(0, 3)) == 0

    def column(size, values=None):
        return draw(st.lists(st.integers(0, 9) if values is None else values, min_size=size, max_size=size))

    ends = st.integers(0, n - 1)
    graph = tpr.Graph.from_edges(column(m, ends), column(m, ends), None if maybe() else column(m, AMOUNTS), n)
    is_numbered = isinstance(names[0], int)
    graph = (
        replace(graph, first_id=names[0]) if is_numbered else replace(graph, labels=np.array(names, object))
    )
    if maybe():
        graph = replace(
            graph, source=graph.name_of(0), sink=graph.names[1 : draw(st.integers(2, 3))].tolist()
        )
    for role, size in {"costs": m, "lower": m, "supplies": n, "vertex_capacities": n, "durations": n}.items():
        graph = graph.with_columns(**{role: np.array(column(size), np.int64)}) if maybe() else graph
    graph = graph.with_columns(zones=np.array(column(n, st.booleans()))) if maybe() else graph
    return (
        graph.undirected()
        if maybe()
        else graph.mirrored(np.array(column(m, st.booleans()), bool))
        if maybe()
        else graph
    )


@pytest.mark.parametrize("name", TABLES)
@given(graph=graphs(USUAL) | graphs([0, 1, 5, -3]))
def test_a_table_holds_any_graph(name, graph, tmp_path):
    tpr.write(graph, tmp_path / name)
    assert problem(tpr.read(tmp_path / name)) == problem(graph)


@pytest.mark.parametrize("name", TABLES + NUMBERED)
@given(graph=graphs(ODD + USUAL[:12]) | graphs([0, 1, 5]))
def test_nothing_is_lost_in_silence(name, graph, tmp_path):
    (path := tmp_path / name).write_text("as it was")
    try:
        tpr.write(graph, path)
    except tpr.InputError as refusal:
        assert path.read_text() == "as it was" and ".parquet" in str(refusal) and name != "g.parquet"
        for option in refusal.options:
            tpr.write(graph, path, drop=option.value)
        tpr.write(graph, path := tmp_path / "whole.parquet")
    written, expected = problem(tpr.read(path)), problem(graph)
    if graph.costs is not None and np.array_equal(graph.costs, graph.weights_of()):
        written["maxflow"] = expected["maxflow"]  # costs were never capacities
    assert written == expected


@pytest.mark.parametrize("name", [*NUMBERED, "g.txt.xz", "g.csv"])
@given(case=arc_lists(st.integers(-(2**62), 2**62)) | arc_lists(st.floats(-1e30, 1e30)))
def test_numbers_stay_exact(name, case, tmp_path):
    tpr.write(graph := graph_of(*case), tmp_path / name)
    assert (arcs(back := tpr.read(tmp_path / name)), back.n) == (arcs(graph), graph.n)


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize(
    "sample", sorted({each.name for each in SAMPLES.glob("*.[cmt][saxit][vxtn]")} - {"stock.csv"})
)
def test_the_samples_are_converted_whole(name, sample, tmp_path):
    assert batch("convert", SAMPLES / sample, tmp_path / name)[0] == 0
    graph, back = tpr.read(SAMPLES / sample), tpr.read(tmp_path / name)
    assert problem(back) == problem(graph) and len(back.others) == len(graph.others)


@pytest.mark.parametrize("name", ["g.csv", "g.xlsx", "g.parquet"])
def test_a_table_keeps_its_own_columns(name, tmp_path):
    roads = read_lines("Road,From,To,km,capacity,Notes,Year / A1,a,b,4,900,=SUM(A1),1990 / 007,b,c,5.5,600,,")
    tpr.write(roads, path := tmp_path / name)
    frame = {".csv": pd.read_csv, ".xlsx": pd.read_excel, ".parquet": pd.read_parquet}[path.suffix](path)
    assert set(frame) == {"Road", "From", "To", "km", "capacity", "Notes", "Year"}
    assert (frame.Road.tolist(), frame.km.tolist(), frame.Year[0]) == (["A1", "007"], [4, 5.5], 1990)
    assert frame.Notes[0] == "'" * (name == "g.csv") + "=SUM(A1)"
    assert tpr.max_flow(tpr.read(path), "a", "c").value == 600


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    graph = tpr.Graph.from_edges(["=1+1", "007"], ["@a", "1e3"])
    for name in ("g.csv", "g.xlsx"):
        tpr.write(graph, tmp_path / name)
    assert list(csv.reader((tmp_path / "g.csv").read_text().splitlines()))[1] == ["'=1+1", "'@a"]
    assert {cell.data_type for row in openpyxl.load_workbook(tmp_path / "g.xlsx").active for cell in row} == {
        "s"
    }


def test_a_part_is_dropped_only_on_request(tmp_path):
    roads = read_lines("from,to,km,capacity,note / a,b,3,4,new")
    with pytest.raises(tpr.InputError, match=r"write .csv.* --drop names,other_weights,costs,other_columns"):
        tpr.write(roads, tmp_path / "g.max")
    for name, expected in (("g.max", "1>2:4"), ("g.gr", "1>2:3")):
        tpr.write(roads, tmp_path / name, drop="names,other_weights,costs,other_columns")
        assert shown(tpr.read(tmp_path / name)) == expected
    with pytest.raises(tpr.InputError, match="other_columns"):
        tpr.write(read_lines("from,to,km,capacity / a,b,3,4", task="maxflow"), tmp_path / "g.csv")
    with pytest.raises(tpr.InputError, match="did you mean 'names'"):
        tpr.write(roads, tmp_path / "g.csv", drop="name")
    assert batch("convert", SAMPLES / "pipeline.max", tmp_path / "g.csv", "--drop", "terminals")[0] == 0
    assert (tmp_path / "g.csv").read_text().startswith("source,target,weight\n1,2,")
    assert "SciPy would add" in tpr.write(tpr.Graph.from_edges([0, 0], [1, 1]), tmp_path / "g.npz")[0]


def test_what_the_tasks_see_differently_survives(tmp_path):
    plan = read_lines("ID,Name,Duration,Predecessors / 1,Dig,4, / 2,Pour,2,1SS+3")
    tpr.write(plan, path := tmp_path / "g.csv")
    assert [tpr.critical_path(tpr.read(path), durations=each).length for each in (None, [1, 2])] == [5, 5]
    assert "Pour" in path.read_text()
    tpr.write(read_lines(",x,y / a,0,2 / b,0,4"), path)
    assert (tpr.assignment(tpr.read(path)).cost, tpr.bipartite_matching(tpr.read(path)).size) == (2, 1)
    tpr.write(replace(read_lines("from,to,cost,distance,cap / a,b,1,2,3"), source="a"), path)
    with pytest.raises(tpr.InputError, match="--weight"):
        tpr.route(tpr.read(path), "a", "b")
    assert tpr.route(tpr.read(path, weight="distance"), "a", "b").length == 2
    (drawn := nx.DiGraph([("a", "b", {"colour": "red"})])).add_node("c", shape="box")
    tpr.write(read("\n".join(nx.generate_graphml(drawn))), path)
    assert "red" in path.read_text() and "box" in path.read_text()


def test_convert_spares_its_input(tmp_path):
    (path := tmp_path / "a.csv").write_text(text := "from,to,km,capacity\nA,B,4,900\n")
    assert (batch("convert", path, path)[0], path.read_text()) == (2, text)
