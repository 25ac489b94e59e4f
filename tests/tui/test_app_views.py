"""What the worker makes for the app to show."""

import itertools
import threading

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pilot import use
from strategies import arc_lists, digraph_of, graph_of

import tpr
from tpr.formats.glimpse import first_lines
from tpr.kernels.runtime.tuning import tuning
from tpr.running.jobs import Job, run_job
from tpr.tui.worker import frames, views
from tpr.tui.worker.answering import Worker
from tpr.tui.worker.protocol import Solve
from tpr.tui.worker.reporter import Reporter

pytestmark = pytest.mark.cpu_only


def tables_of(task, graph, **options):
    return views.tables(run_job(Job(task, "", **options), graph=graph), lambda _: None)


@given(case=arc_lists())
def test_each_component_has_its_members_and_a_cycle(case):
    digraph, ((table,), _) = digraph_of(*case, min), tables_of("scc", graph_of(*case))
    members = [set(table.columns["members"].listed(row).values.tolist()) for row in range(len(table))]
    assert sorted(map(sorted, members)) == sorted(map(sorted, nx.strongly_connected_components(digraph)))
    for row, each in enumerate(members):
        cycle = table.columns["a cycle"].listed(row).values.tolist()
        assert (
            bool(cycle) == bool(digraph.subgraph(each).edges)
            and set(cycle) <= each
            and cycle[:1] == cycle[-1:]
        )
        assert all(digraph.has_edge(*arc) for arc in itertools.pairwise(cycle))
        assert table.columns["members"].matches(str(min(each))).tolist() == [
            other == each for other in members
        ]


@given(case=arc_lists(st.integers(-3, 9), least_vertices=2))
def test_legs_have_the_least_weight_of_their_arcs(case):
    digraph, ((table,), remark) = (
        digraph_of(*case, min),
        tables_of("route", graph_of(*case), source=("0",), target=("1",)),
    )
    legs = list(zip(*(table.columns[end].values.tolist() for end in ("from", "to")), strict=True))
    weights = [digraph.edges[leg]["weight"] for leg in legs]
    assert table.columns["weight"].tolist() == weights
    assert remark == f"its total weight is {sum(weights)}" * ("negative" in table.title)


@given(case=arc_lists(st.integers(0, 9), least_vertices=2))
def test_many_questions_are_ranked(case):
    graph, ends = graph_of(*case).undirected(), {"source": ("0",), "sink": ("1",)}
    for task, options, column, values in (
        ("betweenness", {}, "load", tpr.betweenness(graph).edges.round(3)),
        ("critical-links", ends, "loss", tpr.critical_links(graph, 0, 1).losses),
    ):
        assert (
            tables_of(task, graph, **options)[0][0].columns[column].tolist()
            == sorted(values[values > 0])[::-1]
        )
    assert tables_of("cut-tree", graph)[0][0].columns["flow"].tolist() == sorted(tpr.cut_tree(graph).weights)
    assert tables_of("max-flows", graph, **ends)[0][0].columns["flow"].tolist() == [
        tpr.max_flow(graph, 0, 1).value
    ]
    assert len(tables_of("distances", graph)[0][0]) == tpr.distances(graph).routes


@pytest.mark.parametrize("shape", [(1, 30, 41), (1, 41, 30), (5, 9, 12), (12, 5, 5)])
def test_a_generated_image_has_its_shape(shape):
    frame, _ = frames.of_graph(
        tpr.generate("segmentation", depth=shape[0], height=shape[1], width=shape[2]), []
    )
    assert frame.shape == shape


def test_a_file_may_state_its_shape():
    graph = tpr.generate("erdos-renyi", n=26)
    assert frames.of_graph(graph, []) is frames.of_graph(graph, ["c regulargrid 5 6"]) is None
    assert frames.of_graph(graph, ["c a volume", "c regulargrid 4 3 2"])[0].shape == (2, 3, 4)


@pytest.mark.parametrize("method", ["auto", "push-relabel"])
def test_the_cut_sharpens_while_it_is_solved(method, monkeypatch):
    monkeypatch.setattr(tuning, "report_ms", 0)
    monkeypatch.setattr(tuning, "slice", 20_000)
    monkeypatch.setattr("tpr.tui.worker.reporter._UPDATE_SECONDS", 0)
    updates, job = [], Job("maxflow", "generate:segmentation,width=90,height=90,smoothing=200", method)
    solved = Worker().answer(Solve(job), Reporter(updates.append, threading.Event()))
    right = [(each.sides == solved.sides).mean() for each in updates if each.sides is not None]
    assert right[0] < 0.9 < 0.97 < right[-1]


def test_first_lines_of_workbooks_parquet_and_archives(tmp_path):
    import zipfile

    import pandas as pd

    table = pd.DataFrame({"from": ["a"], "to": ["b"], "km": np.array([3])})
    table.to_excel(tmp_path / "t.xlsx", index=False)
    table.to_parquet(tmp_path / "t.parquet")
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        archive.write(tmp_path / "t.xlsx", "inner.xlsx")
    for name in ("t.xlsx", "t.parquet", "t.zip"):
        assert first_lines(str(tmp_path / name), member="inner.xlsx") == ["from | to | km", "a | b | 3"]
    assert first_lines(str(tmp_path / "t.zip")) == ["inner.xlsx"] and first_lines(str(tmp_path)) == []


def test_both_lanes_of_a_race_are_shown():
    on_cpu, on_gpu = tpr.Progress("solve", 1.5, {"flow": 1200, "round": 3}), tpr.Progress("compile", 0.25)
    updates = []
    report = Reporter(updates.append, threading.Event())
    for lanes in ({"cuda": on_gpu}, {"cpu": on_cpu, "cuda": on_gpu}, {}):
        report(tpr.Progress("solve", 1.5, lanes=lanes))

    async def scenario(user):
        await user.press("2")
        screens = []
        for update in updates:
            user.app.live.receive(update)
            user.app.live._draw()
            await user.press()
            screens.append(" ".join(user.screen().split()))
        assert "CPU resting, since the GPU won last time GPU 250 ms getting ready" in screens[0]
        assert "CPU 1.50 s flow so far 1,200 GPU 250 ms getting ready" in screens[1]
        assert "GPU" not in screens[2]

    use(scenario)
