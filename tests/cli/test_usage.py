"""Slips of the hand, and waits that must end."""

import os
import threading

import pytest
from support import ROOT, SAMPLES, batch, python

import tpr
from tpr.__main__ import main
from tpr.running import jobs

pytestmark = pytest.mark.cpu_only
FERRIES = SAMPLES / "ferries.csv"


def test_a_task_needs_no_batch_flag(capsys):
    assert main(["maxflow", str(SAMPLES / "pipeline.max")]) == 0
    assert "flow            20" in capsys.readouterr().out
    with pytest.raises(SystemExit):
        main(["maxflw", str(FERRIES)])
    assert "did you mean maxflow?" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "meant"),
    [
        (["shortest-path", FERRIES, "--sorce", "Aldport"], "--source"),
        (["shortest-path", FERRIES, "--verfy"], "--verify"),
        (["shortest-path", FERRIES, "--out=x.json"], "--output"),
        (["shortest-path", FERRIES, "--method", "bukets"], "buckets"),
        (["shortest-path", FERRIES, "--source", "aldport"], "'Aldport'"),
        (["route", FERRIES, "--source", "Aldport", "--target", "Cormorant"], "'Cormorant Bay'"),
        (["shortest-paths", FERRIES], "shortest-path"),
        (["scc", "generate:rmat,scal=3"], "'scale'"),
        (["shortest-path", FERRIES, "--source", "Zzz"], None),
    ],
)
def test_did_you_mean(arguments, meant):
    status, _, err = batch(*arguments)
    assert status == 2 and (f"; did you mean {meant}?" in err if meant else "did you mean" not in err)


def test_did_you_mean_among_many_names():
    names = [f"stop {number}" for number in range(20_000)]
    with pytest.raises(tpr.InputError, match="did you mean 'stop 17777'"):
        tpr.shortest_paths(tpr.Graph.from_edges(names[:-1], names[1:]), "stpo 17777")


def test_a_timeout_stops_generating():
    before = set(threading.enumerate())
    status, _, err = batch("scc", "generate:rmat,scale=23,degree=16", "--timeout", 0.1)
    assert status == 1 and "timed out" in err
    for thread in set(threading.enumerate()) - before:
        thread.join()
        assert thread.made is None


@pytest.mark.parametrize("output", ["/proc/out.json", "/sys/out.csv", "x" * 300 + ".json"])
def test_an_unwritable_output_fails_before_any_work(output, monkeypatch):
    monkeypatch.setattr(jobs, "load", lambda *_: pytest.fail("it read the input"))
    status, _, err = batch("scc", FERRIES, "--output", output)
    assert status == 2 and "cannot write" in err


@pytest.mark.parametrize("command", [[ROOT / "main.py"], ["-m", "tpr"]], ids=["main.py", "module"])
def test_ctrl_c_while_starting(command, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import signal, sys\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "def hear(what, about):\n"
        "    if what == 'import' and about[0] == 'numpy': signal.raise_signal(signal.SIGINT)\n"
        "sys.addaudithook(hear)\n"
    )
    done = python(*command, "scc", FERRIES, env={**os.environ, "PYTHONPATH": str(tmp_path)})
    assert (done.returncode, done.stderr) == (130, "tpr: interrupted\n")


def test_a_repr_leads_with_the_answer():
    graph = tpr.generate("layered-dag", n=3000)
    for result, start in (
        (tpr.critical_path(graph), "CriticalPath(length="),
        (tpr.max_flow(graph, list(range(50)), 99), "MaxFlow(value="),
        (tpr.route(graph, 0, 0), "Route(length=0, path=[0],"),
        (tpr.shortest_paths(graph, 0), "ShortestPaths(reached="),
        (tpr.strong_components(graph), "Components(count=3000,"),
        (tpr.triangles(graph), "Triangles(count="),
        (tpr.bipartite_matching([[1]]), "Matching(size=1,"),
        (tpr.grid_cut([[1, 5]], [[3, 2]], 1), "GridCut(value=4,"),
    ):
        assert repr(result).startswith(start) and len(repr(result)) < 160
