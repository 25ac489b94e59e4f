import csv
import json
import os
import signal
import subprocess
import sys

import pytest
from support import ROOT, SAMPLES, batch, posix_only, python, records

import tpr
from tpr.core import shell
from tpr.formats.generators import FAMILIES
from tpr.running.catalog import TASKS
from tpr.running.experiments import PRESETS
from tpr.running.jobs import Job

PIPELINE = SAMPLES / "pipeline.max"
CASES = {
    "maxflow": ("pipeline.max", {"flow": 20, "source": 1, "sink": 6}, {"sink_side", "cut", "flows"}),
    "min-cost-flow": ("deliveries.min", {"cost": 520, "value": 100}, {"flows", "potentials"}),
    "assignment": ("rota.csv", {"cost": 14, "size": 4}, {"pairs"}),
    "matching": ("mentors.csv", {"size": 3}, {"pairs", "cover_rows"}),
    "min-cut": ("villages.csv", {"value": 2, "cut_size": 2}, {"side", "cut"}),
    "triangles": ("ferries.csv", {"triangles": 7}, {"per_vertex", "clustering"}),
    "scc": ("imports.txt", {"components": 9, "largest": 3}, {"labels", "condensation"}),
    "shortest-path": ("ferries.csv", {"reached": 6, "distance_sum": 179.5}, {"distances", "predecessors"}),
    "route": ("pipeline.max", {"source": 1, "target": 6}, {"distances"}),
    "distances": ("pipeline.max", {"routes": 24, "sources": 6}, {"matrix", "source_names"}),
    "betweenness": ("pipeline.max", {"routed": 18}, {"loads", "through"}),
    "max-flows": ("pipeline.max", {"least_flow": 20, "size": 1}, {"pairs", "flows"}),
    "cut-tree": ("villages.csv", {"least_flow": 2}, {"tree", "flows"}),
    "critical-links": ("pipeline.max", {"flow": 20}, {"losses", "gains", "in_every_cut"}),
    "critical-path": ("house.csv", {"length": 55}, {"earliest", "latest", "slack"}),
    "segment": ("flower.png", {"foreground": 4035}, {"mask"}),
}
# Thread-centric without global relabels: minutes of work, in short launches.
ENDLESS = [
    "maxflow",
    "generate:genrmf,side=30,frames=200",
    "--method",
    "thread-centric",
    "--global-relabel",
    "off",
]


@pytest.mark.parametrize("task", TASKS)
def test_json_line_and_outputs(task, tmp_path, arch):
    sample, answer, details = CASES[task]
    job = (task, SAMPLES / sample, "--arch", arch, "--verify")
    status, (record,) = records(*job, "--repeat", 2, "--output", tmp_path / "out.json")
    assert (status, record["schema"], record["verified"], len(record["repeats"])) == (0, 1, True, 2)
    assert answer.items() <= record["result"].items()
    assert not details & record["result"].keys()
    assert {"read", "build", "compile", "solve", "total"} <= record["timings"].keys()
    assert details <= json.loads((tmp_path / "out.json").read_text())["result"].keys()
    status, text, _ = batch(*job, "--full", "--output", tmp_path / "out.csv")
    assert status == 0
    assert str(next(iter(answer.values()))) in text
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    stops = len(record["result"].get("path") or ())
    counts = {"maxflow": record["edges"], "min-cost-flow": record["edges"], "route": stops}
    counts |= dict.fromkeys(("betweenness", "critical-links"), record["edges"])
    counts |= {"distances": record["vertices"] ** 2, "cut-tree": record["vertices"] - 1}
    assert len(rows) == counts.get(task, record["result"].get("size", record["vertices"]))


@pytest.mark.parametrize("task", TASKS)
def test_a_process_of_its_own_prints_only_json(task, arch):
    sample, answer, _ = CASES[task]
    job = ("main.py", "--batch", task, "-", "--json", "--verify", "--arch", arch)
    with open(SAMPLES / sample, "rb") as file:
        done = python(*job, stdin=file, env={**os.environ, "TI_ARCH": "opengl"})
    assert done.returncode == 0
    assert answer.items() <= json.loads(done.stdout)["result"].items()


def test_the_summary_and_the_json_say_how_it_was_read():
    job = ("shortest-path", SAMPLES / "ferries.csv", "--ends", "2,from", "--undirected")
    assert "edges: 'to' -> 'from', weights from 'distance', undirected" in batch(*job)[1]
    read_as = {"format": "edges", "ends": ["to", "from"], "weight": "distance", "direction": "undirected"}
    assert records(*job)[1][0]["read_as"] == read_as
    assert "activity 'task', predecessors 'predecessors'" in batch("critical-path", SAMPLES / "house.csv")[1]
    assert records("scc", "generate:road,width=3,height=3")[1][0]["read_as"]["format"] == "generated"


