"""The drawn network, changes to it, and the history that outlives the app."""

import json
import os
import threading
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from pilot import use, with_app
from support import SAMPLES

from tpr.running.changes import Change
from tpr.running.jobs import Job
from tpr.tui.widgets.plotting import plotted
from tpr.tui.worker.answering import Worker
from tpr.tui.worker.protocol import Look, Solve
from tpr.tui.worker.reporter import Reporter

pytestmark = pytest.mark.cpu_only
FIRST_VERSION = (
    '{"version": 1, "folder": "/gone", "job": {"task": "maxflow", "input": "old.csv", "source": ["a"]}, '
    '"raced": 0, "record": {"schema": 1, "task": "maxflow", "input": "old.csv", "arch": "cpu", '
    '"method": "pseudoflow", "result": {"flow": 1234}, "verified": true, "stats": {}, "read_as": '
    '{"format": "edges", "ends": [1, 2], "weight": 3, "direction": "directed"}, "timings": {"read": 0, '
    '"build": 0, "compile": 0, "solve": 0.5, "verify": 0, "total": 0.5}}}'
)


def solved(job, **request):
    return Worker().answer(Solve(job, **request), Reporter(lambda update: None, threading.Event()))


@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.parametrize("count", [2, 9, 60, 61])
def test_a_changed_link_gives_the_flow_of_the_changed_network(count, undirected, tmp_path):
    network = (nx.Graph if undirected else nx.DiGraph)(nx.gnm_random_graph(count, 2 * count, seed=count))
    nx.add_path(network, range(count))
    capacities = np.random.default_rng(count).integers(1, 30, len(network.edges)).tolist()
    nx.set_edge_attributes(network, dict(zip(network.edges, capacities, strict=True)), "capacity")
    table = nx.to_pandas_edgelist(network)
    table.to_csv(path := tmp_path / "pipes.csv", index=False)
    job = Job("maxflow", str(path), source=("0",), sink=(str(count - 1),), undirected=undirected, verify=True)
    drawing = (first := solved(job)).drawing
    assert drawing.is_whole == (count <= 60)
    cut = [link for link in drawing.links if link.weight == 2]
    ends = [[int(drawing.names[each]) for each in link[:2]] for link in cut]
    widths = [network.edges[each]["capacity"] for each in ends]
    if len(drawing.links) == len(table):
        assert sum(widths) == first.record["result"]["flow"]
    assert [link.label for link in cut] == [f"{each}/{each}" for each in widths]
    network.edges[ends[0]]["capacity"] = 99
    subject = Worker().answer(Look(job, cut[0].arcs[0], False), Reporter(print, threading.Event()))
    again = solved(replace(job, changes=(Change("capacity", subject.names, "99"),)))
    assert again.record["result"]["flow"] == nx.maximum_flow_value(network, 0, count - 1)
    plotted(drawing, 1, 1, None)
    shown = "\n".join(map("".join, plotted(drawing, 158, 32, cut[0]).characters))
    assert all(name in shown for name in [*drawing.names, cut[0].label])


@pytest.mark.parametrize(
    ("job", "marked"),
    [
        (Job("route", "", source=("a",), target=("c",)), {"ab2", "bc1"}),
        (Job("shortest-path", "", source=("a",)), {"ab2", "bc1", "cd1"}),
        (Job("scc", ""), {"ab2", "ab7", "ba4"}),
        (Job("min-cut", "", undirected=True), {"cd1"}),
        (Job("betweenness", ""), {"ab3", "bc4", "cd3"}),
        (Job("critical-links", "", source=("a",), sink=("c",)), {"ac9"}),
    ],
)
def test_what_is_marked(job, marked, tmp_path):
    (path := tmp_path / "g.csv").write_text("from,to,weight\na,b,7\na,b,2\nb,a,4\nb,c,1\na,c,9\nc,d,1\n")
    drawing = solved(Job(**{**vars(job), "input": str(path)})).drawing
    links = (each for each in drawing.links if each.weight == 2)
    assert {drawing.names[each.tail] + drawing.names[each.head] + each.label for each in links} == marked


@pytest.mark.parametrize("count", [3, 20])
@pytest.mark.parametrize("name", ["pairs.csv", "pairs.mtx"])
def test_sides_that_share_names_are_drawn_apart(name, count, tmp_path):
    allowed = [(each, each) for each in range(1, count + 1)] + [(each, each + 1) for each in range(1, count)]
    matrix = f"%%MatrixMarket matrix coordinate pattern general\n{count} {count} {len(allowed)}\n"
    lines = "".join(f"{row} {column}\n" for row, column in allowed)
    (path := tmp_path / name).write_text((matrix if name.endswith("mtx") else "from to\n") + lines)
    drawing = solved(Job("matching", str(path))).drawing
    assert len(np.unique(drawing.places, axis=0)) == len(drawing.names) == 2 * count
    assert {(drawing.groups[each.tail], drawing.groups[each.head]) for each in drawing.links} == {(0, 1)}
    drawn = {tuple(int(drawing.names[end]) for end in each[:2]): each.weight for each in drawing.links}
    assert drawn == {(row, column): 2 * (row == column) for row, column in allowed}


@with_app(SAMPLES / "water.csv")
async def test_capacities_choose_the_task_and_can_be_changed(user, tmp_path):
    await user.sees("Maximum flow", "Read as 'from' -> 'to'")
    await user.press("r")
    await user.sees("flow 20", "9/9")
    await user.press("down", "plus", "plus", "plus", "minus")
    await user.sees("flow 20 → 22 (+2)", "north → tower 11/11", "with 1 change")
    await user.press("e")
    user.app.focused.value = str(path := tmp_path / "wider.json")
    await user.press("enter")
    await user.until(path.exists)
    assert json.loads(path.read_text())["result"]["flow"] == 22
    await user.press("x")
    await user.sees("flow 20 ·")
    await user.open("no/such.cs")
    await user.press("q", "r")
    assert user.app.focused.value == "no/such.csqr"


@pytest.mark.extra
def test_the_history_outlives_the_app(tmp_path, monkeypatch):
    later = FIRST_VERSION.replace('"version": 1', '"version": 2')
    (file := Path(os.environ["TPR_HISTORY"])).write_text(before := f'{later}\n{FIRST_VERSION}\n{{"cut sh')

    async def race(user):
        await user.press("c")
        await user.sees("Race on water.csv", "best of ")

    async def recall(user):
        await user.press("4")
        await user.sees("old.csv", "1,234 ✓", "water.csv")
        assert len(user.app.compare.history) == 2
        await user.press("end", "enter")
        await user.press("r")
        await user.sees("flow 20", "9/9")

    monkeypatch.chdir(SAMPLES)
    use(race, "water.csv")
    monkeypatch.chdir(tmp_path)
    use(recall, tmp_path)
    assert file.read_text().startswith(before)
