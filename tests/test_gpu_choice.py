"""Where `auto` runs a graph, and what a failing device costs. The faults are injected in the emulator.

A fault ends a process's use of the GPU, so each has a process of its own.
"""

import json
import os
import shutil

import emulator
import numpy as np
import pytest
from support import SAMPLES, python, records, script

import tpr
from tpr.kernels.runtime.tuning import tuning

pytestmark = [pytest.mark.kernels, pytest.mark.emulated]
PRELUDE = """
import numpy as np, tpr
from tpr.kernels.runtime.tuning import tuning
from tests import emulator
tuning.gpu_from = 1000
graph = tpr.generate("erdos-renyi", n=400, edges=4000)
def solve(graph=graph, **options):
    result = tpr.shortest_paths(graph, 0, verify=True, **options)
    print(result.arch, *result.notes)
"""


def run(source, **settings):
    names = {name: name if name.isupper() else f"TPR_EMULATOR_{name.upper()}" for name in settings}
    return script(PRELUDE + source, **{names[name]: value for name, value in settings.items()})


@pytest.fixture
def quick():
    with emulator.configured(interleave=False):
        yield


@pytest.fixture
def new_cache(tmp_path):
    """With the compiled kernels, and no self-test remembered."""
    shutil.copytree(
        tpr.core.device.cache_folder(),
        tmp_path / "cache",
        ignore=shutil.ignore_patterns("self-test-*", "*.lock"),
    )
    return tmp_path / "cache"


@pytest.mark.parametrize(("arcs", "expected"), [(tuning.gpu_from - 1, "cpu"), (tuning.gpu_from, "cuda")])
def test_small_graphs_stay_on_the_cpu(arcs, expected, quick):
    assert tpr.init("auto") == "cuda"
    graph = tpr.generate("erdos-renyi", n=20_000, edges=arcs)
    result = tpr.shortest_paths(graph, 0, verify=True)
    assert (result.arch, result.notes) == (expected, ())
    assert tpr.shortest_paths(graph, 0, method="buckets").arch == "cpu"


def test_a_deep_graph_moves_unless_the_arch_is_named(quick, monkeypatch):
    monkeypatch.setattr(tuning, "gpu_from", 1000)
    chain = tpr.Graph.from_edges(np.arange(4999), np.arange(1, 5000))
    stayed = tpr.critical_path(chain)
    tpr.init("auto")
    emulator.reset_counts()
    moved = tpr.critical_path(chain)
    assert (stayed.arch, stayed.length, stayed.notes) == ("cuda", 4999, ())
    assert (moved.arch, moved.method, moved.length) == ("cpu", "topological", 4999)
    assert "deep and narrow" in moved.notes[0]
    assert 0 < emulator.counts().accesses_in_series < 50 * tuning.gpu_rounds


def test_reading_never_touches_the_gpu(tmp_path, launched):
    tpr.write(tpr.generate("erdos-renyi", n=90_000, edges=300_000), tmp_path / "big.gr")
    emulator.reset_counts()
    assert tpr.read(tmp_path / "big.gr").m == 300_000
    assert launched()["tpr.kernels.text.tokenizer._parse"] > 0
    assert emulator.counts().launches == 0


@pytest.mark.parametrize("pools", [0, 1])
def test_a_graph_that_does_not_fit_moves(pools):
    source = """
huge = tpr.Graph.from_edges(graph.tails, graph.heads, n=9_000_000)
solve(huge); solve()
tpr.init("cuda")
try: solve(huge)
except tpr.OutOfMemoryError: print("refused")
solve()
"""
    moved, *others = run(source, memory_mb=160, memory_pools=pools)
    assert moved.startswith("cpu moved from cuda to the cpu: the graph does not fit")
    assert others == ["cuda", "refused", "cuda"]


def test_over_a_gigabyte_without_memory_pools():
    source = """
from tpr.kernels.primitives.csr import Rows
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.workspace import acquire
with Run(tpr.core.device.backend("cuda"), 1):
    rows = acquire(Rows, 1000, 300_000_000)
    rows.head.fill(5, 7)
    print(rows.head.download(5).sum())
solve()
"""
    assert run(source, memory_pools=0, memory_mb=3000, MALLOC_PERTURB_=1) == ["35", "cuda"]


