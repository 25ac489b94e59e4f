"""`auto` races the CPU against a GPU. Gates decide who wins here, and no clock does."""

import threading
from contextlib import contextmanager

import emulator
import numpy as np
import pytest
from on_emulator import run
from support import SAMPLES

import tpr
from tpr.kernels.runtime import cuda
from tpr.kernels.runtime.tuning import tuning
from tpr.tasks.racing import lane, winners
from tpr.tasks.racing.winners import Record
from tpr.tasks.session import Session

pytestmark = [pytest.mark.kernels, pytest.mark.emulated]
GRAPH = tpr.generate("erdos-renyi", n=300, edges=2000)
COSTS = np.random.default_rng(0).integers(0, 50, (3, 12, 12), np.int32)
CALLS = {
    "flow": lambda **options: tpr.max_flow(GRAPH, flows=True, **options).value,
    "paths": lambda **options: tpr.shortest_paths(GRAPH, 0, **options).distance_sum,
    "components": lambda **options: tpr.strong_components(GRAPH, **options).count,
    "triangles": lambda **options: tpr.triangles(GRAPH, **options).count,
    "schedule": lambda **options: tpr.critical_path(tpr.read(SAMPLES / "house.csv"), **options).length,
    "costs": lambda **options: tpr.min_cost_flow(tpr.read(SAMPLES / "deliveries.min"), **options).cost,
    "grid": lambda **options: tpr.grid_cut(*COSTS[:2], np.int32(9), **options).value,
}


@pytest.fixture(autouse=True)
def racing(arch, monkeypatch):
    tpr.shortest_paths(GRAPH, 0, verify=True)  # a race in which the GPU compiles is not remembered
    monkeypatch.setattr(tuning, "race_after_ms", 0)
    assert tpr.init("auto") == "cuda"
    winners.forget_all()
    yield
    lane.wait_until_idle(200)
    winners.forget_all()


def giving_way(event):
    if event.lanes:
        lane.wait_until_idle(200)