def test_several_inputs_give_the_highest_status():
    status, lines = records("shortest-path", SAMPLES / "arbitrage.txt", "missing", SAMPLES / "ferries.csv")
    assert status == 3
    assert lines[0]["result"] == {"negative_cycle": ["crown", "mark", "florin", "ducat"]}
    assert (lines[1]["input"], "No such file" in lines[1]["error"]) == ("missing", True)
    assert lines[2]["result"]["reached"] == 6


def test_terminals_and_targets():
    _, (record,) = records("maxflow", PIPELINE, "--source", "2,3", "--sink", 5, "--sink", 4)
    assert (record["result"]["flow"], record["result"]["sink"]) == (21, [4, 5])
    _, (record,) = records(
        "shortest-path", SAMPLES / "ferries.csv", "--source", "Cormorant Bay", "--target", "Farlight"
    )
    assert record["result"]["path"] == ["Cormorant Bay", "Driftholm", "Eelness", "Farlight"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "TASK"),
        (("flow", PIPELINE), "invalid choice"),
        (("maxflow", PIPELINE, "--method", "magic"), "vertex-centric"),
        (("maxflow", PIPELINE, "--threads", 0), "from 1"),
        (("maxflow", PIPELINE, "--timeout", "nan"), "above 0"),
        (("maxflow", PIPELINE, "--sink", 1), "both"),
        (("maxflow", PIPELINE, "--source", 9), "unknown source"),
        (("maxflow", PIPELINE, "--format", "doc"), "unknown format"),
        (("maxflow", PIPELINE, "--ends", "1,2"), "--ends does not apply"),
        (("scc", "generate:road", "--weight", "3"), "--weight does not apply"),
        (("maxflow", PIPELINE, "--output", "out.txt"), ".json or .csv"),
        (("maxflow", PIPELINE, "--output", "no/such/out.json"), "folder does not exist"),
        (("maxflow", SAMPLES / "ferries.csv"), "--source"),
        (("maxflow", SAMPLES / "arbitrage.txt"), "line 3"),
        (("generate", "rmat", "g.max", "--scale", 99), "scale"),
        (("convert", PIPELINE, "g.doc"), "--to"),
    ],
)
def test_bad_usage(arguments, message):
    status, out, err = batch(*arguments)
    assert (status, out) == (2, "")
    assert message in err


def test_a_missing_arch_is_an_error():
    missing = tpr.core.device.missing_archs()
    if not missing:
        pytest.skip("every arch is present")
    arch, reason = next(iter(missing.items()))
    status, (record,) = records("maxflow", PIPELINE, "--arch", arch)
    assert (status, reason in record["error"]) == (2, True)


def test_timeout():
    status, (record,) = records(*ENDLESS, "--timeout", 1.5)
    assert (status, "timed out" in record["error"]) == (1, True)


@posix_only("signals between processes; test_windows.py presses Ctrl-C")
def test_progress_then_interrupt():
    def as_in_a_terminal():  # a background job inherits a deaf ear
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    command = [sys.executable, "main.py", "--batch", *ENDLESS, "--timeout", "60"]
    with subprocess.Popen(
        command, cwd=ROOT, stderr=subprocess.PIPE, text=True, preexec_fn=as_in_a_terminal
    ) as run:
        assert any("active" in line and "round" in line for line in run.stderr)
        run.send_signal(signal.SIGINT)
        assert (run.wait(30), run.stderr.read().splitlines()[-1]) == (130, "tpr: interrupted")


def test_failure_leaves_the_old_output(tmp_path, monkeypatch):
    (out := tmp_path / "out.json").write_text("precious")
    assert batch("maxflow", "missing", "--output", out)[0] == 2

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    status, _, err = batch("maxflow", PIPELINE, "--output", out)
    assert (status, "No space" in err) == (1, True)
    assert (out.read_text(), list(tmp_path.iterdir())) == ("precious", [out])


def test_names_stay_text(tmp_path):
    (path := tmp_path / "[red].csv").write_text('from,to\n[bold]a[/x],"\x1b[2Jb"\n"\x1b[2Jb",=cmd()\n')
    _, out, _ = batch("critical-path", path, "--full", "--output", tmp_path / "out.csv")
    assert "[bold]a[/x] -> \\x1b[2Jb -> =cmd()" in out
    assert "\x1b" not in out
    assert "\n'=cmd()," in (tmp_path / "out.csv").read_text()


def test_csr_pair_as_two_inputs(tmp_path):
    (tmp_path / "rows").write_text("0\n2\n3\n3\n")
    (tmp_path / "columns").write_text("1\n2\n2\n")
    _, (record,) = records("triangles", tmp_path / "rows", tmp_path / "columns")
    assert record["result"]["triangles"] == 1


