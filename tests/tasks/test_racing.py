"""`auto` races the CPU against a GPU. Gates decide who wins here, and no clock does."""

import contextlib
import os
import signal
import threading
import time

import emulator
import numpy as np
import pytest
from on_emulator import run
from support import SAMPLES

import tpr
from tpr.core import gpu_process
from tpr.kernels.runtime.tuning import tuning
from tpr.tasks.racing import lane, winners
from tpr.tasks.racing.winners import Record

pytestmark = [pytest.mark.kernels, pytest.mark.emulated]
GRAPH = tpr.generate("erdos-renyi", n=300, edges=2000)
COSTS = np.random.default_rng(0).integers(0, 50, (3, 12, 12), np.int32)
CHAIN = tpr.Graph.from_edges(np.arange(499_999), np.arange(1, 500_000))  # minutes for the emulator
NAMED = tpr.Graph.from_edges(
    *np.char.add("v", np.sort([GRAPH.tails, GRAPH.heads], 0).astype(str)), GRAPH.weights - 9
)
CALLS = {
    "flow": lambda **options: tpr.max_flow(GRAPH, flows=True, **options),
    "paths": lambda **options: tpr.shortest_paths(GRAPH, 0, **options),
    "route": lambda **options: tpr.route(NAMED, "v0", "v299", method="frontier", **options),
    "components": lambda **options: tpr.strong_components(GRAPH, **options),
    "triangles": lambda **options: tpr.triangles(GRAPH, per_vertex=True, **options),
    "schedule": lambda **options: tpr.critical_path(tpr.read(SAMPLES / "house.csv"), **options),
    "costs": lambda **options: tpr.min_cost_flow(tpr.read(SAMPLES / "deliveries.min"), **options),
    "assignment": lambda **options: tpr.assignment(tpr.generate("pairs", n=40), **options),
    "grid": lambda **options: tpr.grid_cut(*COSTS[:2], np.int32(9), **options),
}


@pytest.fixture(autouse=True)
def racing(arch, monkeypatch):
    monkeypatch.setattr(tuning, "race_after_ms", 0)
    monkeypatch.setattr("tpr.tasks.session._REPORT_SECONDS", -1)
    assert tpr.init("auto") == "cuda"
    winners.forget_all()
    yield
    lane.wait_until_idle(200)
    winners.forget_all()


def giving_way(event):
    if event.lanes:
        lane.wait_until_idle(200)


@contextlib.contextmanager
def stuck_gpu():
    (process := gpu_process._State.child._process).send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.send_signal(signal.SIGCONT)
    lane.wait_until_idle(200)


def until_the_gpu_solves(then):
    def listen(event):
        if event.lanes:
            (own,) = (each for each in threading.enumerate() if isinstance(each, lane.GpuLane))
            while own.progress.phase != "solve":
                assert not own.is_over.wait(0.01)
            then()

    return listen


def remembering(monkeypatch, record):
    """Every kind of job has this record. Returns those that are written."""
    written = []
    monkeypatch.setattr(winners, "recall", lambda _: record)
    monkeypatch.setattr(winners, "remember", lambda _, new: written.append(new))
    return written


@pytest.mark.parametrize("task", CALLS)
def test_either_side_gives_the_answer_and_the_gpus_is_verified(task, monkeypatch):
    remembering(monkeypatch, None)
    monkeypatch.setattr(tuning, "slice", 32)  # the CPU hears of the GPU's answer only between slices
    emulator.reset_counts()
    by_the_gpu = CALLS[task](progress=giving_way)
    with stuck_gpu():
        by_the_cpu = CALLS[task]()
    assert [(each.arch, each.verified) for each in (by_the_gpu, by_the_cpu)] == [
        ("cuda", True),
        ("cpu", False),
    ]
    assert repr(by_the_gpu).partition(", ")[0] == repr(by_the_cpu).partition(", ")[0]
    assert by_the_gpu.to_frame().columns.equals(by_the_cpu.to_frame().columns)
    assert emulator.counts().driver_calls == 0  # in this process


