"""Files that are easy to misread, with their right answers; and the files that earlier releases wrote."""

import json

import pytest
from support import ROOT, SHARED, arcs, records

import tpr

OUTSIDE, RELEASED = SHARED.parent / "inputs", SHARED.parent / "released"


def cases(folder, within=""):
    entries = json.loads((folder / "manifest.json").read_text()) if folder.is_dir() else []
    return [
        pytest.param(folder, each, id=each["file"]) for each in entries if each["file"].startswith(within)
    ]


@pytest.mark.cpu_only
@pytest.mark.parametrize(
    ("folder", "case"),
    cases(ROOT / "tests/inputs") + cases(OUTSIDE, "public/") + cases(SHARED.parent / "misread", "public/"),
)
def test_right_or_refused(folder, case, monkeypatch):
    monkeypatch.chdir(folder)
    expected = dict(case["expected"])
    status, (record,) = records(case["task"], folder / case["file"], *case["options"], "--verify")
    if status == 2 and case.get("or_refused"):
        assert "use --" in record["error"]
    else:
        assert status == expected.pop("exit", 0)
        for key, value in expected.items():
            assert record["result"][key] == (value if key == "path" else pytest.approx(value, rel=1e-12))


@pytest.mark.skipif(not RELEASED.is_dir(), reason="../shared/released is absent")
def test_released_files_open_whole():
    for release in RELEASED.glob("*/release.json"):
        for name, (n, source, sink, listed) in json.loads(release.read_text())["files"].items():
            graph = tpr.read(release.parent / name)
            assert (graph.n, str(graph.source), str(graph.sink)) == (n, source, sink)
            assert arcs(graph) == sorted(map(tuple, listed))