def test_a_gpu_that_computes_wrongly_is_found_out_and_remembered(new_cache):
    first = run("solve()", lose_atomics=50, TPR_CACHE_DIR=new_cache)
    later = run("solve(); print(emulator.counts().launches)", TPR_CACHE_DIR=new_cache)
    assert first[0].startswith(
        "cpu ran on the cpu: the cuda arch is not available: the GPU gave a wrong answer"
    )
    assert later == [first[0], "0"]
    again = run('tpr.core.device.backend("cuda", retest=True); solve()', TPR_CACHE_DIR=new_cache)
    assert again == ["cuda"]


def test_a_passed_self_test_is_remembered(new_cache):
    source = 'tpr.init("cuda"); print(emulator.counts().launches)'
    (first,), (later,) = (run(source, TPR_CACHE_DIR=new_cache) for _ in range(2))
    assert int(later) < 20 < int(first)


@pytest.mark.parametrize("fault", ["fail_init", "fail_context", "fail_load"])
def test_a_driver_that_does_not_start(fault):
    source = """
solve(); solve()
try: tpr.init("cuda")
except tpr.InputError as error: print(error)
"""
    first, second, refusal = run(source, **{fault: 1})
    assert (first[:3], second[:3]) == ("cpu", "cpu")
    assert refusal.startswith("the cuda arch is not available")


@pytest.mark.parametrize("launches", [0, 9, 30])
def test_a_fault_during_a_run(launches):
    before, during, after = run(f"solve(); emulator.configure(time_out_after={launches}); solve(); solve()")
    assert before == "cuda"
    assert during.startswith("cpu moved from cuda to the cpu: the GPU failed")
    assert after.startswith("cpu ran on the cpu")


@pytest.mark.parametrize("spreading", [(), ("--jobs", 1)])
def test_a_fault_costs_a_batch_on_cuda_one_input(spreading):
    inputs = [SAMPLES / "ferries.csv", "generate:road,width=40,height=40", SAMPLES / "ferries.csv"]
    options = ("--arch", "cuda", "--method", "sweep", "--json", *spreading)
    faulty = {**os.environ, "TPR_EMULATOR_TIME_OUT_AFTER": "300"}
    done = python("main.py", "--batch", "shortest-path", *inputs, *options, env=faulty)
    first, second, third = map(json.loads, done.stdout.splitlines())
    assert (done.returncode, "the GPU failed" in second["error"]) == (1, True)
    assert (third["arch"], third["result"]) == ("cuda", first["result"])


def test_threads_forks_and_exit():
    source = """
import concurrent.futures, multiprocessing
def quietly(_): return tpr.shortest_paths(graph, 0, verify=True).arch
with concurrent.futures.ThreadPoolExecutor(3) as threads:
    print(*threads.map(quietly, range(4)))
print(tpr.shortest_paths(graph, 0).stats.get("compiled"))
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(*pool.map(quietly, range(2)))
solve()
"""
    assert run(source, PYTHONWARNINGS="ignore") == ["cuda cuda cuda cuda", "None", "cpu cpu", "cuda"]


def test_the_users_taichi_before_and_after():
    source = """
solve()
import taichi as ti
ti.init(ti.cpu)
own = ti.field(ti.i32, shape=4); own.fill(7)
solve()
try: tpr.init("cuda")
except tpr.InputError as error: print(error)
tpr.release(); print(own.to_numpy().sum())
ti.reset(); solve()
"""
    first, _, beside, refusal, own, last = run(source, TI_SKIP_VERSION_CHECK="ON")
    assert (first, beside[:18], own, last) == ("cuda", "cpu ran on the cpu", "28", "cuda")
    assert "has started Taichi itself" in refusal


def test_processes_and_dask_workers():
    from distributed import LocalCluster

    job = ("shortest-path", *[SAMPLES / "ferries.csv"] * 3, "--arch", "cuda", "--verify")
    with LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None) as cluster:
        for spreading in (("--jobs", 2), ("--scheduler", cluster.scheduler_address)):
            status, lines = records(*job, *spreading)
            assert status == 0, (spreading, lines)
            assert [(line["arch"], line["result"]["reached"]) for line in lines] == [("cuda", 6)] * 3