@contextmanager
def stuck_gpu(monkeypatch):
    """Yields a callback that holds the CPU back until the GPU is in a launch, which ends with the block."""
    entered, freed, launch = threading.Event(), threading.Event(), cuda.Stream.launch

    def stuck(*arguments):
        entered.set()
        assert freed.wait(200)
        launch(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(cuda.Stream, "launch", stuck)
        try:
            yield lambda event: event.lanes and entered.wait(200)
        finally:
            freed.set()
    lane.wait_until_idle(200)


def remembering(monkeypatch, record):
    """Every kind of job has this record. Returns those that are written."""
    written = []
    monkeypatch.setattr(winners, "recall", lambda _: record)
    monkeypatch.setattr(winners, "remember", lambda _, new: written.append(new))
    return written


@pytest.mark.parametrize("task", CALLS)
def test_either_side_gives_the_verified_answer(task, monkeypatch):
    remembering(monkeypatch, None)
    monkeypatch.setattr(tuning, "slice", 32)  # the CPU hears of the GPU's answer only between slices
    monkeypatch.setattr("tpr.tasks.session._REPORT_SECONDS", -1)
    archs, report = [], Session.report
    monkeypatch.setattr(Session, "report", lambda session: archs.append(session.arch) or report(session))
    by_the_gpu = CALLS[task](verify=True, progress=giving_way)
    with stuck_gpu(monkeypatch) as meeting:
        assert CALLS[task](verify=True, progress=meeting) == by_the_gpu
    assert archs == ["cuda", "cpu"]


def test_the_loser_is_cancelled(monkeypatch, launched):
    chain = tpr.Graph.from_edges(np.arange(49_999), np.arange(1, 50_000))
    with stuck_gpu(monkeypatch) as meeting:
        emulator.reset_counts()
        result = tpr.shortest_paths(chain, 0, progress=meeting)
    assert (result.arch, result.method, result.stats["raced"], result.notes) == ("cpu", "buckets", 1, ())
    assert not launched()["tpr.kernels.primitives.frontier.on_gpu.advance"]
    winners.forget_all()
    before = launched()
    result = tpr.shortest_paths(GRAPH, 0, progress=giving_way)
    assert (result.arch, result.method, result.stats["raced"]) == ("cuda", "frontier", 1)
    assert not any("buckets" in name for name in launched() - before)


@pytest.mark.parametrize("stop", [KeyboardInterrupt, tpr.TimeLimitError])
def test_stopping_the_call_stops_both(stop, monkeypatch, launched):
    def stopping(event):
        if meeting(event):
            raise stop("now")

    with stuck_gpu(monkeypatch) as meeting, pytest.raises(stop):
        tpr.shortest_paths(GRAPH, 0, progress=stopping)
    assert not launched()["tpr.kernels.primitives.frontier.on_gpu.advance"]
    assert tpr.shortest_paths(GRAPH, 0, verify=True, progress=giving_way).arch == "cuda"


def test_progress_shows_both_lanes_on_the_callers_thread(monkeypatch):
    seen = []

    def listen(event):
        meeting(event)
        seen.append((threading.current_thread(), *event.lanes))

    with stuck_gpu(monkeypatch) as meeting:
        tpr.shortest_paths(GRAPH, 0, progress=listen)
    assert {each for each in seen if each[1:]} == {(threading.current_thread(), "cpu", "cuda")}


def test_an_outcome_is_stored_for_its_kind_alone(monkeypatch):
    found, recall = [], winners.recall
    monkeypatch.setattr(winners, "recall", lambda kind: found.append(recall(kind)))
    for graph in (GRAPH, GRAPH, tpr.generate("erdos-renyi", n=30, edges=200)):
        tpr.shortest_paths(graph, 0, progress=giving_way)
    assert [record and record.winner for record in found] == [None, "cuda", None]


@pytest.mark.parametrize(("winner", "loser"), [("cpu", "frontier"), ("cuda", "buckets")])
def test_the_last_loser_is_spared_for_a_while(winner, loser, monkeypatch, launched):
    for spared, expected in ((0, Record(winner, 100, 1)), (15, Record())):
        written = remembering(monkeypatch, Record(winner, 100, spared))
        result = tpr.shortest_paths(GRAPH, 0)
        assert (result.arch, "raced" in result.stats, written) == (winner, False, [expected])
    assert not any(loser in name for name in launched())


def test_a_favourite_that_is_late_is_raced(monkeypatch):
    written = remembering(monkeypatch, Record("cpu", 1e-9))
    assert tpr.shortest_paths(GRAPH, 0, progress=giving_way).arch == written[0].winner == "cuda"
    written = remembering(monkeypatch, Record("cuda", 0.01))
    with stuck_gpu(monkeypatch):
        assert tpr.shortest_paths(GRAPH, 0).arch == written[0].winner == "cpu"


def test_a_cpu_method_is_never_raced():
    emulator.reset_counts()
    assert tpr.shortest_paths(GRAPH, 0, method="buckets", progress=giving_way).arch == "cpu"
    assert emulator.counts().launches == 0


def test_a_short_job_never_loads_the_driver():
    source = "tuning.race_after_ms = 60_000; solve(); print(cuda._library.cache_info().misses); race()"
    assert run(source) == ["cpu", "0", "cuda"]


def test_a_process_ends_while_its_gpu_hangs():
    source = """
tuning.race_after_ms = 0; winners.forget_all()
cuda.Stream.launch = lambda *_: time.sleep(1000)
lane._EXIT_SECONDS = 0.1
solve(); solve()
"""
    assert run(source) == ["cpu", "cpu"]


def test_the_loser_never_reads_memory_that_the_caller_has_closed(tmp_path):
    source = f"""
tuning.race_after_ms = 0; winners.forget_all()
np.save(path := {str(tmp_path / "costs.npy")!r}, np.random.default_rng(0).integers(0, 20, (3, 90, 90), "i4"))
entered, freed, launch = threading.Event(), threading.Event(), cuda.Stream.launch
tpr.init("auto")
cuda.Stream.launch = lambda *arguments: (entered.set(), freed.wait(200), launch(*arguments))
costs = np.load(path, mmap_mode="r")
print(tpr.grid_cut(*costs[:2], {{(0, 1): costs[2]}}, progress=lambda _: _.lanes and entered.wait(200)).arch)
os.truncate(path, 0); tpr.release()
freed.set(); lane.wait_until_idle(200)
print(emulator.counts().live_bytes)
"""
    assert run(source) == ["cpu", "0"]


def test_a_driver_with_no_device_is_no_fault():
    assert run("race()", fail_init=1) == ["cpu"]
