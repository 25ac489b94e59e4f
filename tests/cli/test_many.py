"""The commands for many questions."""

import csv

import numpy as np
import pytest
from support import SAMPLES, batch, records

pytestmark = pytest.mark.cpu_only
ROADS = "generate:road,width=12,height=12"
TNTP = """<NUMBER OF NODES> 4
<FIRST THRU NODE> 4
<NUMBER OF LINKS> 5
1 2 50 1 1 ;
2 3 50 1 1 ;
1 4 30 2 2 ;
4 3 20 2 2 ;
3 1 10 9 9 ;
"""


@pytest.fixture
def town(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "net.tntp").write_text(TNTP)
    (tmp_path / "trips.tntp").write_text("Origin 1\n 2 : 5; 3 : 7;\nOrigin 2\n 1 : 4;\n")
    (tmp_path / "pairs.csv").write_text("from,to\n1,3\n2,1\n")
    return "net.tntp"


def result_of(*arguments):
    status, (record,) = records(*arguments, "--verify", "--full")
    assert (status, record.get("verified")) == (0, True), record
    return record["result"]


def test_a_road_files_zones(town):
    assert result_of("distances", town, "--zones")["matrix"] == [[0, 1, 4], [None, 0, 1], [9, None, 0]]
    assert result_of("distances", town, "--source", "3,1", "--limit", 2)["routes"] == 4
    found = result_of("betweenness", town, "--trips", "trips.tntp")
    assert (found["loads"], found["unrouted"], found["busiest"]) == ([5, 0, 7, 7, 0], 4, [1, 4])
    assert result_of("max-flows", town, "--pairs", "pairs.csv")["flows"] == [20, 0]
    assert result_of("max-flows", town, "--zones")["flows"] == [50, 20, 0, 50, 10, 0]
    assert result_of("critical-links", town, "--source", 1, "--sink", 3)["gains"] == [0, 0, 0, 10, 0]


def test_what_is_refused(town):
    for arguments, option in (
        (("max-flows", town), "--pairs"),
        (("cut-tree", SAMPLES / "pipeline.max"), "--undirected"),
        (("cut-tree", town), "--ignore zones"),
        (("distances", ROADS, "--zones"), "--zones"),
    ):
        status, (record,) = records(*arguments)
        assert status == 2 and option in record["options"]
    assert "overwrite" in batch("max-flows", town, "--pairs", "pairs.csv", "--output", "pairs.csv")[2]


@pytest.mark.parametrize("more", [(), ("--full",), ("--jobs", 1)], ids=str)
def test_a_table_goes_to_its_file(more, town):
    for ending in ("npy", "csv"):
        assert batch("distances", town, "--zones", "--output", f"table.{ending}", *more)[0] == 0
    assert np.load("table.npy").tolist() == [[0, 1, 4], [np.inf, 0, 1], [9, np.inf, 0]]
    with open("table.csv") as file:
        assert [row["distance"] for row in csv.DictReader(file)] == [
            "0",
            "1",
            "4",
            "",
            "0",
            "1",
            "9",
            "",
            "0",
        ]


def test_the_best_routes():
    job = ("route", SAMPLES / "pipeline.max", "-k", 2)
    first, second = result_of(*job)["best"]
    assert first["length"] <= second["length"] and len(first["rows"]) + 1 == len(first["path"])
    assert "route 2" in batch(*job)[1]


@pytest.mark.extra
def test_a_cluster_shares_the_questions():
    from distributed import LocalCluster

    jobs = (
        ("distances",),
        ("betweenness",),
        ("max-flows", "--source", "0,5,9,70", "--sink", ",".join(map(str, range(20)))),
    )
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        for task, *options in jobs:
            _, (shared,) = records(
                task, ROADS, *options, "--verify", "--full", "--scheduler", cluster.scheduler_address
            )
            own = result_of(task, ROADS, *options)
            assert (shared["stats"]["shares"] > 1, shared["verified"]) == (True, True)
            for key in {"matrix", "flows", "loads"} & own.keys():
                assert np.allclose(shared["result"][key], own[key])
