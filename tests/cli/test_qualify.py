"""`tpr doctor --qualify`, on small problems."""

import json

import pytest
from support import batch

from tpr.cli import machine
from tpr.running import qualifying, trials
from tpr.running.catalog import TASKS
from tpr.running.trials import Trial
from tpr.tasks.methods import METHODS


@pytest.fixture
def qualify(monkeypatch, tmp_path):
    def run(*kinds, **sizes):
        monkeypatch.setattr(qualifying, "KINDS", {name: trials.KINDS[name] for name in kinds})
        monkeypatch.setattr(machine, "_try_arch", lambda arch: "works")
        for name, size in {"SMALL": 1000, "LARGE": 2000, "TIMED": 3000, "REPEATS": 1, **sizes}.items():
            monkeypatch.setattr(qualifying, name, size)
        status, output, _ = batch(
            "doctor", "--qualify", "--json", "--output", path := tmp_path / "report.txt"
        )
        return status, json.loads(output)["qualify"], path.read_text()

    return run


def test_the_checks_cover_every_task_and_method():
    assert {kind.task for kind in trials.KINDS.values()} == set(TASKS)
    for arch in ("cpu", "cuda"):
        tried = {(trials.KINDS[each.kind].task, each.method) for each in qualifying._checks(arch, 0)}
        assert tried >= {(each.task, each.name) for each in METHODS if each.runs_on(arch)}


@pytest.mark.cpu_only
@pytest.mark.parametrize("kind", trials.KINDS)
def test_each_kind_of_problem_has_an_answer(kind):
    assert trials._attempt(Trial(kind, qualifying.SMALL, 0, "cpu", patience=200)).state == "passed"


@pytest.mark.cpu_only
def test_without_a_gpu_it_does_the_cpus_part(qualify):
    status, found, report = qualify("triangles", REPEATS=2)
    assert (status, found["passed"], report.startswith("cpu passed")) == (0, True, True)
    assert {(row["arch"], row["state"]) for row in found["checks"]} == {("cpu", "passed")}
    assert found["timings"][-1]["threads"] == 1 and all(row["seconds"] > 0 for row in found["timings"])
    assert "taichi" in report and "passed, passed" in report


@pytest.mark.cpu_only
def test_it_ends_in_time_and_claims_nothing_unrun(qualify):
    status, found, _ = qualify("triangles", SECONDS=0)
    assert (status, {row["state"] for row in found["checks"]}) == (1, {"not run"})


@pytest.mark.kernels
@pytest.mark.emulated
@pytest.mark.parametrize(
    ("fault", "cause"),
    [({}, None), ({"lose_atomics": 400}, "VerificationError"), ({"time_out_after": 5}, "LAUNCH_TIMEOUT")],
    ids=["sound", "wrong", "faulty"],
)
def test_a_gpu_passes_only_without_a_fault(fault, cause, qualify, monkeypatch):
    for name, value in fault.items():
        monkeypatch.setenv(f"TPR_EMULATOR_{name.upper()}", str(value))
    status, found, report = qualify("triangles")
    states = {
        arch: {row["state"] for row in found["checks"] if row["arch"] == arch} for arch in ("cuda", "cpu")
    }
    assert (status, "FAILED" in states["cuda"], states["cpu"]) == (int(bool(cause)), bool(cause), {"passed"})
    assert (cause or "cuda and cpu passed") in report
