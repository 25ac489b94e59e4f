import functools
import gc
import pickle
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import FrozenInstanceError

import numpy as np
import psutil
import pytest
from support import a_run, python

import tpr
from tpr.kernels.runtime.language import Template, ti
from tpr.kernels.runtime.launch import kernel
from tpr.kernels.runtime.workspace import Workspace, acquire


class Cells(Workspace):
    def declare(self):
        self.value, self.seen = self.per_vertex(np.int32), self.per_vertex(np.int32)


@kernel
def store_then_load(cells: Template, n: int):
    ti.loop_config(serialize=True)
    for i in range(n):
        for j in range(n):
            cells.value[i] = j + 7
            cells.seen[j] = cells.value[0]
        cells.value[0] = 100 + i


@pytest.mark.kernels
def test_serial_loops_see_their_own_stores():
    """Taichi's cache_loop_invariant_global_vars pass gets this wrong."""
    with a_run():
        cells = acquire(Cells, 4)
        store_then_load(cells, 1)
        assert (cells.seen.download(1)[0], cells.value.download(1)[0]) == (7, 100)


@pytest.mark.kernels
@pytest.mark.parametrize("call", [tpr.max_flow, tpr.triangles, tpr.strong_components, tpr.shortest_paths])
@pytest.mark.slow_on_vulkan
def test_a_similar_graph_compiles_nothing(call):
    call(tpr.generate("erdos-renyi", n=300))
    second = call(tpr.generate("erdos-renyi", n=340, seed=1))
    assert "compiled" not in second.stats


@pytest.mark.cpu_only
def test_a_thousand_solves_do_not_grow_memory():
    graphs = [tpr.generate("erdos-renyi", n=n) for n in (10, 3000, 200, 40, 900)]

    def resident_after(solves):
        for index in range(solves):
            tpr.max_flow(graphs[index % 5], flows=index % 2)
        gc.collect()
        return psutil.Process().memory_info().rss

    assert -resident_after(50) + resident_after(1000) < 4 << 20


@pytest.mark.kernels
def test_results_outlive_later_calls_and_growing_fields():
    tails, heads, weights = np.array([0, 1, 0]), np.array([1, 2, 2]), np.array([4, 3, 2])
    graph = tpr.Graph.from_edges(tails, heads, weights)
    flow, triangles = tpr.max_flow(graph, 0, 2, flows=True), tpr.triangles(graph)
    assert (tails.tolist(), heads.tolist(), weights.tolist()) == ([0, 1, 0], [1, 2, 2], [4, 3, 2])
    weights[:] = tails[:] = 0
    assert tpr.max_flow(tpr.Graph.from_edges([0, 7], [7, 1], n=300_000), 0, 1).value == 1
    assert (flow.value, flow.flows.tolist(), tpr.max_flow(graph, 0, 2).value) == (5, [3, 3, 2], 5)
    assert pickle.loads(pickle.dumps(triangles)).per_vertex.tolist() == [1, 1, 1]
    with pytest.raises(FrozenInstanceError):
        flow.value = 6


def test_progress_reports_and_can_stop_a_run():
    graph, events = tpr.generate("washington", rows=8, columns=8), []
    value = tpr.max_flow(graph, progress=events.append, verify=True).value
    assert {"build", "solve", "verify"} <= {event.phase for event in events}
    assert [event.figures["flow"] for event in events if "flow" in event.figures][-1] == value

    def stop(event):
        if event.figures:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        tpr.max_flow(graph, progress=stop)
    assert tpr.max_flow(graph).value == value


@pytest.mark.cpu_only
def test_any_number_of_threads_and_callers():
    script = """
import concurrent.futures, tpr
graph = tpr.generate("segmentation", width=180, height=200)
solve = lambda _: (tpr.max_flow(graph).value, tpr.triangles(tpr.generate("rmat", scale=13)).count)
tpr.init("cpu", 1)
answers = {solve(0)}
tpr.init("cpu", 5)
answers |= set(concurrent.futures.ThreadPoolExecutor(3).map(solve, range(6)))
tpr.release()
print(len(answers | {solve(0)}))
"""
    done = python("-c", script)
    assert (done.returncode, done.stdout, done.stderr) == (0, "1\n", "")


@pytest.mark.cpu_only
def test_lack_of_memory_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: type("Memory", (), {"available": 1 << 20}))
    with pytest.raises(tpr.OutOfMemoryError, match="MiB are free"):
        tpr.max_flow(tpr.Graph.from_edges([0], [1], n=30_000_000), 0, 1)
    assert tpr.max_flow(tpr.Graph.from_edges([0], [1]), 0, 1).value == 1


def test_threads_that_start_together_share_one_engine(monkeypatch):
    from tpr.kernels.runtime.direct import machine

    def slow_engine():
        time.sleep(0.05)
        return object()

    monkeypatch.setattr(machine, "_engine", functools.cache(slow_engine))
    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(lambda _: machine.engine(), range(4)))) == 1