def test_the_loser_is_cancelled():
    result = tpr.shortest_paths(CHAIN, 0, progress=until_the_gpu_solves(lambda: None))
    assert (result.arch, result.method, result.stats["raced"], result.notes) == ("cpu", "buckets", 1, ())
    lane.wait_until_idle(200)
    winners.forget_all()
    result = tpr.shortest_paths(GRAPH, 0, progress=giving_way)
    assert (result.arch, result.method, result.stats["raced"]) == ("cuda", "frontier", 1)


@pytest.mark.parametrize("stop", [KeyboardInterrupt, tpr.TimeLimitError])
def test_stopping_the_call_stops_both(stop):
    def stopping():
        raise stop("now")

    with pytest.raises(stop):
        tpr.shortest_paths(CHAIN, 0, progress=until_the_gpu_solves(stopping))
    lane.wait_until_idle(200)
    assert tpr.shortest_paths(GRAPH, 0, progress=giving_way).arch == "cuda"


def test_a_process_that_dies_costs_a_note():
    process = gpu_process._State.child._process
    killing = until_the_gpu_solves(lambda: (os.kill(process.pid, signal.SIGKILL), lane.wait_until_idle(200)))
    result = tpr.shortest_paths(CHAIN, 0, progress=killing)
    assert (result.distances[-1], result.notes) == (
        499_999,
        ("ran on the cpu alone: the GPU's process ended: no answer",),
    )
    assert tpr.init("auto") == "cpu"
    tpr.release()
    assert tpr.init("auto") == "cuda"


def test_a_problem_with_no_answer_is_left_to_the_cpu():
    with pytest.raises(tpr.NegativeCycleError) as found:
        tpr.shortest_paths(tpr.Graph.from_edges([0, 1], [1, 0], [1, -2]), 0, progress=giving_way)
    assert found.value.report.arch == "cpu" and tpr.init("auto") == "cuda"


def test_progress_shows_both_lanes_on_the_callers_thread():
    seen = []
    with stuck_gpu():
        tpr.shortest_paths(
            GRAPH, 0, progress=lambda event: seen.append((threading.current_thread(), *event.lanes))
        )
    assert {each for each in seen if each[1:]} == {(threading.current_thread(), "cpu", "cuda")}


def test_a_callback_may_run_another_task():
    found = []

    def listen(event):
        giving_way(event)
        if event.lanes and not found:
            found.append(tpr.FlowSolver(GRAPH).solve().arch)

    assert (tpr.shortest_paths(GRAPH, 0, progress=listen).arch, found) == ("cuda", ["cpu"])


def test_an_outcome_is_stored_for_its_kind_alone(monkeypatch):
    found, recall = [], winners.recall
    monkeypatch.setattr(winners, "recall", lambda kind: found.append(recall(kind)))
    for graph in (GRAPH, GRAPH, tpr.generate("erdos-renyi", n=30, edges=200)):
        tpr.shortest_paths(graph, 0, progress=giving_way)
    assert [record and record.winner for record in found] == [None, "cuda", None]


@pytest.mark.parametrize("winner", ["cpu", "cuda"])
def test_the_last_loser_is_spared_for_a_while(winner, monkeypatch, launched):
    for spared, expected in ((0, Record(winner, 100, 1)), (15, Record())):
        written = remembering(monkeypatch, Record(winner, 100, spared))
        result = tpr.shortest_paths(GRAPH, 0)
        assert (result.arch, "raced" in result.stats, written) == (winner, False, [expected])
    assert any("buckets" in name for name in launched()) == (winner == "cpu")


def test_a_favourite_that_is_late_is_raced(monkeypatch):
    written = remembering(monkeypatch, Record("cpu", 1e-9))
    assert tpr.shortest_paths(GRAPH, 0, progress=giving_way).arch == written[0].winner == "cuda"
    lane.wait_until_idle(200)
    written = remembering(monkeypatch, Record("cuda", 0.01))
    with stuck_gpu():
        assert tpr.shortest_paths(GRAPH, 0).arch == written[0].winner == "cpu"