def test_a_job_is_its_command():
    job = Job("maxflow", str(PIPELINE), "serial", source=("2",), sink=("5",), verify=True, undirected=False)
    _, (record,) = records(*shell.split(job.command())[1:])
    assert (record["method"], record["verified"], record["result"]["flow"]) == ("serial", True, 7)


@pytest.mark.parametrize("family", FAMILIES)
def test_generate_is_seeded(family, tmp_path):
    texts = []
    for seed in (1, 1, 2):
        assert batch("generate", family, tmp_path / "g.txt", "--seed", seed)[0] == 0
        texts.append((tmp_path / "g.txt").read_text())
    assert texts[0] == texts[1] != texts[2]


def test_convert(tmp_path):
    command = "convert", SAMPLES / "ferries.csv", tmp_path / "f.max.gz", "--source=Aldport", "--sink=Eelness"
    status, _, refusal = batch(*command)
    assert status == 2 and "--drop names" in refusal and not (tmp_path / "f.max.gz").exists()
    assert batch(*command, "--drop", "names")[0] == 0
    assert records("maxflow", tmp_path / "f.max.gz")[1][0]["result"]["flow"] == 29.5


@pytest.mark.cpu_only
@pytest.mark.parametrize("name", PRESETS)
def test_quick_experiment(name, tmp_path, monkeypatch):
    if not (is_drawn := PRESETS[name].task == "scc"):  # a plot takes a second
        monkeypatch.setattr("tpr.running.experiments.plot", lambda *_: None)
    baseline = TASKS[PRESETS[name].task].baseline
    options = ("--quick", "--repeat", 1, "--methods", f"auto,{baseline}", "--arch", "cpu")
    assert (
        batch("experiment", name, *options, "--output", tmp_path / "e.csv", "--plot", tmp_path / "e.svg")[0]
        == 0
    )
    rows = list(csv.DictReader((tmp_path / "e.csv").read_text().splitlines()))
    assert len(rows) == 2 * len(PRESETS[name].quick_sizes)
    assert all(row["status"] == "ok" and float(row["speedup"]) > 0 for row in rows)
    assert not is_drawn or "<svg" in (tmp_path / "e.svg").read_text()


@pytest.mark.cpu_only
@pytest.mark.parametrize(("fault", "status"), [("interrupt", 130), ("wrong", 1)])
def test_experiment_keeps_its_rows_and_checks_agreement(fault, status, tmp_path, monkeypatch):
    def faulty(net, n, run):
        if fault == "interrupt":
            raise KeyboardInterrupt

    monkeypatch.setattr("tpr.kernels.maxflow.named.solve", faulty)
    options = ("--methods", "serial,search-trees", "--arch", "cpu", "--output", tmp_path / "e.csv")
    assert batch("experiment", "files", PIPELINE, *options)[0] == status
    rows = list(csv.DictReader((tmp_path / "e.csv").read_text().splitlines()))
    assert (rows[0]["answer"], rows[0]["repeats"]) == ("20", "10")
    assert [row["status"] for row in rows[1:]] == ["disagrees with serial"] * (fault == "wrong")


def test_help_and_import_do_not_load_taichi():
    script = """
import sys, networkx, tpr.__main__ as entry
try: entry.main(["--batch", "maxflow", "--help"])
finally: print("taichi" in sys.modules)
"""
    assert python("-c", script).stdout.endswith("False\n")


def test_reading_text_loads_no_optional_library():
    script = """
import sys, tpr
for name in ("ferries.csv", "house.csv", "pipeline.max"): tpr.read(f"graphs/{name}")
print({"pandas", "pyarrow", "networkx", "openpyxl", "defusedxml", "scipy", "numpy.ma"} & set(sys.modules))
"""
    assert python("-c", script).stdout == "set()\n"


def test_the_app_points_to_batch_without_a_terminal():
    done = python("main.py")
    assert (done.returncode, "--batch" in done.stderr) == (2, True)


def test_doctor():
    report = json.loads(python("main.py", "--batch", "doctor", "--json").stdout)
    assert (report["archs"]["cpu"], report["versions"]["tpr"]) == ("works", tpr.__version__)


def test_the_users_own_kernels_and_tui_do_not_matter(tmp_path):
    for name in ("kernels", "tui"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    uncached = {**os.environ, "PYTHONPATH": str(ROOT), "TPR_CACHE_DIR": str(tmp_path / "cache")}
    done = python("-m", "tpr", "scc", SAMPLES / "imports.txt", "--json", cwd=tmp_path, env=uncached)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["stats"]["compiled"] > 0