def test_a_cpu_method_is_never_raced():
    result = tpr.shortest_paths(GRAPH, 0, method="buckets", progress=giving_way)
    assert (result.arch, "raced" in result.stats) == ("cpu", False)


def test_a_short_job_never_loads_the_driver():
    source = "tuning.race_after_ms = 60_000; solve(); print(cuda._library.cache_info().misses); race()"
    assert run(source) == ["cpu", "0", "cuda"]


def test_the_gpus_process_ends_with_its_parent():
    import psutil

    source = """
tpr.init("auto"); tuning.race_after_ms = 0; winners.forget_all()
solve(tpr.Graph.from_edges(np.arange(499_999), np.arange(1, 500_000)))
print(tpr.core.gpu_process._State.child._process.pid, flush=True); os._exit(0)
"""
    arch, pid = run(source)
    with contextlib.suppress(psutil.NoSuchProcess):
        process = psutil.Process(int(pid))
        assert any(process.status() == "zombie" or time.sleep(0.05) for _ in range(1200))
    assert arch == "cpu"


def test_the_loser_never_reads_memory_that_the_caller_has_closed(tmp_path):
    source = f"""
import signal
tpr.init("auto"); tuning.race_after_ms = 0; winners.forget_all()
np.save(path := {str(tmp_path / "costs.npy")!r}, np.random.default_rng(0).integers(0, 20, (3, 900, 900)))
(process := tpr.core.gpu_process._State.child._process).send_signal(signal.SIGSTOP)
costs = np.load(path, mmap_mode="r")
print(tpr.grid_cut(*costs[:2], {{(0, 1): costs[2]}}).arch)
os.truncate(path, 0); process.send_signal(signal.SIGCONT); lane.wait_until_idle(200)
race()
"""
    assert run(source) == ["cpu", "cuda"]


def test_a_wrong_answer_never_leaves_the_gpus_process():
    """A lost atomic may also crash the GPU, or do no harm."""
    source = """
graph = tpr.generate("erdos-renyi", n=100, edges=1000)
truth, tuning.race_after_ms = tpr.triangles(graph, method="serial").count, 0
for seed in range(40):
    tpr.release(); winners.forget_all(); emulator.configure(seed=seed, lose_atomics=400)
    result = tpr.triangles(graph, progress=waiting_for_the_gpu)
    print(result.count == truth, *result.notes)
    if "wrong" in str(result.notes): break
"""
    lines = run(source)
    assert all(line.startswith("True") for line in lines)
    assert lines[-1].startswith("True ran on the cpu alone: the GPU gave a wrong answer: verification failed")


def test_a_fault_spares_the_users_own_context():
    source = """
own = cuda.Stream(cuda.find_gpu())
os.environ["TPR_EMULATOR_TIME_OUT_AFTER"] = "3"
race(); own.fill(own.allocate(4), 0, 1); own.wait(); print(emulator.counts().launches)
"""
    first, launches = run(source)
    assert first.startswith("cpu ran on the cpu alone: the GPU failed") and launches == "0"


def test_an_exclusive_gpu_is_taken_only_when_asked_for():
    first, asked = run('race(); tpr.init("cuda"); solve()', exclusive=1)
    assert (first.startswith("cpu ran on the cpu alone: the GPU takes one process"), asked) == (True, "cuda")


def test_names_that_cannot_be_sent_are_noted():
    source = """
class Town(int): __hash__ = object.__hash__
from dataclasses import replace
names = np.empty(graph.n, object); names[:] = [0, *map(Town, range(1, graph.n))]
race(replace(graph, labels=names))
"""
    assert run(source) == ["cpu ran on the cpu alone: the arguments cannot be sent to the GPU's process"]


def test_a_driver_with_no_device_is_no_fault():
    assert run("race()", fail_init=1) == ["cpu"]
